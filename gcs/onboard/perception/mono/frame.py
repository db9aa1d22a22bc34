"""A picture made ready for tracking: its corners, and its optical flow to another."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.lens import Lens
from gcs.kernels import Array
from gcs.onboard.perception.mono.patches import MARGIN, cut_patches

Image = NDArray[np.uint8]

_SMALLEST, _LARGEST = 75_000, 500_000  # pixels; in fewer a patch spans too many depths, and more are slow
_FINEST_FLOW = 120_000  # pixels; in a larger picture, flow is found at half size
_FOCUS = 0.9  # pixels of smoothing, against noise and aliasing
_FAINTEST_CORNER = 0.002  # of the strongest
_UNCHANGED = 0.95  # a correlation
_FLOW_CONTRAST = 40.0  # grey levels


class Frame(NamedTuple):
    pixels: Image
    relief: Image
    """With the exposure taken out, for optical flow."""
    lens: Lens
    """Of `pixels`, which may have been resized."""
    attitude: Array | None
    """Camera to world, by the gyros."""

    @property
    def size(self) -> Array:
        return np.array(self.pixels.shape[::-1], float)

    def spacing(self, features: int) -> float:
        """The pixels between neighbours, if that many corners are to cover the picture."""
        return max(0.75 * math.sqrt(self.pixels.size / features), 7.0)

    def turn_since(self, earlier: "Frame") -> Array | None:
        """This camera's axes in the earlier one's, by the gyros."""
        return None if self.attitude is None or earlier.attitude is None else earlier.attitude.T @ self.attitude


def prepare(pixels: Image, lens: Lens, attitude: Array | None) -> Frame:
    import cv2

    grey: Any = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    if (zoom := math.sqrt(min(max(grey.size, _SMALLEST), _LARGEST) / grey.size)) != 1:
        grey = cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
        lens = Lens(lens.fx * zoom, lens.fy * zoom, (lens.cx + 0.5) * zoom - 0.5, (lens.cy + 0.5) * zoom - 0.5)
    smooth: Any = cv2.GaussianBlur(grey, (5, 5), _FOCUS)
    small = (cv2.pyrDown(grey) if grey.size > _FINEST_FLOW else smooth).astype(np.float32)
    around = (max(small.shape) // 10 * 2 + 1,) * 2
    detail = small - cv2.blur(small, around)
    contrast = cv2.blur(np.abs(detail), around) + 2.0
    relief: Any = cv2.convertScaleAbs(np.maximum(detail / contrast * _FLOW_CONTRAST + 128, 0))
    return Frame(smooth, relief, lens, attitude)


def find_corners(frame: Frame, taken: Array, features: int, elsewhere: Frame | None = None) -> Array:
    """Whole pixels, clear of those `taken`, that bring the count up to `features`.

    What looks the same in a frame from `elsewhere` travels with the camera, like a leg or a caption, and is left out.
    """
    import cv2

    spacing = frame.spacing(features)
    used = np.zeros_like(frame.pixels)
    used[taken[:, 1].astype(int), taken[:, 0].astype(int)] = 1
    free = 1 - cv2.dilate(used, np.ones((int(spacing * 0.8) * 2 + 1,) * 2, np.uint8))
    free[:MARGIN] = free[-MARGIN:] = free[:, :MARGIN] = free[:, -MARGIN:] = 0
    if (wanted := features - len(taken)) <= 0:
        return np.zeros((0, 2))
    found = cv2.goodFeaturesToTrack(frame.pixels, 0, _FAINTEST_CORNER, spacing, mask=free, blockSize=5)
    corners = np.zeros((0, 2)) if found is None else found.reshape(-1, 2).astype(float)
    if elsewhere:
        here, there = (_standardised(cut_patches(each.pixels, corners)) for each in (frame, elsewhere))
        corners = corners[np.sum(here * there, axis=(1, 2)) < _UNCHANGED]
    return corners[:wanted]


def _standardised(patches: Image) -> Array:
    centred = patches - patches.mean(axis=(1, 2), keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=(1, 2), keepdims=True) + 1e-9))


def flow(earlier: Frame, later: Frame, pixels: Array, guesses: Array) -> Array:
    """Roughly where the pixels have gone. The guess stands for one that could not be followed."""
    import cv2

    if not len(pixels):
        return guesses
    step = round(earlier.pixels.shape[1] / earlier.relief.shape[1])
    start, end = ((each / step).astype(np.float32) for each in (pixels, guesses))
    options: Any = {"winSize": (16, 16), "maxLevel": 3, "flags": cv2.OPTFLOW_USE_INITIAL_FLOW}
    stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.05)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(earlier.relief, later.relief, start, end, criteria=stop, **options)
    return np.where(found.reshape(-1, 1), moved.reshape(-1, 2) * step, guesses)


def rays_of(lens: Lens, pixels: Array) -> Array:
    """In the camera's axes, at a depth of 1."""
    return np.column_stack(((pixels - (lens.cx, lens.cy)) / (lens.fx, lens.fy), np.ones(len(pixels))))


def pixels_of(lens: Lens, rays: Array) -> Array:
    """What lies behind the camera lands far outside the picture."""
    return np.asarray(rays[:, :2] / np.maximum(rays[:, 2:], 1e-3) * (lens.fx, lens.fy) + (lens.cx, lens.cy))
