"""What the detectors of poles and markers share."""

from typing import NamedTuple

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.rotation import Quat
from gcs.kernels import Array
from gcs.onboard.hardware import Sighting


class Detection(NamedTuple):
    sighting: Sighting
    outline: Array
    """Four corners, as x and y in pixels, clockwise from the landmark's top left."""


def body_to_level(attitude: Array | Quat) -> Array:
    """Without the heading, which a detector must not lean on."""
    roll, pitch, _ = euler_angles(*attitude)
    return rotation_matrix(roll, pitch, 0.0)


def projected(homography: Array, points: Array) -> Array:
    mapped = points @ homography[:, :2].T + homography[:, 2]
    return np.asarray(mapped[:, :2] / mapped[:, 2:])
