"""Shortest paths that stay inside a polygon with holes."""

import heapq
import math
from collections.abc import Generator
from typing import Any

import numpy as np
import shapely

from gcs.geometry.geodesy import Rows

Point = tuple[float, float]
Region = Any
"""A shapely polygon or multipolygon, in metres."""

_TOLERANCE = 1e-6  # m; a path along an edge is inside


class Router:
    """A* over the corners that jut into the region, which is where any shortest path bends."""

    def __init__(self, region: Region) -> None:
        self._region = region.buffer(_TOLERANCE, join_style="mitre")
        shapely.prepare(self._region)
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
        self._corners = np.concatenate([np.zeros((0, 2)), *map(_jutting_corners, rings)])
        self._seen_from: dict[int, Any] = {}

    def is_clear(self, start: Point, end: Point) -> bool:
        return bool(self._region.covers(shapely.linestrings([start, end]) if start != end else shapely.points(end)))

    def path(self, start: Point, end: Point) -> list[Point] | None:
        """The points after `start`, ending with `end`; None if there is no way."""
        search = self.search(start, end)
        while True:
            try:
                next(search)
            except StopIteration as stop:
                found: list[Point] | None = stop.value
                return found

    def search(self, start: Point, end: Point) -> Generator[None, None, list[Point] | None]:
        """As `path`, in small steps, for a loop that must not stall."""
        if self.is_clear(start, end):
            return [end]
        corners, best = self._corners, np.full(len(self._corners), math.inf)
        to_go = np.linalg.norm(corners - end, axis=1)
        queue: list[tuple[float, float, int, tuple[Point, ...]]] = [(0.0, 0.0, -1, (start,))]
        while queue:
            _, flown, index, way = heapq.heappop(queue)
            if index >= 0 and flown > best[index]:
                continue
            if self.is_clear(way[-1], end):
                return [*way[1:], end]
            through = flown + np.linalg.norm(corners - way[-1], axis=1)
            for corner in np.flatnonzero((through < best) & self._visible(index, way[-1])).tolist():
                best[corner] = through[corner]
                heapq.heappush(
                    queue, (best[corner] + to_go[corner], best[corner], corner, (*way, tuple(corners[corner])))
                )
            yield
        return None

    def _visible(self, index: int, point: Point) -> Any:
        if index < 0 or index not in self._seen_from:
            lines = shapely.linestrings(np.stack((np.broadcast_to(point, self._corners.shape), self._corners), axis=1))
            self._seen_from[index] = shapely.covers(self._region, lines)
        return self._seen_from[index]


def _jutting_corners(ring: Any) -> Rows:
    corners: Rows = shapely.get_coordinates(ring)[:-1]
    before, after = corners - np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0) - corners
    return np.asarray(corners[before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0] < 0])


def nearest_in(region: Region, point: Point) -> Point:
    north, east = shapely.get_coordinates(shapely.shortest_line(region, shapely.points(point)))[0].tolist()
    return north, east
