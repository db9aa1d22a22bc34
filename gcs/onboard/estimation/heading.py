"""A Kalman filter for the turn from the level frame to north, and for its drift. It cannot change the tilt."""

import math

from gcs.geometry.angles import wrap
from gcs.geometry.rotation import Quat
from gcs.geometry.vector import Vec3, clamp
from gcs.kernels import Record, kernel
from gcs.onboard.estimation.compass import CLEAN_NOISE, Compass, start_compass, weigh
from gcs.onboard.estimation.magnetometer import Magnetometer, calibrate, start_magnetometer
from gcs.onboard.parameters import tunable

_UNKNOWN = math.pi**2  # rad²
_FIRST_DRIFT = 0.0025  # rad/s
_DRIFT_AT_REST = 1e-4  # rad/s
_DRIFT_WALK = 1e-4  # rad/s/√s
_MAX_DRIFT = 0.1  # rad/s
_SPIN_NOISE = 0.0018  # √s: errors of scale and alignment grow with the rate of turn
_TOLERATED_ERROR = 1.0  # rad
_POSE_NOISE = 0.01  # rad √s
_MAX_SLEW = 0.35  # rad/s

_wrap = kernel(wrap)


class HeadingFilter(Record):
    time_constant: float = tunable("ROB_YAW_TIME", 9.0, "s", (1, 60), "How soon a clean compass is believed")
    magnetometer: Magnetometer
    compass: Compass
    angle: float
    drift: float  # rad/s
    angle_variance: float
    covariance: float
    drift_variance: float
    applied: float  # follows `angle` no faster than a vehicle can yaw


@kernel
def start_heading(heading: HeadingFilter) -> None:
    start_magnetometer(heading.magnetometer)
    start_compass(heading.compass)
    heading.angle = heading.applied = heading.drift = heading.covariance = 0.0
    heading.angle_variance, heading.drift_variance = _UNKNOWN, _FIRST_DRIFT**2


@kernel
def predict_heading(heading: HeadingFilter, spin_squared: float, at_rest: bool, interval: float) -> None:
    if at_rest:  # the gyro's bias is being measured outright, which leaves no drift
        heading.drift = heading.covariance = 0.0
        heading.drift_variance = _DRIFT_AT_REST**2
    noise = (CLEAN_NOISE / heading.time_constant) ** 2 + _SPIN_NOISE**2 * spin_squared
    heading.angle = _wrap(heading.angle + heading.drift * interval)
    heading.angle_variance += (2.0 * heading.covariance + heading.drift_variance * interval + noise) * interval
    heading.covariance += heading.drift_variance * interval
    heading.drift_variance += _DRIFT_WALK**2 * interval


@kernel
def correct_with_field(
    heading: HeadingFilter, body: Quat, field: Vec3, rate: Vec3, declination: float, interval: float
) -> None:
    """The attitude `body`, the `field` and the `rate` are in the level frame."""
    if heading.compass.age == 0.0:
        heading.angle = heading.applied = declination - math.atan2(field.y, field.x)
    field, offset_change = calibrate(heading.magnetometer, body, field, rate, interval)
    error = _wrap(declination - math.atan2(field.y, field.x) - heading.angle)
    surprise = error**2 / (_TOLERATED_ERROR**2 + 9.0 * heading.angle_variance)
    variance, replaced = weigh(heading.compass, field, offset_change, surprise, interval)
    if replaced:
        heading.angle_variance += error**2
    _observe(heading, error, variance)


@kernel
def correct_with_yaw(heading: HeadingFilter, error: float, interval: float) -> None:
    """`error` is how far the applied heading must turn right to agree with motion capture."""
    _observe(heading, _wrap(error + heading.applied - heading.angle), _POSE_NOISE**2 / interval)


@kernel
def apply_heading(heading: HeadingFilter, smoothly: bool, interval: float) -> None:
    most = _MAX_SLEW * interval if smoothly else math.pi
    heading.applied = _wrap(heading.applied + clamp(_wrap(heading.angle - heading.applied), -most, most))


@kernel
def _observe(heading: HeadingFilter, error: float, variance: float) -> None:
    total = heading.angle_variance + variance
    heading.angle += heading.angle_variance / total * error
    heading.drift = clamp(heading.drift + heading.covariance / total * error, -_MAX_DRIFT, _MAX_DRIFT)
    heading.drift_variance -= heading.covariance**2 / total
    heading.covariance *= variance / total
    heading.angle_variance *= variance / total
