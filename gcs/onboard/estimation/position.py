"""The position and altitude complementary filters, with accelerometer bias (Hayajneh 3.4.2, 3.4.3).

Each axis integrates the accelerometer and is pulled towards measurements that are `age` seconds old and
come every `interval` seconds.
"""

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import Quat, quat, to_body, to_world
from gcs.geometry.vector import DOWN, Vec3, horizontal, put, saturate, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.estimation.gains import first_order, second_order, third_order
from gcs.onboard.estimation.history import History, remember, rewind
from gcs.onboard.parameters import tunable

_MAX_BIAS = 1.5  # m/s²


class PositionFilter(Record):
    gps_position_time: float = tunable("EST_GPS_POS_TIME", 10.0, "s", (0.2, 30), "How soon GPS position is believed")
    gps_velocity_time: float = tunable("EST_GPS_VEL_TIME", 1.2, "s", (0.3, 20), "How soon GPS velocity is believed")
    baro_time: float = tunable("EST_BARO_TIME", 2.0, "s", (0.3, 20), "How soon the barometer is believed")
    pose_time: float = tunable("EST_MOCAP_TIME", 0.25, "s", (0.1, 5), "How soon motion capture is believed")
    position: Array3
    velocity: Array3
    accel_bias: Array3  # body axes
    history: History


@kernel
def propagate_position(estimator: PositionFilter, attitude: Quat, accel: Vec3, dt: float) -> None:
    acceleration = to_world(attitude, accel - vec(estimator.accel_bias)) + DOWN * GRAVITY
    velocity = vec(estimator.velocity)
    put(estimator.position, vec(estimator.position) + velocity * dt + acceleration * (0.5 * dt * dt))
    put(estimator.velocity, velocity + acceleration * dt)
    remember(estimator.history, acceleration, dt)


@kernel
def correct_with_gps(
    estimator: PositionFilter, attitude: Array, position: Vec3, velocity: Vec3, age: float, interval: float
) -> None:
    """GPS height is too poor to use, but its vertical speed is not."""
    past_position, past_velocity = _past(estimator, age)
    velocity_gain, bias_gain = second_order(interval, estimator.gps_velocity_time)
    shift = horizontal(position - past_position) * first_order(interval, estimator.gps_position_time)
    error = velocity - past_velocity
    _apply(estimator, attitude, shift, error * velocity_gain, error * bias_gain, age)


@kernel
def correct_with_height(estimator: PositionFilter, attitude: Array, down: float, interval: float) -> None:
    error = DOWN * (down - estimator.position[2])
    gains = third_order(interval, estimator.baro_time)
    _apply(estimator, attitude, error * gains[0], error * gains[1], error * gains[2], 0.0)


@kernel
def correct_with_pose(estimator: PositionFilter, attitude: Array, position: Vec3, age: float, interval: float) -> None:
    error = position - _past(estimator, age)[0]
    gains = third_order(interval, estimator.pose_time)
    _apply(estimator, attitude, error * gains[0], error * gains[1], error * gains[2], age)


@kernel
def past_sink_rate(estimator: PositionFilter, age: float) -> float:
    return _past(estimator, age)[1].z


@kernel
def _past(estimator: PositionFilter, age: float) -> tuple[Vec3, Vec3]:
    return rewind(estimator.history, vec(estimator.position), vec(estimator.velocity), age)


@kernel
def _apply(
    estimator: PositionFilter, attitude: Array, position: Vec3, velocity: Vec3, acceleration: Vec3, age: float
) -> None:
    """Adds corrections that belong `age` seconds in the past."""
    put(estimator.position, vec(estimator.position) + position + velocity * age)
    put(estimator.velocity, vec(estimator.velocity) + velocity)
    bias = vec(estimator.accel_bias) - to_body(quat(attitude), acceleration)
    put(estimator.accel_bias, saturate(bias, _MAX_BIAS))
