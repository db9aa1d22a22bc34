"""Avila's contest (chapter 1): explore and map, come home, then land on given markers in their order."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gcs.errors import Refused
from gcs.geometry.vector import Vec3
from gcs.kernels import Record
from gcs.mission.landmarks import Kind
from gcs.onboard.estimation.navigator import Navigator
from gcs.onboard.guidance.avoidance import AvoidingPilot
from gcs.onboard.guidance.pilot import Manoeuvre
from gcs.onboard.parameters import tunable

_STRIDE, _PASSING = 3.0, 1.0  # m between the points of a lane, and how near it passes them
_LOOK_HEIGHT, _LOOK_TIME = 0.9, 1.0  # m above a marker and s, for a last correction
_OVER = 0.1  # m from the place above a marker


def _edge(name: str, default: float, side: str) -> Any:
    return tunable(name, default, "m", (-200, 200), f"The {side} edge of the area to explore", disarmed_only=True)


def _stop(place: int) -> Any:
    return tunable(f"ARENA_MARKER{place}", -1, "", (-1, 999_999), f"Marker of landing {place}; −1 for none")


class ContestSettings(Record):
    south: float = _edge("ARENA_SOUTH", 0.0, "southern")
    north: float = _edge("ARENA_NORTH", 0.0, "northern")
    west: float = _edge("ARENA_WEST", 0.0, "western")
    east: float = _edge("ARENA_EAST", 0.0, "eastern")
    height: float = tunable("ARENA_HEIGHT", 2.0, "m", (0.8, 10), "Height of the flight above home")
    lane: float = tunable("ARENA_LANE", 2.0, "m", (0.3, 20), "Most distance between two lanes")
    stay: float = tunable("ARENA_STAY", 5.0, "s", (0, 25), "Time on each marker")
    first: int = _stop(1)
    second: int = _stop(2)
    third: int = _stop(3)
    fourth: int = _stop(4)
    fifth: int = _stop(5)

    @property
    def markers(self) -> list[int]:
        return [int(each) for each in (self.first, self.second, self.third, self.fourth, self.fifth) if each >= 0]


class Contest:
    def __init__(self, pilot: AvoidingPilot, navigator: Navigator, say: Callable[[str], None]) -> None:
        self.settings = ContestSettings.new()
        self._pilot, self._navigator, self._say = pilot, navigator, say

    def fly(self) -> Manoeuvre:
        """Refuses at once, rather than at its first step."""
        settings = self.settings
        if self._navigator.flying is not self._navigator.mapper:
            raise Refused("the contest needs landmark SLAM: set EST_SOURCE")
        if settings.north <= settings.south or settings.east <= settings.west:
            raise Refused("set the area: ARENA_SOUTH, _NORTH, _WEST and _EAST")
        self._require_avoidance()
        return self._guarded(self._phases(settings.markers, self._pilot.home.z - float(settings.height)))

    def _guarded(self, phases: Manoeuvre) -> Manoeuvre:
        """VOX_AVOID may be turned off in flight, and the legs would then run straight through everything."""
        for _ in phases:
            yield
            self._require_avoidance()

    def _require_avoidance(self) -> None:
        if not self._pilot.avoids:
            raise Refused("the contest needs a depth camera and VOX_AVOID")

    def _phases(self, markers: list[int], down: float) -> Manoeuvre:
        pilot, home = self._pilot, self._pilot.home._replace(z=down)
        yield from pilot.take_off(down)
        self._say("Exploring")
        yield from self._explore(markers, down)
        self._say("Coming home")
        yield from self._land_at(home)
        if missing := self._missing(markers):
            self._say(f"Not found: marker {', '.join(map(str, missing))}")
            return
        if markers:
            yield from self._stand(_LOOK_TIME)
            yield from self._visit(markers, down)
            yield from self._land_at(home)
        self._say("Contest complete")

    def _visit(self, markers: list[int], down: float) -> Manoeuvre:
        pilot = self._pilot
        yield from pilot.take_off(down)
        for number in markers:
            yield from self._land_on(number, down)
            self._say(f"On marker {number}")
            yield from self._stand(self.settings.stay)
            yield from pilot.take_off(min(down, pilot.target.z - _LOOK_HEIGHT))  # it may stand on something high

    def _place_of(self, number: int) -> Vec3 | None:
        mapper = self._navigator.mapper
        found = mapper.slam.landmark(Kind.MARKER, number) if mapper else None
        return Vec3(*found.position) if found else None

    def _missing(self, markers: list[int]) -> list[int]:
        return [number for number in markers if self._place_of(number) is None]

    def _explore(self, markers: list[int], down: float) -> Manoeuvre:
        """Lanes along the area, all of them; then across it, for as long as a marker is missing."""
        settings = self.settings
        is_tall = settings.north - settings.south >= settings.east - settings.west
        for is_first in (True, False):
            for north, east in self._lanes(northward=is_tall == is_first):
                if not (is_first or self._missing(markers)):
                    return
                yield from self._pilot.pass_by(Vec3(north, east, down), _PASSING)

    def _lanes(self, northward: bool) -> Iterator[tuple[float, float]]:
        """From the corner that is nearest."""
        settings, here, way = self.settings, self._pilot.target, 1 if northward else -1
        spans = [(settings.south, settings.north), (settings.west, settings.east)]
        along, across = [span[:: 1 if 2 * here[axis] < sum(span) else -1] for axis, span in enumerate(spans)][::way]
        points = _spaced(along[0], along[1], _STRIDE)
        for lane in _spaced(across[0], across[1], settings.lane):
            yield from ((point, lane) if northward else (lane, point) for point in points)
            points.reverse()

    def _land_at(self, above: Vec3) -> Manoeuvre:
        yield from self._pilot.fly_to(above, radius=_OVER)
        yield from self._pilot.land(gently=True)

    def _land_on(self, number: int, down: float) -> Manoeuvre:
        pilot = self._pilot
        yield from pilot.fly_to(self._above(number)._replace(z=min(down, self._above(number).z)), radius=_OVER)
        for _ in range(2):  # from nearer, the camera places it better
            yield from pilot.fly_to(self._above(number), float(pilot.path.target_yaw), _OVER)
            yield from pilot.wait(_LOOK_TIME / 2)
        yield from pilot.land(gently=True)

    def _above(self, number: int) -> Vec3:
        if (place := self._place_of(number)) is None:
            raise Refused(f"marker {number} is no longer on the map")
        return place._replace(z=place.z - _LOOK_HEIGHT)

    def _stand(self, seconds: float) -> Manoeuvre:
        for _ in self._pilot.wait(seconds):
            self._pilot.rest()
            yield


def _spaced(start: float, end: float, most_apart: float) -> list[float]:
    return [float(each) for each in np.linspace(start, end, math.ceil(abs(end - start) / most_apart) + 1)]
