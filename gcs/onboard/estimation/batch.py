"""Runs an attitude filter over whole arrays, from the first sample, with no rest to align in.

Each kernel takes a row for each sample, with NaN for whatever is missing, and fills a row of `out` with the attitude
and the gyro's bias.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import LEVEL, Quat, quat
from gcs.geometry.vector import DOWN, ZERO, Vec3, dot, norm, put, vec
from gcs.kernels import Array, kernel
from gcs.onboard.estimation import attitude, robust

COLUMNS = 7
MAX_RATE = 100.0  # rad/s; beyond any gyro's range
_FIRST_STEP = 0.004  # s
_SHORTEST_GAP = 0.05  # s
_GAP_RATIO = 4.0  # times the step before
_LONGEST_TURN = 1.0  # s of a gap for which the rates at its ends are believed
_UNSEEN_ACCELERATION = 1.0  # rad/s²
_COMPLEMENTARY_STEP = 0.05  # s: its pull on tilt overshoots in longer ones


@kernel
def run_robust(
    estimator: robust.RobustFilter, time: Array, gyro: Array, accel: Array, field: Array, out: Array
) -> None:
    robust.start_cold(estimator, LEVEL)
    last_time, last_rate, last_step = math.nan, ZERO, math.inf
    for row in range(len(time)):
        rate = _row(gyro, row)
        if norm(rate) < MAX_RATE:
            dt = _FIRST_STEP if math.isnan(last_time) else time[row] - last_time
            if dt > max(_SHORTEST_GAP, _GAP_RATIO * last_step):
                unseen = (0.5 * norm(rate - last_rate) + _UNSEEN_ACCELERATION * dt) * dt
                robust.lose_track(estimator, min(unseen, math.pi))
                bridged = min(dt, _LONGEST_TURN) - min(last_step, _LONGEST_TURN) / 2
                robust.propagate(estimator, (rate + last_rate) * 0.5, ZERO, ZERO, bridged)
                dt, last_step = last_step / 2, dt
            elif dt > 0.0 and not math.isnan(last_time):
                last_step = dt
            if dt > 0.0:
                robust.propagate(estimator, ZERO if math.isnan(last_time) else rate, _row(accel, row), ZERO, dt)
                robust.add_field(estimator, _row(field, row), 0.0)
                robust.correct_if_due(estimator)
            last_time, last_rate = time[row], rate
        _store(out, row, robust.attitude_of(estimator), robust.bias_of(estimator))


@kernel
def run_complementary(
    estimator: attitude.AttitudeFilter, time: Array, gyro: Array, accel: Array, field: Array, out: Array
) -> None:
    put(estimator.attitude, LEVEL)
    put(estimator.gyro_bias, ZERO)
    last_time = field_time = math.nan
    for row in range(len(time)):
        rate, force, magnetic = _row(gyro, row), _row(accel, row), _row(field, row)
        force = force if norm(force) < robust.MAX_ACCEL else ZERO
        if math.isnan(last_time):
            if norm(force) > 0.0:
                attitude.align(estimator, ZERO, force)
                last_time = time[row]
        elif norm(rate) < MAX_RATE:
            dt, last_time = min(time[row] - last_time, _LONGEST_TURN), time[row]
            steps = math.ceil(max(dt, 0.0) / _COMPLEMENTARY_STEP)
            for _ in range(steps):
                attitude.propagate_attitude(estimator, rate, force, DOWN * -GRAVITY, dt / steps)
        if 0.0 < dot(magnetic, magnetic) < math.inf and not math.isnan(last_time):
            error = attitude.compass_error(estimator.attitude, magnetic, 0.0)
            if math.isnan(field_time):
                attitude.turn_heading(estimator, error)
            elif time[row] > field_time:
                attitude.correct_heading(estimator, error, time[row] - field_time)
            field_time = time[row]
        _store(out, row, quat(estimator.attitude), vec(estimator.gyro_bias))


@kernel
def _row(table: Array, row: int) -> Vec3:
    return Vec3(table[row, 0], table[row, 1], table[row, 2])


@kernel
def _store(out: Array, row: int, estimate: Quat, bias: Vec3) -> None:
    out[row, 0], out[row, 1], out[row, 2], out[row, 3] = estimate
    out[row, 4], out[row, 5], out[row, 6] = bias
