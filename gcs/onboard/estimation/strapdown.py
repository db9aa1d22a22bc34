"""The attitude of the indoor estimators, and their smooth output.

The gyro alone carries the attitude. The position filter sees its error as a false acceleration, and `level` takes
that out. So a manoeuvre does not tilt the estimate, as it would if the accelerometer were read as gravity.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import quat, to_body, to_world, turned
from gcs.geometry.vector import DOWN, Vec3, dot, norm, put, saturate, vec
from gcs.kernels import Array3, Record, kernel
from gcs.onboard.estimation.gains import first_order
from gcs.onboard.hardware import Imu
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import State

_FORCE_FILTER_TIME, _SHAKE_TIME = 0.03, 0.1  # s
_MAX_BIAS = 0.15  # rad/s


class StrapdownTuning(Record):
    levelling: float = tunable(
        "IND_LEVEL_P", 1.0, "1/s", (0.05, 5), "Rate at which a known attitude error is taken out"
    )
    bias_gain: float = tunable("IND_GYRO_I", 0.05, "1/s", (0, 0.5), "Share of that which is learnt as the gyro's bias")
    tilt_walk: float = tunable("IND_TILT_WALK", 0.007, "m/s²/√s", (0.001, 1), "Growth of the false acceleration")
    spread_time: float = tunable("IND_SPREAD_TIME", 0.1, "s", (0.01, 1), "Time over which a correction is spread")
    compass_gain: float = tunable(
        "IND_COMPASS_P", 0.1, "1/s", (0, 2), "Pull of the compass, where it gives the heading"
    )
    fix_time: float = tunable("IND_FIX_TIME", 1.0, "s", (0.5, 5), "Time without a fix that loses the position")
    start_north: float = tunable("ROOM_START_N", 0.0, "m", (-1000, 1000), "Where it is switched on", disarmed_only=True)
    start_east: float = tunable("ROOM_START_E", 0.0, "m", (-1000, 1000), "Where it is switched on", disarmed_only=True)
    start_yaw: float = tunable("ROOM_START_YAW", 0.0, "rad", (-6.3, 6.3), "Its heading there", disarmed_only=True)


class Strapdown(Record):
    gyro_bias: Array3
    accel: Array3  # this tick's, in body axes
    force: Array3  # the same in the world's
    shake: float  # (m/s²)²
    taken_out: Array3  # by the last `level`: false acceleration north and east, and heading
    position_left: Array3  # of the corrections, still to be spread
    velocity_left: Array3


@kernel
def sense(strapdown: Strapdown, imu: Imu, state: State, rate_cutoff: float, dt: float) -> None:
    rate, accel, smooth = vec(imu.gyro) - vec(strapdown.gyro_bias), vec(imu.accel), vec(state.specific_force)
    if not math.isfinite(dot(rate, rate) + dot(accel, accel)):  # one NaN would stay for good
        rate, accel = vec(state.rate), smooth
    halfway = turned(quat(state.attitude), rate * (0.5 * dt))
    put(state.attitude, turned(halfway, rate * (0.5 * dt)))
    put(strapdown.accel, accel)
    put(strapdown.force, to_world(halfway, accel))
    put(state.rate, vec(state.rate) + (rate - vec(state.rate)) * first_order(dt, 1.0 / (math.tau * rate_cutoff)))
    put(state.specific_force, smooth + (accel - smooth) * first_order(dt, _FORCE_FILTER_TIME))
    strapdown.shake += (norm(accel - smooth) ** 2 - strapdown.shake) * first_order(dt, _SHAKE_TIME)


@kernel
def level(
    strapdown: Strapdown, tuning: StrapdownTuning, state: State, north: float, east: float, yaw: float, dt: float
) -> None:
    """Takes out a share of a false acceleration, and of the turn that the heading lacks."""
    out = Vec3(north, east, yaw) * min(tuning.levelling * dt, 1.0)
    turn = to_body(quat(state.attitude), Vec3(-out.y / GRAVITY, out.x / GRAVITY, out.z))
    put(strapdown.taken_out, out)
    put(state.attitude, turned(quat(state.attitude), turn))
    put(strapdown.gyro_bias, saturate(vec(strapdown.gyro_bias) - turn * tuning.bias_gain, _MAX_BIAS))


@kernel
def glide(
    strapdown: Strapdown, tuning: StrapdownTuning, state: State, north: float, east: float, down: float, dt: float
) -> None:
    """Moves the output by the accelerometer less its errors, and by a share of the corrections (Esteves 3.2.5)."""
    acceleration = vec(strapdown.force) + DOWN * GRAVITY - Vec3(north, east, down)
    share, velocity = first_order(dt, tuning.spread_time), vec(state.velocity)
    shift, push = vec(strapdown.position_left) * share, vec(strapdown.velocity_left) * share
    put(state.position, vec(state.position) + velocity * dt + acceleration * (0.5 * dt * dt) + shift)
    put(state.velocity, velocity + acceleration * dt + push)
    put(strapdown.position_left, vec(strapdown.position_left) - shift)
    put(strapdown.velocity_left, vec(strapdown.velocity_left) - push)


@kernel
def aim(strapdown: Strapdown, state: State, axis: int, position: float, velocity: float) -> None:
    strapdown.position_left[axis] = position - state.position[axis]
    strapdown.velocity_left[axis] = velocity - state.velocity[axis]
