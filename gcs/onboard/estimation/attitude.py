"""The quaternion complementary filter with gyro bias (Hayajneh 3.4.1).

The thesis crosses the whole magnetic vector with its prediction. Here the compass corrects heading alone,
so that a disturbed field cannot tilt the vehicle.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import from_euler, quat, to_body, to_world, turned
from gcs.geometry.vector import DOWN, Vec3, cross, dot, put, saturate, vec
from gcs.kernels import Array, Array3, Array4, Record, kernel
from gcs.onboard.estimation.gains import first_order
from gcs.onboard.parameters import tunable

_MAX_BIAS = 0.15  # rad/s


class AttitudeFilter(Record):
    tilt_gain: float = tunable("EST_TILT_P", 1.0, "1/s", (0.01, 10), "Pull of the accelerometer on tilt")
    heading_gain: float = tunable("EST_YAW_P", 0.5, "1/s", (0.01, 10), "Pull of compass or poses on heading")
    bias_gain: float = tunable("EST_GYRO_I", 0.08, "1/s", (0, 1), "Share of each correction learnt as bias")
    attitude: Array4
    gyro_bias: Array3


@kernel
def align(estimator: AttitudeFilter, mean_gyro: Vec3, mean_accel: Vec3) -> None:
    """Starts from a vehicle at rest, in any attitude."""
    roll = math.atan2(-mean_accel.y, -mean_accel.z)
    pitch = math.atan2(mean_accel.x, math.hypot(mean_accel.y, mean_accel.z))
    put(estimator.attitude, from_euler(roll, pitch, 0.0))
    put(estimator.gyro_bias, mean_gyro)


@kernel
def propagate_attitude(estimator: AttitudeFilter, gyro: Vec3, accel: Vec3, world_force: Vec3, dt: float) -> None:
    """`world_force` is what the accelerometer should read in world axes: (0, 0, −g) if nothing is known."""
    attitude = quat(estimator.attitude)
    # Not normalised: vibration then averages out, and free fall corrects nothing.
    correction = cross(accel, to_body(attitude, world_force)) * (estimator.tilt_gain * dt / GRAVITY**2)
    put(estimator.attitude, turned(attitude, (gyro - vec(estimator.gyro_bias)) * dt + correction))
    _learn_bias(estimator, correction)


@kernel
def compass_error(attitude: Array, field: Vec3, declination: float) -> float:
    """How far the heading must turn right to agree with the compass."""
    in_world = to_world(quat(attitude), field)
    north = Vec3(math.cos(declination), math.sin(declination), 0.0)
    return math.atan2(cross(in_world, north).z, dot(in_world, north))


@kernel
def turn_heading(estimator: AttitudeFilter, angle: float) -> Vec3:
    attitude = quat(estimator.attitude)
    correction = to_body(attitude, DOWN) * angle
    put(estimator.attitude, turned(attitude, correction))
    return correction


@kernel
def correct_heading(estimator: AttitudeFilter, error: float, interval: float) -> None:
    _learn_bias(estimator, turn_heading(estimator, error * first_order(interval, 1.0 / estimator.heading_gain)))


@kernel
def _learn_bias(estimator: AttitudeFilter, correction: Vec3) -> None:
    put(estimator.gyro_bias, saturate(vec(estimator.gyro_bias) - correction * estimator.bias_gain, _MAX_BIAS))
