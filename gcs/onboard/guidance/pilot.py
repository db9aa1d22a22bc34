"""The manoeuvres from which modes are written.

A manoeuvre is a generator: it sets the trajectory's target, then yields once per supervision tick until it
is done. Dropping the generator abandons it at once.
"""

import math
from collections.abc import Iterator

import numpy as np

from gcs.clock import Persistence
from gcs.geometry.angles import wrap
from gcs.geometry.curves import arc
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record
from gcs.mission.agent_limits import DEFAULT_RANGE, DEFAULT_RETURN_HEIGHT
from gcs.mission.homing import return_height
from gcs.onboard.guidance import trajectory
from gcs.onboard.guidance.curve import Curve, Limits
from gcs.onboard.guidance.geofence import Geofence
from gcs.onboard.guidance.ground import GroundDetector
from gcs.onboard.guidance.touchdown import Touchdown, TouchdownSettings
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State, Wrench

Manoeuvre = Iterator[None]

SUPERVISION_PERIOD = 0.04  # s

_SPOOL_TIME = 0.8  # s
_REFERENCE_ARRIVED = 0.03  # m
_TURN_DONE = 0.03  # rad
_SHORTEST_FACED_LEG = 3.0  # m; the nose does not swing round for less
_BELOW_ANY_GROUND = 10_000.0  # m
_SHORTEST_CURVE = 0.05  # m
_GO_AROUND = 0.6  # m
_REFERENCE_LAG = 0.5  # s
_TOUCHDOWN_TIME = 0.5  # s
_FALLEN = 1.5  # m below the reference
_OVER_PERCH = 1.0  # m to either side of where it last stood
_LEAST_FLOOR_DISTANCE = 0.3  # m; nearer, a camera is blind at any speed


class PilotSettings(Record):
    speed: float = tunable("NAV_SPEED", 5.0, "m/s", (0.1, 20), "Cruise speed")
    climb: float = tunable("NAV_CLIMB", 2.0, "m/s", (0.2, 6), "Climb speed")
    descent: float = tunable("NAV_DESCENT", 1.5, "m/s", (0.35, 4), "Descent speed")
    yaw_speed: float = tunable("NAV_YAW_RATE", 1.0, "rad/s", (0.1, 3), "Turn rate")
    radius: float = tunable("NAV_RADIUS", 1.0, "m", (0.05, 20), "Distance at which a waypoint counts as reached")
    max_range: float = tunable("NAV_RANGE_MAX", DEFAULT_RANGE, "m", (1, 50_000), "Farthest target from home accepted")
    max_depth: float = tunable("NAV_DEPTH_MAX", 0.0, "m", (0, 5000), "Lowest target below home accepted")
    takeoff_height: float = tunable("NAV_TAKEOFF_ALT", 2.5, "m", (0.3, 120), "Height of a take-off that names none")
    return_height: float = tunable(
        "NAV_RETURN_ALT", DEFAULT_RETURN_HEIGHT, "m", (0, 300), "Least height of the way home"
    )
    landing_speed: float = tunable("LAND_SPEED", 0.5, "m/s", (0.35, 1.5), "Descent speed near the ground")
    flare_height: float = tunable("LAND_SLOW_ALT", 2.0, "m", (0.5, 50), "Height above home by which LAND_SPEED holds")
    fastest_flow: float = tunable(
        "NAV_FLOW_MAX", 1.8, "1/s", (0.3, 20), "Most speed for each metre of height, when it navigates by the floor"
    )
    touchdown: TouchdownSettings


class Pilot:
    def __init__(self, state: State, wrench: Wrench, model: VehicleModel) -> None:
        self.settings = PilotSettings.new()
        self.path = trajectory.Trajectory.new()
        self.reference = Reference.new()
        self.geofence = Geofence()
        self.ground = GroundDetector(state, wrench, model)
        self.touchdown = Touchdown(self.settings.touchdown)
        self.now = 0.0
        self.airborne = False
        self.descending_to_land = self.returning = False
        self.home = Vec3(0.0, 0.0, 0.0)
        self.speed: float | None = None
        """Overrides NAV_SPEED."""
        self.floor_distance = math.inf
        """To what lies below, if the position comes from watching that."""
        self._state, self.model = state, model
        self._gently = False
        self._perch: Vec3 | None = None  # where a gentle landing has ended
        # Only a flight would otherwise call these, and nothing may be compiled in the air.
        trajectory.brake(self.path)
        trajectory.distance_left(self.path, state.position)

    @property
    def target(self) -> Vec3:
        return Vec3(*self.path.target.tolist())

    @property
    def near_ground(self) -> bool:
        position, perch = self._state.position, self._perch
        height = self.home.z - position[2]
        flaring = self.descending_to_land and (self._gently or height < self.settings.flare_height)
        if perch and math.dist(perch[:2], position[:2]) < _OVER_PERCH:
            height = perch.z - position[2]
        return bool(self.ground.touching or flaring or abs(height) < _GO_AROUND / 3)

    @property
    def is_above_flare(self) -> bool:
        """High enough to slow down from NAV_DESCENT in time."""
        state, fast = self._state, self.settings.descent
        braking = fast * (fast / (2 * self.path.acceleration) + _REFERENCE_LAG)
        return bool(state.height_valid and self.home.z - state.position[2] > self.settings.flare_height + braking)

    @property
    def stopping_point(self) -> Vec3:
        velocity = self.path.velocity
        return Vec3(*(self.path.stages[0] + velocity * math.hypot(*velocity) / (2 * self.path.acceleration)).tolist())

    @property
    def trackable_speed(self) -> float:
        """Any faster, the floor would pass too quickly for the sensor, and the estimate would run away."""
        return float(self.settings.fastest_flow * max(self.floor_distance, _LEAST_FLOOR_DISTANCE))

    @property
    def _cruise(self) -> float:
        return min(self.speed or self.settings.speed, self.trackable_speed)

    @property
    def _limits(self) -> Limits:
        settings = self.settings
        return Limits(self.speed or settings.speed, settings.climb, settings.descent, self.path.acceleration)

    def rest(self) -> None:
        """On the ground: motors idle, and the reference stays with the vehicle."""
        self.airborne = self.descending_to_land = False
        self.reference.spool, self.reference.level = 0.0, False
        trajectory.restart(self.path, self._state)

    def catch(self) -> None:
        """Takes control of a vehicle that is already in the air."""
        self.airborne = True
        self.reference.spool = 1.0
        self.ground.reset(self.model.mass)
        trajectory.restart(self.path, self._state)

    def brake(self) -> None:
        self.descending_to_land = self.reference.level = False
        trajectory.brake(self.path)

    def climb_clear(self) -> Manoeuvre:
        """Leaves the ground's reach. A hover with the feet just touching would drag, and tip over."""
        if self.path.stages[0, 2] > self._state.position[2]:  # the reference has run on below the ground
            trajectory.restart(self.path, self._state)
        here = self.target
        down = max(min(here.z, self._state.position.item(2) - _GO_AROUND), self.geofence.top_with_margin)
        yield from self._travel(here._replace(z=down), float(self.path.target_yaw), math.inf)

    def stop(self) -> Manoeuvre:
        self.brake()
        while self.path.velocity.any():
            yield

    def wait(self, seconds: float) -> Manoeuvre:
        end = self.now + seconds
        while self.now < end:
            yield

    def take_off(self, down: float) -> Manoeuvre:
        """Climbs straight up to `down`. If already higher, stays."""
        here = self.target
        if not self.airborne and self._perch and here.z < self.home.z - _GO_AROUND / 3:  # it stands above home
            down = min(down, here.z - _GO_AROUND)
        self.geofence.require_clear(np.array((here, here._replace(z=min(down, here.z)))))
        if not self.airborne:
            start = self.now
            while self.now - start < _SPOOL_TIME:
                trajectory.restart(self.path, self._state)
                self.reference.spool = 0.85 * (self.now - start) / _SPOOL_TIME
                yield
            self.catch()
        here = self.target
        yield from self._travel(Vec3(here.x, here.y, min(down, here.z)))

    def fly_to(self, target: Vec3, yaw: float | None = None, radius: float | None = None) -> Manoeuvre:
        """Without a `yaw`, the nose points along the leg. It does not set out on a leg that crosses the fence."""
        self.geofence.require_clear(np.array((self.path.stages[0], target)))
        yield from self._travel(target, yaw, radius)

    def follow(self, points: Array, end_speed: float = 0.0, facing: Vec3 | None = None) -> Manoeuvre:
        """Runs along a curve, looking ahead or at `facing`. With an `end_speed` it ends still moving."""
        self.geofence.require_clear(points)
        path, curve = self.path, Curve(points, self._limits, end_speed)
        speed = math.hypot(*path.target_velocity)
        flown = math.dist(path.target, points[0]) if speed else 0.0  # since the last curve ended
        while flown < curve.length - (0.0 if end_speed else _SHORTEST_CURVE):
            lag = math.dist(self.reference.position, self._state.position)
            wanted = min(curve.speed_at(flown), self._cruise) * min(max(2 - lag / path.leash, 0.0), 1.0)
            change = curve.acceleration * SUPERVISION_PERIOD
            speed = min(max(wanted, speed - 2 * change, change), speed + change)
            here, ahead = curve.point_at(flown), curve.point_at(flown + speed * SUPERVISION_PERIOD)
            path.target[:], path.target_velocity[:] = here, (ahead - here) / SUPERVISION_PERIOD
            north, east, _ = np.subtract(facing, self.reference.position) if facing else ahead - here
            if math.hypot(north, east) > 1e-3:
                self.face(math.atan2(east, north))
            self._apply_speeds(self.settings.descent)
            flown += speed * SUPERVISION_PERIOD
            if flown < curve.length or not end_speed:  # the caller's own yield takes the last step
                yield
        if not end_speed:
            yield from self._travel(Vec3(*points[-1].tolist()), float(path.target_yaw))

    def entry_speed(self, points: Array) -> float:
        """The fastest that a curve may be entered, if it is to end at rest."""
        return (
            Curve(points, self._limits, 0.0).speed_at(0.0)
            if math.dist(points[0], points[-1]) > _SHORTEST_CURVE
            else 0.0
        )

    def circle(self, centre: Vec3, radius: float, turns: float) -> Manoeuvre:
        """Facing the centre; clockwise unless the radius is negative."""
        way, radius, here = math.copysign(math.tau, radius), abs(radius), self.target
        angle = math.atan2(here.y - centre.y, here.x - centre.x)
        start = arc(np.array(centre), radius, angle, way)[0]
        yield from self.fly_to(Vec3(*start.tolist()), angle + math.pi)
        while turns > 1e-6:
            part = turns if turns < 2 else 1.0
            turns -= part
            points = arc(np.array(centre), radius, angle, way * part)
            yield from self.follow(points, self.entry_speed(points[:-2]) if turns > 1e-6 else 0.0, centre)
            yield

    def _travel(self, target: Vec3, yaw: float | None = None, radius: float | None = None) -> Manoeuvre:
        north, east, _ = target - Vec3(*self.path.stages[0].tolist())
        if yaw is None and math.hypot(north, east) > _SHORTEST_FACED_LEG:
            yaw = math.atan2(east, north)
        if yaw is not None:
            self.face(yaw)
        self.path.target[:], self.path.target_velocity[:] = target, 0.0
        while True:
            self._apply_speeds(self.settings.descent)
            yield
            arrived = trajectory.distance_left(self.path, self.reference.position) < _REFERENCE_ARRIVED
            if arrived and trajectory.distance_left(self.path, self._state.position) < (radius or self.settings.radius):
                return

    def face(self, yaw: float) -> None:
        """Starts the shorter turn to a heading."""
        present = self.path.yaw_stages[0]
        self.path.target_yaw = present + wrap(yaw - present)
        self.path.yaw_speed = self.settings.yaw_speed

    def turn(self, angle: float, rate: float | None) -> Manoeuvre:
        """Turns right by `angle`, which may exceed a full circle."""
        self.path.target_yaw += angle
        self.path.yaw_speed = min(rate or math.inf, self.settings.yaw_speed)
        while abs(self.path.target_yaw - self.reference.yaw) > _TURN_DONE:
            yield

    def return_home(self) -> Manoeuvre:
        """To the nearest of home and the rally points, round the fence. If there is no way, it lands here."""
        self.returning = True
        yield from self.stop()
        here = self.target
        found = yield from self.geofence.way_to_safety(here)
        if found:
            (corners, rally_down), ground = found, self.home.z
            rally_height = None if rally_down is None else ground - rally_down
            distance = math.dist(here[:2], corners[-1])
            height = return_height(ground - here.z, distance, self.settings.return_height, rally_height)
            down = max(ground - height, self.geofence.top_with_margin)
            for north, east in (here[:2], *corners):
                yield from self._travel(Vec3(north, east, down))
        yield from self.land()

    def land(self, gently: bool = False) -> Manoeuvre:
        """Descends until the ground carries the vehicle, wherever the ground turns out to be.

        It expects the ground near home's height. `gently`, it expects a surface at any height, and keeps to LAND_SPEED.
        """
        self.touchdown.reset()
        yield from self.stop()
        self.descending_to_land, self._gently = True, gently
        self.path.target[2] += _BELOW_ANY_GROUND
        state, carried, had_position = self._state, Persistence(), self._state.position_valid
        while not (self._has_touched_down() or carried.held(self.ground.carried, self.now, _TOUCHDOWN_TIME)):
            # Do not dash back to where the position was lost, or strain for a height that it has fallen from.
            fallen = state.height_valid and state.position[2] - self.reference.position[2] > _FALLEN
            if fallen or (state.position_valid and not had_position):
                trajectory.restart(self.path, state)
                self.path.target[2] += _BELOW_ANY_GROUND
            had_position, self.reference.level = state.position_valid, self.ground.touching
            fast = self.is_above_flare and not gently
            self._apply_speeds(self.settings.descent if fast else self.settings.landing_speed)
            yield
        self.touchdown.detected_at = self.now
        self._perch = Vec3(*state.position.tolist()) if gently else None
        self.rest()

    def _has_touched_down(self) -> bool:
        enough = self.touchdown.weigh(self.ground.support, SUPERVISION_PERIOD)
        return enough and bool(self._gently or self.touchdown.settings.always)

    def _apply_speeds(self, descent: float) -> None:
        path = self.path
        path.speed = self._cruise
        path.vertical_speed = self.settings.climb if path.target[2] < path.stages[0, 2] else descent
