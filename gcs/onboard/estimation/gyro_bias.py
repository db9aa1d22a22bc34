"""A Kalman filter for the gyro's bias, told either the bias itself or the drift in tilt that it causes."""

from gcs.geometry.vector import Vec3, dot, put, saturate, vec
from gcs.kernels import Array3, Array3x3, Record, kernel
from gcs.onboard.estimation.axes import AXES
from gcs.onboard.estimation.gains import first_order
from gcs.onboard.estimation.kalman import observe
from gcs.onboard.parameters import tunable

_MAX_BIAS = 0.15  # rad/s
_REST_NOISE = 5e-4  # rad/s, of a mean at rest
_CALM_NOISE = 2e-3  # rad/√s, of the drift in tilt while nothing accelerates
_UNREST_TIME = 1.0  # s


class GyroBias(Record):
    time_constant: float = tunable("ROB_BIAS_TIME", 10.0, "s", (3, 300), "How soon bias is learnt in calm motion")
    value: Array3
    covariance: Array3x3
    scratch: Array3
    unrest: float  # (rad/s)²: the recent mean square of the drift, which is mostly the body's own acceleration


@kernel
def start_bias(bias: GyroBias, value: Vec3, deviation: float) -> None:
    put(bias.value, value)
    for row in range(3):
        put(bias.covariance[row], AXES[row] * deviation**2)
    bias.unrest = 0.0


@kernel
def learn_at_rest(bias: GyroBias, reading: Vec3) -> None:
    for axis in range(3):
        _observe(bias, AXES[axis], reading[axis], _REST_NOISE**2)


@kernel
def learn_in_motion(bias: GyroBias, north: Vec3, east: Vec3, drift: Vec3, removed: Vec3, interval: float) -> None:
    """`drift` is how fast the tilt drifts in world axes, although a bias of `removed` was taken off the gyro.

    `north` and `east` are those axes as the body saw them. All four have been through the same low-pass.
    """
    bias.unrest += (dot(drift, drift) - bias.unrest) * first_order(interval, _UNREST_TIME)
    for axis in range(3):
        bias.covariance[axis, axis] += (_CALM_NOISE / bias.time_constant) ** 2 * interval
    variance = (_CALM_NOISE**2 + bias.unrest * _UNREST_TIME) / interval
    _observe(bias, north, drift.x + removed.x, variance)
    _observe(bias, east, drift.y + removed.y, variance)


@kernel
def _observe(bias: GyroBias, direction: Vec3, measured: float, variance: float) -> None:
    observe(bias.value, bias.covariance, bias.scratch, direction, measured, variance)
    put(bias.value, saturate(vec(bias.value), _MAX_BIAS))
