"""What a calibration does to a three-axis reading."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gcs.calibration.samples import Array


@dataclass(frozen=True, eq=False)
class Correction:
    """corrected = matrix · (raw − offset)"""

    offset: Array
    matrix: Array

    @classmethod
    def none(cls) -> "Correction":
        return cls(np.zeros(3), np.eye(3))

    def apply(self, raw: ArrayLike) -> Array:
        """Takes one vector, or rows of them."""
        return np.asarray((np.asarray(raw, float) - self.offset) @ np.transpose(self.matrix))
