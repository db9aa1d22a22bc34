"""One step of the filter.

The model predicts the specific force, the accelerometer corrects that, and the result moves the vehicle. Where the
model cannot know the force, as on the ground or in a collision, it is given so wide a variance that the accelerometer
alone decides, and the wind learns nothing from it.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import Quat, compose, from_rotation_vector, inverse, to_body, to_world, turned
from gcs.geometry.vector import DOWN, Vec3, clamp, cross, dot, norm, put, vec
from gcs.kernels import Array, kernel
from gcs.onboard.estimation.axes import AXES
from gcs.onboard.estimation.kalman import couple, forget
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model.algebra import attitude_of, couple_vector, fade, fuse, rotation_vector
from gcs.onboard.estimation.model.forces import drag, drag_slope, rotor_lift
from gcs.onboard.estimation.model.layout import STEP
from gcs.onboard.estimation.model.tuning import ModelTuning

LIKELY_WIND = 6.0  # m/s

_UNKNOWN_FORCE = 30.0**2  # (m/s²)²
_SURPRISE, _SURPRISE_SIGMAS = 0.2, 3.0  # m/s², which allows for vibration; and beyond that
_THRUST_NOISE = 0.1  # m/s²; the rotors' speeds are rough and late
_SPEED_AT_REST, _RATE_AT_REST = 0.003, 0.002  # m/s, rad/s
_GYRO_SCALE_NOISE = 0.005  # √s
_THRUST_WALK, _LOST_THRUST_WALK = 0.0005, 0.02  # 1/√s
_LOST_SPEED_WALK = 0.3  # m/s/√s
_GUST_TIME, _BARO_TIME = 2.0, 300.0  # s
_OUTLIER = 3.0  # standard deviations, beyond which the barometer and the compass count for less
_SCALE_DOUBT = 0.15  # s/m; what looks like a knock may be a jump of the map's scale
_MAP_SLIP, _MAP_BEND = 1.0, 0.2  # m and rad by which a map's place and axes drift, for a drift of 1 in its scale


@kernel
def step(tuning: ModelTuning, mean: Array, covariance: Array, inputs: Array, readings: Array) -> None:
    _fuse_slow_sensors(tuning, mean, covariance, inputs)
    if inputs[at.RESTS]:
        _fuse_rest(mean, covariance, inputs)
    _wander(tuning, mean, covariance, inputs)
    midway = turned(attitude_of(mean), vec(inputs[at.MEAN_TURN :]) - vec(mean[at.GYRO_BIAS :]) * (STEP / 2))
    predict_force(tuning, mean, covariance, inputs, midway)
    _fuse_accelerometer(tuning, mean, covariance, inputs)
    move(mean, covariance, inputs)
    if len(mean) == at.GPS_STATES:
        _fuse_gps(mean, covariance, readings)
    else:
        _fuse_camera(mean, covariance, inputs, readings)


@kernel
def predict_force(tuning: ModelTuning, mean: Array, covariance: Array, inputs: Array, attitude: Quat) -> None:
    per_thrust = rotor_lift(tuning, inputs[at.ROTORS], inputs[at.GROUND] - mean[at.PLACE + 2])
    lift, knows_lift = per_thrust * mean[at.THRUST], math.isfinite(per_thrust)
    if not knows_lift:
        felt = mean[at.ACCEL_BIAS + 2] - inputs[at.ACCEL + 2]
        lift, per_thrust = max(felt, 0.0) if math.isfinite(felt) else GRAVITY, 0.0
    through_air = vec(mean[at.SPEED :]) - vec(mean[at.WIND :])
    airspeed = to_body(attitude, through_air)
    per_drag = drag(tuning, lift, airspeed)
    put(mean[at.FORCE :], per_drag * mean[at.DRAG] - DOWN * lift)

    across = _UNKNOWN_FORCE if inputs[at.TOUCHES] else tuning.force_noise**2
    forget(covariance, at.FORCE, across)
    forget(covariance, at.FORCE + 1, across)
    forget(covariance, at.FORCE + 2, across + (_THRUST_NOISE**2 if knows_lift else _UNKNOWN_FORCE))
    couple(covariance, at.FORCE + 2, at.THRUST, -per_thrust)
    if len(mean) == at.CAMERA_STATES:  # outdoors, gusts would inflate the factor to make themselves look small
        couple_vector(covariance, at.FORCE, at.DRAG, per_drag)
    for axis in range(3):
        by_speed = drag_slope(tuning, lift, airspeed, to_body(attitude, AXES[axis])) * mean[at.DRAG]
        by_turn = drag_slope(tuning, lift, airspeed, to_body(attitude, cross(through_air, AXES[axis]))) * mean[at.DRAG]
        couple_vector(covariance, at.FORCE, at.SPEED + axis, by_speed)
        couple_vector(covariance, at.FORCE, at.WIND + axis, by_speed * -1.0)
        couple_vector(covariance, at.FORCE, at.ATTITUDE + axis, by_turn)


@kernel
def _fuse_accelerometer(tuning: ModelTuning, mean: Array, covariance: Array, inputs: Array) -> None:
    if math.isnan(inputs[at.ACCEL]):
        return
    for axis in range(3):
        force, bias = at.FORCE + axis, at.ACCEL_BIAS + axis
        error = inputs[at.ACCEL + axis] - mean[force] - mean[bias]
        expected = covariance[force, force] + 2 * covariance[force, bias] + covariance[bias, bias]
        if abs(error) > _SURPRISE + _SURPRISE_SIGMAS * math.sqrt(expected):
            covariance[force, force] += (10 * error) ** 2
            # A surprise that lasts is the filter's own error, which must not shut out its correction for good.
            if axis == 2:
                covariance[at.THRUST, at.THRUST] += _LOST_THRUST_WALK**2 * STEP
            else:
                for speed in (at.SPEED, at.SPEED + 1):
                    covariance[speed, speed] += _LOST_SPEED_WALK**2 * STEP
        fuse(mean, covariance, force, bias, 1.0, error, tuning.accel_noise**2 / STEP)
    mean[at.THRUST], mean[at.DRAG] = clamp(mean[at.THRUST], 0.3, 3.0), clamp(mean[at.DRAG], 0.3, 3.0)


@kernel
def move(mean: Array, covariance: Array, inputs: Array) -> None:
    before, half_bias = attitude_of(mean), vec(mean[at.GYRO_BIAS :]) * (-STEP / 2)
    midway = turned(before, vec(inputs[at.MEAN_TURN :]) + half_bias)
    force = to_world(midway, vec(mean[at.FORCE :]))
    _travel(mean, covariance, STEP / 2)
    put(mean[at.SPEED :], vec(mean[at.SPEED :]) + (force + DOWN * GRAVITY) * STEP)
    for axis in range(3):
        couple_vector(covariance, at.SPEED, at.FORCE + axis, to_world(midway, AXES[axis]) * STEP)
        couple_vector(covariance, at.SPEED, at.ATTITUDE + axis, cross(AXES[axis], force) * STEP)
    _travel(mean, covariance, STEP / 2)
    after = turned(turned(turned(before, half_bias), vec(inputs[at.TURN :])), half_bias)
    put(mean[at.ATTITUDE :], rotation_vector(after))
    for axis in range(3):
        couple_vector(covariance, at.ATTITUDE, at.GYRO_BIAS + axis, to_world(midway, AXES[axis]) * -STEP)


@kernel
def _travel(mean: Array, covariance: Array, dt: float) -> None:
    way = vec(mean[at.SPEED :]) * dt
    put(mean[at.PLACE :], vec(mean[at.PLACE :]) + way)
    for axis in range(3):
        couple(covariance, at.PLACE + axis, at.SPEED + axis, dt)
    if len(mean) == at.CAMERA_STATES:
        turn, stretch = from_rotation_vector(vec(mean[at.MAP_TURN :])), mean[at.MAP_STRETCH]
        way = to_world(turn, way)
        put(mean[at.MAP_PLACE :], vec(mean[at.MAP_PLACE :]) + way * stretch)
        couple_vector(covariance, at.MAP_PLACE, at.MAP_STRETCH, way)
        for axis in range(3):
            couple_vector(covariance, at.MAP_PLACE, at.SPEED + axis, to_world(turn, AXES[axis]) * (stretch * dt))
            couple_vector(covariance, at.MAP_PLACE, at.MAP_TURN + axis, cross(AXES[axis], way) * stretch)


@kernel
def _wander(tuning: ModelTuning, mean: Array, covariance: Array, inputs: Array) -> None:
    on_camera, rate = len(mean) == at.CAMERA_STATES, to_world(attitude_of(mean), vec(inputs[at.TURN :]) / STEP)
    for axis in range(3):
        for first, variance in (
            (at.PLACE, inputs[at.PLACE_DOUBT]),
            (at.SPEED, inputs[at.SPEED_DOUBT]),
            (at.ATTITUDE, (tuning.gyro_noise**2 + (_GYRO_SCALE_NOISE * rate[axis]) ** 2) * STEP),
            (at.GYRO_BIAS, tuning.gyro_walk**2 * STEP),
            (at.ACCEL_BIAS, tuning.accel_walk**2 * STEP),
        ):
            covariance[first + axis, first + axis] += variance
        if on_camera:
            fade(mean, covariance, at.WIND + axis, tuning.draught, _GUST_TIME, STEP)
        elif axis == 2:
            fade(mean, covariance, at.WIND + axis, tuning.gusts / 2, _GUST_TIME, STEP)
        else:
            fade(mean, covariance, at.WIND + axis, LIKELY_WIND, 2 * (LIKELY_WIND / tuning.gusts) ** 2, STEP)
    fade(mean, covariance, at.BARO_OFFSET, tuning.baro_walk * math.sqrt(_BARO_TIME / 2), _BARO_TIME, STEP)
    if not inputs[at.TOUCHES]:
        covariance[at.THRUST, at.THRUST] += _THRUST_WALK**2 * STEP
    if on_camera:
        _let_map_drift(tuning, mean, covariance, inputs)


@kernel
def _let_map_drift(tuning: ModelTuning, mean: Array, covariance: Array, inputs: Array) -> None:
    stretch, doubt = mean[at.MAP_STRETCH], inputs[at.PLACE_DOUBT]
    drift = tuning.map_drift**2 * (norm(vec(mean[at.SPEED :])) * STEP + norm(vec(inputs[at.TURN :])))
    covariance[at.MAP_STRETCH, at.MAP_STRETCH] += (drift + _SCALE_DOUBT**2 * inputs[at.SPEED_DOUBT]) * stretch**2
    for axis in range(3):
        place, in_map, turn = at.PLACE + axis, at.MAP_PLACE + axis, at.MAP_TURN + axis
        covariance[turn, turn] += _MAP_BEND**2 * drift
        covariance[in_map, in_map] += (_MAP_SLIP**2 * drift + doubt) * stretch**2
        covariance[place, in_map] += doubt * stretch
        covariance[in_map, place] += doubt * stretch


@kernel
def _fuse_slow_sensors(tuning: ModelTuning, mean: Array, covariance: Array, inputs: Array) -> None:
    down, offset, yaw = at.PLACE + 2, at.BARO_OFFSET, at.ATTITUDE + 2
    if not math.isnan(inputs[at.BARO_DOWN]):
        error = inputs[at.BARO_DOWN] - mean[down] - mean[offset]
        fuse(mean, covariance, down, offset, 1.0, error, max(tuning.baro_noise, abs(error) / _OUTLIER) ** 2)
    if not math.isnan(inputs[at.FIELD]):
        field = to_world(attitude_of(mean), vec(inputs[at.FIELD :]))
        north = Vec3(math.cos(inputs[at.DECLINATION]), math.sin(inputs[at.DECLINATION]), 0.0)
        error = math.atan2(cross(field, north).z, dot(field, north))
        fuse(mean, covariance, yaw, yaw, 0.0, error, max(tuning.compass_noise, abs(error) / _OUTLIER) ** 2)


@kernel
def _fuse_rest(mean: Array, covariance: Array, inputs: Array) -> None:
    for axis in range(3):
        speed, bias = at.SPEED + axis, at.GYRO_BIAS + axis
        if mean[speed] ** 2 > 25 * (covariance[speed, speed] + _SPEED_AT_REST**2):  # the touchdown went unfelt
            covariance[speed, speed] += (10 * mean[speed]) ** 2
        fuse(mean, covariance, speed, speed, 0.0, -mean[speed], _SPEED_AT_REST**2)
        fuse(mean, covariance, bias, bias, 0.0, inputs[at.TURN + axis] / STEP - mean[bias], _RATE_AT_REST**2)


@kernel
def _fuse_gps(mean: Array, covariance: Array, readings: Array) -> None:
    for index in range(at.FIX):
        if not math.isnan(readings[index]):
            fuse(mean, covariance, index, index, 0.0, readings[index] - mean[index], readings[at.FIX + index])


@kernel
def _fuse_camera(mean: Array, covariance: Array, inputs: Array, readings: Array) -> None:
    if inputs[at.NEW_MAP]:
        for index in range(at.MAP_PLACE, at.MAP_STRETCH):
            mean[index] = 0.0
            forget(covariance, index, 1.0)
        mean[at.MAP_STRETCH] = 1.0
        forget(covariance, at.MAP_STRETCH, inputs[at.NEW_MAP] ** 2)
    if math.isnan(readings[0]):
        return
    for axis in range(3):
        place, error = at.MAP_PLACE + axis, turn_error(mean, vec(readings[3:]))[axis]
        fuse(mean, covariance, at.ATTITUDE + axis, at.MAP_TURN + axis, 1.0, error, readings[at.FIX + 3 + axis])
        fuse(mean, covariance, place, place, 0.0, readings[axis] - mean[place], readings[at.FIX + axis])
    mean[at.MAP_STRETCH] = max(mean[at.MAP_STRETCH], 0.05)


@kernel
def turn_error(mean: Array, seen: Vec3) -> Vec3:
    """From the attitude that the camera should report to the one that it does."""
    expected = compose(from_rotation_vector(vec(mean[at.MAP_TURN :])), attitude_of(mean))
    return rotation_vector(compose(from_rotation_vector(seen), inverse(expected)))
