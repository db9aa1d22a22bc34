"""ArduPilot's whole parameter table as one file, in which each name is stored as a change to the one before."""

import struct

from gcs.errors import InputError
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import Encoding, Parameter, from_bytes
from gcs.text import printable

PATH = "@PARAM/param.pck?withdefaults=1"

_HEADER = struct.Struct("<HHH")
_PLAIN, _WITH_DEFAULTS = 0x671B, 0x671C
_TYPES = {
    1: (mav.MAV_PARAM_TYPE_INT8, 1),
    2: (mav.MAV_PARAM_TYPE_INT16, 2),
    3: (mav.MAV_PARAM_TYPE_INT32, 4),
    4: (mav.MAV_PARAM_TYPE_REAL32, 4),
}


def unpack(content: bytes) -> tuple[dict[str, Parameter], dict[str, float | int]]:
    """The values, and the defaults if the file has them."""
    magic, count, _ = _HEADER.unpack(content[: _HEADER.size].ljust(_HEADER.size))
    if magic not in (_PLAIN, _WITH_DEFAULTS):
        raise InputError("not a packed parameter file")
    values, defaults = dict[str, Parameter](), dict[str, float | int]()
    at, name, found = _HEADER.size, b"", 0
    while at < len(content):
        if content[at] == 0:  # padding
            at += 1
            continue
        (flags, code), (extra, shared) = divmod(content[at], 16), divmod(content[at + 1 : at + 2].ljust(1)[0], 16)
        kind, size = _TYPES.get(code, (0, 0))
        start = at + 3 + extra
        end = start + size * (1 + (flags & 1))
        if not size or end > len(content) or shared > len(name):
            raise InputError(f"the packed parameter file is damaged at byte {at}")
        name, at, found = name[:shared] + content[at + 2 : start], end, found + 1
        text = printable(name.decode("ascii", errors="replace"))
        value = from_bytes(content[start : start + size].ljust(4), kind, Encoding.BYTEWISE)
        default = from_bytes(content[end - size : end].ljust(4), kind, Encoding.BYTEWISE) if flags & 1 else value
        values[text], defaults[text] = Parameter(text, value, kind), default
    if found != count:
        raise InputError(f"the packed parameter file holds {found} of {count} parameters")
    return values, defaults if magic == _WITH_DEFAULTS else {}
