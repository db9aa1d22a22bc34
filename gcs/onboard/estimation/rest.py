"""Notices that the sensor lies still, when the gyro reads nothing but its bias."""

from gcs.geometry.vector import ZERO, Vec3, cross, dot, norm, put, unit, vec
from gcs.kernels import Array3, Record, kernel
from gcs.onboard.parameters import tunable

_MIN_SAMPLES = 3
_MAX_GYRO_SCATTER = 0.02  # rad/s
_MAX_ACCEL_SCATTER = 0.3  # m/s²
_MAX_NEW_BIAS = 0.15  # rad/s
_MAX_UNCHECKED_BIAS = 0.035  # rad/s about the vertical, where only a compass can tell a bias from a turn
_LEAST_VISIBLE_TURN = 0.002  # rad


class _Window(Record):
    """Sums over half of the rest time."""

    time: float
    count: int
    gyro: Array3
    accel: Array3
    field: Array3
    gyro_squares: float
    accel_squares: float


class RestDetector(Record):
    rest_time: float = tunable("ROB_REST_TIME", 1.5, "s", (1, 10), "Stillness after which the gyro reads its bias")
    window: _Window
    was_steady: bool
    gyro: Array3  # the means of the window before
    up: Array3
    field: Array3
    at_rest: bool


@kernel
def add_motion(rest: RestDetector, gyro: Vec3, accel: Vec3, dt: float) -> None:
    window = rest.window
    window.time += dt
    window.count += 1
    put(window.gyro, vec(window.gyro) + gyro)
    put(window.accel, vec(window.accel) + accel)
    window.gyro_squares += dot(gyro, gyro)
    window.accel_squares += dot(accel, accel)


@kernel
def add_field(rest: RestDetector, field: Vec3) -> None:
    put(rest.window.field, vec(rest.window.field) + field)


@kernel
def judge(rest: RestDetector, bias: Vec3) -> tuple[bool, Vec3]:
    """Whether a rest has just been confirmed, and what the gyro read in it.

    That takes two steady windows. The reading is the earlier one's, which the start of a motion cannot have touched.
    """
    window, reading = rest.window, vec(rest.gyro)
    if window.time < rest.rest_time / 2 or window.count < _MIN_SAMPLES:
        return False, reading
    gyro, accel = vec(window.gyro) / window.count, vec(window.accel) / window.count
    up, field, rate = unit(accel), unit(vec(window.field)), reading - bias
    steady = (
        window.gyro_squares / window.count - dot(gyro, gyro) < _MAX_GYRO_SCATTER**2
        and window.accel_squares / window.count - dot(accel, accel) < _MAX_ACCEL_SCATTER**2
    )
    has_compass = norm(field) * norm(vec(rest.field)) > 0.0
    rest.at_rest = (
        steady
        and rest.was_steady
        and norm(gyro - reading) < _MAX_GYRO_SCATTER
        and norm(rate) < _MAX_NEW_BIAS
        and (has_compass or abs(dot(rate, up)) < _MAX_UNCHECKED_BIAS)
        and not _shows_turn(vec(rest.up), up, rate * window.time)
        and not (has_compass and _shows_turn(vec(rest.field), field, rate * window.time))
    )
    rest.was_steady = steady
    put(rest.gyro, gyro)
    put(rest.up, up)
    put(rest.field, field)
    _clear(window)
    return rest.at_rest, reading


@kernel
def forget_rest(rest: RestDetector) -> None:
    rest.was_steady = rest.at_rest = False
    _clear(rest.window)


@kernel
def _shows_turn(before: Vec3, after: Vec3, turn: Vec3) -> bool:
    """Whether a direction fixed in the world has moved more like the gyro says than not at all."""
    expected = cross(before, turn)
    return norm(expected) > _LEAST_VISIBLE_TURN and dot(after - before, expected) > 0.5 * dot(expected, expected)


@kernel
def _clear(window: _Window) -> None:
    window.time = window.gyro_squares = window.accel_squares = 0.0
    window.count = 0
    put(window.gyro, ZERO)
    put(window.accel, ZERO)
    put(window.field, ZERO)
