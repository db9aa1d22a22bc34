"""The Kalman filter's steps, for small filters whose matrices are mostly zeros."""

import numpy as np

from gcs.kernels import Array, kernel

Weights = Array | tuple[float, ...]


@kernel
def observe(
    state: Array, covariance: Array, scratch: Array, weights: Weights, measured: float, variance: float
) -> None:
    """`measured` should be `weights` · `state`. `scratch` is as long as the state, so that nothing is allocated."""
    size, error, total = len(weights), measured, variance
    for row in range(size):
        scratch[row] = 0.0
        for column in range(size):
            scratch[row] += covariance[row, column] * weights[column]
        error -= weights[row] * state[row]
        total += weights[row] * scratch[row]
    per_total = 1.0 / total
    for row in range(size):
        state[row] += scratch[row] * error * per_total
        for column in range(size):
            covariance[row, column] -= scratch[row] * scratch[column] * per_total


@kernel
def spread(covariance: Array, left: Weights, right: Weights) -> float:
    """The covariance of `left` · state with `right` · state."""
    total = 0.0
    for row in range(len(left)):
        for column in range(len(right)):
            total += left[row] * covariance[row, column] * right[column]
    return total


@kernel
def couple(covariance: Array, target: int, source: int, factor: float) -> None:
    """Follows the step state[target] += factor · state[source]. Most transitions are a few of these."""
    for other in range(len(covariance)):
        covariance[target, other] += factor * covariance[source, other]
    for other in range(len(covariance)):
        covariance[other, target] += factor * covariance[other, source]


@kernel
def forget(covariance: Array, index: int, variance: float) -> None:
    """One state begins afresh."""
    for other in range(len(covariance)):
        covariance[index, other] = covariance[other, index] = 0.0
    covariance[index, index] = variance


@kernel
def add_product(out: Array, left: Array, right: Array) -> None:
    """out += left · rightᵀ."""
    for row in range(left.shape[0]):
        for inner in range(left.shape[1]):
            factor = left[row, inner]
            if factor:
                for column in range(right.shape[0]):
                    out[row, column] += factor * right[column, inner]


@kernel
def propagate(covariance: Array, jacobian: Array, noise_root: Array) -> None:
    """P = F P Fᵀ + G Gᵀ."""
    half = np.zeros_like(covariance)
    add_product(half, jacobian, covariance)
    covariance.fill(0.0)
    add_product(covariance, jacobian, half)
    add_product(covariance, noise_root, noise_root)
