"""Learns the magnetometer's own errors from turns: what is left of its hard-iron offset, and how late it is.

The Earth's field stands still in a level frame that the gyro holds. An offset turns with the body, and a lag swings
the field along with the rate. So the field's recent change is fitted to the recent changes of those two.
"""

import math
from typing import Annotated

from gcs.geometry.rotation import Quat, to_world
from gcs.geometry.vector import ZERO, Vec3, cross, dot, norm, put, vec
from gcs.kernels import Array, Array3, Array4, Record, kernel
from gcs.onboard.estimation.axes import AXES
from gcs.onboard.estimation.kalman import observe

# Sizes are shares of the field's strength, so that its unit does not matter.
_RECENT = 2.5  # s
_LIKELY_OFFSET = 0.35
_LIKELY_LAG = 0.06  # s
_OFFSET_WALK = 0.015  # 1/√s
_NOISE = 0.17  # √s; mostly the field's change from place to place
_SMALL_OFFSET = 0.08  # less than this is as likely to come from the surroundings, and is mostly left in
_SMALL_TURN = 0.3  # rad; in less, interference that goes with leaning would pass for a large offset
_LAG, _FIELD = 3, 4


class Magnetometer(Record):
    age: float
    recent: Annotated[Array, 5, 3]  # the means of the body's axes, the swing and the field
    errors: Array4  # the offset in body axes, then the lag times the field's strength
    covariance: Annotated[Array, 4, 4]
    scratch: Array4
    removed: Array3


@kernel
def start_magnetometer(sensor: Magnetometer) -> None:
    sensor.age = 0.0
    sensor.recent[:] = sensor.errors[:] = sensor.covariance[:] = 0.0
    for axis in range(3):
        sensor.covariance[axis, axis] = _LIKELY_OFFSET**2
    sensor.covariance[_LAG, _LAG] = _LIKELY_LAG**2
    put(sensor.removed, ZERO)


@kernel
def calibrate(sensor: Magnetometer, body: Quat, field: Vec3, rate: Vec3, interval: float) -> tuple[Vec3, float]:
    """The field without those errors, and how far the offset has just moved. All but the offset are in level axes."""
    sensor.age += interval
    weight, swing = interval / min(sensor.age, _RECENT + interval), cross(rate, field) / norm(field)
    signals = (to_world(body, AXES[0]), to_world(body, AXES[1]), to_world(body, AXES[2]), swing, field)
    for row in range(len(signals)):
        put(sensor.recent[row], vec(sensor.recent[row]) + (signals[row] - vec(sensor.recent[row])) * weight)
    strength = min(norm(field), norm(vec(sensor.recent[_FIELD])))  # so that a wild reading counts for little
    _learn(sensor, signals, strength, interval)

    offset = vec(sensor.errors)
    removed = offset / (1.0 + (_SMALL_OFFSET * strength) ** 2 / dot(offset, offset))
    corrected, moved = (
        field - to_world(body, removed) - swing * sensor.errors[_LAG],
        norm(removed - vec(sensor.removed)),
    )
    if not (0.0 < dot(corrected, corrected) < math.inf and strength > 0.0):
        start_magnetometer(sensor)
        return field, 0.0
    put(sensor.removed, removed)
    return corrected, moved / strength


@kernel
def _learn(sensor: Magnetometer, signals: tuple[Vec3, ...], strength: float, interval: float) -> None:
    recent, errors, covariance = sensor.recent, sensor.errors, sensor.covariance
    x, y, z = signals[0] - vec(recent[0]), signals[1] - vec(recent[1]), signals[2] - vec(recent[2])
    swing, change = signals[_LAG] - vec(recent[_LAG]), signals[_FIELD] - vec(recent[_FIELD])
    for axis in range(3):
        covariance[axis, axis] += (
            _OFFSET_WALK**2 * interval * max(1.0 - covariance[axis, axis] / _LIKELY_OFFSET**2, 0.0)
        )
    unexplained = (change - x * errors[0] - y * errors[1] - z * errors[2] - swing * errors[_LAG]) / strength
    turn_squared = (dot(x, x) + dot(y, y) + dot(z, z)) / 2.0
    variance = (_NOISE**2 + dot(unexplained, unexplained)) * (1.0 + _SMALL_TURN**2 / turn_squared) / interval
    if variance < math.inf:
        for axis in range(3):
            observe(
                errors, covariance, sensor.scratch, (x[axis], y[axis], z[axis], swing[axis]), change[axis], variance
            )
