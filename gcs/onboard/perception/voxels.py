"""A voxel occupancy map from a depth camera (Avila 3.3.3). A worker writes it, and the loop may read it meanwhile."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array, Record, kernel, kernel_beside
from gcs.onboard.hardware import Depth, Surface
from gcs.onboard.parameters import tunable

SIDE, LAYERS = 320, 32  # voxels

Evidence = NDArray[np.int8]

_HIT, _MISS, _LEAST, _MOST = 3, 1, -4, 12
_OCCUPIED = 5  # two frames must agree, since one may hold a stray pixel
_MOST_RAYS = 5000
_AGREEMENT = 0.05  # of a pixel's range, within which a neighbour bears it out
_SPARED = 2.0  # voxels before a ray's end that it does not clear, as its range is noisy
_UNDERFOOT = 2  # voxels to each side that must be level
_LEVEL = 0.1  # m
_FLOOR_ERROR, _TOP_ERROR = 0.02, 0.06  # m


class VoxelTuning(Record):
    size: float = tunable("VOX_SIZE", 0.15, "m", (0.05, 1), "Side of a voxel", disarmed_only=True)
    reach: float = tunable("VOX_RANGE", 5.0, "m", (0.5, 30), "Farthest depth that is believed")
    lowest: float = tunable("VOX_FLOOR", 0.25, "m", (0.05, 2), "Height up to which a point counts as the floor")


class _Frame(Record):
    corner: Annotated[Array, 2]  # north and east of the first column
    floor: float  # down
    size: float


class VoxelMap:
    def __init__(self, tuning: VoxelTuning) -> None:
        self._tuning, self._frame = tuning, _Frame.new()
        self.clear((0.0, 0.0, 0.0))

    def clear(self, centre: tuple[float, float, float]) -> None:
        """`centre` lies on the floor."""
        frame, shape = self._frame, (SIDE, SIDE, LAYERS)
        frame.size, frame.floor = self._tuning.size, centre[2]
        frame.corner[:] = np.subtract(centre[:2], SIDE / 2 * frame.size)
        self._evidence, self._stamps = np.zeros(shape, np.int8), np.zeros(shape, np.uint8)
        self._heights = np.zeros(shape, np.float32)
        self._floor_seen = np.zeros(shape[:2], np.bool_)
        self._bounds = np.array((SIDE, SIDE, 0, 0))
        self._stamp, self.updated_at = 0, -math.inf

    @property
    def is_empty(self) -> bool:
        return self.updated_at == -math.inf

    @property
    def size(self) -> float:
        return float(self._frame.size)

    @property
    def corner(self) -> tuple[float, float, float]:
        """Of the first voxel. Layers count upward from the floor."""
        return (self._frame.corner.item(0), self._frame.corner.item(1), float(self._frame.floor))

    def insert(self, depth: Depth, position: Array, to_world: Array, now: float) -> None:
        """`to_world` turns the body's axes."""
        lens, stride = depth.lens, math.ceil(math.sqrt(depth.millimetres.size / _MOST_RAYS))
        rays = to_world @ lens.to_body @ np.linalg.inv(lens.matrix) @ np.diag((stride, stride, 1.0))
        metres = _without_strays(depth.millimetres, stride)
        self._stamp = self._stamp % 255 + 1
        grids = (self._evidence, self._stamps, self._heights, self._floor_seen)
        _insert(self._tuning, self._frame, *grids, self._bounds, self._stamp, metres, rays, position)
        self.updated_at = now

    def surface_under(self, position: Array) -> Surface | None:
        """None near an edge, and where the camera has not looked."""
        height = _surface(self._frame, self._evidence, self._heights, self._floor_seen, position)
        return None if math.isnan(height) else Surface(height, _TOP_ERROR if height else _FLOOR_ERROR)

    def occupied(self, highest: float = -math.inf, lowest: float = math.inf) -> NDArray[np.intp]:
        """A row of indices for each voxel that is held between two down coordinates."""
        first, last = (min(max((self._frame.floor - down) / self.size, 0), LAYERS) for down in (lowest, highest))
        (south, west, north, east), first = self._bounds.tolist(), int(first)
        part = self._evidence[south:north, west:east, first : math.ceil(last)]
        indices = np.column_stack(np.unravel_index(np.flatnonzero(part >= _OCCUPIED), part.shape))
        return np.asarray(indices + np.array((south, west, first)))


@kernel_beside
def _without_strays(millimetres: NDArray[np.uint16], stride: int) -> Array:
    """In metres. A pixel on an edge may fall in mid-air, and a camera that stands would pile those up into a ghost."""
    rows, columns = millimetres.shape
    metres = np.zeros((-(-rows // stride), -(-columns // stride)))
    for row in range(0, rows, stride):
        for column in range(0, columns, stride):
            own = float(millimetres[row, column])
            for i, j in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
                if 0 <= i < rows and 0 <= j < columns and abs(millimetres[i, j] - own) < _AGREEMENT * own:
                    metres[row // stride, column // stride] = own / 1e3
    return metres


@kernel_beside
def _insert(
    tuning: VoxelTuning,
    frame: _Frame,
    evidence: Evidence,
    stamps: NDArray[np.uint8],
    heights: NDArray[np.float32],
    floor_seen: NDArray[np.bool_],
    bounds: NDArray[np.int64],
    stamp: int,
    metres: Array,
    rays: Array,
    position: Array,
) -> None:
    """A voxel changes once for each frame, and hits come first: rays that graze a thin pole must not erase it."""
    x, y = (position[0] - frame.corner[0]) / frame.size, (position[1] - frame.corner[1]) / frame.size
    z = (frame.floor - position[2]) / frame.size
    for clearing in range(2):
        for pixel in range(metres.size):
            row, column = divmod(pixel, metres.shape[1])
            scale = min(metres[row, column], tuning.reach) / frame.size
            dx = (rays[0, 0] * column + rays[0, 1] * row + rays[0, 2]) * scale
            dy = (rays[1, 0] * column + rays[1, 1] * row + rays[1, 2]) * scale
            dz = -(rays[2, 0] * column + rays[2, 1] * row + rays[2, 2]) * scale
            length = math.sqrt(dx * dx + dy * dy + dz * dz)
            for step in range(int(length - _SPARED) if clearing and length > _SPARED else 0):
                i, j, k = _voxel(x + dx * step / length, y + dy * step / length, z + dz * step / length)
                if k >= 0 and stamps[i, j, k] != stamp:
                    stamps[i, j, k], evidence[i, j, k] = stamp, max(evidence[i, j, k] - _MISS, _LEAST)
            i, j, k = _voxel(x + dx, y + dy, max(z + dz, 0.0))
            if clearing or k < 0 or not 0.0 < metres[row, column] < tuning.reach:
                continue
            height = (z + dz) * frame.size
            if height < tuning.lowest:
                floor_seen[i, j] |= height > -tuning.lowest  # if it started on a table, the ground is far below that
                continue
            heights[i, j, k] += (height - heights[i, j, k]) * (0.1 if heights[i, j, k] else 1.0)
            if stamps[i, j, k] != stamp:
                stamps[i, j, k], evidence[i, j, k] = stamp, min(evidence[i, j, k] + _HIT, _MOST)
                bounds[0], bounds[1] = min(bounds[0], i), min(bounds[1], j)
                bounds[2], bounds[3] = max(bounds[2], i + 1), max(bounds[3], j + 1)


@kernel
def _voxel(x: float, y: float, z: float) -> tuple[int, int, int]:
    inside = 0.0 <= x < SIDE and 0.0 <= y < SIDE and 0.0 <= z < LAYERS
    return (int(x), int(y), int(z)) if inside else (0, 0, -1)


@kernel
def _surface(
    frame: _Frame, evidence: Evidence, heights: NDArray[np.float32], floor_seen: NDArray[np.bool_], position: Array
) -> float:
    x, y = (position[0] - frame.corner[0]) / frame.size, (position[1] - frame.corner[1]) / frame.size
    z = min((frame.floor - position[2]) / frame.size, LAYERS - 1.0)
    side, total, known, low, high = 2 * _UNDERFOOT + 1, 0.0, 0, math.inf, -math.inf
    for place in range(side * side):
        i, j, k = _voxel(x + place // side - _UNDERFOOT, y + place % side - _UNDERFOOT, z)
        if k < 0:
            return math.nan
        while k >= 0 and evidence[i, j, k] < _OCCUPIED:
            k -= 1
        if k >= 0 or floor_seen[i, j]:
            height = float(heights[i, j, k]) if k >= 0 else 0.0
            total, known, low, high = total + height, known + 1, min(low, height), max(high, height)
    return total / known if known > 0.7 * side * side and high - low < _LEVEL else math.nan
