"""Fogelberg's model (4.2), and its two filters. The accelerometer reads rotor drag and thrust:

    ṗ = R v        (R v)˙ = R (f − b_w e₃) + g − t        accelerometer = f = (b_u − μ u, b_v − μ v, −F)

v = (u, v, w) is in body axes, and μ and F are per unit of mass. b_u and b_v are what drag does not explain: the
accelerometer's bias, a draught, a push. The thesis has 11 states; the two more are t, the false acceleration that an
error of tilt causes.
"""

import math

import numpy as np

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import Quat, normalised, quat, to_body, to_world
from gcs.geometry.vector import Vec3, put, vec
from gcs.kernels import Array, Record, kernel
from gcs.onboard.estimation import kalman, unscented
from gcs.onboard.estimation.timeline import has
from gcs.onboard.parameters import tunable

STATES, PLACE, SPEED, BIAS, DRAG, THRUST, FALSE = 13, 0, 3, 6, 9, 10, 11
INPUTS, DT, BEFORE, AFTER, TAKEN_OUT, FALSE_WALK, SURPRISE, DOUBT = 14, 0, 1, 5, 9, 11, 12, 13
# The readings are the place, the speed and the accelerometer, and then the variance of each.
MEASURED, ACCEL = 9, 6


class DragTuning(Record):
    drag: float = tunable("FLOW_DRAG", 0.3, "1/s", (0, 2), "Rotor drag per unit mass, at first", disarmed_only=True)
    accel_noise: float = tunable("FLOW_ACC_NOISE", 0.06, "m/s²", (0.005, 2), "Noise of the accelerometer, over 20 ms")
    bias_walk: float = tunable("FLOW_BIAS_WALK", 0.15, "m/s²/√s", (0.001, 5), "Change of what drag does not explain")
    thrust_walk: float = tunable("FLOW_THR_WALK", 5.0, "m/s²/√s", (0.1, 50), "Change of the thrust")
    drag_walk: float = tunable("FLOW_DRAG_WALK", 0.003, "1/s/√s", (0.0001, 0.5), "Change of the drag")
    speed_walk: float = tunable("FLOW_VEL_WALK", 0.003, "m/s/√s", (0.0001, 1), "What the model leaves out")
    gate: float = tunable("FLOW_GATE", 5.0, "", (2, 30), "Standard deviations beyond which a fix is refused")
    flow_noise: float = tunable("FLOW_RATE_NOISE", 0.05, "1/s", (0.005, 1), "Noise of an optical flow sensor")


@kernel
def _halfway(inputs: Array) -> Quat:
    a, b = quat(inputs[BEFORE:]), quat(inputs[AFTER:])
    return normalised(Quat(a.w + b.w, a.x + b.x, a.y + b.y, a.z + b.z))


@kernel
def move(x: Array, inputs: Array) -> None:
    dt, velocity = inputs[DT], to_world(quat(inputs[BEFORE:]), vec(x[SPEED:]))
    force = Vec3(expect(x, ACCEL), expect(x, ACCEL + 1), -x[THRUST] - x[BIAS + 2])
    acceleration = to_world(_halfway(inputs), force) + Vec3(-x[FALSE], -x[FALSE + 1], GRAVITY)
    put(x[PLACE:], vec(x[PLACE:]) + velocity * dt + acceleration * (0.5 * dt * dt))
    put(x[SPEED:], to_body(quat(inputs[AFTER:]), velocity + acceleration * dt))
    for axis in range(2):
        x[FALSE + axis] -= inputs[TAKEN_OUT + axis]


@kernel
def expect(x: Array, reading: int) -> float:
    if reading < ACCEL:
        return float(x[reading])
    axis = reading - ACCEL
    return float(-x[THRUST] if axis == 2 else x[BIAS + axis] - x[DRAG] * x[SPEED + axis])


@kernel
def _add_effect(matrix: Array, column: int, velocity: Vec3, acceleration: Vec3, inputs: Array) -> None:
    """What a velocity at the start of the step, and an acceleration through it, do to place and speed. World axes."""
    dt = inputs[DT]
    place, speed = velocity * dt + acceleration * (0.5 * dt * dt), velocity + acceleration * dt
    speed = to_body(quat(inputs[AFTER:]), speed)
    for axis in range(3):
        matrix[PLACE + axis, column] += place[axis]
        matrix[SPEED + axis, column] += speed[axis]


@kernel
def jacobian(x: Array, inputs: Array) -> Array:
    matrix, none, halfway = np.eye(STATES), Vec3(0.0, 0.0, 0.0), _halfway(inputs)
    for axis in range(3):
        unit = Vec3(1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2))
        along, matrix[SPEED + axis, SPEED + axis] = to_world(halfway, unit), 0.0
        _add_effect(
            matrix, SPEED + axis, to_world(quat(inputs[BEFORE:]), unit), along * (-x[DRAG] * (axis < 2)), inputs
        )
        _add_effect(matrix, BIAS + axis, none, along * (1.0 if axis < 2 else -1.0), inputs)
        if axis < 2:
            _add_effect(matrix, DRAG, none, along * -x[SPEED + axis], inputs)
            _add_effect(matrix, FALSE + axis, none, unit * -1.0, inputs)
        else:
            _add_effect(matrix, THRUST, none, along * -1.0, inputs)
    return matrix


@kernel
def noise_root(tuning: DragTuning, inputs: Array) -> Array:
    """Forces change at the start of the step, since the accelerometer's mean over it is what will measure them."""
    root, scale, dt = np.zeros((STATES, STATES - SPEED)), math.sqrt(inputs[DT]), inputs[DT]
    sideways, false = math.hypot(tuning.bias_walk * scale, inputs[SURPRISE]), math.sqrt(inputs[FALSE_WALK]) * scale
    for axis in range(3):
        state, size, sign = (BIAS + axis, sideways, 1.0) if axis < 2 else (THRUST, tuning.thrust_walk * scale, -1.0)
        root[SPEED + axis, axis] = math.sqrt(tuning.speed_walk**2 * dt + inputs[DOUBT])
        root[state, state - SPEED], root[SPEED + axis, state - SPEED] = size, sign * size * dt
    root[BIAS + 2, BIAS + 2 - SPEED], root[DRAG, DRAG - SPEED] = 0.005 * scale, tuning.drag_walk * scale
    root[FALSE, FALSE - SPEED] = root[FALSE + 1, FALSE + 1 - SPEED] = false
    return root


@kernel
def step_unscented(tuning: DragTuning, mean: Array, root: Array, inputs: Array, readings: Array) -> None:
    points = unscented.sigma_points(mean, root)
    for index in range(len(points)):
        move(points[index], inputs)
    unscented.recombine(points, noise_root(tuning, inputs), mean, root)
    points, arrived = unscented.sigma_points(mean, root), [each for each in range(MEASURED) if has(readings, each)]
    expected, measured, variances = (
        np.empty((len(points), len(arrived))),
        np.empty(len(arrived)),
        np.empty(len(arrived)),
    )
    for column, reading in enumerate(arrived):
        measured[column], variances[column] = readings[reading], readings[MEASURED + reading]
        for index in range(len(points)):
            expected[index, column] = expect(points[index], reading)
    unscented.correct(points, expected, measured, variances, mean, root)


@kernel
def step_extended(tuning: DragTuning, mean: Array, covariance: Array, inputs: Array, readings: Array) -> None:
    kalman.propagate(covariance, jacobian(mean, inputs), noise_root(tuning, inputs))
    move(mean, inputs)
    weights, scratch = np.empty(STATES), np.empty(STATES)
    for reading in range(MEASURED):
        if not has(readings, reading):
            continue
        axis, measured = reading - ACCEL, readings[reading]
        weights.fill(0.0)
        if axis < 0:
            weights[reading] = 1.0
        elif axis == 2:
            weights[THRUST] = -1.0
        else:
            weights[BIAS + axis], weights[SPEED + axis], weights[DRAG] = 1.0, -mean[DRAG], -mean[SPEED + axis]
            measured -= mean[DRAG] * mean[SPEED + axis]  # what the linearisation counts twice
        kalman.observe(mean, covariance, scratch, weights, measured, readings[MEASURED + reading])
