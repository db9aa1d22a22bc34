"""What covers a room's surfaces: one large pattern, of which each gets its own patch, and the markers' codes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array
from gcs.sim.room_config import Marker

TEXELS, LEVELS = 2048, 9
STRIDE = TEXELS + 64  # not a power of two, for the cache's sake
MOST_CELLS = 32
_FINEST = 0.008  # m to a texel
_GREY, _BLACK, _WHITE = 125, 25, 225
_FLECKS = ((110, 0.6), (60, 0.3), (33, 0.25), (18, 0.2), (10, 0.15), (5.5, 0.1))  # side in texels, and share covered
_QR_MARGIN = 4  # cells


def pattern(random: np.random.Generator, contrast: float) -> NDArray[np.uint8]:
    """Flecks of many sizes on top of one another, as in terrazzo.

    Rows of STRIDE texels. Its mip levels lie below it, and each has one more row and column, to wrap round.
    """
    import cv2

    picture: Any = np.full((TEXELS, TEXELS), _GREY, np.uint8)
    for side, share in _FLECKS:
        shape = (count := math.ceil(1.5 * TEXELS / side), count)
        greys = np.clip(random.normal(_GREY, 1.15 * contrast, shape), 1, 255) * (random.random(shape) < share)
        turn: Any = cv2.getRotationMatrix2D((count / 2, count / 2), random.uniform(0, 90), side)
        turn[:, 2] += (TEXELS - count) / 2
        flecks = cv2.warpAffine(greys.astype(np.uint8), turn, picture.shape, flags=cv2.INTER_NEAREST)
        cv2.copyTo(flecks, flecks, picture)
    levels = [cv2.GaussianBlur(picture, (3, 3), 0.6)]
    while len(levels) < LEVELS:
        levels.append(cv2.pyrDown(levels[-1]))
    padded = [cv2.copyMakeBorder(level, 0, 1, 0, STRIDE - len(level), cv2.BORDER_WRAP) for level in levels]
    return np.concatenate(padded, dtype=np.uint8).ravel()


def patches(sizes: Array) -> tuple[Array, float]:
    """The corner in the pattern, in texels, for each width and height in metres; and the metres to a texel."""
    span = max(_FINEST * TEXELS, sizes.max(), math.sqrt(sizes.prod(axis=1).sum()))
    while True:
        corners, across, shelf, next_shelf = np.empty_like(sizes), 0.0, 0.0, 0.0
        for index in np.argsort(-sizes[:, 1], kind="stable"):
            if across + sizes[index, 0] > span:
                across, shelf = 0.0, next_shelf
            corners[index] = across, shelf
            across, next_shelf = across + sizes[index, 0], max(next_shelf, shelf + sizes[index, 1])
        if next_shelf <= span:
            return corners * TEXELS / span, span / TEXELS
        span *= 1.05


def card(marker: Marker) -> tuple[NDArray[np.uint8], float]:
    """The grey of each cell, margin included, and the card's side in metres."""
    import cv2

    code: Any
    if marker.code == "qr":
        code, margin = cv2.QRCodeEncoder.create().encode(str(marker.number)), _QR_MARGIN
        left, top, width, height = cv2.boundingRect(255 - code)
        code = code[top : top + height, left : left + width]
    else:
        code, margin = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50).generateImageMarker(marker.number, 6), 1
    cells = np.where(np.pad(code > 0, margin, constant_values=True), _WHITE, _BLACK).astype(np.uint8)
    return cells, marker.side * len(cells) / len(code)
