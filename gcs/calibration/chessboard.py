"""A chessboard target: its geometry, a sheet to print, and the picture that a camera would take of it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gcs.calibration.samples import Array
from gcs.errors import InputError
from gcs.text import quoted

Image = NDArray[np.uint8]
Size = tuple[int, int]
"""Width and height, in pixels."""

_CORNERS = (3, 40)
_BLACK, _WHITE, _BACKGROUND = 30, 225, 120
_BLUR = 0.7  # pixels
_NOISE = 2.0  # grey levels


class Intrinsics(NamedTuple):
    fx: float
    fy: float
    cx: float
    cy: float


@dataclass(frozen=True)
class Board:
    """Counted in inner corners. Its frame has the origin in the middle, x along a row and y down a column."""

    columns: int
    rows: int
    square: float = 0.025
    """The side of one, in metres."""

    def __post_init__(self) -> None:
        least, most = _CORNERS
        if not (least <= self.columns <= most and least <= self.rows <= most):
            raise InputError(f"a board has {least} to {most} inner corners each way, not {self.columns}x{self.rows}")
        if not 0 < self.square < 10:
            raise InputError(f"a board's squares cannot be {self.square:g} m wide")

    @property
    def points(self) -> Array:
        """The inner corners, row by row."""
        x, y = np.meshgrid(np.arange(self.columns) - (self.columns - 1) / 2, np.arange(self.rows) - (self.rows - 1) / 2)
        return np.column_stack((x.ravel() * self.square, y.ravel() * self.square, np.zeros(x.size)))


def parse_board(text: str) -> Board:
    if not (counts := re.fullmatch(r"(\d{1,4})\s*[xX×,]\s*(\d{1,4})", text.strip(), re.ASCII)):
        raise InputError(f"{quoted(text)}: expected the numbers of the board's inner corners, such as 9x6")
    return Board(int(counts[1]), int(counts[2]))


def printable_board(board: Board) -> str:
    """SVG at true size, with the white margin that the corner finder needs."""
    width, height, millimetres = board.columns + 2, board.rows + 2, board.square * 1000
    squares = "".join(
        f"M{column} {row}h1v1h-1z" for row in range(board.rows + 1) for column in range(row % 2, board.columns + 1, 2)
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width * millimetres:g}mm" height="{height * millimetres:g}mm"'
        f' viewBox="-0.5 -0.5 {width} {height}">\n'
        f"<title>{board.columns} × {board.rows} inner corners, {millimetres:g} mm squares</title>\n"
        f'<rect x="-0.5" y="-0.5" width="{width}" height="{height}" fill="white"/>\n'
        f'<path d="{squares}" fill="black"/>\n</svg>\n'
    )


def render_board(
    board: Board,
    intrinsics: ArrayLike,
    distortion: ArrayLike,
    pose: tuple[ArrayLike, ArrayLike],
    size: Size,
    rng: np.random.Generator,
) -> Image:
    """A grey picture with blur and noise.

    `intrinsics` is fx, fy, cx, cy and `distortion` k1, k2, p1, p2, k3, or the first few. `pose` is the rotation matrix
    and translation from the board's frame to the camera's: x right, y down, z ahead.
    """
    from scipy.ndimage import gaussian_filter

    rotation, translation = (np.asarray(part, float) for part in pose)
    rays = _rays(tuple(np.ravel(intrinsics).tolist()), tuple(np.ravel(distortion).tolist()), (size[0], size[1]))
    to_picture = np.column_stack((rotation[:, :2] * board.square, translation))
    x, y, nearness = np.tensordot(np.linalg.pinv(to_picture).astype(np.float32), rays, 1)
    ahead = nearness > 1e-6
    x, y = (along / np.where(ahead, nearness, 1) for along in (x, y))
    (stripes_x, squares_x, paper_x), (stripes_y, squares_y, paper_y) = _bands(x, board.columns), _bands(y, board.rows)
    ink = squares_x * squares_y * (1 + stripes_x * stripes_y) / 2
    grey = _BACKGROUND + ahead * (paper_x * paper_y * (_WHITE - _BACKGROUND) + ink * (_BLACK - _WHITE))
    noisy = gaussian_filter(grey, _BLUR) + _NOISE * rng.standard_normal(grey.shape, np.float32)
    return np.asarray(noisy.round().clip(0, 255), np.uint8)


def _bands(position: Array, corners: int) -> tuple[Array, Array, Array]:
    """Along one of the board's axes, each pixel's mean of: stripes of ±1, being on the squares, being on the paper."""
    footprint = np.hypot(*np.gradient(position)) + 1e-6
    half = (corners + 1) / 2
    # The integral of a square wave is a triangle wave.
    low, high = (np.abs((position + half + side * footprint) % 2 - 1) for side in (-0.5, 0.5))
    squares, paper = (((edge - np.abs(position)) / footprint + 0.5).clip(0, 1) for edge in (half, half + 1))
    return (low - high) / footprint, squares, paper


@lru_cache(maxsize=2)
def _rays(intrinsics: tuple[float, ...], distortion: tuple[float, ...], size: Size) -> NDArray[np.float32]:
    """The direction that each pixel looks in: Brown's model, inverted by iteration."""
    (fx, fy, cx, cy), (k1, k2, p1, p2, k3) = intrinsics, (*distortion, 0, 0, 0, 0, 0)[:5]
    x, y = seen_x, seen_y = np.meshgrid((np.arange(size[0]) - cx) / fx, (np.arange(size[1]) - cy) / fy)
    for _ in range(12):
        r2 = x * x + y * y
        radial = np.maximum(1 + r2 * (k1 + r2 * (k2 + r2 * k3)), 0.2)
        x, y = (
            (seen_x - 2 * p1 * x * y - p2 * (r2 + 2 * x * x)) / radial,
            (seen_y - 2 * p2 * x * y - p1 * (r2 + 2 * y * y)) / radial,
        )
    return np.array((x, y, np.ones_like(x)), np.float32)
