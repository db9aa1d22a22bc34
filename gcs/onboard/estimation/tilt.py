"""Finds the vertical by low-passing the accelerometer in a frame that the gyro holds nearly still.

There gravity is constant, whereas the body's own acceleration averages out, because its speed stays bounded.
"""

import math
from typing import Annotated

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import LEVEL, Quat, compose, normalised, quat, to_world
from gcs.geometry.vector import DOWN, ZERO, Vec3, norm, put, unit, vec
from gcs.kernels import Array, Array4, Record, kernel
from gcs.onboard.estimation.axes import AXES
from gcs.onboard.estimation.gyro_bias import GyroBias, learn_in_motion
from gcs.onboard.parameters import tunable

SETTLED = 4.0  # s after a cold start, by when the time constant has grown to its full length
_AVERAGING = 1.5  # s after a cold start, for which a plain mean stands in for the low-pass
_DAMPING = math.sqrt(0.5)  # Butterworth
_FORCE, _FORWARD, _RIGHT, _BELOW, _BIAS = range(5)


class TiltFilter(Record):
    time_constant: float = tunable("ROB_TILT_TIME", 2.1, "s", (0.7, 6), "Low-pass that finds gravity")
    levelling: Array4  # turns the gyro's frame into a level one
    age: float  # s of measurements behind the estimate
    # The body's axes and the bias pass through the same filter as the force, so that they lag as its drift does.
    values: Annotated[Array, 5, 3]
    slopes: Annotated[Array, 5, 3]


@kernel
def start_tilt(tilt: TiltFilter, body: Quat, bias: Vec3, age: float) -> None:
    """Takes the gyro's frame to be level, with as much faith as `age` seconds of measurements would give."""
    put(tilt.levelling, LEVEL)
    tilt.age = age
    inputs = _inputs(body, DOWN * -GRAVITY, bias)
    for row in range(len(inputs)):
        put(tilt.values[row], inputs[row])
        put(tilt.slopes[row], ZERO)


@kernel
def correct_tilt(tilt: TiltFilter, bias: GyroBias, body: Quat, force: Vec3, interval: float) -> None:
    """`body` is the attitude, and `force` the mean specific force, in the gyro's frame."""
    tilt.age += interval
    _low_pass(tilt, _inputs(body, force, vec(bias.value)), interval)
    up = unit(_levelled(tilt, _FORCE))
    if norm(up) == 0.0:
        return
    # The shortest turn that brings `up` upright; from straight down any half turn will do.
    turn = Quat(1.0 - up.z, -up.y, up.x, 0.0) if up.z < 1.0 - 1e-12 else Quat(0.0, 1.0, 0.0, 0.0)
    put(tilt.levelling, normalised(compose(turn, quat(tilt.levelling))))
    if tilt.age > _AVERAGING:
        forward, right, below = _levelled(tilt, _FORWARD), _levelled(tilt, _RIGHT), _levelled(tilt, _BELOW)
        north, east = Vec3(forward.x, right.x, below.x), Vec3(forward.y, right.y, below.y)
        learn_in_motion(bias, north, east, Vec3(up.y, -up.x, 0.0) / interval, _levelled(tilt, _BIAS), interval)


@kernel
def _inputs(body: Quat, force: Vec3, bias: Vec3) -> tuple[Vec3, ...]:
    return force, to_world(body, AXES[0]), to_world(body, AXES[1]), to_world(body, AXES[2]), to_world(body, bias)


@kernel
def _levelled(tilt: TiltFilter, row: int) -> Vec3:
    return to_world(quat(tilt.levelling), vec(tilt.values[row]))


@kernel
def _low_pass(tilt: TiltFilter, inputs: tuple[Vec3, ...], interval: float) -> None:
    """Second order, by backward Euler, which is stable for any interval."""
    frequency = 1.0 / (tilt.time_constant * min(tilt.age / SETTLED, 1.0))
    step = frequency * interval
    retained = 1.0 / (1.0 + 2.0 * _DAMPING * step + step * step)
    for row in range(len(inputs)):
        value = vec(tilt.values[row])
        if tilt.age <= _AVERAGING:
            slope, value = ZERO, value + (inputs[row] - value) * (interval / tilt.age)
        else:
            slope = (vec(tilt.slopes[row]) + (inputs[row] - value) * (frequency * step)) * retained
            value = value + slope * interval
        put(tilt.values[row], value)
        put(tilt.slopes[row], slope)
