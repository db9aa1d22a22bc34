"""The work of every tick: carries the output on by the IMU, and gathers the next step's inputs."""

import math
from typing import Annotated

from gcs.geometry.rotation import Quat, compose, from_rotation_vector, inverse, quat, to_world, turned
from gcs.geometry.vector import ZERO, Vec3, dot, put, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.estimation import strapdown
from gcs.onboard.estimation.gains import first_order
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model.algebra import attitude_of, rotation_vector
from gcs.onboard.estimation.timeline import OLDEST
from gcs.onboard.hardware import PERIOD, Imu
from gcs.onboard.signals import State

_KEPT = round(OLDEST / PERIOD) + 2 * at.TICKS_PER_STEP


class Inertial(Record):
    strapdown: strapdown.Strapdown
    accel_bias: Array3
    expected: Array3  # of the accelerometer, for when it gives no number
    mended: Imu
    turn_left: Array3  # of the attitude's correction, still to be spread
    rotors: float = math.nan  # the mean square of their latest speeds
    count: int
    attitudes: Annotated[Array, _KEPT, 4]
    # Since the last step:
    ticks: int
    turn: Array3
    turn_sum: Array3
    accel_sum: Array3
    rotor_sum: float


@kernel
def tick(
    inertial: Inertial, tuning: strapdown.StrapdownTuning, imu: Imu, state: State, rate_cutoff: float, dt: float
) -> bool:
    """Whether a step is due."""
    gyro, accel = vec(imu.gyro), vec(imu.accel)
    if not math.isfinite(dot(gyro, gyro)):
        gyro = vec(state.rate) + vec(inertial.strapdown.gyro_bias)
    put(inertial.mended.gyro, gyro)
    put(inertial.mended.accel, accel if math.isfinite(dot(accel, accel)) else vec(inertial.expected))
    strapdown.sense(inertial.strapdown, inertial.mended, state, rate_cutoff, dt)
    north, east, down = to_world(quat(state.attitude), vec(inertial.accel_bias))
    strapdown.glide(inertial.strapdown, tuning, state, north, east, down, dt)
    share = vec(inertial.turn_left) * first_order(dt, tuning.spread_time)
    put(state.attitude, compose(from_rotation_vector(share), quat(state.attitude)))
    put(inertial.turn_left, vec(inertial.turn_left) - share)
    inertial.count += 1
    put(inertial.attitudes[inertial.count % _KEPT], quat(state.attitude))

    before = vec(inertial.turn)
    put(inertial.turn, rotation_vector(turned(from_rotation_vector(before), gyro * dt)))
    put(inertial.turn_sum, vec(inertial.turn_sum) + (before + vec(inertial.turn)) / 2.0)
    put(inertial.accel_sum, vec(inertial.accel_sum) + accel)
    inertial.rotor_sum += inertial.rotors
    inertial.ticks += 1
    return inertial.ticks >= at.TICKS_PER_STEP


@kernel
def hand_over(inertial: Inertial, inputs: Array) -> None:
    accel = vec(inertial.accel_sum) / float(inertial.ticks)
    put(inputs[at.TURN :], vec(inertial.turn))
    put(inputs[at.MEAN_TURN :], vec(inertial.turn_sum) / float(inertial.ticks))
    put(inputs[at.ACCEL :], accel if math.isfinite(dot(accel, accel)) else ZERO * math.nan)
    inputs[at.ROTORS] = inertial.rotor_sum / inertial.ticks
    for sums in (inertial.turn, inertial.turn_sum, inertial.accel_sum):
        put(sums, ZERO)
    inertial.ticks, inertial.rotor_sum = 0, 0.0


@kernel
def aim(inertial: Inertial, state: State, mean: Array) -> None:
    """Steers the output to the filter's newest step."""
    for axis in range(3):
        strapdown.aim(inertial.strapdown, state, axis, mean[at.PLACE + axis], mean[at.SPEED + axis])
    put(inertial.turn_left, rotation_vector(compose(attitude_of(mean), inverse(quat(state.attitude)))))
    put(inertial.strapdown.gyro_bias, vec(mean[at.GYRO_BIAS :]))
    put(inertial.accel_bias, vec(mean[at.ACCEL_BIAS :]))
    put(inertial.expected, vec(mean[at.ACCEL_BIAS :]) + vec(mean[at.FORCE :]))


@kernel
def past_attitude(inertial: Inertial, age: float) -> Quat:
    """The IMU, and so the output, is itself a tick late."""
    back = min(max(round(age / PERIOD) - 1, 0), inertial.count, _KEPT - 1)
    return quat(inertial.attitudes[(inertial.count - back) % _KEPT])


@kernel
def note_field(inertial: Inertial, inputs: Array, x: float, y: float, z: float) -> None:
    put(inputs[at.FIELD :], to_world(from_rotation_vector(vec(inertial.turn)), Vec3(x, y, z)))
