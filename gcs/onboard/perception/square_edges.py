"""The corners of a dark square on white, to a small part of a pixel.

Blur rounds a corner off, so a corner detector puts it too far in. It does not move a straight edge.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gcs.kernels import Array

SQUARE = np.array(((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)))
"""Right and down, clockwise from the top left."""

_ALONG = np.linspace(0.08, 0.92, 24)
_ACROSS = np.linspace(-1.0, 1.0, 13)
_REACH = (1.5, 6.0)  # pixels to each side of an edge: half a cell, within these
_FEWEST = 5  # places along an edge; that of a QR code has gaps
_PASSES = 4
_SETTLED = 0.15  # pixels


class Square(NamedTuple):
    corners: Array
    cell: float
    """In pixels, the shorter way."""
    roughness: float
    """The error of a corner, judged by how straight the edges are."""


def fit_square(grey: Any, corners: Array, cells: int, contrast: float) -> Square | None:
    import cv2

    for _ in range(_PASSES):
        sides = np.roll(corners, -1, axis=0) - corners
        lengths = np.hypot(*sides.T)
        outward = sides[:, ::-1] * (1, -1) / lengths[:, None]
        depths = np.sum((corners - corners.mean(axis=0)) * outward, axis=1) * 2 / cells
        reach = np.clip(depths / 2, *_REACH)[:, None]
        places = corners[:, None] + _ALONG[:, None] * sides[:, None]
        grid = places[:, :, None] + (reach * _ACROSS)[:, None, :, None] * outward[:, None, None]
        flat = grid.reshape(-1, len(_ACROSS), 2).astype(np.float32)
        greys = cv2.remap(grey, flat[..., 0], flat[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        steps = np.diff(greys.reshape(grid.shape[:3]).astype(float))
        rises = steps.sum(axis=2)
        used = rises > np.maximum(contrast, 0.7 * rises.max(axis=1, keepdims=True))
        if (counts := used.sum(axis=1)).min() < _FEWEST:
            return None
        steep = np.maximum(steps, 0.0) ** 2
        offsets = reach * (steep @ (_ACROSS[1:] + _ACROSS[:-1]) / 2) / np.maximum(steep.sum(axis=2), 1.0)

        middle, mean = used @ _ALONG / counts, (used * offsets).sum(axis=1) / counts
        spread = used * (_ALONG - middle[:, None])
        slope = (spread * offsets).sum(axis=1) / (spread**2).sum(axis=1)
        starts = corners + outward * (mean - slope * middle)[:, None]
        normals = outward - sides * (slope / lengths**2)[:, None]
        lines = np.column_stack((normals, -(normals * starts).sum(axis=1)))
        crossings = np.cross(np.roll(lines, 1, axis=0), lines)
        if np.abs(crossings[:, 2]).min() < 0.05:
            return None
        before, corners = corners, crossings[:, :2] / crossings[:, 2:]
        if np.abs(corners - before).max() < _SETTLED:
            break
    scatter = np.sum((used * (offsets - mean[:, None]) - slope[:, None] * spread) ** 2, axis=1) / (counts - 2)
    leverage = 1 / counts + np.maximum(middle, 1 - middle) ** 2 / (spread**2).sum(axis=1)
    return Square(corners, float(depths.min()), math.sqrt((scatter * leverage).max()))
