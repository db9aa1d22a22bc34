"""A camera's intrinsics and lens distortion, from pictures of a chessboard. OpenCV is imported when first needed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gcs.calibration.chessboard import Board, Image, Intrinsics, Size
from gcs.calibration.quality import Finding, Limits, Unfit
from gcs.calibration.samples import Array, Mask, lengths, rms

LEAST_VIEWS, WANTED_VIEWS = 3, 10

_SEARCH_SIZE = 1280  # pixels; a larger picture is searched at this size, and refined at its own
_NEW_VIEW = 0.04  # of the picture's diagonal
_GRID = (6, 8)  # rows and columns of the cells in which coverage is counted
_USUAL_DIAGONAL = 800  # pixels; in larger pictures errors are judged in proportion
_MISSING_VIEWS = Limits(0, 4)
_ERROR = Limits(0.6, 1.5)  # pixels
_FLATNESS = Limits(math.radians(90 - 30), math.radians(90 - 15))  # a right angle less the spread of the tilts
_UNCOVERED = Limits(0.35, 0.6)
_UNCERTAINTY = Limits(0.01, 0.03)  # of the focal length


@dataclass(frozen=True, eq=False)
class CameraFit:
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Array
    """k1, k2, p1, p2, k3, as OpenCV defines them."""
    size: Size
    residual: float
    """The RMS reprojection error, in pixels."""
    before: float
    """The same for the best camera without distortion."""
    view_errors: Array
    covered: Mask
    """For each cell of a grid over the picture, whether a corner was seen in it."""
    findings: tuple[Finding, ...]

    @property
    def intrinsics(self) -> Intrinsics:
        return Intrinsics(self.fx, self.fy, self.cx, self.cy)

    @property
    def coverage(self) -> float:
        return float(self.covered.mean())


def find_corners(image: Image, board: Board) -> Array | None:
    """The pixels of all inner corners, row by row, in a grey or colour picture."""
    import cv2

    grey = np.ascontiguousarray(image if image.ndim == 2 else image[..., :3].mean(axis=2), np.uint8)
    shrink = min(1.0, _SEARCH_SIZE / max(*grey.shape, 1))
    if min(grey.shape) * shrink < 32:
        return None
    small = cv2.resize(grey, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
    found, rough = cv2.findChessboardCorners(small, (board.columns, board.rows), flags=flags)
    if not found:
        return None
    grid = (np.asarray(rough, float).reshape(board.rows, board.columns, 2) + 0.5) / shrink - 0.5
    spacing = min(lengths(np.diff(grid, axis=axis)).min() for axis in (0, 1))
    reach = max(2, int(spacing / 3))  # the window must not take in the next corner
    stop = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 30, 0.005)
    corners = cv2.cornerSubPix(grey, grid.reshape(-1, 1, 2).astype(np.float32), (reach, reach), (-1, -1), stop)
    return np.asarray(corners, float).reshape(-1, 2)


def is_new_view(corners: Array, earlier: Iterable[Array], size: Size) -> bool:
    """Whether the board has moved from every earlier view. The finder may number it from either end."""
    least = _NEW_VIEW * math.hypot(*size)
    return all(rms(lengths(corners - other)) > least for view in earlier for other in (view, view[::-1]))


def image_coverage(views: Iterable[Array], size: Size) -> Mask:
    corners = np.vstack([np.empty((0, 2)), *views])
    counts, _, _ = np.histogram2d(corners[:, 1], corners[:, 0], _GRID, ((0, size[1]), (0, size[0])))
    return np.asarray(counts > 0)


def fit_camera(views: Sequence[Array], board: Board, size: Size) -> CameraFit:
    import cv2

    if any(np.shape(view) != (len(board.points), 2) or not np.isfinite(view).all() for view in views):
        raise Unfit(f"a view does not hold the {len(board.points)} corners of the board")
    distinct = sum(is_new_view(view, views[:index], size) for index, view in enumerate(views))
    if distinct < LEAST_VIEWS:
        raise Unfit(f"too few different views of the board: {distinct}, where at least {LEAST_VIEWS} are needed")
    seen, known = [np.asarray(view, np.float32) for view in views], [board.points.astype(np.float32)] * len(views)
    pinhole = cv2.CALIB_ZERO_TANGENT_DIST | cv2.CALIB_FIX_K1 | cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3
    cells = image_coverage(views, size)
    # Unless corners were seen far out, the sixth-order term bends the picture's edges at will.
    flags = 0 if 1 - cells.mean() <= _UNCOVERED.fair else cv2.CALIB_FIX_K3
    try:
        before = cv2.calibrateCamera(known, seen, size, np.eye(3), np.zeros(5), flags=pinhole)[0]
        residual, matrix, distortion, turns, _, deviations, _, errors = cv2.calibrateCameraExtended(
            known, seen, size, np.eye(3), np.zeros(5), flags=flags
        )
    except cv2.error:
        raise Unfit("the views fit no camera; tilt the board a different way in each") from None
    fx, fy, cx, cy = (float(matrix[index]) for index in ((0, 0), (1, 1), (0, 2), (1, 2)))
    normals = np.array([cv2.Rodrigues(turn)[0][:, 2] for turn in turns])
    tilt = math.acos(min(1.0, np.abs(normals @ normals.T).min()))
    doubt = float(np.ravel(deviations)[:4].max()) / abs(fx)
    findings = _judge(distinct, residual, size, tilt, float(cells.mean()), doubt)
    terms, view_errors = (np.asarray(values, float).ravel() for values in (distortion, errors))
    return CameraFit(fx, fy, cx, cy, terms, size, residual, before, view_errors, cells, findings)


def _judge(views: int, error: float, size: Size, tilt: float, coverage: float, doubt: float) -> tuple[Finding, ...]:
    tilt_more = "Tilt the board by about 30°: left, right, up and down."
    return (
        _MISSING_VIEWS.judge(
            WANTED_VIEWS - views, f"There are {views} different views.", f"Take {WANTED_VIEWS} or more."
        ),
        _ERROR.judge(
            error / max(1, math.hypot(*size) / _USUAL_DIAGONAL),
            f"The corners lie {error:.2f} pixels from where the model puts them.",
            "Glue the board to something flat, hold it still in good light, and keep the focus and zoom fixed.",
        ),
        _FLATNESS.judge(math.pi / 2 - tilt, f"The board's tilts differ by up to {math.degrees(tilt):.0f}°.", tilt_more),
        _UNCOVERED.judge(
            1 - coverage,
            f"The board covered {coverage:.0%} of the picture.",
            "Show it at the edges and in the corners.",
        ),
        _UNCERTAINTY.judge(doubt, f"The focal length and centre are known to about {doubt:.1%}.", tilt_more),
    )
