"""The things on the plan's map that can be taken hold of."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from gcs.geometry.geodesy import GeoPoint, LocalFrame, rows_of
from gcs.mission import Circle, Command
from gcs.mission.editing import Block
from gcs.mission.fence import Zone
from gcs.mission.patterns import Pattern

from ..map.layers import MOST_MARKERS, in_view
from ..map.viewport import Viewport
from ..widgets.painting import Array
from .actions import Actions, Ring
from .document import HOME, Document, Kind, Ref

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


def _stops(block: Block) -> list[GeoPoint]:
    """Where the route enters and leaves it."""
    places = [item.place for item in block.items if item.command != Command.TAKEOFF]
    return [place for place in places if place]


class Handles:
    """For one version and selection. Later ones lie on top."""

    def __init__(self, document: Document, actions: Actions) -> None:
        self.all = [*_legs_and_bodies(document), *_shape_handles(document, actions)]
        self._places = rows_of(handle.place for handle in self.all)
        self._between = np.flatnonzero([handle.grip in (Grip.LEG, Grip.EDGE) for handle in self.all])
        self._ends = [rows_of(self.all[index].neighbours[end] for index in self._between) for end in (0, 1)]

    def on_screen(self, view: Viewport) -> tuple[Array, NDArray[np.intp]]:
        """Every handle's pixels, and the indices of those that are shown."""
        points = view.to_screen(self._places)
        shown, between = in_view(view, points), self._between
        first, second = (view.to_screen(ends) for ends in self._ends)
        shown[between] &= np.hypot(*(first - second).T) > _SHORTEST_SPLIT
        if shown.sum() > 2 * MOST_MARKERS:
            shown[between] = False
        return points, np.flatnonzero(shown)

    def at(self, view: Viewport, x: float, y: float) -> Handle | None:
        points, shown = self.on_screen(view)
        distances = np.hypot(*(points[shown] - (x, y)).T).round()[::-1]
        return self.all[shown[::-1][distances.argmin()]] if len(shown) and distances.min() <= _REACH else None

    def inside(self, view: Viewport, corner: Array, opposite: Array) -> set[Ref]:
        points = view.to_screen(self._places)
        within = ((points >= np.minimum(corner, opposite)) & (points <= np.maximum(corner, opposite))).all(axis=1)
        return {self.all[index].ref for index in np.flatnonzero(within) if self.all[index].grip is Grip.BODY}


def _halfway(a: GeoPoint, b: GeoPoint) -> GeoPoint:
    return GeoPoint((a.lat + b.lat) / 2, (a.lon + ((b.lon - a.lon + 180) % 360 - 180) / 2 + 180) % 360 - 180)


def _legs_and_bodies(document: Document) -> Iterator[Handle]:
    plan, blocks = document.plan, document.version.blocks
    placed = [(index, stops) for index, block in enumerate(blocks) if (stops := _stops(block))]
    exits = [plan.home, *(stops[-1] for _, stops in placed)]
    returns = bool(plan.items) and plan.items[-1].command == Command.RETURN
    entries = [*((index, stops[0]) for index, stops in placed), (len(blocks) - 1, plan.home if returns else None)]
    for start, (index, end) in zip(exits, entries, strict=True):
        if start and end:
            yield Handle(Grip.LEG, Ref(Kind.BLOCK, index), _halfway(start, end), neighbours=(start, end))
    if plan.home:
        yield Handle(Grip.BODY, HOME, plan.home)
    for index, zone in enumerate(plan.fence.zones):
        yield Handle(Grip.BODY, Ref(Kind.ZONE, index), _zone_grip(zone))
    for index, point in enumerate(plan.rally):
        if point.place:
            yield Handle(Grip.BODY, Ref(Kind.RALLY, index), point.place)
    for order, (index, stops) in enumerate(placed):
        pattern, ref = blocks[index].pattern, Ref(Kind.BLOCK, index)
        neighbours = tuple(filter(None, (exits[order], entries[order + 1][1])))
        yield Handle(Grip.BODY, ref, _pattern_grip(pattern) if pattern else stops[0], neighbours=neighbours)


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
