"""Kalman steps for a state that holds an attitude."""

import math

from gcs.geometry.rotation import Quat, compose, from_rotation_vector
from gcs.geometry.vector import Vec3, norm, put, vec
from gcs.kernels import Array, kernel
from gcs.onboard.estimation.kalman import couple
from gcs.onboard.estimation.model.layout import ATTITUDE


@kernel
def rotation_vector(q: Quat) -> Vec3:
    axis = Vec3(q.x, q.y, q.z) * math.copysign(1.0, q.w)
    sine = norm(axis)
    return axis * (2.0 * math.atan2(sine, abs(q.w)) / sine if sine > 1e-9 else 2.0)


@kernel
def attitude_of(mean: Array) -> Quat:
    return from_rotation_vector(vec(mean[ATTITUDE:]))


@kernel
def couple_vector(covariance: Array, target: int, source: int, slope: Vec3) -> None:
    """Follows the step state[target : target + 3] += slope · state[source]."""
    for axis in range(3):
        if slope[axis]:
            couple(covariance, target + axis, source, slope[axis])


@kernel
def fuse(mean: Array, covariance: Array, first: int, second: int, sign: float, error: float, variance: float) -> None:
    """`error` is by how much a measurement exceeds state[first] + sign · state[second]."""
    shared = covariance[first] + sign * covariance[second]
    per_total = 1.0 / (shared[first] + sign * shared[second] + variance)
    before = attitude_of(mean)
    for row in range(len(mean)):
        mean[row] += shared[row] * per_total * error
        for column in range(len(mean)):
            covariance[row, column] -= shared[row] * shared[column] * per_total
    turn = from_rotation_vector(vec(shared[ATTITUDE:]) * (per_total * error))
    put(mean[ATTITUDE:], rotation_vector(compose(turn, before)))


@kernel
def fade(mean: Array, covariance: Array, index: int, size: float, time_constant: float, dt: float) -> None:
    """One step of a state that wanders round zero, with `size` for its standard deviation."""
    kept = math.exp(-dt / time_constant)
    mean[index] *= kept
    for other in range(len(mean)):
        covariance[index, other] *= kept
        covariance[other, index] *= kept
    covariance[index, index] += size**2 * (1.0 - kept**2)
