"""Keeps the Riccati gain up to date, and lays it out as a cascade.

The law u = −K x has no place for a limit. But the part of it that answers the velocity and its integral is the same as
a shift of the attitude and thrust that the rest steers to, and so the same as a force. The part that answers the
attitude is the same as a shift of the rate. Forces and rates can be limited, and within the limits it is the same law,
except that the heading is never shifted for the velocity's sake.
"""

from typing import Annotated

from gcs.geometry.earth import GRAVITY
from gcs.kernels import Array, Array3x3, Record, kernel
from gcs.onboard.control.riccati import CONVERGED, INPUTS, STATES, UNSTABLE, Gain, Riccati, invert, solve
from gcs.onboard.control.sdre_model import ANGLE, RATE, ROTORS, THRUST, VELOCITY, Weights, linearise, start_afresh
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import State


class Schedule(Record):
    weights: Weights
    problem: Riccati
    hover: State
    solves: int
    failures: int
    gain: Gain  # the K that flies
    force: Annotated[Array, 3, ANGLE]  # asked for each unit of the integral and the velocity error, in heading axes
    steering: Array3x3  # rate asked per radian of error


@kernel
def reschedule(schedule: Schedule, model: VehicleModel, state: State, thrust: float) -> None:
    """A solve that fails leaves the gain that flies as it was."""
    problem = schedule.problem
    if not schedule.solves:
        linearise(problem, schedule.weights, model, schedule.hover, GRAVITY)
        start_afresh(problem, model.lag)
        _adopt(schedule)
    linearise(problem, schedule.weights, model, state, thrust)
    outcome = solve(problem)
    schedule.solves += 1
    if outcome == CONVERGED:
        _adopt(schedule)
        return
    schedule.failures += 1
    if outcome == UNSTABLE:
        start_afresh(problem, model.lag)


@kernel
def _adopt(schedule: Schedule) -> None:
    for row in range(INPUTS):
        for column in range(STATES):
            schedule.gain[row, column] = schedule.problem.gain[row, column]
    _find_force(schedule)
    _find_steering(schedule)


@kernel
def _find_force(schedule: Schedule) -> None:
    """The shift of attitude and thrust that would move the inputs as each error does, and the force that it gives."""
    gain, dynamics, block = schedule.gain, schedule.problem.dynamics, schedule.problem.product
    for row in range(INPUTS):
        for column in range(3):
            block[row, column] = gain[row, ANGLE + column]
        block[row, THRUST] = gain[row, ROTORS + 2] + (row == THRUST)
    invert(block[:INPUTS, :INPUTS])
    for row in range(3):
        for column in range(ANGLE):
            total = 0.0
            for shift in range(INPUTS):
                effect = dynamics[VELOCITY + row, ROTORS + 2 if shift == THRUST else ANGLE + shift]
                for k in range(INPUTS):
                    total -= effect * block[shift, k] * gain[k, column]
            schedule.force[row, column] = total


@kernel
def _find_steering(schedule: Schedule) -> None:
    gain, block = schedule.gain, schedule.problem.product
    for row in range(3):
        for column in range(3):
            block[row, column] = gain[row, RATE + column]
    invert(block[:3, :3])
    for row in range(3):
        for column in range(3):
            total = 0.0
            for k in range(3):
                total -= block[row, k] * gain[k, ANGLE + column]
            schedule.steering[row, column] = total
