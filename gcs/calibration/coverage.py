"""Which directions have been sampled, and which way to turn the vehicle to reach the rest.

The sphere is cut into bands of equal height along z, which have equal areas, and each band into equal sectors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gcs.calibration.samples import Array, Mask, lengths, readable, unit, vectors

_BANDS, _SECTORS = 6, 8
CELLS = _BANDS * _SECTORS

_WORDS = (
    ("Roll it to the left", "Roll it to the right"),
    ("Lower the nose", "Raise the nose"),
    ("Turn the nose to the left", "Turn the nose to the right"),
)


class Turn(NamedTuple):
    """A turn of the vehicle about one of its own axes, by the right-hand rule."""

    axis: int
    sign: int

    @property
    def words(self) -> str:
        return _WORDS[self.axis][self.sign > 0]


def _direction(band: Array, sector: Array) -> Array:
    z, azimuth = 2 * band / _BANDS - 1, 2 * np.pi * sector / _SECTORS - np.pi
    across = np.sqrt(1 - z**2)
    return np.column_stack((across * np.cos(azimuth), across * np.sin(azimuth), z))


CENTRES = _direction(*np.indices((_BANDS, _SECTORS), float).reshape(2, -1) + 0.5)


def outline(cell: int, points_per_side: int = 6) -> Array:
    """Unit vectors once round the cell; the last is not the first again."""
    band, sector = divmod(cell, _SECTORS)
    along = np.arange(4 * points_per_side) / points_per_side
    corners = np.arange(5)
    up, across = np.interp(along, corners, (0, 0, 1, 1, 0)), np.interp(along, corners, (0, 1, 1, 0, 0))
    return _direction(band + up, sector + across)


def cells_of(directions: Array) -> NDArray[np.intp]:
    x, y, z = unit(directions).T
    band = np.clip(((z + 1) / 2 * _BANDS).astype(np.intp), 0, _BANDS - 1)
    sector = ((np.arctan2(y, x) + np.pi) / (2 * np.pi) * _SECTORS).astype(np.intp) % _SECTORS
    return np.asarray(band * _SECTORS + sector)


def covered(directions: ArrayLike) -> Mask:
    """Marks the cells that hold a direction. The vectors may have any length."""
    rows = vectors(directions)
    rows = rows[readable(rows)]
    return np.bincount(cells_of(rows[lengths(rows) > 0]), minlength=CELLS) > 0


def turn_hint(covered: Mask, direction_now: ArrayLike) -> Turn | None:
    """The turn that takes the field, as the body sees it, most directly to the nearest empty cell."""
    now, empty = np.asarray(direction_now, float), CENTRES[~np.asarray(covered)]
    if not (len(empty) and np.isfinite(now).all() and now.any()):
        return None
    target = empty[np.argmax(empty @ now)]
    rate = np.cross(target, now)  # the field turns against the body: dm/dt = −ω × m
    axis = int(np.argmax(np.abs(rate)))
    return Turn(axis, 1 if rate[axis] > 0 else -1)
