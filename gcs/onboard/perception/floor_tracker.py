"""Follows a patch of the floor from picture to picture (Fogelberg 4, 9.2).

Each picture is first laid flat on the floor, by the attitude and the height of its own moment. A patch that is about
to be lost is renewed from the very picture in which it was last found, so there is no gap between the two.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.kernels import Array, Record
from gcs.onboard.hardware import FloorFix, Picture
from gcs.onboard.parameters import tunable

LOWEST = 0.25  # m; below that the camera is out of focus

_PATCH, _SEARCH = 40, 18  # pixels: its side, and how far from the prediction it is looked for
_WIDE_SEARCH = 60  # pixels, if it is not found there
_RENEW_AT = 0.6  # of the way from the picture's centre to where the patch would be cut off
_RESCALE = 1.25
_FLATTEST = 3.0  # grey levels
_FOCUS = 1.0  # pixels of smoothing, against noise
_MOST_MISSES = 2
_SAME_GROUND = 0.06  # m
_STEEPEST = 0.7  # the cosine of the tilt


class TrackerTuning(Record):
    view: float = tunable("FLOW_VIEW", 1.047, "rad", (0.3, 2.5), "The camera's angle, side to side", disarmed_only=True)
    least_score: float = tunable("FLOW_MATCH_MIN", 0.6, "", (0.1, 0.99), "Least correlation that counts as a match")
    noise: float = tunable("FLOW_NOISE", 0.003, "rad", (0.0002, 0.1), "Noise of a match, as an angle")


class Viewpoint(NamedTuple):
    """Where the estimator believes that a picture was taken."""

    place: Array
    height: float
    attitude: Array
    variance: float
    ground: float
    """The level of what lies below; NaN while that is in doubt."""


class _Patch(NamedTuple):
    pixels: Any
    centre: Array
    """On the floor."""
    pixel_size: float
    ground: float


class FloorTracker:
    def __init__(self, tuning: TrackerTuning) -> None:
        self.seen: tuple[Any, Array | None] | None = None
        """The last picture, and the patch's corners in it."""
        self._tuning, self._drift, self._misses = tuning, 0.0, 0
        self._patch: _Patch | None = None

    def track(self, picture: Picture, view: Viewpoint | None) -> FloorFix | None:
        import cv2

        self.seen = (picture.pixels, None)
        turn = rotation_matrix(*euler_angles(*view.attitude)) if view else np.zeros((3, 3))
        if view is None or view.height < LOWEST or turn[2, 2] < _STEEPEST:
            self._patch = None
            return None
        if math.isnan(view.ground):
            return None
        if self._patch and abs(self._patch.ground - view.ground) > _SAME_GROUND:
            self._patch = None
        image, place = cv2.GaussianBlur(picture.pixels.astype(np.float32), (0, 0), _FOCUS), view.place
        (rows, columns), fix = image.shape, None
        focal = columns / 2 / math.tan(self._tuning.view / 2)
        to_pixel = np.array(((0, focal, (columns - 1) / 2), (-focal, 0, (rows - 1) / 2), (0, 0, 1))) @ turn.T
        variance = float(self._tuning.noise * view.height) ** 2
        if (patch := self._patch) and (found := self._find(image, _homography(to_pixel, place, view.height), patch)):
            place, self._misses = place - found[0], 0
            fix = FloorFix(place.item(0), place.item(1), variance, self._drift, picture.age)
            corners = _corners(_homography(to_pixel, place, view.height), patch)
            self.seen = (picture.pixels, corners)
            astray = np.abs(corners.mean(axis=0) - (columns / 2, rows / 2)) / (
                np.array((columns, rows)) / 2 - _PATCH / 2
            )
            scale = view.height / focal / patch.pixel_size
            if astray.max() < _RENEW_AT and 1 / _RESCALE < scale < _RESCALE and found[1] > self._good_score:
                return fix
        elif patch and (misses := self._misses + 1) <= _MOST_MISSES:
            self._misses = misses
            return None
        centre, size = place + turn[:2, 2] / turn[2, 2] * view.height, view.height / focal
        pixels = _flatten(image, _homography(to_pixel, place, view.height), centre, size, _PATCH)
        self._patch, self._misses = _Patch(pixels, centre, size, view.ground) if pixels.std() > _FLATTEST else None, 0
        self._drift += (variance / 4 if fix else view.variance) * bool(self._patch)
        return fix

    def _find(self, image: Any, to_pixel: Array, patch: _Patch) -> tuple[Array, float] | None:
        """How far from its own place the patch seems to lie, and how well it matches."""
        import cv2

        for reach, least in ((_SEARCH, self._tuning.least_score), (_WIDE_SEARCH, self._good_score)):
            window = _flatten(image, to_pixel, patch.centre, patch.pixel_size, _PATCH + 2 * reach)
            scores = cv2.matchTemplate(window, patch.pixels, cv2.TM_CCOEFF_NORMED)
            _, best, _, (x, y) = cv2.minMaxLoc(scores)
            if best >= least and 0 < x < 2 * reach and 0 < y < 2 * reach:
                peak = (x + _summit(*scores[y, x - 1 : x + 2]), y + _summit(*scores[y - 1 : y + 2, x]))
                return (np.array(peak, float) - reach) * patch.pixel_size, best
        return None

    @property
    def _good_score(self) -> float:
        return float(1 + self._tuning.least_score) / 2


def _homography(to_pixel: Array, place: Array, height: float) -> Array:
    """From north and east on the floor to pixels."""
    return np.asarray(to_pixel @ ((1, 0, -place[0]), (0, 1, -place[1]), (0, 0, height)))


def _flatten(image: Any, to_pixel: Array, centre: Array, size: float, side: int) -> Any:
    """North runs along the rows."""
    import cv2

    north, east = centre - size * (side - 1) / 2
    options: Any = {"flags": cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR, "borderMode": cv2.BORDER_REPLICATE}
    return cv2.warpPerspective(
        image, to_pixel @ ((size, 0, north), (0, size, east), (0, 0, 1)), (side, side), **options
    )


def _corners(to_pixel: Array, patch: _Patch) -> Array:
    floor = patch.centre + np.array(((-1, -1), (-1, 1), (1, 1), (1, -1))) * patch.pixel_size * _PATCH / 2
    seen = np.column_stack((floor, np.ones(4))) @ to_pixel.T
    return np.asarray(seen[:, :2] / seen[:, 2:])


def _summit(before: float, at: float, after: float) -> float:
    """Of the parabola through three scores."""
    return float((after - before) / max(4 * at - 2 * (before + after), 1e-9))
