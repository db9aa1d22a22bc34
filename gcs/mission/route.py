"""The path that a mission describes, from home through its items in the order written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.curves import arc, spline_leg
from gcs.geometry.geodesy import GeoPoint, LocalFrame, Rows, leg_lengths, rows_of
from gcs.mission.model import Command, Frame, MissionItem, plain_frame
from gcs.mission.terrain import Terrain

_PASSED_THROUGH = (Command.WAYPOINT, Command.SPLINE_WAYPOINT)
_FLOWN_TO = {*_PASSED_THROUGH, Command.LOITER_TIME, Command.LOITER_TURNS, Command.LOITER_UNLIMITED, Command.LAND}
_LONGEST_CURVE = 100_000.0  # m


@dataclass(frozen=True, eq=False)
class Route:
    """One row for each corner. Curves have many."""

    lat_lon: Rows
    heights: Rows
    """Above home."""
    numbers: NDArray[np.int64]
    """The item whose leg ends at this corner; 0 for home."""
    marked: NDArray[np.bool_]
    """Whether the corner is that item's own place."""
    grounded: NDArray[np.bool_]

    @property
    def distances(self) -> Rows:
        """Metres over the ground from the start."""
        return np.concatenate(([0.0], np.cumsum(leg_lengths(self.lat_lon))))[: len(self.lat_lon)]

    @property
    def length(self) -> float:
        return float(leg_lengths(self.lat_lon).sum())


def next_through(items: Sequence[MissionItem], index: int) -> MissionItem | None:
    """The waypoint for which the spline at `index` heads on without stopping, if there is one."""
    following = items[index + 1] if index + 1 < len(items) else None
    stops = items[index].params[0] > 0
    return following if following and not stops and following.command in _PASSED_THROUGH and following.place else None


def route(items: Sequence[MissionItem], home: GeoPoint | None, terrain: Terrain | None = None) -> Route:
    """Without `terrain` the ground is flat. Jumps are not followed."""
    tracer = _Tracer(items, home, terrain)
    for index in range(len(items)):
        tracer.trace(index)
    table = np.array(tracer.rows, float).reshape(-1, 6)
    return Route(table[:, :2], table[:, 2], table[:, 3].astype(np.int64), table[:, 4] > 0, table[:, 5] > 0)


class _Tracer:
    def __init__(self, items: Sequence[MissionItem], home: GeoPoint | None, terrain: Terrain | None) -> None:
        self.rows: list[tuple[float, float, float, int, bool, bool]] = []
        self._items, self._home, self._terrain = items, home, terrain
        ground = terrain.height_at(home) if terrain and home else math.nan
        self._home_altitude = ground if math.isfinite(ground) else home.alt if home else 0.0
        self._arriving: Rows | None = None
        if home:
            self.rows.append((home.lat, home.lon, 0.0, 0, False, True))

    def trace(self, index: int) -> None:
        item, number, rows = self._items[index], index + 1, self.rows
        arriving, self._arriving = self._arriving, None
        lat, lon, height = rows[-1][:3] if rows else (math.nan, math.nan, 0.0)
        if item.command == Command.RETURN and self._home:
            rows.append((self._home.lat, self._home.lon, height, number, False, False))
            rows.append((self._home.lat, self._home.lon, 0.0, number, False, True))
            return
        if item.command != Command.TAKEOFF and item.command not in _FLOWN_TO:
            return
        place = item.place
        if place and not place.valid:
            return
        if place and (item.command != Command.TAKEOFF or not rows):  # a multirotor takes off where it stands
            lat, lon = place.lat, place.lon
        if not math.isnan(lat):
            if item.is_geographic and not item.keeps_height and item.command != Command.LAND:
                height = self._height_of(item, GeoPoint(lat, lon))
            self._fly(index, GeoPoint(lat, lon, height), arriving)

    def _fly(self, index: int, to: GeoPoint, arriving: Rows | None) -> None:
        item, number, rows = self._items[index], index + 1, self.rows
        if item.command == Command.LOITER_TURNS and 0 < abs(item.params[2]) < _LONGEST_CURVE and item.params[0] > 0:
            self._circle(item, number, to)
            return
        if item.command == Command.SPLINE_WAYPOINT and rows:
            self._spline(index, to, arriving)
        rows.append((to.lat, to.lon, to.alt, number, bool(item.place) and item.command != Command.TAKEOFF, False))
        if item.command == Command.LAND:
            rows.append((to.lat, to.lon, self._ground_above_home(to), number, False, True))

    def _height_of(self, item: MissionItem, place: GeoPoint) -> float:
        frame = plain_frame(item.frame)
        if frame == Frame.SEA_LEVEL:
            return item.alt - self._home_altitude
        return item.alt + (self._ground_above_home(place) if frame == Frame.ABOVE_TERRAIN else 0.0)

    def _ground_above_home(self, place: GeoPoint) -> float:
        ground = self._terrain.height_at(place) if self._terrain else math.nan
        return ground - self._home_altitude if math.isfinite(ground) else 0.0

    def _last_corner(self, frame: LocalFrame) -> Rows:
        return np.array(frame.to_local(GeoPoint(*self.rows[-1][:3])))

    def _add_curve(self, frame: LocalFrame, points: Rows, number: int) -> None:
        places = (frame.to_geo(*point) for point in points.tolist())
        self.rows += [(place.lat, place.lon, place.alt, number, False, False) for place in places]

    def _spline(self, index: int, to: GeoPoint, arriving: Rows | None) -> None:
        frame, following = LocalFrame(to), next_through(self._items, index)
        if frame.range_to(GeoPoint(*self.rows[-1][:2])) > _LONGEST_CURVE:
            return
        after = np.append(frame.to_plane(rows_of([following.place])), 0) if following and following.place else None
        curved = following is not None and following.command == Command.SPLINE_WAYPOINT
        points, leaving = spline_leg(self._last_corner(frame), arriving, np.zeros(3), after, curved)
        self._arriving = leaving if following else None
        self._add_curve(frame, points[4:-1:4] if len(self._items) > 500 else points[1:-1], index + 1)

    def _circle(self, item: MissionItem, number: int, centre: GeoPoint) -> None:
        frame, turns, radius = LocalFrame(centre), item.params[0], item.params[2]
        north, east, _ = self._last_corner(frame) if self.rows else np.zeros(3)
        drawn = turns if turns <= 10 else 10 + turns % 1
        points = arc(np.zeros(3), abs(radius), math.atan2(east, north), math.copysign(math.tau * drawn, radius))
        self._add_curve(frame, points, number)
