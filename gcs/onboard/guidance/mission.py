"""Flies a mission, item by item, and remembers its place across a pause."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from gcs.errors import Refused
from gcs.geometry.curves import spline_leg
from gcs.geometry.vector import Vec3
from gcs.kernels import Array
from gcs.mission.model import Command, MissionItem
from gcs.mission.route import next_through
from gcs.onboard.guidance.mission_rules import CAMERA_COMMANDS
from gcs.onboard.guidance.pilot import SUPERVISION_PERIOD, Manoeuvre, Pilot
from gcs.onboard.guidance.shutter import Shutter
from gcs.onboard.guidance.site import Site

_DONE_ON_THE_GROUND = {Command.TAKEOFF, Command.CHANGE_SPEED, Command.JUMP, *CAMERA_COMMANDS}
_TIGHTEST_CIRCLE = 0.1  # m


def _given(value: float) -> float | None:
    """A parameter for which both 0 and NaN ask for the default."""
    return value if value > 0 else None


def _heading(degrees: float) -> float | None:
    return None if math.isnan(degrees) else math.radians(degrees)


class MissionRunner:
    def __init__(self, pilot: Pilot, shutter: Shutter) -> None:
        self._pilot, self.shutter = pilot, shutter
        self.items: tuple[MissionItem, ...] = ()
        self.listeners: list[Callable[[], None]] = []
        """Told when the items have been replaced."""
        self.reached: deque[int] = deque(maxlen=100)
        """Indices of items reached, for whoever reports them."""
        self.rewind()

    def replace(self, items: Sequence[MissionItem]) -> None:
        self.items = tuple(items)
        self.rewind()
        for listener in self.listeners:
            listener()

    def rewind(self, index: int = 0) -> None:
        self.index = index
        self.started = False
        self.complete = False
        self._jumps_made: dict[int, int] = {}
        self.speed: float | None = None
        self._kept_heading: float | None = None
        self._arriving: Array | None = None  # the direction in which the last spline ended
        self._spline_start = np.zeros(3)
        self.shutter.stop()

    def check_range(self, site: Site) -> None:
        for index in range(len(self.items)):
            self._target(site, index)

    def fly(self, site: Site) -> Manoeuvre:
        """Starts the current item afresh. Ends after the last item, or when the vehicle has landed."""
        self.started, self._arriving = True, None
        for _ in self._fly_items(site):
            self.shutter.update(self._pilot.now, SUPERVISION_PERIOD)
            yield

    def _fly_items(self, site: Site) -> Manoeuvre:
        pilot = self._pilot
        while True:
            item = self.items[self.index]
            pilot.speed = self.speed
            if not pilot.airborne and item.command not in _DONE_ON_THE_GROUND:
                yield from pilot.take_off(pilot.target.z - pilot.settings.takeoff_height)
            yield from self._perform(item, site)
            self.reached.append(self.index)
            following = self._following(item)
            if following == len(self.items) or item.command in (Command.LAND, Command.RETURN):
                self.complete = True
                return
            self.index = following
            yield  # a loop of jumps must not hang the tick

    def _target(self, site: Site, index: int, present: Vec3 | None = None) -> Vec3:
        """What the item leaves out is taken from `present`, or from the pilot's target."""
        settings = self._pilot.settings
        try:
            return site.target_of(
                self.items[index], present or self._pilot.target, settings.max_range, settings.max_depth
            )
        except Refused as refusal:
            raise Refused(f"item {index + 1} is {refusal}") from None

    def _perform(self, item: MissionItem, site: Site) -> Manoeuvre:
        pilot, (first, second, third, fourth) = self._pilot, item.params
        match item.command:
            case Command.TAKEOFF:
                down = site.down_of(item)
                yield from pilot.take_off(site.home.z - pilot.settings.takeoff_height if down is None else down)
            case Command.WAYPOINT:
                yield from self._fly_to(self._target(site, self.index), _heading(fourth), _given(second))
                yield from pilot.wait(_given(first) or 0.0)
            case Command.SPLINE_WAYPOINT | Command.LOITER_TIME:
                curved = item.command == Command.SPLINE_WAYPOINT
                yield from self._spline(site) if curved else self._fly_to(self._target(site, self.index))
                yield from pilot.wait(_given(first) or 0.0)
            case Command.LOITER_TURNS:
                yield from self._circle(self._target(site, self.index), third, _given(first) or 0.0)
            case Command.LOITER_UNLIMITED:
                yield from self._fly_to(self._target(site, self.index), _heading(fourth))
                yield from pilot.wait(math.inf)
            case Command.LAND:
                yield from self._fly_to(self._target(site, self.index)._replace(z=pilot.target.z), _heading(fourth))
                yield from pilot.land()
            case Command.RETURN:
                yield from pilot.return_home()
            case Command.YAW:
                yield from self._turn(item)
            case _:
                self._act(item)

    def _act(self, item: MissionItem) -> None:
        (first, second, third, _), shutter, now = item.params, self.shutter, self._pilot.now
        match item.command:
            case Command.CHANGE_SPEED if second != -1:
                self.speed = _given(second)
            case Command.CAMERA_CONTROL if item.lat == 1:  # parameter 5
                shutter.fire(now)
            case Command.PHOTOS_BY_DISTANCE:
                if first != -1:
                    shutter.by_distance(_given(first) or 0.0)
                if third == 1:
                    shutter.fire(now)
            case Command.START_PHOTOS:
                shutter.by_time(_given(second) or 0.0, _given(third) or 0.0, now)
            case Command.STOP_PHOTOS:
                shutter.stop_timer()

    def _spline(self, site: Site) -> Manoeuvre:
        pilot, index, following = self._pilot, self.index, next_through(self.items, self.index)
        if self._arriving is None:
            yield from pilot.stop()
            self._spline_start = np.array(pilot.target)
        start, end = self._spline_start, np.array(self._target(site, index, Vec3(*self._spline_start.tolist())))
        after = np.array(self._target(site, index + 1, Vec3(*end.tolist()))) if following else None
        curved = following is not None and following.command == Command.SPLINE_WAYPOINT
        points, leaving = spline_leg(start, self._arriving, end, after, curved)
        end_speed = 0.0
        if after is not None and leaving.any():
            onward = spline_leg(end, leaving, after, None, False)[0] if curved else np.linspace(end, after, 9)
            # A leg that the fence bars must be met at rest.
            end_speed = pilot.entry_speed(onward) if pilot.geofence.is_clear(onward) else 0.0
        self._arriving, self._spline_start = leaving if curved else None, end
        yield from pilot.follow(points, end_speed)

    def _circle(self, centre: Vec3, radius: float, turns: float) -> Manoeuvre:
        if abs(radius) >= _TIGHTEST_CIRCLE:
            yield from self._pilot.circle(centre, radius, turns)
        else:  # a panorama
            yield from self._fly_to(centre)
            yield from self._pilot.turn(math.tau * turns, None)

    def _fly_to(self, target: Vec3, yaw: float | None = None, radius: float | None = None) -> Manoeuvre:
        # A heading set by a turn holds for one leg, as in ArduPilot, whose files write 0 for "no heading".
        yield from self._pilot.fly_to(target, yaw if self._kept_heading is None else self._kept_heading, radius)
        self._kept_heading = None

    def _turn(self, item: MissionItem) -> Manoeuvre:
        degrees, rate, direction, relative = item.params
        path = self._pilot.path
        if relative == 1:
            angle = math.radians(degrees) * (-1 if direction == -1 else 1)
        else:
            angle = (math.radians(degrees) - path.target_yaw) % math.tau
            if angle > 1e-6 and (direction == -1 or (direction != 1 and angle > math.pi)):
                angle -= math.tau
        yield from self._pilot.turn(angle, _given(math.radians(rate)))
        self._kept_heading = float(path.target_yaw)

    def _following(self, item: MissionItem) -> int:
        if item.command == Command.JUMP:
            made, repeats = self._jumps_made.get(self.index, 0), item.params[1]
            if repeats == -1 or made < repeats:
                self._jumps_made[self.index] = made + 1
                return int(item.params[0])
        return self.index + 1
