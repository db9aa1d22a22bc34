"""What the agent has mapped, in 3D: voxels, landmarks with their uncertainty, keyframes, map points and its way."""

import math
from functools import lru_cache

import numpy as np
from PySide6.QtGui import QColor

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.mavlink.scenery import Scenery
from gcs.mission.landmarks import Kind, Landmark

from .. import theme
from ..room import SLAM_SIGMAS
from ..widgets.painting import Array
from .shapes import Caption, Dots, Face, Path, Segments, Shape

_MOST_VOXELS = 8000
_BAND = 0.6  # m of height with one colour
_SQUARE = 0.225 * np.array(((1, -1, 0), (1, 1, 0), (-1, 1, 0), (-1, -1, 0)))
_FRUSTUM = 0.1 * np.array(((1.5, -1, -0.7), (1.5, 1, -0.7), (1.5, 1, 0.7), (1.5, -1, 0.7), (0, 0, 0)))
_FRUSTUM_EDGES = [0, 1, 1, 2, 2, 3, 3, 0, 4, 0, 4, 1, 4, 2, 4, 3]
_TURN = np.repeat(np.linspace(0, math.tau, 17), 2)[1:-1]
_RING = np.column_stack((np.cos(_TURN), np.sin(_TURN), np.zeros_like(_TURN)))
_RINGS = np.vstack([np.roll(_RING, axis, axis=1) for axis in range(3)])


def legend(scenery: Scenery) -> list[tuple[str, QColor]]:
    colours = theme.current()
    parts = (
        (f"Landmarks, {SLAM_SIGMAS} σ", colours.warning, scenery.landmarks),
        ("Keyframes", colours.traces[4], scenery.keyframes),
        ("Map points", colours.text, scenery.points),
        ("Voxels", colours.muted, scenery.voxels),
        ("Way", colours.text, scenery.way),
    )
    return [(name, colour) for name, colour, part in parts if len(part)]


@lru_cache(maxsize=2)
def build(scenery: Scenery, shift: tuple[float, float, float], theme_name: str) -> tuple[Shape, ...]:
    """`shift` takes the room's frame to the scene's."""
    colours, offset = theme.current(), np.array(shift)
    shapes: list[Shape] = [*_voxels(scenery.voxels + offset, scenery.voxel_size or 0.1)]
    shapes.append(Dots(scenery.points + offset, theme.faded(colours.text, 0.7), 0.0))
    frusta = [
        row[:3] + _FRUSTUM[_FRUSTUM_EDGES] @ rotation_matrix(*euler_angles(*row[3:])).T for row in scenery.keyframes
    ]
    shapes.append(Segments(np.reshape(frusta, (-1, 3)) + offset, colours.traces[4], 1))
    for landmark, covariance in zip(scenery.landmarks, scenery.covariances, strict=True):
        shapes += _landmark(landmark, covariance, offset)
    shapes.append(Path(scenery.way + offset, colours.text, 1.5))
    return tuple(shape for shape in shapes if isinstance(shape, Caption) or len(shape.points))


def _voxels(centres: Array, size: float) -> list[Dots]:
    """Fainter with height, so that walls do not hide what stands before them. Many are drawn as fewer, larger ones."""
    while len(centres) > _MOST_VOXELS:
        size, corner = 2 * size, centres.min(axis=0) - size / 2
        cells = ((centres - corner) // size).astype(np.int64)
        centres = corner + (cells[np.unique(cells @ (2**40, 2**20, 1), return_index=True)[1]] + 0.5) * size
    colours, bands = theme.current(), np.clip(-centres[:, 2] // _BAND, 0, 4)
    tones = [theme.faded(colours.muted, share) for share in (0.35, 0.26, 0.18, 0.12, 0.05)]
    return [Dots(centres[bands == band], tone, size) for band, tone in enumerate(tones)]


def _landmark(landmark: Landmark, covariance: Array, offset: Array) -> list[Shape]:
    colours, at = theme.current(), landmark.position + offset
    colour = colours.good if landmark.known else colours.warning
    shapes: list[Shape] = []
    if landmark.kind == Kind.MARKER:
        corners = at + _SQUARE @ rotation_matrix(*landmark.attitude).T
        shapes += [Face(corners, theme.faded(colour, 0.45)), Path(corners[:2], colour, 2.5)]
    elif landmark.kind == Kind.POLE:
        shapes.append(Segments(np.array((at * (1, 1, 0), at * (1, 1, 2))), colour, 3))
    else:
        shapes.append(Dots(at[np.newaxis], colour, 0.1))
    if covariance.any():
        variances, axes = np.linalg.eigh(covariance)
        shapes.append(
            Segments(at + SLAM_SIGMAS * _RINGS * np.sqrt(np.abs(variances)) @ axes.T, theme.faded(colour, 0.8), 1)
        )
    name = f"Pole {landmark.number}" if landmark.kind == Kind.POLE else str(landmark.number)
    return [*shapes, Caption(at * (1, 1, 2 if landmark.kind == Kind.POLE else 1) - (0, 0, 0.5), name, colour)]
