"""Several parameters in one frame, which the agent takes whole or not at all. The standard has nothing like it.

It rides in V2_EXTENSION, under a type from the range kept for local use. Each entry is the CRC-32 of a name and the
four bytes that PARAM_SET would carry. The answer is the usual PARAM_VALUE for each.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence

from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.parameter_values import Encoding, Parameter, name_bytes, to_bytes

MESSAGE_TYPE = 0xD065
CAPACITY = 31

_ENTRY = struct.Struct("<I4s")
_PAYLOAD_BYTES = 249


def key_of(name: str) -> int:
    return zlib.crc32(name_bytes(name))


def pack(target: Node, parameters: Sequence[Parameter]) -> mav.MAVLink_v2_extension_message:
    payload = b"".join(_ENTRY.pack(key_of(each.name), to_bytes(each, Encoding.BYTEWISE)) for each in parameters)
    return mav.MAVLink_v2_extension_message(0, *target, MESSAGE_TYPE, list(payload.ljust(_PAYLOAD_BYTES, b"\0")))


def unpack(message: mav.MAVLink_v2_extension_message) -> Iterator[tuple[int, bytes]]:
    """Each name's key, and its value's bytes."""
    if message.message_type == MESSAGE_TYPE:
        entries = _ENTRY.iter_unpack(bytes(message.payload)[: CAPACITY * _ENTRY.size])
        yield from (entry for entry in entries if entry[0])
