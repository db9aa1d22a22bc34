"""What the agent has mapped, for display. It is a file of MAVLink FTP: a count for each part, the parts, deflated."""

import math
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError
from gcs.mission.landmarks import Kind, Landmark, LandmarkMap

FILE = "scenery.bin"
FRONT_PICTURE, DOWN_PICTURE = "front.jpg", "down.jpg"

Array = NDArray[np.float64]

_VERSION = 1
_HEAD = struct.Struct("<B4H3H4fH")
_WIDTHS = (18, 7, 3, 3)  # of a landmark, a keyframe, a point and a corner
_TYPES = ("<f4", "<f4", "<f2", "<f4")  # the points are many, and a centimetre at 20 m is enough
_MOST_BYTES, _MOST_VOXELS = 2_000_000, 200_000
_LARGEST = 2**24


def _rows(*shape: int) -> Callable[[], Array]:
    return lambda: np.empty((0, *shape))


@dataclass(frozen=True, eq=False)
class Scenery:
    """In the room's frame."""

    landmarks: LandmarkMap = ()
    covariances: Array = field(default_factory=_rows(3, 3))
    """Of each landmark's position."""
    keyframes: Array = field(default_factory=_rows(7))
    """Position, and the body's attitude."""
    points: Array = field(default_factory=_rows(3))
    way: Array = field(default_factory=_rows(3))
    """The corners of the planned way."""
    voxels: Array = field(default_factory=_rows(3))
    """Their centres."""
    voxel_size: float = 0.0
    status: str = ""

    @cached_property
    def extent(self) -> Array:
        """Two opposite corners round nearly all of it; no rows if it is empty."""
        places = np.reshape([each.position for each in self.landmarks], (-1, 3))
        clouds = [np.quantile(each, (0.02, 0.98), axis=0) for each in (self.points, self.voxels) if len(each)]
        whole = np.vstack((places, *clouds))
        return np.array((whole.min(axis=0), whole.max(axis=0))) if len(whole) else whole

    def to_bytes(self) -> bytes:
        rows = [(each.kind, each.number, each.known, *each.position, *each.attitude) for each in self.landmarks]
        landmarks = np.hstack((np.reshape(rows, (-1, 9)), self.covariances.reshape(-1, 9)))
        tables, text = (landmarks, self.keyframes, self.points, self.way), self.status.encode()
        corner = self.voxels.min(axis=0) if len(self.voxels) else np.zeros(3)
        cells = np.rint((self.voxels - corner) / (self.voxel_size or 1.0)).astype(int)
        grid = np.zeros(cells.max(axis=0, initial=-1) + 1, bool)
        grid[*cells.T] = True
        head = _HEAD.pack(_VERSION, *map(len, tables), *grid.shape, *corner, self.voxel_size, len(text))
        parts = [table.astype(kind).tobytes() for table, kind in zip(tables, _TYPES, strict=True)]
        return zlib.compress(b"".join((head, *parts, np.packbits(grid).tobytes(), text)))

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Scenery":
        try:
            content = zlib.decompressobj().decompress(packed, _MOST_BYTES)
            version, *numbers, size, letters = _HEAD.unpack_from(content)
            if version != _VERSION:
                raise InputError(f"the vehicle's scenery has version {version}, which is from another Perch")
            counts, shape, corner, at, tables = numbers[:4], numbers[4:7], numbers[7:], _HEAD.size, []
            for count, width, kind in zip(counts, _WIDTHS, _TYPES, strict=True):
                table = np.frombuffer(content, kind, count * width, at).reshape(count, width)
                tables.append(_sound(table))
                at += table.nbytes
            bits = np.frombuffer(content, np.uint8, -(-math.prod(shape) // 8), at)
        except (zlib.error, struct.error, ValueError, OverflowError):
            raise InputError("the vehicle's scenery is damaged") from None
        size = size if 0 < size < 10 else 0.0
        held = np.flatnonzero(np.unpackbits(bits, count=math.prod(shape)))[:_MOST_VOXELS]
        cells = np.column_stack(np.unravel_index(held, shape)) if len(held) else np.empty((0, 3))
        status = content[at + len(bits) :][:letters].decode(errors="replace")
        rows, keyframes, points, way = tables
        rows = rows[np.isin(rows[:, 0], list(Kind))]
        landmarks, covariances = tuple(map(_landmark, rows.tolist())), rows[:, 9:].reshape(-1, 3, 3)
        return cls(landmarks, covariances, keyframes, points, way, _sound(cells * size + corner), size, status)


def _landmark(row: list[float]) -> Landmark:
    kind, number, known, north, east, down, roll, pitch, yaw = row[:9]
    x, y, z = (math.sqrt(abs(variance)) for variance in row[9::4])
    return Landmark(Kind(int(kind)), int(number), (north, east, down), (roll, pitch, yaw), (x, y, z), bool(known))


def _sound(table: NDArray[np.floating]) -> Array:
    with np.errstate(invalid="ignore"):
        wide = table.astype(float)
        return np.asarray(wide[(np.abs(wide) <= _LARGEST).all(axis=1)])
