"""The filter's arithmetic, on the first `size` numbers of a state that has room for more.

The state begins with the vehicle: its pose, then the errors of its odometry. Each landmark follows with its position,
and for a marker a small turn about the world's axes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array, kernel
from gcs.onboard.estimation.kalman import couple
from gcs.onboard.estimation.landmarks.tuning import LandmarkTuning

NORTH, EAST, DOWN, YAW, SCALE, TURN_SCALE, FORWARD_BIAS, RIGHT_BIAS, YAW_BIAS = range(9)
POSE, VEHICLE = 4, 9

Indices = NDArray[np.int64]


@kernel
def move(
    state: Array,
    room: Array,
    size: int,
    tuning: LandmarkTuning,
    odometry: tuple[float, float, float, float],
    dt: float,
) -> None:
    """Touches only the vehicle's rows and columns of the covariance, so it costs O(n)."""
    covariance = room[:size, :size]
    forward, right, down, yaw_rate = odometry
    turn = (yaw_rate * (1.0 + state[TURN_SCALE]) + state[YAW_BIAS]) * dt
    cos, sin = dt * math.cos(state[YAW] + turn / 2), dt * math.sin(state[YAW] + turn / 2)
    ahead = forward * (1.0 + state[SCALE]) + state[FORWARD_BIAS]
    aside = right * (1.0 + state[SCALE]) + state[RIGHT_BIAS]
    north, east = cos * ahead - sin * aside, sin * ahead + cos * aside
    for axis, step in enumerate((north, east, down * dt, turn)):
        state[axis] += step

    _turn_half(covariance, yaw_rate, dt)  # the vehicle moves along its heading at the middle of the step
    for axis, by_yaw, by_forward, by_right in ((NORTH, -east, cos, -sin), (EAST, north, sin, cos)):
        couple(covariance, axis, YAW, by_yaw)
        couple(covariance, axis, SCALE, by_forward * forward + by_right * right)
        couple(covariance, axis, FORWARD_BIAS, by_forward)
        couple(covariance, axis, RIGHT_BIAS, by_right)
    _turn_half(covariance, yaw_rate, dt)

    level = tuning.speed_noise**2 + tuning.travel_noise**2 * math.hypot(forward, right)
    heading = tuning.yaw_noise**2 + tuning.turn_noise**2 * abs(yaw_rate)
    for axis, rate in enumerate((level, level, tuning.climb_noise**2, heading)):
        covariance[axis, axis] += rate * dt
    for index, error in enumerate(odometry_errors(tuning)):
        covariance[POSE + index, POSE + index] += error**2 * dt / tuning.drift_time


@kernel
def _turn_half(covariance: Array, yaw_rate: float, dt: float) -> None:
    couple(covariance, YAW, TURN_SCALE, yaw_rate * dt / 2)
    couple(covariance, YAW, YAW_BIAS, dt / 2)


@kernel
def odometry_errors(tuning: LandmarkTuning) -> tuple[float, float, float, float, float]:
    """In the order of the state."""
    return tuning.scale_error, tuning.turn_scale_error, tuning.bias_error, tuning.bias_error, tuning.yaw_bias_error


@kernel
def whiten(covariance: Array, columns: Indices, slope: Array, residual: Array, noise: Array) -> float:
    """The residual's length in standard deviations, or NaN.

    Divides `slope` and `residual` by the Cholesky factor of the innovation's covariance, which replaces `noise`.
    """
    rows, width = slope.shape
    for row in range(rows):
        for left in range(width):
            shared = 0.0
            for right in range(width):
                shared += covariance[columns[left], columns[right]] * slope[row, right]
            for other in range(row + 1):
                noise[row, other] += shared * slope[other, left]
    total = 0.0
    for row in range(rows):
        for other in range(row):
            for inner in range(other):
                noise[row, other] -= noise[row, inner] * noise[other, inner]
            noise[row, other] /= noise[other, other]
            noise[row, row] -= noise[row, other] ** 2
            residual[row] -= noise[row, other] * residual[other]
            for column in range(width):
                slope[row, column] -= noise[row, other] * slope[other, column]
        noise[row, row] = math.sqrt(noise[row, row]) if noise[row, row] > 0 else math.nan
        residual[row] /= noise[row, row]
        for column in range(width):
            slope[row, column] /= noise[row, row]
        total += residual[row] ** 2
    return math.sqrt(total)


@kernel
def correct(
    state: Array, covariance: Array, size: int, norths: Indices, columns: Indices, slope: Array, residual: Array
) -> None:
    """Takes a whitened measurement in O(n²). `norths` says where each position begins in the state.

    Turning the vehicle and the whole map together changes no sighting. An ordinary EKF forgets so whenever it moves an
    estimate, and grows too sure of its heading. This one carries the covariance along with each moved position, which
    makes it the right-invariant EKF in ordinary coordinates.
    """
    rows = len(residual)
    gain, step, lever, with_yaw = np.zeros((rows, size)), np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(rows):
        for column in range(len(columns)):
            _add(gain[row], covariance[columns[column]], slope[row, column])
        _add(step, gain[row], residual[row])

    half = step[YAW] / 2
    chord = math.sin(half) / half if half else 1.0
    cos, sin = chord * math.cos(half), chord * math.sin(half)
    for at in norths:  # along an arc, so that a large turn keeps the map's shape
        step[at], step[at + 1] = cos * step[at] - sin * step[at + 1], sin * step[at] + cos * step[at + 1]
        lever[at], lever[at + 1] = -step[at + 1], step[at]
    _add(state[:size], step, 1.0)

    _add(with_yaw, covariance[YAW], 1.0)
    for row in range(rows):
        _add(with_yaw, gain[row], -gain[row, YAW])
    _add(with_yaw, lever, with_yaw[YAW] / 2)
    for index in range(size):
        line = covariance[index][:size]
        for row in range(rows):
            _add(line, gain[row], -gain[row, index])
        for other in range(size):  # one sum, so that both halves of the matrix are rounded alike
            line[other] += lever[index] * with_yaw[other] + with_yaw[index] * lever[other]


@kernel
def _add(total: Array, more: Array, factor: float) -> None:
    for index in range(len(total)):
        total[index] += factor * more[index]
