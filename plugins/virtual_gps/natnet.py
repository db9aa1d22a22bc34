"""The part of OptiTrack's NatNet 3 and 4 that carries rigid bodies. No I/O."""

import struct
from dataclasses import dataclass
from typing import Any

from gcs.errors import InputError

from .pose import Sample

Version = tuple[int, int]

CONNECT = struct.pack("<HH", 0, 5) + b"Ping\0"
KEEP_ALIVE = struct.pack("<HH", 10, 0)

_SERVER_INFO, _FRAME = 1, 7
_SIZED_SECTIONS = (4, 1)  # from this version on, each count is followed by its section's size
_MARKER_BYTES = 12
_TRACKING_VALID = 0x01


@dataclass(frozen=True, slots=True)
class ServerInfo:
    version: Version


@dataclass(frozen=True, slots=True)
class Frame:
    number: int
    bodies: tuple[Sample, ...]


def parse(packet: bytes, version: Version | None) -> ServerInfo | Frame | None:
    """None for a message of no interest, and for a frame while the server's version is unknown."""
    kind, size = _Reader(packet).take("<HH")
    if size > len(packet) - 4:
        raise InputError(f"NatNet: {size} bytes announced, {len(packet) - 4} arrived")
    reader = _Reader(packet[4 : 4 + size])
    if kind == _SERVER_INFO:
        major, minor = reader.take("<260xBB2x")  # after the program's name and its own version
        if major not in (3, 4):
            raise InputError(f"NatNet: the server speaks {major}.{minor}; only 3 and 4 are understood")
        return ServerInfo((major, minor))
    return _frame(reader, version >= _SIZED_SECTIONS) if kind == _FRAME and version else None


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, layout: str) -> tuple[Any, ...]:
        start = self._at
        self.skip(struct.calcsize(layout))
        return struct.unpack_from(layout, self._data, start)

    def skip(self, count: int) -> None:
        if self._at + count > len(self._data):
            raise InputError(f"NatNet: the packet ends inside the field at byte {self._at}")
        self._at += count

    def skip_name(self) -> None:
        end = self._data.find(b"\0", self._at)
        self.skip((end if end >= 0 else len(self._data)) + 1 - self._at)


def _frame(reader: _Reader, sized: bool) -> Frame:
    """Skeletons and all else come after the rigid bodies, and are left unread."""
    section = "<I4x" if sized else "<I"
    (number,) = reader.take("<i")
    for _ in range(reader.take(section)[0]):  # marker sets
        reader.skip_name()
        reader.skip(reader.take("<I")[0] * _MARKER_BYTES)
    reader.skip(reader.take(section)[0] * _MARKER_BYTES)  # unlabelled markers
    return Frame(number, tuple(_body(reader) for _ in range(reader.take(section)[0])))


def _body(reader: _Reader) -> Sample:
    body, x, y, z, qx, qy, qz, qw, _mean_error, flags = reader.take("<i8fH")
    return Sample(body, (x, y, z), (qw, qx, qy, qz), bool(flags & _TRACKING_VALID))
