"""A fence as geometry in a local frame. The checks, the rehearsal and the agent all ask it."""

import math
from typing import Any

import numpy as np
import shapely

from gcs.geometry.geodesy import LocalFrame, Rows, rows_of
from gcs.geometry.routing import Region
from gcs.mission.fence import Circle, Fence, Zone

_HORIZON = 1e6  # m; the edge of a fence that has no keep-in zone
_CIRCLE_SIDES = 64
_SLIVER = 0.01  # m²; rounding leaves less than this between zones that share an edge


def outline(zone: Zone, frame: LocalFrame) -> Region:
    """A circle becomes a polygon that errs on the safe side, by 0.1 % of its radius."""
    points = frame.to_plane(rows_of(zone.points))
    if isinstance(zone, Circle):
        radius = zone.radius if zone.keep_in else zone.radius / math.cos(math.pi / _CIRCLE_SIDES)
        return shapely.points(points[0]).buffer(radius, quad_segs=_CIRCLE_SIDES // 4)
    return shapely.polygons(points)


class Airspace:
    def __init__(self, fence: Fence, frame: LocalFrame) -> None:
        self.region = shapely.box(-_HORIZON, -_HORIZON, _HORIZON, _HORIZON)
        for zone in fence.zones:
            # A polygon that crosses itself is taken to be all that it encloses.
            shape = shapely.make_valid(outline(zone, frame), method="structure", keep_collapsed=False)
            self.region = self.region & shape if zone.keep_in else self.region - shape
        self.region = self.region.buffer(0)  # zones that only touch leave lines behind
        self._edge = self.region.boundary
        shapely.prepare(self.region)
        shapely.prepare(self._edge)

    @property
    def is_empty(self) -> bool:
        return bool(self.region.area < _SLIVER)

    def contains(self, north: float, east: float) -> bool:
        return bool(shapely.intersects_xy(self.region, north, east))

    def allows(self, path: Rows) -> bool:
        """`path` has rows that begin with north and east."""
        return bool(self.legs_inside(path[:-1], path[1:]).all())

    def only_enters(self, path: Rows) -> bool:
        """Whether the path starts outside, and never leaves once it is in."""
        outside = shapely.line_merge(shapely.linestrings(path[:, :2]) - self.region)
        return not self.contains(*path[0, :2]) and shapely.get_num_geometries(outside) == 1

    def legs_inside(self, starts: Rows, ends: Rows) -> Any:
        legs = shapely.linestrings(np.stack((starts[:, :2], ends[:, :2]), axis=1))
        on_the_spot = (starts[:, :2] == ends[:, :2]).all(axis=1)
        return np.where(
            on_the_spot, shapely.intersects_xy(self.region, *ends[:, :2].T), shapely.covers(self.region, legs)
        )

    def room_beside(self, starts: Rows, ends: Rows, most: float) -> Rows:
        """Metres from each leg to the fence, measured only up to `most`."""
        legs = shapely.linestrings(np.stack((starts[:, :2], ends[:, :2]), axis=1))
        on_the_spot = (starts[:, :2] == ends[:, :2]).all(axis=1)
        legs[on_the_spot] = shapely.points(ends[on_the_spot, :2])
        room, close = np.full(len(legs), most), shapely.dwithin(self._edge, legs, most)
        room[close] = shapely.distance(self._edge, legs[close])
        return room

    def margins(self, points: Rows) -> Rows:
        """Metres to the fence; negative beyond it."""
        distances = shapely.distance(self._edge, shapely.points(points[:, :2]))
        return np.asarray(np.where(shapely.intersects_xy(self.region, *points[:, :2].T), distances, -distances))
