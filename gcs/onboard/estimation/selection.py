"""The two attitude filters behind one set of kernels, so that both are compiled before either can fly."""

from enum import IntEnum

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import quat
from gcs.geometry.vector import DOWN, Vec3, put, vec
from gcs.kernels import Array3, Array4, Record, kernel
from gcs.onboard.estimation import attitude, heading, robust
from gcs.onboard.parameters import tunable


class Filter(IntEnum):
    COMPLEMENTARY = 0
    ROBUST = 1


class AttitudeFilters(Record):
    chosen: int = tunable(
        "EST_FILTER", 0, "", (0, 1), "Attitude filter", choices=("Complementary", "Robust"), disarmed_only=True
    )
    running: int
    complementary: attitude.AttitudeFilter
    robust: robust.RobustFilter
    attitude: Array4  # the running filter's
    gyro_bias: Array3


@kernel
def align(filters: AttitudeFilters, mean_gyro: Vec3, mean_accel: Vec3, at_rest: bool) -> None:
    """Unless `at_rest`, the accelerometer's reading is only a first guess."""
    attitude.align(filters.complementary, mean_gyro, mean_accel)
    filters.running = Filter.COMPLEMENTARY.value
    _publish(filters)
    _hand_over(filters)
    if not at_rest:
        robust.start_cold(filters.robust, quat(filters.attitude))


@kernel
def propagate(filters: AttitudeFilters, gyro: Vec3, accel: Vec3, world_force: Vec3, dt: float) -> None:
    """`world_force` is what the accelerometer should read in world axes: (0, 0, −g) if nothing is known."""
    if filters.running != filters.chosen:
        _hand_over(filters)
    if filters.running == Filter.ROBUST:
        robust.propagate(filters.robust, gyro, accel, world_force + DOWN * GRAVITY, dt)
        robust.correct_if_due(filters.robust)
    else:
        attitude.propagate_attitude(filters.complementary, gyro, accel, world_force, dt)
    _publish(filters)


@kernel
def fuse_compass(filters: AttitudeFilters, x: float, y: float, z: float, declination: float, interval: float) -> None:
    if filters.running == Filter.ROBUST:
        robust.add_field(filters.robust, Vec3(x, y, z), declination)
    else:
        error = attitude.compass_error(filters.attitude, Vec3(x, y, z), declination)
        attitude.correct_heading(filters.complementary, error, interval)
        _publish(filters)


@kernel
def correct_heading(filters: AttitudeFilters, error: float, interval: float) -> None:
    if filters.running == Filter.ROBUST:
        heading.correct_with_yaw(filters.robust.heading, error, interval)
    else:
        attitude.correct_heading(filters.complementary, error, interval)
        _publish(filters)


@kernel
def turn_heading(filters: AttitudeFilters, angle: float) -> None:
    if filters.running == Filter.ROBUST:
        robust.turn_heading(filters.robust, angle)
    else:
        attitude.turn_heading(filters.complementary, angle)
    _publish(filters)


@kernel
def _hand_over(filters: AttitudeFilters) -> None:
    """The chosen filter goes on from where the other one was."""
    robust.start_from(filters.robust, quat(filters.attitude), vec(filters.gyro_bias))
    put(filters.complementary.attitude, quat(filters.attitude))
    put(filters.complementary.gyro_bias, vec(filters.gyro_bias))
    filters.running = filters.chosen


@kernel
def _publish(filters: AttitudeFilters) -> None:
    if filters.running == Filter.ROBUST:
        put(filters.attitude, robust.attitude_of(filters.robust))
        put(filters.gyro_bias, robust.bias_of(filters.robust))
    else:
        put(filters.attitude, quat(filters.complementary.attitude))
        put(filters.gyro_bias, vec(filters.complementary.gyro_bias))
