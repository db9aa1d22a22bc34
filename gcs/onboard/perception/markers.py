"""Finds square markers in a picture, and their poses (Avila 3.4.2)."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gcs.geometry.lens import Lens
from gcs.geometry.rotation import Quat
from gcs.kernels import Array, Record
from gcs.mission.landmarks import Kind
from gcs.onboard.hardware import Sighting, View
from gcs.onboard.parameters import tunable
from gcs.onboard.perception.detection import Detection, body_to_level
from gcs.onboard.perception.square_edges import SQUARE, Square, fit_square

_CODES = ("4X4_50", "5X5_100", "6X6_250", "APRILTAG_36h11", "QR")
_QR_CELLS, _QR_ZOOM = 21, 8  # the smallest version, and the pixels to a cell at which it is read
_MOST_DIGITS = 4
_SHORTEST_OUTLINE = 52  # pixels
_SHARP_CELL = 4.0  # pixels; in smaller cells the blur of one edge reaches the next
_WORST_FIT = 30.0  # χ² of the corners, with two degrees of freedom
_DOUBT = 12.0  # χ² by which the other pose must fit worse, to be ruled out


class MarkerTuning(Record):
    side: float = tunable("MARK_SIDE", 0.45, "m", (0.02, 5), "Side of a marker, without its white margin")
    code: int = tunable("MARK_CODE", 0, "", (0, len(_CODES) - 1), "The ArUco dictionary, or QR", choices=_CODES)
    least_cell: float = tunable("MARK_CELL_MIN", 2.0, "px", (1, 20), "Smallest cell of a marker that is used")
    contrast: float = tunable("MARK_CONTRAST", 50.0, "", (5, 250), "Least step of grey at a marker's edge")
    noise: float = tunable("MARK_NOISE", 0.05, "px", (0.01, 5), "Error of a corner of a large, sharp marker")
    lens_error: float = tunable("MARK_LENS_ERROR", 0.002, "", (0, 0.1), "Error of the lens, as a share and as an angle")


class _Pose(NamedTuple):
    """In the camera's axes."""

    misfit: float
    axes: Array
    centre: Array


def find_markers(tuning: MarkerTuning, view: View, attitude: Array | Quat) -> list[Detection]:
    """Only those that are wholly in sight."""
    import cv2

    grey = cv2.cvtColor(view.pixels, cv2.COLOR_BGR2GRAY) if view.pixels.ndim == 3 else view.pixels
    down, found = body_to_level(attitude)[2] @ view.lens.to_body, []
    for number, square in (_qr_squares if _CODES[tuning.code] == "QR" else _aruco_squares)(tuning, grey):
        if square.cell < tuning.least_cell:
            continue
        noise = math.hypot(tuning.noise * max(_SHARP_CELL / square.cell, 1.0) ** 2, square.roughness)
        if seen := _locate(tuning, view.lens, square.corners, noise, down):
            found.append(Detection(Sighting(Kind.MARKER, number, *seen, view.age), square.corners))
    return found


def _aruco_squares(tuning: MarkerTuning, grey: Any) -> list[tuple[int, Square]]:
    detector, cells = _aruco_detector(_CODES[tuning.code], max(grey.shape))
    outlines, numbers, _ = detector.detectMarkers(grey)
    squares = (fit_square(grey, each.reshape(4, 2).astype(float), cells, tuning.contrast) for each in outlines)
    return [(int(numbers.flat[index]), square) for index, square in enumerate(squares) if square]


def _qr_squares(tuning: MarkerTuning, grey: Any) -> list[tuple[int, Square]]:
    """Each is read by its fitted corners, since OpenCV's own are too rough for half of the small ones."""
    import cv2

    detector, found = cv2.QRCodeDetectorAruco(), []
    is_found, outlines = detector.detectMulti(grey)
    for outline in outlines if is_found else ():
        if square := fit_square(grey, np.asarray(outline, float), _QR_CELLS, tuning.contrast):
            flat = (_QR_ZOOM * (_QR_CELLS * SQUARE + 2)).astype(np.float32)
            to_flat = cv2.getPerspectiveTransform(square.corners.astype(np.float32), flat)
            picture = cv2.warpPerspective(grey, to_flat, (_QR_ZOOM * (_QR_CELLS + 4),) * 2)
            text = detector.decode(picture, flat[None])[0]
            if text.isdecimal() and len(text) <= _MOST_DIGITS:
                found.append((int(text), square))
    return found


@cache
def _aruco_detector(code: str, picture_size: int) -> tuple[Any, int]:
    """And a marker's cells to a side."""
    import cv2

    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{code}"))
    settings = cv2.aruco.DetectorParameters()
    settings.adaptiveThreshWinSizeMin = settings.adaptiveThreshWinSizeMax = 13
    settings.adaptiveThreshConstant = 20  # which leaves most of a patterned floor out
    settings.minMarkerPerimeterRate = _SHORTEST_OUTLINE / picture_size
    settings.minMarkerDistanceRate = 0.03  # or the card's own outline would stand in for the code's
    settings.maxErroneousBitsInBorderRate = 0.1
    return cv2.aruco.ArucoDetector(dictionary, settings), dictionary.markerSize + 2


def _locate(
    tuning: MarkerTuning, lens: Lens, corners: Array, noise: float, down: Array
) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
    """A sighting's values and errors.

    A small square looks much the same when tipped either way. If the picture cannot tell, the pose that is nearer to
    lying or hanging is given, with errors that reach the other.
    """
    import cv2

    points = tuning.side * np.column_stack((0.5 - SQUARE[:, 1], SQUARE[:, 0] - 0.5, np.zeros(4)))
    poses = _poses(points, corners, lens, noise)
    if not poses or (least := min(pose.misfit for pose in poses)) > _WORST_FIT:
        return None
    likely = [pose for pose in poses if pose.misfit < least + _DOUBT]
    pose, *others = sorted(
        likely, key=lambda pose: abs(math.sin(2 * math.acos(np.clip(down @ pose.axes[:, 2], -1, 1))))
    )
    metres = float(np.linalg.norm(pose.centre))
    covariance = _covariance(points, pose) * (noise / lens.fx) ** 2
    sight = pose.centre / metres
    along = sight @ covariance[:3, :3] @ sight
    across = (np.trace(covariance[:3, :3]) - along) / 2
    variances = np.array((along, across, across, *covariance.diagonal()[3:]))
    slant = math.hypot(0.2, *(sight @ pose.axes[:, :2]))  # seen squarely, a wrong lens hardly changes its heading
    variances += (tuning.lens_error * np.array((metres, metres, metres, 1.5, 1.5, slant))) ** 2
    for other in others:
        variances[0] += (sight @ (other.centre - pose.centre)) ** 2
        variances[3:] += cv2.Rodrigues(pose.axes.T @ other.axes)[0].ravel() ** 2
    values = np.append(lens.to_body @ pose.centre, cv2.Rodrigues(lens.to_body @ pose.axes)[0])
    return tuple(values.tolist()), tuple(np.sqrt(variances).tolist())


def _poses(points: Array, corners: Array, lens: Lens, noise: float) -> list[_Pose]:
    """IPPE's two, each polished by least squares."""
    import cv2

    matrix, straight, poses = lens.matrix, np.zeros(4), []
    _, turns, centres, _ = cv2.solvePnPGeneric(points, corners, matrix, straight, flags=cv2.SOLVEPNP_IPPE)
    for start in zip(turns, centres, strict=True):
        turn, shift = cv2.solvePnPRefineLM(points, corners, matrix, straight, *start)
        axes, centre = np.asarray(cv2.Rodrigues(turn)[0], float), np.asarray(shift, float).ravel()
        seen = (points @ axes.T + centre) @ matrix.T
        misfit = float(np.sum((seen[:, :2] / seen[:, 2:] - corners) ** 2)) / noise**2
        if math.isfinite(misfit) and centre[2] > 0:
            poses.append(_Pose(misfit, axes, centre))
    return poses


def _covariance(points: Array, pose: _Pose) -> Array:
    """Of the centre, and of turns about the marker's axes, for corners with an error of one focal length."""
    rows = []
    for (up, right, _), (x, y, z) in zip(points, points @ pose.axes.T + pose.centre, strict=True):
        by_place = np.array(((1 / z, 0, -x / z**2), (0, 1 / z, -y / z**2)))
        rows.append(np.hstack((by_place, by_place @ pose.axes @ ((0, 0, -right), (0, 0, up), (right, -up, 0)))))
    jacobian = np.vstack(rows)
    return np.asarray(np.linalg.inv(jacobian.T @ jacobian), float)
