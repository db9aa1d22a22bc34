"""Parameter values on the wire: four bytes that hold either a float or an integer's own bits.

Some integers are signalling NaNs when read as floats, and change on their way through Python's float.
So these bytes are read from and written to the payload directly.
"""

import math
import struct
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from gcs.errors import InputError
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import payload_of
from gcs.text import printable

FLOAT, INTEGER = mav.MAV_PARAM_TYPE_REAL32, mav.MAV_PARAM_TYPE_INT32

_INTEGER_FORMATS = {
    mav.MAV_PARAM_TYPE_UINT8: "<B3x",
    mav.MAV_PARAM_TYPE_INT8: "<b3x",
    mav.MAV_PARAM_TYPE_UINT16: "<H2x",
    mav.MAV_PARAM_TYPE_INT16: "<h2x",
    mav.MAV_PARAM_TYPE_UINT32: "<I",
    mav.MAV_PARAM_TYPE_INT32: "<i",
}


class Encoding(Enum):
    BYTEWISE = auto()
    CAST = auto()
    """Integers are converted to floats, and so are exact only up to 2²⁴."""


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    value: float | int
    type: int
    """A MAV_PARAM_TYPE."""


def decode(message: mav.MAVLink_param_value_message | mav.MAVLink_param_set_message, encoding: Encoding) -> Parameter:
    value = from_bytes(payload_of(message)[:4], message.param_type, encoding)
    return Parameter(printable(message.param_id), value, message.param_type)


def as_sent(parameter: Parameter, encoding: Encoding) -> float | int:
    """The value that the other end will see."""
    return from_bytes(to_bytes(parameter, encoding), parameter.type, encoding)


def name_bytes(name: str) -> bytes:
    if not (0 < len(name) <= 16 and name.isascii() and name.isprintable()):
        raise InputError(f"{name!r}: a parameter name has 1 to 16 ASCII characters")
    return name.encode()


def from_bytes(data: bytes, kind: int, encoding: Encoding) -> float | int:
    if kind in _INTEGER_FORMATS and encoding is Encoding.BYTEWISE:
        return int(struct.unpack(_INTEGER_FORMATS[kind], data)[0])
    value = np.frombuffer(data, "<f4")[0]
    if kind in _INTEGER_FORMATS and np.isfinite(value):
        return int(value)
    return float(str(value))  # the shortest decimal with these bits: 0.1, not 0.10000000149


def to_bytes(parameter: Parameter, encoding: Encoding) -> bytes:
    name, value, layout = parameter.name, parameter.value, _INTEGER_FORMATS.get(parameter.type)
    try:
        if not math.isfinite(value):
            raise InputError(f"{name}: {value} is not a finite number")
        if layout and value != int(value):
            raise InputError(f"{name}: {value} is not a whole number")
        own_bits = struct.pack(layout, int(value)) if layout else None
        return own_bits if own_bits and encoding is Encoding.BYTEWISE else struct.pack("<f", value)
    except (struct.error, OverflowError):
        raise InputError(f"{name}: {value} does not fit the parameter's type") from None


class ValueMessage(mav.MAVLink_param_value_message):
    def __init__(self, parameter: Parameter, encoding: Encoding, count: int, index: int) -> None:
        name = name_bytes(parameter.name)
        super().__init__(name, 0.0, parameter.type, count, index)
        self._exact = to_bytes(parameter, encoding) + struct.pack("<HH16sB", count, index, name, parameter.type)

    def pack(self, mav: mav.MAVLink, force_mavlink1: bool = False) -> bytes:
        return self._pack(mav, self.crc_extra, self._exact, force_mavlink1)


class SetMessage(mav.MAVLink_param_set_message):
    def __init__(self, target: Node, parameter: Parameter, encoding: Encoding) -> None:
        name = name_bytes(parameter.name)
        super().__init__(*target, name, 0.0, parameter.type)
        self._exact = to_bytes(parameter, encoding) + struct.pack("<BB16sB", *target, name, parameter.type)

    def pack(self, mav: mav.MAVLink, force_mavlink1: bool = False) -> bytes:
        return self._pack(mav, self.crc_extra, self._exact, force_mavlink1)
