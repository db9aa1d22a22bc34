"""Flight by sticks. Each mode pins part of the reference to the vehicle, and gives that part to the pilot.

Position    the sticks ask for velocity; let go, it brakes and holds its place
Altitude    they ask for lean and climb rate; it needs no position
Attitude    they ask for lean and thrust; the middle is the thrust that it has learnt for a hover
"""

import math
from collections.abc import Iterator

import numpy as np

from gcs.clock import Clock
from gcs.geometry.angles import wrap
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import euler
from gcs.geometry.vector import DOWN, ZERO, Vec3, clamp, horizontal, norm, put, saturate, vec
from gcs.kernels import Array3, Record, kernel
from gcs.mavlink.perch import Mode
from gcs.mavlink.sticks import CENTRED, Deflection
from gcs.onboard.guidance import trajectory
from gcs.onboard.guidance.pilot import Pilot
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State

MODES = (Mode.POSITION, Mode.ALTITUDE, Mode.ATTITUDE)

_LEAN_LAG = 0.08  # s; keys have no travel
_THRUST_RANGE = 0.6 * GRAVITY
_MOST_YAW_ERROR = 0.6  # rad
_SINKING = -0.1  # of the stick's travel
_TOUCHDOWN_SPEED = 0.5  # m/s over the ground; faster, the feet trip it
_LOOK_AHEAD = 0.6  # s for which it flies on before it brakes


class _Steering(Record):
    time: float = tunable("FS_STICK_TIME", 0.5, "s", (0.1, 3), "Silence of the sticks that counts as lost")
    speed: float = tunable("STICK_SPEED", 4.0, "m/s", (0.2, 15), "Speed at full stick in Position")
    tilt: float = tunable("STICK_TILT", 0.44, "rad", (0.05, 0.9), "Lean at full stick in Altitude and Attitude")
    velocity: Array3
    yaw_rate: float
    acceleration: Array3
    smoothed: Array3


@kernel
def _steer(steering: _Steering, path: trajectory.Trajectory, state: State, reference: Reference, dt: float) -> None:
    put(path.target, vec(path.stages[0]))
    lag = norm(horizontal(vec(path.stages[4]) - vec(state.position)))
    depth = abs(path.stages[4, 2] - state.position[2])
    wanted = horizontal(vec(steering.velocity)) * clamp(2.0 - lag / path.leash, 0.0, 1.0)
    returning = (path.stages[4, 2] - state.position[2]) * steering.velocity[2] < 0.0
    climb = steering.velocity[2] * (1.0 if returning else clamp(2.0 - depth / path.leash, 0.0, 1.0))
    # Each has the whole acceleration. Were it shared, a climb would go on for as long as the vehicle gathers speed.
    velocity, step = vec(path.velocity), path.acceleration * dt
    velocity = velocity + saturate(wanted - horizontal(velocity), step) + DOWN * clamp(climb - velocity.z, -step, step)
    put(path.velocity, velocity)
    put(path.target_velocity, velocity)
    behind = (path.yaw_stages[2] - euler(state.attitude)[2] + math.pi) % math.tau - math.pi
    rate = 0.0 if abs(behind) > _MOST_YAW_ERROR and behind * steering.yaw_rate > 0.0 else steering.yaw_rate
    path.target_yaw, path.yaw_speed = path.yaw_stages[0] + rate * dt, abs(rate) + 1e-3
    smoothed = vec(steering.smoothed)
    put(steering.smoothed, smoothed + (vec(steering.acceleration) - smoothed) * (dt / _LEAN_LAG))
    for axis in range(3):
        if reference.free_height if axis == 2 else reference.free_lean:
            known = state.height_valid if axis == 2 else state.position_valid
            trajectory.pin(path, axis, state.position[axis], state.velocity[axis] if known else 0.0)
            reference.position[axis], reference.velocity[axis] = state.position[axis], state.velocity[axis]
            reference.acceleration[axis] = steering.smoothed[axis]
            reference.jerk[axis] = reference.snap[axis] = 0.0


class Sticks:
    def __init__(self, pilot: Pilot, state: State, wall_clock: Clock) -> None:
        self.settings = _Steering.new()
        self.steering = False
        self._pilot, self._state, self._wall_clock = pilot, state, wall_clock
        self._deflection, self._heard_at = CENTRED, -math.inf
        _steer(_Steering.new(), trajectory.Trajectory.new(), state, Reference.new(), 0.0)  # compiles on the ground

    def hear(self, deflection: Deflection | None) -> None:
        """None is a station letting go."""
        self._deflection, self._heard_at = deflection or CENTRED, self._wall_clock() if deflection else -math.inf

    @property
    def are_heard(self) -> bool:
        return bool(self._wall_clock() - self._heard_at < self.settings.time)

    @property
    def deflection(self) -> Deflection:
        return self._deflection if self.are_heard else CENTRED

    def let_go(self) -> None:
        reference = self._pilot.reference
        self.steering = reference.free_lean = reference.free_height = False

    def fly(self, mode: Mode) -> Iterator[None]:
        """Never ends by itself."""
        pilot, settings, reference = self._pilot, self.settings, self._pilot.reference
        self.steering, settings.smoothed = True, np.array(DOWN * self._sinking(0.0))
        reference.free_lean, reference.free_height = mode is not Mode.POSITION, mode is Mode.ATTITUDE
        while True:
            forward, right, up, turn = self.deflection
            cos, sin = math.cos(yaw := wrap(euler(self._state.attitude)[2])), math.sin(yaw)
            across = saturate(Vec3(forward * cos - right * sin, forward * sin + right * cos, 0.0), 1.0)
            reference.level = pilot.ground.touching and up < _SINKING
            if not reference.free_lean:
                landing = up < _SINKING and not pilot.is_above_flare
                speed = min(float(settings.speed), pilot.trackable_speed, _TOUCHDOWN_SPEED if landing else math.inf)
                settings.velocity[:] = ZERO if reference.level else self._within_fence(across * speed)
            settings.velocity[2] = self._sink_rate(up)
            settings.acceleration[:] = across * (GRAVITY * math.tan(settings.tilt)) + DOWN * self._sinking(up)
            settings.yaw_rate = turn * pilot.settings.yaw_speed
            yield

    def steer(self, dt: float) -> None:
        """Call on every tick while `steering`, after the trajectory has advanced."""
        _steer(self.settings, self._pilot.path, self._state, self._pilot.reference, dt)

    def _within_fence(self, velocity: Vec3) -> Vec3:
        """Nothing, if it could not stop short of the fence after going on like this."""
        pilot, speed = self._pilot, math.hypot(*velocity)
        if not (speed and pilot.geofence.has_zones):
            return velocity
        reach = pilot.geofence.settings.margin + _LOOK_AHEAD * speed
        here, stop = pilot.path.stages[0], pilot.stopping_point
        way = np.array((here, stop, stop + velocity * (reach / speed)))
        way[:, 2] = max(here[2], pilot.geofence.top)
        inside = not pilot.geofence.is_breached(way[0].tolist())
        return velocity if pilot.geofence.is_clear(way) or not inside else ZERO

    def _sinking(self, up: float) -> float:
        return float(GRAVITY - (GRAVITY + up * _THRUST_RANGE) * self._pilot.ground.hover_mass / self._pilot.model.mass)

    def _sink_rate(self, up: float) -> float:
        pilot, limits = self._pilot, self._pilot.settings
        if up > 0:
            room = max(pilot.path.stages[0, 2] - pilot.geofence.top_with_margin, 0.0)
            return -min(up * limits.climb, math.sqrt(pilot.path.acceleration * room), 2 * room)
        return float(min(-up * limits.descent, limits.descent if pilot.is_above_flare else limits.landing_speed))
