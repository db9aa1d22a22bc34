"""The definitions in a ULog file: formats, which may nest, and typed values (docs.px4.io, "ULog File Format")."""

import re
from collections.abc import Iterator

import numpy as np

from gcs.logs.tables import text_of

Value = str | int | float | bytes

_TYPES = {
    "int8_t": "i1", "uint8_t": "u1", "int16_t": "<i2", "uint16_t": "<u2", "int32_t": "<i4", "uint32_t": "<u4",
    "int64_t": "<i8", "uint64_t": "<u8", "float": "<f4", "double": "<f8", "bool": "i1", "char": "S1",
}  # fmt: skip
_DECLARATION = re.compile(r"(\w+)(?:\[(\d{1,5})\])? (\S+)", re.ASCII)
_MAX_BYTES, _MAX_FIELDS, _MAX_DEPTH = 0xFFFF, 4000, 8

# The format has no units, but PX4 ends many names with theirs, and the commonest others are known.
_SUFFIXES = {
    "_m_s2": "m/s²", "_rad_s": "rad/s", "_m_s": "m/s", "_rad": "rad", "_deg": "deg", "_m": "m", "_meter": "m",
    "_pa": "Pa", "_ga": "G", "voltage_v": "V", "_filtered_v": "V", "_cell_v": "V", "current_a": "A", "_mah": "mAh",
    "_hz": "Hz", "_usec": "µs", "_us": "µs", "timestamp": "µs", "timestamp_sample": "µs", "_celcius": "°C",
}  # fmt: skip
_MOTION = {
    **dict.fromkeys(("x", "y", "z", "position", "eph", "epv"), "m"),
    **dict.fromkeys(("vx", "vy", "vz", "velocity"), "m/s"),
    **dict.fromkeys(("ax", "ay", "az", "acceleration"), "m/s²"),
    **dict.fromkeys(("yaw", "heading", "roll_body", "pitch_body", "yaw_body"), "rad"),
}
_KNOWN = {
    "vehicle_local_position": _MOTION,
    "trajectory_setpoint": _MOTION,
    "vehicle_attitude": _MOTION,
    "vehicle_global_position": {"lat": "deg", "lon": "deg", "alt": "m", "eph": "m", "epv": "m"},
    "vehicle_angular_velocity": {"xyz": "rad/s"},
    "sensor_combined": {"gyro_rad": "rad/s"},
}


class Formats:
    def __init__(self) -> None:
        self._declarations: dict[str, list[str]] = {}

    def define(self, payload: bytes) -> None:
        name, _, fields = text_of(payload).partition(":")
        self._declarations.setdefault(name, [field for field in fields.split(";") if field])

    def layout(self, topic: str) -> tuple[np.dtype[np.void], int] | None:
        """Without padding, and the size with the padding at its end. None if it is undefined, damaged or vast."""
        names, formats, offsets, size, used = [], [], [], 0, 0
        try:
            for count, (name, kind) in enumerate(self._leaves(topic, "", 0)):
                if count > _MAX_FIELDS or size + kind.itemsize > _MAX_BYTES:
                    return None
                if not name.rpartition(".")[2].startswith("_padding"):
                    names.append(name)
                    formats.append(kind)
                    offsets.append(size)
                    used = size + kind.itemsize
                size += kind.itemsize
            return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": used}), size
        except ValueError:
            return None

    def _leaves(self, type_name: str, prefix: str, depth: int) -> Iterator[tuple[str, np.dtype[np.generic]]]:
        if depth > _MAX_DEPTH or not self._declarations.get(type_name):
            raise ValueError(type_name)
        for declaration in self._declarations[type_name]:
            if not (match := _DECLARATION.fullmatch(declaration)) or not declaration.isprintable():
                raise ValueError(declaration)
            kind, count, name = match[1], int(match[2] or 0), prefix + match[3]
            if kind == "char":
                yield name, np.dtype(f"S{count or 1}")
            elif kind in _TYPES:
                yield name, np.dtype((_TYPES[kind], (count,)) if count else _TYPES[kind])
            else:
                for inner in (f"{name}[{at}]" for at in range(count)) if count else [name]:
                    yield from self._leaves(kind, f"{inner}.", depth + 1)


def keyed_value(payload: bytes) -> tuple[str, Value] | None:
    """The name and value of an item of information or a parameter. An array comes as bytes."""
    match = _DECLARATION.fullmatch(text_of(payload[1 : 1 + payload[0]])) if payload else None
    if not match:
        return None
    kind, value = match[1], payload[1 + payload[0] :]
    if kind == "char":
        return match[3], value.decode("utf-8", "replace")
    if match[2] or kind not in _TYPES:
        return match[3], value
    fits = len(value) == np.dtype(_TYPES[kind]).itemsize
    return (match[3], np.frombuffer(value, _TYPES[kind]).item()) if fits else None


def units_of(topic: str, layout: np.dtype[np.void]) -> dict[str, str]:
    names = layout.names or ()
    by_suffix = {name: unit for name in names for suffix, unit in _SUFFIXES.items() if name.endswith(suffix)}
    return by_suffix | next((known for stem, known in _KNOWN.items() if topic.startswith(stem)), {})
