"""Finds a point by the patch that was cut when it was first seen, so that its track does not drift.

The fit is Lucas and Kanade's, inverse compositional, over a shift, an affine warp, gain and offset.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array, kernel_beside

_HALF = 6  # pixels from a patch's centre to its edge; one more is stored, for the gradients
_SIDE = 2 * _HALF + 1
_AREA = _SIDE * _SIDE
MARGIN = _HALF + 3

_TERMS = 8
_STIFFNESS = 10.0  # holds the warp near its guess where the patch says little
_MOST_STEPS, _SETTLED, _FURTHEST = 10, 0.03, 3.5  # a count, and pixels
_CORRELATED = 4.0  # neighbouring pixels that share one error
_LEAST_ERROR = 0.2  # pixels


class Matches(NamedTuple):
    readings: Array
    """The pixel, then the upper triangle of the matrix that turns its error into standard deviations."""
    warps: Array
    """From the patch's pixels to the picture's."""
    scores: Array
    """Correlations; 0 where there was no fit."""


def cut_patches(image: NDArray[np.uint8], corners: Array) -> NDArray[np.uint8]:
    span, (columns, rows) = np.arange(-_HALF - 1, _HALF + 2), corners.astype(int).T
    return np.asarray(image[rows[:, None, None] + span[:, None], columns[:, None, None] + span])


def find_patches(
    image: NDArray[np.uint8], patches: NDArray[np.uint8], guesses: Array, warps: Array, reach: int
) -> Matches:
    """Searches within `reach` pixels of each guess, and refines the best place."""
    found = Matches(np.zeros((len(guesses), 5)), np.array(warps, float, order="C"), np.zeros(len(guesses)))
    found.readings[:, :2] = guesses
    _find(image, np.ascontiguousarray(patches), reach, *found)
    return found


@kernel_beside
def _find(
    image: NDArray[np.uint8], patches: NDArray[np.uint8], reach: int, readings: Array, warps: Array, scores: Array
) -> None:
    slopes, inverse = np.empty((_AREA, _TERMS)), np.empty((_TERMS, _TERMS))
    window = np.empty((_SIDE + 2 * reach, _SIDE + 2 * reach))
    for each in range(len(patches)):
        if _linearise(patches[each], slopes, inverse):
            if reach:
                _search(image, slopes, readings[each], warps[each], window)
            scores[each] = _fit(image, slopes, inverse, readings[each], warps[each])


@kernel_beside
def _linearise(patch: NDArray[np.uint8], slopes: Array, inverse: Array) -> bool:
    """Fills the patch's derivatives by each term, and the inverse of their normal matrix. The last is the patch."""
    total, squares = 0.0, 0.0
    for y in range(1, _SIDE + 1):
        for x in range(1, _SIDE + 1):
            total += patch[y, x]
            squares += 1.0 * patch[y, x] * patch[y, x]
    mean = total / _AREA
    variance = squares / _AREA - mean * mean
    if variance < 0.5:
        return False
    gain = 1 / math.sqrt(variance)
    inverse[:] = 0.0
    for y in range(_SIDE):
        for x in range(_SIDE):
            across = (1.0 * patch[y + 1, x + 2] - patch[y + 1, x]) * gain / 2
            down = (1.0 * patch[y + 2, x + 1] - patch[y, x + 1]) * gain / 2
            u, v, level = x - _HALF, y - _HALF, (patch[y + 1, x + 1] - mean) * gain
            row = (across, down, across * u, across * v, down * u, down * v, 1.0, level)
            for i in range(_TERMS):
                slopes[y * _SIDE + x, i] = row[i]
                for j in range(_TERMS):
                    inverse[i, j] += row[i] * row[j]
    for i in range(6):
        inverse[i, i] += 1e-3 if i < 2 else _STIFFNESS
    _invert(inverse)
    return True


@kernel_beside
def _invert(matrix: Array) -> None:
    """In place, by Gauss and Jordan. A positive definite matrix needs no pivoting."""
    for i in range(_TERMS):
        pivot, matrix[i, i] = 1 / matrix[i, i], 1.0
        for j in range(_TERMS):
            matrix[i, j] *= pivot
        for k in range(_TERMS):
            if k != i:
                factor, matrix[k, i] = matrix[k, i], 0.0
                for j in range(_TERMS):
                    matrix[k, j] -= factor * matrix[i, j]


@kernel_beside
def _sample(image: NDArray[np.uint8], place: Array, warp: Array, window: Array) -> bool:
    """Fills the window through the warp. False if it would reach outside the image."""
    half = len(window) // 2
    wide, high = half * (abs(warp[0, 0]) + abs(warp[0, 1])), half * (abs(warp[1, 0]) + abs(warp[1, 1]))
    if not (wide < place[0] < image.shape[1] - 1.01 - wide and high < place[1] < image.shape[0] - 1.01 - high):
        return False
    for v in range(len(window)):
        for u in range(len(window)):
            x = place[0] + warp[0, 0] * (u - half) + warp[0, 1] * (v - half)
            y = place[1] + warp[1, 0] * (u - half) + warp[1, 1] * (v - half)
            column, row = int(x), int(y)
            right, low = x - column, y - row
            upper = image[row, column] * (1 - right) + image[row, column + 1] * right
            lower = image[row + 1, column] * (1 - right) + image[row + 1, column + 1] * right
            window[v, u] = upper + (lower - upper) * low
    return True


@kernel_beside
def _correlation(slopes: Array, window: Array, left: int, top: int) -> tuple[float, float, float]:
    """Of the patch with a part of the window; then that part's mean and spread."""
    total, squares, product = 0.0, 0.0, 0.0
    for y in range(_SIDE):
        row = window[top + y, left:]
        for x in range(_SIDE):
            total += row[x]
            squares += row[x] * row[x]
            product += row[x] * slopes[y * _SIDE + x, _TERMS - 1]
    mean = total / _AREA
    spread = math.sqrt(max(squares / _AREA - mean * mean, 0.01))
    return product / _AREA / spread, mean, spread


@kernel_beside
def _search(image: NDArray[np.uint8], slopes: Array, place: Array, warp: Array, window: Array) -> None:
    """Moves `place` to the best of every second pixel, from which the fit can find its way."""
    if not _sample(image, place, warp, window):
        return
    reach, best, u, v = (len(window) - _SIDE) // 2, 0.0, 0, 0
    for top in range(0, 2 * reach + 1, 2):
        for left in range(0, 2 * reach + 1, 2):
            score = _correlation(slopes, window, left, top)[0]
            if score > best:
                best, u, v = score, left - reach, top - reach
    for i in range(2):
        place[i] += warp[i, 0] * u + warp[i, 1] * v


@kernel_beside
def _fit(image: NDArray[np.uint8], slopes: Array, inverse: Array, reading: Array, warp: Array) -> float:
    window, pull, terms = np.empty((_SIDE, _SIDE)), np.empty(_TERMS), np.zeros(6)
    start, guess, origin = reading.copy(), warp.copy(), len(window) - _SIDE
    for _ in range(_MOST_STEPS):
        if math.hypot(terms[0], terms[1]) > _FURTHEST or not _sample(image, reading, warp, window):
            break
        score, mean, spread = _correlation(slopes, window, origin, origin)
        _pull(slopes, window, mean, spread * max(score, 0.5), terms, pull)
        before = (terms[0], terms[1])
        for i in range(6):
            for j in range(_TERMS):
                terms[i] -= inverse[i, j] * pull[j]
        for i in range(2):
            reading[i] = start[i] + guess[i, 0] * terms[0] + guess[i, 1] * terms[1]
            warp[i, 0] = guess[i, 0] * (1 + terms[2]) + guess[i, 1] * terms[4]
            warp[i, 1] = guess[i, 0] * terms[3] + guess[i, 1] * (1 + terms[5])
        if math.hypot(terms[0] - before[0], terms[1] - before[1]) < _SETTLED:
            _weigh(inverse, warp, _CORRELATED * 2 * max(1 - score, 0.0), reading)
            return score
    return 0.0


@kernel_beside
def _pull(slopes: Array, window: Array, mean: float, spread: float, terms: Array, pull: Array) -> None:
    """The gradient of the misfit by each term."""
    gain = 1 / spread
    for i in range(_TERMS):
        pull[i] = _STIFFNESS * terms[i] if 2 <= i < 6 else 0.0
    for y in range(_SIDE):
        for x in range(_SIDE):
            misfit = (window[y, x] - mean) * gain - slopes[y * _SIDE + x, _TERMS - 1]
            for i in range(_TERMS):
                pull[i] += misfit * slopes[y * _SIDE + x, i]


@kernel_beside
def _weigh(inverse: Array, warp: Array, variance: float, reading: Array) -> None:
    """A patch on an edge gets little weight along the edge, and a poor match little in any direction."""
    xx, xy, yy = _LEAST_ERROR**2, 0.0, _LEAST_ERROR**2
    for i in range(2):
        for j in range(2):
            xx += variance * warp[0, i] * inverse[i, j] * warp[0, j]
            xy += variance * warp[0, i] * inverse[i, j] * warp[1, j]
            yy += variance * warp[1, i] * inverse[i, j] * warp[1, j]
    reading[2] = 1 / math.sqrt(xx - xy * xy / yy)
    reading[3] = -reading[2] * xy / yy
    reading[4] = 1 / math.sqrt(yy)
