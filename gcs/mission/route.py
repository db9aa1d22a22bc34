"""The path that a mission describes, from home through its items in the order written."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.curves import arc, spline_leg
from gcs.geometry.geodesy import GeoPoint, LocalFrame, Rows, leg_lengths, rows_of
from gcs.mission.model import Command, Frame, MissionItem, plain_frame
from gcs.mission.plan import Plan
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
    returns: Mapping[int, str | None]
    """Where each Return goes, in words, by its number. None if the fence bars every way, so it lands on the spot."""

    @cached_property
    def distances(self) -> Rows:
        """Metres over the ground from the start."""
        return np.concatenate(([0.0], np.cumsum(leg_lengths(self.lat_lon))))[: len(self.lat_lon)]

    @property
    def length(self) -> float:
        return float(self.distances.max(initial=0))

    @property
    def returning(self) -> NDArray[np.bool_]:
        """Whether each corner belongs to a Return."""
        return np.isin(self.numbers, list(self.returns))


def next_through(items: Sequence[MissionItem], index: int) -> MissionItem | None:
    """The waypoint for which the spline at `index` heads on without stopping, if there is one."""
    following = items[index + 1] if index + 1 < len(items) else None
    stops = items[index].params[0] > 0
    return following if following and not stops and following.command in _PASSED_THROUGH and following.place else None


def route(items: Sequence[MissionItem], home: GeoPoint | None, terrain: Terrain | None = None) -> Route:
    """Of a mission that has no fence and no rally points."""
    return plan_route(Plan(tuple(items), home), terrain)


def plan_route(plan: Plan, terrain: Terrain | None = None) -> Route:
    """Without `terrain` the ground is flat. Jumps are not followed."""
    tracer = Tracer(plan, terrain)
    for index in range(len(plan.items)):
        tracer.trace(index)
    return tracer.route()


class Progress(NamedTuple):
    """All that the rest of a route depends on."""

    corner: tuple[float, float, float]
    grounded: bool
    direction: tuple[float, ...] | None
    """In which a spline flies on."""


class Tracer:
    """Builds a route one item at a time, in any order."""

    def __init__(self, plan: Plan, terrain: Terrain | None) -> None:
        self.rows: list[tuple[float, float, float, int, bool, bool]] = []
        self._plan, self._items, self._terrain, home = plan, plan.items, terrain, plan.home
        ground = terrain.height_at(home) if terrain and home else math.nan
        self._home_altitude = ground if math.isfinite(ground) else home.alt if home else 0.0
        self._arriving: Rows | None = None
        self._returns: dict[int, str | None] = {}
        if home:
            self.rows.append((home.lat, home.lon, 0.0, 0, False, True))

    @property
    def progress(self) -> Progress | None:
        """None until there is a place to go on from."""
        direction = None if self._arriving is None else tuple(self._arriving.tolist())
        return Progress(self.rows[-1][:3], self.rows[-1][5], direction) if self.rows else None

    def restart(self, progress: Progress) -> None:
        self.rows, self._returns = [(*progress.corner, 0, False, progress.grounded)], {}
        self._arriving = None if progress.direction is None else np.array(progress.direction)

    def route(self) -> Route:
        table = np.array(self.rows, float).reshape(-1, 6)
        numbers = table[:, 3].astype(np.int64)
        return Route(table[:, :2], table[:, 2], numbers, table[:, 4] > 0, table[:, 5] > 0, self._returns)

    def trace(self, index: int) -> None:
        item, rows = self._items[index], self.rows
        arriving, self._arriving = self._arriving, None
        lat, lon, height = rows[-1][:3] if rows else (math.nan, math.nan, 0.0)
        if item.command == Command.RETURN and self._plan.home:
            self._return(index + 1, GeoPoint(lat, lon), height, self._plan.home)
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
                height = self.height_of(item, lat, lon)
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

    def _return(self, number: int, start: GeoPoint, height: float, home: GeoPoint) -> None:
        from gcs.mission.returns import Haven, way_back  # shapely is slow to import, and reading a file needs none

        havens = [Haven("home", home)]
        for count, point in enumerate(self._plan.rally, 1):
            if place := point.place:
                own_height = None if point.keeps_height else self.height_of(point, place.lat, place.lon)
                havens.append(Haven(f"rally point {count}", place, own_height))
        way = way_back(start, height, havens, self._plan.fence)
        self._returns[number] = way.haven.name if way else None
        if way:
            corners = way.corners if way.height == height else (start, *way.corners)
            self.rows += [(corner.lat, corner.lon, way.height, number, False, False) for corner in corners]
        end = way.haven.place if way else start
        self.rows.append((end.lat, end.lon, self._ground_above_home(end), number, False, True))

    def height_of(self, item: MissionItem, lat: float, lon: float) -> float:
        """Above home."""
        frame = plain_frame(item.frame)
        if frame == Frame.SEA_LEVEL:
            return item.alt - self._home_altitude
        return item.alt + (self._ground_above_home(GeoPoint(lat, lon)) if frame == Frame.ABOVE_TERRAIN else 0.0)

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
