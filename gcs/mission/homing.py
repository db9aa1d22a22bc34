"""Where a return goes, and how high. The agent flies by this, and a plan's route is traced by it."""

import math
from collections.abc import Generator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gcs.geometry.routing import Point, Router, nearest_in
from gcs.mission.airspace import Airspace


class Way(NamedTuple):
    haven: int
    """An index into the havens that were offered."""
    corners: list[Point]
    """Those after the start, ending with the haven."""


class Homing:
    """Finds ways that keep `margin` metres inside the airspace."""

    def __init__(self, airspace: Airspace | None, margin: float) -> None:
        self._airspace = airspace
        if airspace:
            inner = airspace.region.buffer(-margin, join_style="mitre")
            self._inner = airspace.region if inner.is_empty else inner
            self._router = Router(self._inner)

    def way(self, start: Point, havens: Sequence[Point]) -> Way | None:
        """The shortest way to any haven; None if the fence bars them all."""
        search = self.search(start, havens)
        while True:
            try:
                next(search)
            except StopIteration as stop:
                found: Way | None = stop.value
                return found

    def search(self, start: Point, havens: Sequence[Point]) -> Generator[None, None, Way | None]:
        """As `way`, in small steps, for a loop that must not stall."""
        best, shortest = None, math.inf
        for index, haven in sorted(enumerate(havens), key=lambda each: math.dist(start, each[1])):
            if math.dist(start, haven) < shortest and (corners := (yield from self._corners(start, haven))):
                length = sum(math.dist(*leg) for leg in pairwise((start, *corners)))
                best, shortest = (Way(index, corners), length) if length < shortest else (best, shortest)
        return best

    def _corners(self, start: Point, end: Point) -> Generator[None, None, list[Point] | None]:
        if self._airspace is None:
            return [end]
        if not self._airspace.contains(*end):
            return None
        entry, exit_ = nearest_in(self._inner, start), nearest_in(self._inner, end)
        way = yield from self._router.search(entry, exit_)
        if way is None or not self._airspace.allows(np.array((exit_, end))):
            return None
        corners = [point for before, point in pairwise((start, entry, *way, end)) if math.dist(before, point) > 0.01]
        return corners or [end]


def return_height(present: float, distance: float, least: float, rally_height: float | None) -> float:
    """Heights are above home. A rally point's own height takes the place of `least`.

    Climbing only helps if there is a way to go: indoors it would find the ceiling, and a mistyped rally height would
    use up the battery. A rally point may be uphill, so its bound counts from the present height.
    """
    wanted = min(least, distance) if rally_height is None else min(rally_height, present + distance)
    return max(present, wanted)


def headroom(ceiling: float, margin: float) -> float:
    """How far under the ceiling a return stays."""
    return min(margin, ceiling / 4)
