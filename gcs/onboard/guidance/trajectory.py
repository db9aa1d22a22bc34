"""Trapezoidal straight-line trajectories (Hayajneh 4.3.2), generated tick by tick.

A point accelerates towards the target, cruises, and brakes to arrive at rest. Because it is stepped rather
than planned, the target or the speed may change at any moment. It then passes through four equal lags,
which round the trapezoid's corners without overshoot and give the jerk and snap for feed-forward.
"""

import math
from typing import Annotated

from gcs.geometry.rotation import euler
from gcs.geometry.vector import ZERO, Vec3, clamp, horizontal, norm, put, saturate, unit, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State

_LAG = 0.1  # s, each of four
_YAW_LAG = 0.25  # s, each of two


class Trajectory(Record):
    acceleration: float = tunable("NAV_ACCEL", 2.0, "m/s²", (0.2, 5), "Acceleration along a leg")
    leash: float = tunable("NAV_LEASH", 2.0, "m", (0.3, 20), "Tracking error beyond which the reference waits")
    target: Array3
    target_velocity: Array3  # not zero while the target runs along a curve
    speed: float  # m/s over the ground
    vertical_speed: float
    target_yaw: float  # not wrapped, so that a turn may go the long way round
    yaw_speed: float
    velocity: Array3  # of stage 0
    stages: Annotated[Array, 5, 3]  # the point, then each lag's output
    yaw_stages: Array3


@kernel
def restart(path: Trajectory, state: State) -> None:
    """Takes up the vehicle's present motion and brakes it to rest."""
    velocity = vec(state.velocity)
    put(path.velocity, velocity)
    for stage in range(5):
        put(path.stages[stage], vec(state.position) + velocity * (_LAG * (4 - stage)))
    yaw = euler(state.attitude)[2]
    put(path.yaw_stages, Vec3(yaw, yaw, yaw))
    brake(path)


@kernel
def pin(path: Trajectory, axis: int, position: float, velocity: float) -> None:
    """As `restart`, for one axis that a pilot flies."""
    path.velocity[axis] = path.target_velocity[axis] = velocity
    for stage in range(5):
        path.stages[stage, axis] = position + velocity * (_LAG * (4 - stage))
    path.target[axis] = path.stages[0, axis]


@kernel
def brake(path: Trajectory) -> None:
    """Aims at the nearest place where the point can stop."""
    velocity = vec(path.velocity)
    put(path.target, vec(path.stages[0]) + velocity * (norm(velocity) / (2.0 * path.acceleration)))
    put(path.target_velocity, ZERO)
    path.speed = max(norm(horizontal(velocity)), 1.0)
    path.vertical_speed = max(abs(velocity.z), 1.0)
    path.target_yaw = path.yaw_stages[0]


@kernel
def advance(path: Trajectory, state: State, reference: Reference, dt: float) -> None:
    _move_point(path, state, dt)
    stages = path.stages
    s0, s1, s2, s3, s4 = vec(stages[0]), vec(stages[1]), vec(stages[2]), vec(stages[3]), vec(stages[4])
    put(reference.position, s4)
    put(reference.velocity, (s3 - s4) / _LAG)
    put(reference.acceleration, (s2 - s3 * 2.0 + s4) / _LAG**2)
    put(reference.jerk, (s1 - s2 * 3.0 + s3 * 3.0 - s4) / _LAG**3)
    put(reference.snap, (s0 - s1 * 4.0 + s2 * 6.0 - s3 * 4.0 + s4) / _LAG**4)
    for stage in range(4, 0, -1):
        put(stages[stage], vec(stages[stage]) + (vec(stages[stage - 1]) - vec(stages[stage])) * (dt / _LAG))

    y0, y1, y2 = vec(path.yaw_stages)
    reference.yaw = y2
    reference.yaw_rate = (y1 - y2) / _YAW_LAG
    reference.yaw_acceleration = (y0 - 2.0 * y1 + y2) / _YAW_LAG**2
    turn = clamp(path.target_yaw - y0, -path.yaw_speed * dt, path.yaw_speed * dt)
    put(path.yaw_stages, Vec3(y0 + turn, y1 + (y0 - y1) * dt / _YAW_LAG, y2 + reference.yaw_rate * dt))


@kernel
def _move_point(path: Trajectory, state: State, dt: float) -> None:
    point, velocity = vec(path.stages[0]), vec(path.velocity)
    to_go, drift = vec(path.target) - point, vec(path.target_velocity)
    put(path.target, vec(path.target) + drift * dt)
    step = path.acceleration * dt
    if norm(to_go) <= step * dt and norm(velocity - drift) <= 2.0 * step:
        put(path.stages[0], vec(path.target))
        put(path.velocity, drift)
        return
    # Wait for a vehicle that cannot keep up. Axis by axis, so that a gale cannot stop a landing.
    lag = vec(path.stages[4]) - vec(state.position)
    behind = norm(horizontal(lag)) if state.position_valid else 0.0
    across = path.speed * clamp(2.0 - behind / path.leash, 0.0, 1.0)
    upright = path.vertical_speed * clamp(2.0 - abs(lag.z) / path.leash, 0.0, 1.0)
    direction = unit(to_go)
    speed = math.sqrt(0.25 * step * step + 2.0 * path.acceleration * norm(to_go)) - 0.5 * step
    if norm(horizontal(direction)) * speed > across + 1e-3:
        speed = across / norm(horizontal(direction))
    if abs(direction.z) * speed > upright + 1e-3:
        speed = upright / abs(direction.z)
    velocity = velocity + saturate(drift + direction * speed - velocity, step)
    put(path.velocity, velocity)
    put(path.stages[0], point + velocity * dt)


@kernel
def distance_left(path: Trajectory, position: Array) -> float:
    return norm(vec(path.target) - vec(position))
