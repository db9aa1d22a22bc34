"""Checks and statistics that the fits share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gcs.calibration.quality import Unfit

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_LARGEST = 1e30  # beyond any reading in any unit, and its powers do not overflow
_MEDIAN_TO_SIGMA = 1.4826
_MOST_SATURATED = 0.1
_SATURATION_PILE = 4  # times as many samples at the end of the range as at the values next to it


def vectors(values: ArrayLike) -> Array:
    """As rows of x, y, z."""
    array = np.asarray(values, float)
    if array.size and array.shape[-1:] != (3,):
        raise Unfit(f"expected rows of x, y and z, not an array of shape {array.shape}")
    return array.reshape(-1, 3)


def readable(rows: Array) -> Mask:
    return np.asarray((np.abs(rows) < _LARGEST).all(axis=1))


def usable(rows: Array, least: int) -> Array:
    """The rows without NaN or infinity, if there are enough."""
    kept = rows[readable(rows)]
    if len(rows) and not len(kept):
        raise Unfit("no sample holds finite numbers")
    if len(kept) < least:
        raise Unfit(f"too few samples: {len(kept)}, where at least {least} are needed")
    return kept


def lengths(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...i,...i", rows, rows)))


def unit(rows: Array) -> Array:
    """A vector of no length stays so."""
    return rows / np.maximum(lengths(rows), np.finfo(float).tiny)[..., None]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def quantile(values: Array, share: float, weights: Array) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, share * running[-1])]])


def robust_sigma(errors: Array, weights: Array) -> float:
    """The standard deviation of errors about zero, whatever the wild ones among them."""
    return _MEDIAN_TO_SIGMA * quantile(np.abs(errors), 0.5, weights)


def biweight(errors: Array, cutoff: float) -> Array:
    """Tukey's weights: one for no error, none from the cutoff on."""
    return np.asarray((1 - np.minimum(np.abs(errors) / cutoff, 1) ** 2) ** 2)


def distinct(rows: Array) -> Array:
    """Each reading once, so that a stuck sensor has one vote."""
    ordered = rows[np.lexsort(rows.T)]
    kept = ordered[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))]
    if len(kept) == 1:
        raise Unfit("the samples are constant: the sensor is stuck or switched off")
    return np.asarray(kept)


def refuse_saturated(rows: Array) -> Mask:
    """Marks the saturated rows if they are few. The rows must be distinct."""
    marks = _saturated(rows)
    clipped = np.asarray(marks.any(axis=1))
    if clipped.mean() > _MOST_SATURATED:
        axis = "xyz"[np.argmax(marks.sum(axis=0))]
        raise Unfit(
            f"the sensor is saturated: {clipped.mean():.0%} of the samples are at the end of its range, most on {axis};"
            " choose a wider range"
        )
    return clipped


def _saturated(rows: Array) -> Mask:
    """Marks each cell that lies in a pile of equal values at an end of its column's range."""
    marks = np.zeros(rows.shape, bool)
    for axis, column in enumerate(rows.T):
        levels, counts = np.unique(column, return_counts=True)
        if len(levels) < 10:
            continue
        for end, neighbours in ((0, counts[1:6]), (-1, counts[-6:-1])):
            if counts[end] > max(_SATURATION_PILE * neighbours.max(), 0.01 * len(rows)):
                marks[:, axis] |= column == levels[end]
    return marks
