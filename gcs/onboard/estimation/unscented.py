"""The square-root unscented filter's steps (Fogelberg 4.1.5), with α = 1, β = 2 and κ = 0.

The covariance is kept as its lower triangular root. No weight is negative, and the update triangularises the joint
root of measurement and state, so no step subtracts and the covariance cannot lose its definiteness.
"""

import math

import numpy as np

from gcs.kernels import Array, kernel

_CENTRE_WEIGHT = 2.0  # β; in the mean the centre has no weight


@kernel
def sigma_points(mean: Array, root: Array) -> Array:
    """One in each row; the centre first."""
    size = len(mean)
    points, reach = np.empty((2 * size + 1, size)), math.sqrt(size)
    for state in range(size):
        points[0, state] = mean[state]
        for axis in range(size):
            points[1 + axis, state] = mean[state] + reach * root[state, axis]
            points[1 + size + axis, state] = mean[state] - reach * root[state, axis]
    return points


@kernel
def recombine(points: Array, noise_root: Array, mean: Array, root: Array) -> None:
    """Ends a prediction, from points that the model has moved."""
    count, size = points.shape
    deviations = np.empty((size, count + noise_root.shape[1]))
    _centre(points, mean, deviations)
    for state in range(size):
        for column in range(noise_root.shape[1]):
            deviations[state, count + column] = noise_root[state, column]
    _triangularise(deviations, root)


@kernel
def correct(points: Array, expected: Array, measured: Array, variances: Array, mean: Array, root: Array) -> None:
    """`expected` has a row for each point, and a column for each measurement."""
    (count, size), rows = points.shape, len(measured)
    deviations, joint = np.zeros((rows + size, count + rows)), np.empty((rows + size, rows + size))
    whitened = np.empty(rows)
    _centre(expected, whitened, deviations[:rows])
    _centre(points, mean, deviations[rows:])
    for row in range(rows):
        deviations[row, count + row] = math.sqrt(variances[row])
    _triangularise(deviations, joint)
    for row in range(rows):
        error = measured[row] - whitened[row]
        for earlier in range(row):
            error -= joint[row, earlier] * whitened[earlier]
        whitened[row] = error / joint[row, row]
    for state in range(size):
        for row in range(rows):
            mean[state] += joint[rows + state, row] * whitened[row]
        for column in range(size):
            root[state, column] = joint[rows + state, rows + column]


@kernel
def _centre(points: Array, mean: Array, deviations: Array) -> None:
    count = len(points)
    outer = math.sqrt(1.0 / (count - 1))
    for column in range(points.shape[1]):
        total = 0.0
        for point in range(1, count):
            total += points[point, column]
        mean[column] = total / (count - 1)
        for point in range(count):
            weight = outer if point else math.sqrt(_CENTRE_WEIGHT)
            deviations[column, point] = weight * (points[point, column] - mean[column])


@kernel
def _triangularise(rows: Array, root: Array) -> None:
    """root · rootᵀ = rows · rowsᵀ, by modified Gram-Schmidt, which uses `rows` up."""
    size, length = rows.shape
    root.fill(0.0)
    for first in range(size):
        squares = _dot(rows[first], rows[first])
        root[first, first] = norm = math.sqrt(squares)
        for second in range(first + 1, size if norm > 0.0 else 0):
            share = _dot(rows[first], rows[second]) / squares
            root[second, first] = share * norm
            for index in range(length):
                rows[second, index] -= share * rows[first, index]


@kernel
def _dot(a: Array, b: Array) -> float:
    """Four sums at once: one alone would wait for each addition."""
    w = x = y = z = 0.0
    whole = len(a) - len(a) % 4
    for at in range(0, whole, 4):
        w, x, y, z = w + a[at] * b[at], x + a[at + 1] * b[at + 1], y + a[at + 2] * b[at + 2], z + a[at + 3] * b[at + 3]
    for at in range(whole, len(a)):
        w += a[at] * b[at]
    return (w + x) + (y + z)
