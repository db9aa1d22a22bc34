"""ORB features, which match pictures that are too far apart for optical flow."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array
from gcs.onboard.perception.mono.frame import Frame

_COUNT = 700
_MOST_BITS, _DISTINCT = 64, 0.85  # a match's distance; and its share of the runner-up's
_THUMBNAIL = (16, 12)
_FEWEST_PAIRS, _NEIGHBOURS = 12, 5


class Features(NamedTuple):
    pixels: Array
    descriptors: NDArray[np.uint8]
    thumbnail: Array
    """Of zero mean and unit length."""


def describe(frame: Frame) -> Features:
    import cv2

    image = cv2.equalizeHist(frame.pixels)
    orb = cv2.ORB.create(_COUNT, nlevels=5, edgeThreshold=19, fastThreshold=10)
    corners, descriptors = orb.detectAndCompute(image, None)
    thumbnail = cv2.resize(frame.relief, _THUMBNAIL, interpolation=cv2.INTER_AREA).ravel().astype(float)
    thumbnail -= thumbnail.mean()
    thumbnail /= np.linalg.norm(thumbnail) + 1e-9
    if not corners:
        return Features(np.zeros((0, 2)), np.zeros((0, 32), np.uint8), thumbnail)
    return Features(np.array(cv2.KeyPoint.convert(corners), float), np.asarray(descriptors, np.uint8), thumbnail)


def pair_up(first: Features, second: Features) -> tuple[Array, Array]:
    """The pixels in each that look alike."""
    import cv2

    if min(len(first.pixels), len(second.pixels)) < 2:
        return np.zeros((0, 2)), np.zeros((0, 2))
    bits, index = cv2.batchDistance(first.descriptors, second.descriptors, cv2.CV_32S, normType=cv2.NORM_HAMMING, K=2)
    good = (bits[:, 0] < _MOST_BITS) & (bits[:, 0] < _DISTINCT * bits[:, 1])
    return first.pixels[good], second.pixels[index[good, 0].astype(np.int64)]


def leap(earlier: Frame, later: Frame, pixels: Array) -> Array | None:
    """A guess at where the pixels have gone, however far: each goes the way of the features round it."""
    import cv2

    before, after = pair_up(describe(earlier), describe(later))
    if len(before) < _FEWEST_PAIRS:
        return None
    homography, agree = cv2.findHomography(before, after, cv2.RANSAC, 0.03 * earlier.size.max(), maxIters=500)
    if homography is None or agree.sum() < _FEWEST_PAIRS:
        return None
    before, after = before[agree.ravel() > 0], after[agree.ravel() > 0]
    carried, guesses = (cv2.perspectiveTransform(each[None], homography)[0] for each in (before, pixels))
    return np.asarray(guesses + np.median((after - carried)[nearest(pixels, before, _NEIGHBOURS)[1]], axis=1))


def nearest(pixels: Array, among: Array, count: int) -> tuple[Any, Any]:
    """For each pixel, the distances and indices of its nearest neighbours."""
    import cv2

    return cv2.batchDistance(pixels.astype(np.float32), among.astype(np.float32), -1, normType=cv2.NORM_L2, K=count)
