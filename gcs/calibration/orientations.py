"""The usual ways to mount a board: right angles, and yaws of 45°. Matrices turn the sensor's frame into the body's."""

from functools import cache
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from gcs.calibration.samples import Array

UPRIGHT = "as the body"


@cache
def _standards(mirrored: bool) -> tuple[list[str], Array]:
    """The simplest name of an orientation comes first."""
    angles = product((0, 180, 90, 270), (0, 90, 270), range(0, 360, 45))
    names, matrices = [], []
    for turns in sorted(angles, key=np.count_nonzero):
        words = [f"{name} {angle}°" for name, angle in zip(("roll", "pitch", "yaw"), turns, strict=True) if angle]
        rotation = Rotation.from_euler("xyz", turns, degrees=True).as_matrix().round(15)
        for axis in "xyz" if mirrored else (None,):
            names.append(", ".join([f"{axis} mirrored", *words] if axis else words) or UPRIGHT)
            matrices.append(rotation * [-1 if name == axis else 1 for name in "xyz"])
    return names, np.array(matrices)


def nearest_standard(matrix: Array) -> tuple[str, Array]:
    names, matrices = _standards(bool(np.linalg.det(matrix) < 0))
    best = int(np.argmax(np.einsum("nij,ij->n", matrices, matrix).round(9)))
    return names[best], matrices[best].copy()
