"""A path that never leaves an area, and passes within half a spacing of every point of it.

Lanes alone leave gaps along slanted and inward edges. Long gaps get a stroke along the edge; the rest get a
short spur. Strokes are joined by the shortest way inside the area.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely

from gcs.errors import InputError
from gcs.geometry.geodesy import Rows
from gcs.geometry.routing import Point, Region, Router, nearest_in
from gcs.mission.patterns.base import refuse_beyond_limit

_CANDIDATES = 6
_MENDING_ROUNDS = 12
_WAYPOINTS_PER_LANE = 3  # two ends and, at worst, a spur
_CROWDING = 0.995  # lanes a hair closer than asked need no spurs along an edge that is square to them


def cover(outline: Rows, holes: Sequence[Rows], spacing: float) -> Rows:
    """The lanes run along the first axis."""
    area = _area(outline, holes)
    _, low, _, high = area.bounds
    step = spacing * _CROWDING
    count = max(math.ceil((high - low) / step), 1)
    refuse_beyond_limit(_WAYPOINTS_PER_LANE * count)
    flyable, reach = _drawn_in(area, spacing), spacing / 2
    router = Router(flyable)
    lanes = _lanes(flyable, (low + high) / 2 + (np.arange(count) - (count - 1) / 2) * step)
    refuse_beyond_limit(_WAYPOINTS_PER_LANE * len(lanes))
    bare_edge = shapely.line_merge(flyable.boundary - _swept(lanes, reach))
    edges = [shapely.get_coordinates(part) for part in shapely.get_parts(bare_edge) if part.length > spacing]
    path = _joined(lanes + edges or [shapely.get_coordinates(flyable.exterior)], router)

    gaps = area - _swept(_legs(path), reach)
    for _ in range(_MENDING_ROUNDS):
        if gaps.area < 1e-9 * spacing**2:
            return _without_idle_points(path)
        path, spurs = _mended(path, gaps, flyable, router, reach)
        gaps = gaps - _swept(spurs, reach)
    # Between the lanes and the whole edge, nothing can be left.
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(area)]
    return _without_idle_points(_joined([np.array(path), *rings], Router(area)))


def _area(outline: Rows, holes: Sequence[Rows]) -> Region:
    rings = [shapely.polygons(ring) for ring in (outline, *holes)]
    if rings[0].convex_hull.area < 1e-4 * rings[0].length:
        raise InputError("its corners lie on one line")
    if not all(ring.is_valid for ring in rings):
        raise InputError("its outline, or a hole's, crosses itself")
    area = rings[0] - shapely.union_all(rings[1:]) if holes else rings[0]
    if area.geom_type != "Polygon" or area.is_empty:
        raise InputError("its holes cut it apart, or leave nothing")
    return area


def _drawn_in(area: Region, spacing: float) -> Region:
    """A little inside the edge, so that rounding on the wire cannot put a waypoint outside."""
    for margin in (min(spacing / 40, 0.5), 0.01):
        inner = area.buffer(-margin, join_style="mitre")
        if inner.geom_type == "Polygon" and not inner.is_empty and inner.buffer(spacing / 4).covers(area):
            return inner
    return area


def _lanes(area: Region, offsets: Rows) -> list[Rows]:
    left, _, right, _ = area.bounds
    lines = shapely.linestrings([((left - 1, offset), (right + 1, offset)) for offset in offsets.tolist()])
    pieces = shapely.get_parts(shapely.intersection(lines, area))
    return [shapely.get_coordinates(piece) for piece in pieces[shapely.length(pieces) > 1e-6]]


def _legs(path: Sequence[Point]) -> list[Rows]:
    return [np.array(leg) for leg in pairwise(path)]


def _swept(strokes: Sequence[Rows], reach: float) -> Region:
    return shapely.union_all(shapely.buffer([shapely.linestrings(stroke) for stroke in strokes], reach, quad_segs=16))


def _way(router: Router, start: Point, end: Point) -> list[Point]:
    way = router.path(start, end)
    if way is None:
        raise InputError("part of it cannot be reached from the rest")
    return way


def _length(start: Point, way: Sequence[Point]) -> float:
    return sum(math.dist(*leg) for leg in pairwise((start, *way)))


def _joined(strokes: Sequence[Rows], router: Router) -> list[Point]:
    """From each stroke's end to whichever free end is nearest by the way there."""
    ends = np.array([stroke[end] for stroke in strokes for end in (0, -1)])
    path: list[Point] = list(map(tuple, strokes[0].tolist()))
    ends[:2] = math.inf
    for _ in strokes[1:]:
        as_the_crow_flies = np.hypot(*(ends - path[-1]).T)
        nearest = np.argpartition(as_the_crow_flies, min(_CANDIDATES, len(ends) - 1))[:_CANDIDATES]
        shortest, chosen, way = math.inf, 0, []
        for end in sorted(nearest.tolist(), key=as_the_crow_flies.item):
            if as_the_crow_flies[end] < shortest:
                candidate = _way(router, path[-1], tuple(ends[end].tolist()))
                if (length := _length(path[-1], candidate)) < shortest:
                    shortest, chosen, way = length, end, candidate
        stroke, backwards = divmod(chosen, 2)
        ends[2 * stroke : 2 * stroke + 2] = math.inf
        path += way + list(map(tuple, strokes[stroke][:: -1 if backwards else 1][1:].tolist()))
    return path


def _mended(
    path: list[Point], gaps: Region, flyable: Region, router: Router, reach: float
) -> tuple[list[Point], list[Rows]]:
    """Adds a spur towards each gap, from the nearest corner of the path. Also gives the spurs."""
    corners, spurs = np.array(path), []
    detours: dict[int, list[Point]] = {}
    for gap in shapely.get_parts(gaps):
        target = nearest_in(flyable, tuple(shapely.get_coordinates(gap.point_on_surface())[0].tolist()))
        nearest = np.argsort(np.hypot(*(corners - target).T))[:_CANDIDATES].tolist()
        ways = {index: _way(router, path[index], target) for index in nearest[:1]}
        if len(ways[nearest[0]]) > 1:  # the nearest lies across a hole
            ways |= {index: _way(router, path[index], target) for index in nearest[1:]}
        index = min(ways, key=lambda each: _length(path[each], ways[each]))
        out = _cut_short([path[index], *ways[index]], gap, reach)
        spurs.append(np.array(out))
        detours.setdefault(index, []).extend(out[1:] + out[-2::-1])
    return [point for index, corner in enumerate(path) for point in (corner, *detours.get(index, ()))], spurs


def _cut_short(spur: list[Point], gap: Region, reach: float) -> list[Point]:
    """A spur need go only far enough to bring its gap within reach."""
    corners, start, end = shapely.get_coordinates(gap), np.array(spur[-2]), np.array(spur[-1])
    for share in (0.1, 0.2, 0.35, 0.5, 0.75):
        tip = start + share * (end - start)
        if np.hypot(*(corners - tip).T).max() < 0.98 * reach:
            return [*spur[:-1], tuple(tip.tolist())]
    return spur


def _without_idle_points(path: Sequence[Point]) -> Rows:
    """Drops each point that lies on the straight way from the one before to the one after."""
    kept = [path[0]]
    for point, following in pairwise(path[1:]):
        if math.dist(kept[-1], point) + math.dist(point, following) - math.dist(kept[-1], following) > 1e-12 * (
            1 + abs(point[0]) + abs(point[1])
        ):
            kept.append(point)
    return np.array([*kept, path[-1]])
