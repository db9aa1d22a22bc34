"""The things on the plan's map that can be taken hold of."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray

from gcs.geometry.geodesy import GeoPoint, LocalFrame, rows_of
from gcs.mission import Circle, Command, Plan
from gcs.mission.editing import Block
from gcs.mission.fence import Zone
from gcs.mission.patterns import Pattern

from ..map.layers import MOST_MARKERS, in_view
from ..map.viewport import Viewport
from ..widgets.painting import Array
from .actions import Actions, Ring
from .document import HOME, Document, Kind, Ref, Version

Degrees = TypeVar("Degrees", float, Array)

_REACH = 12  # pixels
_SHORTEST_SPLIT = 56  # pixels; a shorter leg has no room for its +
_MOST_SHAPES_OPEN = 5


class Grip(Enum):
    BODY = auto()
    CORNER = auto()
    RADIUS = auto()
    EDGE = auto()
    """Between two corners: makes a new one."""
    LEG = auto()
    """Between two waypoints: makes a new one."""


@dataclass(frozen=True, slots=True)
class Handle:
    grip: Grip
    ref: Ref
    place: GeoPoint
    ring: int = 0
    corner: int = 0
    neighbours: tuple[GeoPoint, ...] = ()
    """What it is joined to, for the rubber lines of a drag."""


class _Stop(NamedTuple):
    """A block that has a place."""

    block: int
    entry: GeoPoint
    exit: GeoPoint


def _stops(blocks: list[Block]) -> Iterator[_Stop]:
    takeoff = int(Command.TAKEOFF)
    for index, block in enumerate(blocks):
        if places := [place for item in block.items if item.command != takeoff and (place := item.place)]:
            yield _Stop(index, places[0], places[-1])


def _first_corner_of_return(version: Version) -> GeoPoint | None:
    """Where the last leg leads, if the mission ends with a Return: not always home."""
    route = version.route
    own = np.flatnonzero(route.returning & (route.numbers == len(version.plan.items)))
    away = own[(route.lat_lon[own] != route.lat_lon[own[:1] - 1]).any(axis=1)]
    return GeoPoint(*route.lat_lon[away[0]].tolist()) if len(away) else None


class Handles:
    """For one version and selection. Later ones lie on top: legs, markers, blocks, then the open shapes.

    A long plan has thousands of legs and blocks, so those are kept as arrays, and become a `Handle` on demand.
    """

    def __init__(self, document: Document, actions: Actions) -> None:
        plan, self._blocks = document.plan, document.version.blocks
        self._stops = stops = list(_stops(self._blocks))
        self._starts = [plan.home, *(stop.exit for stop in stops)]
        self._ends = [*(stop.entry for stop in stops), _first_corner_of_return(document.version)]
        self._legs = [at for at, (start, end) in enumerate(zip(self._starts, self._ends, strict=True)) if start and end]
        self._markers, self._shapes = list(_markers(plan)), list(_shape_handles(document, actions))
        self._grips = [
            _pattern_grip(pattern) if (pattern := self._blocks[stop.block].pattern) else stop.entry for stop in stops
        ]
        first, second = (rows_of(filter(None, (side[at] for at in self._legs))) for side in (self._starts, self._ends))
        middles = np.column_stack(_halfway_degrees(*first.T, *second.T))
        others = [*(marker.place for marker in self._markers), *self._grips, *(each.place for each in self._shapes)]
        self._places = np.vstack((middles, rows_of(others)))
        self._first_block = len(self._legs) + len(self._markers)
        edges = {
            at: each for at, each in enumerate(self._shapes, self._first_block + len(stops)) if each.grip is Grip.EDGE
        }
        self._between = np.array([*range(len(self._legs)), *edges], np.intp)
        self._between_ends = [
            np.vstack((side, rows_of(edge.neighbours[end] for edge in edges.values())))
            for end, side in enumerate((first, second))
        ]
        self.plain_items = np.full(len(self._places), -1)
        """For each handle, the block that it moves if that is a single item, and otherwise -1."""
        self.plain_items[self._first_block : self._first_block + len(stops)] = [
            -1 if self._blocks[stop.block].span else stop.block for stop in stops
        ]

    def __iter__(self) -> Iterator[Handle]:
        return map(self.__getitem__, range(len(self._places)))

    def __getitem__(self, index: int) -> Handle:
        if index < len(self._legs):
            at = self._legs[index]
            start, end = filter(None, (self._starts[at], self._ends[at]))
            block = self._stops[at].block if at < len(self._stops) else len(self._blocks) - 1
            return Handle(Grip.LEG, Ref(Kind.BLOCK, block), _halfway(start, end), neighbours=(start, end))
        if index < self._first_block:
            return self._markers[index - len(self._legs)]
        if (at := index - self._first_block) >= len(self._stops):
            return self._shapes[at - len(self._stops)]
        neighbours = tuple(filter(None, (self._starts[at], self._ends[at + 1])))
        return Handle(Grip.BODY, Ref(Kind.BLOCK, self._stops[at].block), self._grips[at], neighbours=neighbours)

    def on_screen(self, view: Viewport) -> tuple[Array, NDArray[np.intp]]:
        """Every handle's pixels, and the indices of those that are shown."""
        points = view.to_screen(self._places)
        shown, between = in_view(view, points), self._between
        first, second = (view.to_screen(ends) for ends in self._between_ends)
        shown[between] &= np.hypot(*(first - second).T) > _SHORTEST_SPLIT
        if shown.sum() > 2 * MOST_MARKERS:
            shown[between] = False
        return points, np.flatnonzero(shown)

    def at(self, view: Viewport, x: float, y: float) -> Handle | None:
        points, shown = self.on_screen(view)
        distances = np.hypot(*(points[shown] - (x, y)).T).round()[::-1]
        return self[int(shown[::-1][distances.argmin()])] if len(shown) and distances.min() <= _REACH else None

    def inside(self, view: Viewport, corner: Array, opposite: Array) -> set[Ref]:
        points = view.to_screen(self._places)
        within = ((points >= np.minimum(corner, opposite)) & (points <= np.maximum(corner, opposite))).all(axis=1)
        handles = map(self.__getitem__, np.setdiff1d(np.flatnonzero(within), self._between).tolist())
        return {handle.ref for handle in handles if handle.grip is Grip.BODY}


def _halfway_degrees(lat: Degrees, lon: Degrees, to_lat: Degrees, to_lon: Degrees) -> tuple[Degrees, Degrees]:
    return (lat + to_lat) / 2, (lon + ((to_lon - lon + 180) % 360 - 180) / 2 + 180) % 360 - 180


def _halfway(a: GeoPoint, b: GeoPoint) -> GeoPoint:
    return GeoPoint(*_halfway_degrees(a.lat, a.lon, b.lat, b.lon))


def _markers(plan: Plan) -> Iterator[Handle]:
    if plan.home:
        yield Handle(Grip.BODY, HOME, plan.home)
    for index, zone in enumerate(plan.fence.zones):
        yield Handle(Grip.BODY, Ref(Kind.ZONE, index), _zone_grip(zone))
    for index, point in enumerate(plan.rally):
        if point.place:
            yield Handle(Grip.BODY, Ref(Kind.RALLY, index), point.place)


def _deep_inside(outline: Ring) -> GeoPoint:
    """Well clear of the corners and edges, which have handles of their own."""
    frame = LocalFrame(outline[0])
    area = shapely.make_valid(
        shapely.polygons(frame.to_plane(rows_of(outline))), method="structure", keep_collapsed=False
    )
    if area.is_empty:
        return outline[0]
    return frame.to_geo(*shapely.maximum_inscribed_circle(area, area.length / 500).coords[0])


def _pattern_grip(pattern: Pattern) -> GeoPoint:
    points = pattern.points
    if pattern.least_points == 2:
        return _halfway(points[0], _halfway(*points[:2]))
    return _deep_inside(points) if pattern.least_points > 2 else points[0]


def _zone_grip(zone: Zone) -> GeoPoint:
    """The middle of a keep-in zone is where the mission is, so that one is held by its edge."""
    if not zone.keep_in:
        return zone.centre if isinstance(zone, Circle) else _deep_inside(zone.points)
    if isinstance(zone, Circle):
        return LocalFrame(zone.centre).to_geo(zone.radius, 0)
    return _halfway(zone.points[0], _halfway(*zone.points[:2]))


def _shape_handles(document: Document, actions: Actions) -> Iterator[Handle]:
    for ref in document.selection if len(document.selection) <= _MOST_SHAPES_OPEN else ():
        zone = document.plan.fence.zones[ref.at] if ref.kind is Kind.ZONE else None
        if isinstance(zone, Circle):
            yield Handle(Grip.RADIUS, ref, LocalFrame(zone.centre).to_geo(0, zone.radius), neighbours=(zone.centre,))
            continue
        pattern = document.version.blocks[ref.at].pattern if ref.kind is Kind.BLOCK else None
        closed = pattern is None or pattern.least_points > 2
        for ring, points in enumerate(actions.rings_of(ref) if pattern is None or pattern.least_points > 1 else ()):
            for corner, pair in enumerate(pairwise((*points, points[0]) if closed else points), 1):
                yield Handle(Grip.EDGE, ref, _halfway(*pair), ring, corner, pair)
            for corner, point in enumerate(points):
                beside = [at % len(points) for at in (corner - 1, corner + 1) if closed or 0 <= at < len(points)]
                yield Handle(Grip.CORNER, ref, point, ring, corner, tuple(points[at] for at in beside))
