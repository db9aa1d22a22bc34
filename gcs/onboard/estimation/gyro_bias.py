"""A Kalman filter for the gyro's bias, told either the bias itself or the drift in tilt that it causes."""

from gcs.geometry.vector import ZERO, Vec3, dot, put, saturate, vec
from gcs.kernels import Array3, Array3x3, Record, kernel
from gcs.onboard.estimation.axes import AXES
from gcs.onboard.estimation.gains import first_order
from gcs.onboard.estimation.kalman import observe
from gcs.onboard.parameters import tunable

_MAX_BIAS = 0.15  # rad/s
_REST_NOISE = 5e-4  # rad/s, of a mean at rest
_CALM_NOISE = 2e-3  # rad/√s, of the drift in tilt while nothing accelerates
_UNREST_TIME = 1.0  # s
_UNMEASURED = 0.008  # rad/s: the doubt in a bias that nobody has measured,
_MEASURED = 0.002  # and in one that is handed over
_TREND_TIME = 10.0  # s
_USUAL_TREND = 0.01  # rad/s: as much as acceleration leaves of a drift over that time
_DOUBTING_TIME = 10.0  # s


class GyroBias(Record):
    time_constant: float = tunable("ROB_BIAS_TIME", 10.0, "s", (3, 300), "How soon bias is learnt in calm motion")
    value: Array3
    covariance: Array3x3
    scratch: Array3
    measured: bool  # at rest
    trend: Array3  # the lasting part of the drift, in body axes
    unrest: float  # (rad/s)²: the recent mean square of the drift, which is mostly the body's own acceleration


@kernel
def start_bias(bias: GyroBias, value: Vec3, measured: bool) -> None:
    put(bias.value, value)
    for row in range(3):
        put(bias.covariance[row], AXES[row] * (_MEASURED if measured else _UNMEASURED) ** 2)
    put(bias.trend, ZERO)
    bias.measured, bias.unrest = measured, 0.0


@kernel
def learn_at_rest(bias: GyroBias, reading: Vec3) -> None:
    bias.measured = True
    for axis in range(3):
        _observe(bias, AXES[axis], reading[axis], _REST_NOISE**2)


@kernel
def learn_in_motion(bias: GyroBias, north: Vec3, east: Vec3, drift: Vec3, removed: Vec3, interval: float) -> None:
    """`drift` is how fast the tilt drifts in world axes, although a bias of `removed` was taken off the gyro.

    `north` and `east` are those axes as the body saw them. All four have been through the same low-pass.
    """
    bias.unrest += (dot(drift, drift) - bias.unrest) * first_order(interval, _UNREST_TIME)
    trend = vec(bias.trend)
    put(bias.trend, trend + (north * drift.x + east * drift.y - trend) * first_order(interval, _TREND_TIME))
    for axis in range(3):
        bias.covariance[axis, axis] += ((_CALM_NOISE / bias.time_constant) ** 2 + growing_doubt(bias)) * interval
    variance = (_CALM_NOISE**2 + bias.unrest * _UNREST_TIME) / interval
    _observe(bias, north, drift.x + removed.x, variance)
    _observe(bias, east, drift.y + removed.y, variance)


@kernel
def growing_doubt(bias: GyroBias) -> float:
    """Variance a second. A lasting drift shows that a bias which was never measured is larger than was thought."""
    excess = dot(vec(bias.trend), vec(bias.trend)) - _USUAL_TREND**2
    return 0.0 if bias.measured else max(excess, 0.0) / _DOUBTING_TIME


@kernel
def _observe(bias: GyroBias, direction: Vec3, measured: float, variance: float) -> None:
    observe(bias.value, bias.covariance, bias.scratch, direction, measured, variance)
    put(bias.value, saturate(vec(bias.value), _MAX_BIAS))
