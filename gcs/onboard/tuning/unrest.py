"""Notices oscillation and divergence, whatever the controller.

It watches six errors: the body rates, less the turn that the reference asks for, and the velocity error. A *swing*
is a pass from beyond one side of an error's threshold to beyond the other. Gusts make single swings; only a loop
makes a train of them that does not die away.
"""

import math
from typing import Annotated

import numpy as np

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import quat, tilt, to_body, to_world
from gcs.geometry.vector import DOWN, clamp, cross, dot, horizontal, norm, vec
from gcs.kernels import Array, Record, kernel
from gcs.onboard.signals import Reference, State, Wrench

_FLOORS = np.array((0.8, 0.8, 0.4, 0.5, 0.5, 0.3))  # rad/s, then m/s
_LONGEST_SWINGS = np.array((0.9, 0.9, 2.0, 3.0, 3.0, 1.5))  # s
_OVER_USUAL = 3.0  # a threshold, in the RMS error of good gains in today's air
_MOST_OVER_FLOOR = 2.0
_LEARNING_TIME = 8.0  # s
_ENERGY_TIME = 0.5  # s
_TRAIN, _VIOLENT_TRAIN = 5, 2  # swings
_VIOLENT = 2.5  # thresholds
_NOT_DYING = 0.75  # of the peak one cycle before
_ASTRAY_TILT = 0.6  # rad
_ASTRAY_RATE = 3.5  # rad/s
_STRAINING = 0.4  # rad of lean asked for
_ASTRAY_ACROSS, _ASTRAY_UPRIGHT = 1.5, 0.7  # m

PerError = Annotated[Array, 6]


class Unrest(Record):
    oscillating: bool
    diverging: bool
    quiet: bool
    """No train of swings has begun."""
    tolerance: float = 1.0
    """Widens every threshold, while a trial shakes the vehicle on purpose."""
    energy: float
    """The recent mean square of all six errors, each in units of its least threshold."""
    learning: bool
    landing: bool
    usual: PerError  # mean square
    swings: PerError
    age: PerError  # of the present swing
    peaks: Annotated[Array, 6, 3]  # of the present swing and the two before, with their signs


@kernel
def watch(unrest: Unrest, state: State, reference: Reference, wrench: Wrench, dt: float) -> None:
    """Raises `oscillating` and `diverging`; whoever reads them lowers them."""
    attitude = quat(state.attitude)
    asked_turn = cross(vec(reference.jerk), DOWN) / GRAVITY + DOWN * reference.yaw_rate
    rate, speed = vec(state.rate) - to_body(attitude, asked_turn), vec(state.velocity) - vec(reference.velocity)
    offset = vec(state.position) - vec(reference.position)
    # Without a position, or with a reference that runs on into the ground, those errors say nothing of the gains.
    across, upright = 1.0 if state.position_valid else 0.0, 0.0 if unrest.landing else 1.0
    errors = (rate.x, rate.y, rate.z, speed.x * across, speed.y * across, speed.z * upright)
    unrest.quiet = True
    unrest.energy -= unrest.energy * dt / _ENERGY_TIME
    for index in range(6):
        unrest.energy += (errors[index] / _FLOORS[index]) ** 2 * dt / _ENERGY_TIME
        _count_swings(unrest, index, errors[index], dt)

    lean_error = math.acos(clamp(dot(to_world(attitude, DOWN), to_world(quat(wrench.attitude), DOWN)), -1.0, 1.0))
    # A vehicle that leans hard and is still carried off has met the wind, not its gains.
    across *= dot(offset, speed) > 0.0 and tilt(wrench.attitude) < _STRAINING
    astray = max(norm(horizontal(offset)) * across / _ASTRAY_ACROSS, abs(offset.z) * upright / _ASTRAY_UPRIGHT)
    if max(lean_error / _ASTRAY_TILT, norm(rate) / _ASTRAY_RATE, astray) > math.sqrt(unrest.tolerance):
        unrest.diverging = True


@kernel
def _count_swings(unrest: Unrest, index: int, error: float, dt: float) -> None:
    if unrest.learning:
        unrest.usual[index] += (error * error - unrest.usual[index]) * dt / _LEARNING_TIME
    floor, peaks = _FLOORS[index], unrest.peaks[index]
    threshold = clamp(_OVER_USUAL * math.sqrt(unrest.usual[index]), floor, _MOST_OVER_FLOOR * floor) * unrest.tolerance
    unrest.age[index] += dt
    if unrest.age[index] > _LONGEST_SWINGS[index]:
        unrest.swings[index], peaks[1], peaks[2] = 0.0, 0.0, 0.0
    if abs(error) > threshold and error * peaks[0] <= 0.0:
        peaks[2], peaks[1], peaks[0] = peaks[1], peaks[0] if unrest.swings[index] else 0.0, error
        unrest.swings[index] += 1.0
        unrest.age[index] = 0.0
    elif error * peaks[0] > peaks[0] ** 2:
        peaks[0] = error
    swings, size = unrest.swings[index], abs(peaks[0])
    lasting = swings >= _TRAIN and size > _NOT_DYING * abs(peaks[2])
    if lasting or (swings > _VIOLENT_TRAIN and size > _VIOLENT * threshold and size > abs(peaks[2])):
        unrest.oscillating = True
    if swings > _VIOLENT_TRAIN:
        unrest.quiet = False
