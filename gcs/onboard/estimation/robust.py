"""The robust attitude filter. It splits the attitude as Laidig and Seel's VQF does:

    attitude = heading ⊗ levelling ⊗ body

`body` is the integrated gyro, and is all that each sample changes. The other two move slowly, so they are corrected
25 times a second from the means of what came in between.
"""

from gcs.geometry.rotation import LEVEL, Quat, compose, from_rotation_vector, quat, to_body, to_world, turned
from gcs.geometry.vector import DOWN, ZERO, Vec3, cross, dot, norm, put, vec
from gcs.kernels import Array3, Array4, Record, kernel
from gcs.onboard.estimation import gyro_bias, heading, rest, tilt

MAX_ACCEL = 1000.0  # m/s²; beyond any sensor's range
_CORRECTION_PERIOD = 0.038  # s: just under ten ticks
_MAX_WEIGHT = 1.0  # s that one measurement can stand for, however long the silence before it
_START_ERROR = 0.1  # rad s: the error in tilt after a cold start in motion, times the age


class _Sums(Record):
    """Since the last correction. Vectors are in the gyro's frame."""

    time: float
    turn: Array3
    spin_squared: float
    force: Array3
    force_time: float
    field: Array3
    fields: int


class RobustFilter(Record):
    tilt: tilt.TiltFilter
    heading: heading.HeadingFilter
    bias: gyro_bias.GyroBias
    rest: rest.RestDetector
    sums: _Sums
    body: Array4
    frame: Array4  # heading ⊗ levelling
    declination: float
    since_field: float


@kernel
def start_cold(estimator: RobustFilter, guess: Quat) -> None:
    """The first sample sets the tilt, at rest or not. Only the heading of `guess` lasts, until a field comes."""
    _start(estimator, guess, ZERO, at_rest=False)


@kernel
def start_from(estimator: RobustFilter, attitude: Quat, bias: Vec3) -> None:
    _start(estimator, attitude, bias, at_rest=True)


@kernel
def attitude_of(estimator: RobustFilter) -> Quat:
    return compose(quat(estimator.frame), quat(estimator.body))


@kernel
def bias_of(estimator: RobustFilter) -> Vec3:
    """With the part about the vertical that only the heading's drift reveals."""
    return vec(estimator.bias.value) - to_body(attitude_of(estimator), DOWN) * estimator.heading.drift


@kernel
def propagate(estimator: RobustFilter, gyro: Vec3, accel: Vec3, acceleration: Vec3, dt: float) -> None:
    """`acceleration` is the body's own in world axes, or zero if unknown. An `accel` of NaN or zero is passed over."""
    sums, rate = estimator.sums, gyro - vec(estimator.bias.value)
    body = turned(quat(estimator.body), rate * dt)
    put(estimator.body, body)
    sums.time += dt
    sums.spin_squared += dot(rate, rate) * dt
    put(sums.turn, vec(sums.turn) + to_world(body, rate) * dt)
    if 0.0 < dot(accel, accel) < MAX_ACCEL**2:
        # The accelerometer's sample belongs to the middle of the gyro's step.
        force = to_world(body, accel - cross(rate, accel) * (0.5 * dt)) - to_body(quat(estimator.frame), acceleration)
        put(sums.force, vec(sums.force) + force * dt)
        sums.force_time += dt
        rest.add_motion(estimator.rest, gyro, accel, dt)


@kernel
def add_field(estimator: RobustFilter, field: Vec3, declination: float) -> None:
    """A field of NaN or zero is passed over."""
    if 1e-100 < dot(field, field) < 1e100:
        put(estimator.sums.field, vec(estimator.sums.field) + to_world(quat(estimator.body), field))
        estimator.sums.fields += 1
        estimator.declination = declination
        rest.add_field(estimator.rest, field)


@kernel
def correct_if_due(estimator: RobustFilter) -> None:
    """Call once for each sample."""
    if estimator.sums.time >= _CORRECTION_PERIOD or estimator.tilt.age == 0.0:
        _correct(estimator)


@kernel
def turn_heading(estimator: RobustFilter, angle: float) -> None:
    estimator.heading.angle += angle
    estimator.heading.applied += angle
    put(estimator.sums.field, ZERO)  # it came with the old declination
    estimator.sums.fields = 0
    _update_frame(estimator)


@kernel
def lose_track(estimator: RobustFilter, angle: float) -> None:
    """Says that the body may have turned by about `angle` unseen, as in a gap of the samples."""
    estimator.tilt.age = min(estimator.tilt.age, _START_ERROR / angle)
    estimator.heading.angle_variance += angle**2
    rest.forget_rest(estimator.rest)


@kernel
def _correct(estimator: RobustFilter) -> None:
    sums = estimator.sums
    confirmed, reading = rest.judge(estimator.rest, vec(estimator.bias.value))
    if confirmed:
        gyro_bias.learn_at_rest(estimator.bias, reading)
    if sums.force_time > 0.0:
        force, interval = vec(sums.force) / sums.force_time, min(sums.force_time, _MAX_WEIGHT)
        tilt.correct_tilt(estimator.tilt, estimator.bias, quat(estimator.body), force, interval)

    heading.predict_heading(estimator.heading, sums.spin_squared / sums.time, estimator.rest.at_rest, sums.time)
    estimator.heading.drift_variance += gyro_bias.growing_doubt(estimator.bias) * sums.time
    estimator.since_field += sums.time
    if norm(vec(sums.field)) > 0.0 and estimator.tilt.age > 0.0:
        levelling = quat(estimator.tilt.levelling)
        field, rate = (
            to_world(levelling, vec(sums.field) / sums.fields),
            to_world(levelling, vec(sums.turn) / sums.time),
        )
        interval, estimator.since_field = min(estimator.since_field, _MAX_WEIGHT), 0.0
        heading.correct_with_field(
            estimator.heading, compose(levelling, quat(estimator.body)), field, rate, estimator.declination, interval
        )
    heading.apply_heading(estimator.heading, estimator.tilt.age >= tilt.SETTLED, sums.time)
    _update_frame(estimator)
    _clear(sums)


@kernel
def _start(estimator: RobustFilter, attitude: Quat, bias: Vec3, at_rest: bool) -> None:
    put(estimator.body, attitude)
    put(estimator.frame, LEVEL)
    estimator.since_field = 0.0
    tilt.start_tilt(estimator.tilt, attitude, bias, tilt.SETTLED if at_rest else 0.0)
    heading.start_heading(estimator.heading)
    gyro_bias.start_bias(estimator.bias, bias, at_rest)
    rest.forget_rest(estimator.rest)
    _clear(estimator.sums)


@kernel
def _update_frame(estimator: RobustFilter) -> None:
    to_north = from_rotation_vector(DOWN * estimator.heading.applied)
    put(estimator.frame, compose(to_north, quat(estimator.tilt.levelling)))


@kernel
def _clear(sums: _Sums) -> None:
    sums.time = sums.spin_squared = sums.force_time = 0.0
    sums.fields = 0
    put(sums.turn, ZERO)
    put(sums.force, ZERO)
    put(sums.field, ZERO)
