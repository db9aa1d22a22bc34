"""Finds a level way round what the voxel map holds. What it has not seen counts as free."""

import heapq
import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gcs.kernels import Array, kernel_beside
from gcs.onboard.perception.voxels import SIDE, VoxelMap

ABOVE, BELOW = 0.4, 0.55  # m kept clear; the sonar and the flow sensor need room below
_COMFORT = 1.5  # times the clearance, which a way keeps where it can
_SHYNESS = 8.0  # what a step at the least clearance costs beyond its length
_SLACK = 0.9  # of the clearance, down to which a way is kept; or each new voxel would change it
_ESCAPE = 1.0  # m round the start in which it may stay as near to things as it is
_AROUND = 3.0  # m searched beyond everything known
_UNDERFOOT = 0.3  # m to each side


class Slice:
    """The map at one height, as each column's distance from the nearest obstacle.

    Its edge is clear of everything, so a place beyond it is judged by the nearest column.
    """

    def __init__(self, voxels: VoxelMap, down: float, clearance: float, ends: ArrayLike, below: float = BELOW) -> None:
        import cv2

        self._size, self._clearance, origin = voxels.size, clearance, np.array(voxels.corner[:2])
        held = voxels.occupied(down - ABOVE, down + below)[:, :2]
        known = np.vstack((held, np.clip((np.asarray(ends) - origin) // self._size, 0, SIDE)))
        margin = max(_AROUND, 2 * clearance) // self._size
        low = (known.min(axis=0) - margin).astype(int)
        free = np.ones((known.max(axis=0) + margin).astype(int) - low, np.uint8)
        free[*(held - low).T] = 0
        self._corner = origin + low * self._size
        self._distances = cv2.distanceTransform(free, cv2.DIST_L2, cv2.DIST_MASK_PRECISE).astype(float) * self._size

    def is_clear(self, way: Array) -> bool:
        """`way` is rows of north and east, from where the vehicle is."""
        points = np.vstack([self._along(start, end) for start, end in pairwise(way)])
        distances = self._distances[*self._cells(points).T]
        leaving = np.hypot(*(points - way[0]).T) < _ESCAPE
        limits = np.where(leaving, min(distances[0] - self._size, _SLACK * self._clearance), _SLACK * self._clearance)
        return bool((distances >= limits).all())

    def has_room(self, place: Array) -> bool:
        return bool(self._distances[*self._cells(place)] >= _SLACK * self._clearance)

    def nearest_room(self, place: Array) -> Array:
        if self.has_room(place):
            return place
        places = self._corner + (np.argwhere(self._distances >= self._clearance) + 0.5) * self._size
        return np.asarray(places[np.hypot(*(places - place).T).argmin()])

    def way(self, start: Array, goal: Array) -> Array:
        """The corners after `start`. If the goal cannot be reached, they end as near to it as they can."""
        if self._nearest(start, goal) >= _COMFORT * self._clearance:
            return goal[np.newaxis]
        (first, last), distances = self._cells(np.array((start, goal))).tolist(), self._distances
        costs = 1 + _SHYNESS * np.clip((_COMFORT - distances / self._clearance) / (_COMFORT - 1), 0, None) ** 2
        rows, columns = np.ogrid[: costs.shape[0], : costs.shape[1]]
        leaving = np.hypot(rows - first[0], columns - first[1]) < _ESCAPE / self._size
        costs[distances < np.where(leaving, min(distances[*first], self._clearance), self._clearance)] = math.inf
        cells = _search(costs, first[0], first[1], last[0], last[1])
        points = self._corner + (cells + 0.5) * self._size
        points[0], points[-1] = start, goal if cells[-1].tolist() == last else points[-1]
        return self._straightened(points, distances[*cells.T])

    def _straightened(self, points: Array, distances: Array) -> Array:
        """A short cut comes no nearer to anything than the stretch that it replaces."""
        corners, at = [], 0
        while at < len(points) - 1:
            reached = at + 1
            for end in (*range(at + 2, len(points) - 1, 2), len(points) - 1):
                wanted = min(distances[at : end + 1].min(), _COMFORT * self._clearance)
                if self._nearest(points[at], points[end]) < wanted - self._size / 3:
                    break
                reached = end
            corners.append(points[at := reached])
        return np.array(corners or points[-1:])

    def _nearest(self, start: Array, end: Array) -> float:
        return float(self._distances[*self._cells(self._along(start, end)).T].min())

    def _along(self, start: Array, end: Array) -> Array:
        count = min(math.ceil(2 * math.dist(start, end) / self._size), 8 * SIDE) + 1
        return np.asarray(start + (end - start) * (np.arange(count + 1) / count)[:, np.newaxis])

    def _cells(self, points: Array) -> NDArray[np.intp]:
        cells = (points - self._corner) // self._size
        return np.asarray(np.minimum(np.maximum(cells, 0), np.subtract(self._distances.shape, 1)), np.intp)


def level_to_leave(voxels: VoxelMap, position: Array) -> float:
    """The lowest from which what lies just below `position` is no obstacle, as a down coordinate."""
    corner, size, down = voxels.corner, voxels.size, position.item(2)
    held = voxels.occupied(down, down + BELOW)
    under = held[np.hypot(*((held[:, :2] + 0.5) * size + corner[:2] - position[:2]).T) < _UNDERFOOT + size / 2]
    return corner[2] - (int(under[:, 2].max()) + 1.5) * size - BELOW if len(under) else down


@kernel_beside
def _search(costs: Array, row: int, column: int, goal_row: int, goal_column: int) -> NDArray[np.intp]:
    """A*, to the goal or else to the cell nearest it."""
    rows, columns = costs.shape
    spent, before = np.full(costs.size, math.inf), np.full(costs.size, -1)
    best, least = row * columns + column, math.inf
    spent[best], waiting = 0.0, [(0.0, best)]
    while waiting and least > 0.0:
        promise, cell = heapq.heappop(waiting)
        row, column = divmod(cell, columns)
        left = math.hypot(row - goal_row, column - goal_column)
        if left < least:
            best, least = cell, left
        for way in range(9 if promise <= spent[cell] + left + 1e-9 else 0):
            i, j = row + way // 3 - 1, column + way % 3 - 1
            if way != 4 and 0 <= i < rows and 0 <= j < columns:
                total, following = spent[cell] + costs[i, j] * math.hypot(i - row, j - column), i * columns + j
                if total < spent[following]:
                    spent[following], before[following] = total, cell
                    heapq.heappush(waiting, (total + math.hypot(i - goal_row, j - goal_column), following))
    count, cell = 0, best
    while cell >= 0:
        count, cell = count + 1, before[cell]
    cells = np.empty((count, 2), np.intp)
    for index in range(count - 1, -1, -1):
        cells[index, 0], cells[index, 1] = divmod(best, columns)
        best = before[best]
    return cells


def warm_up() -> None:
    import cv2  # noqa: F401

    _search(np.ones((2, 2)), 0, 0, 1, 1)
