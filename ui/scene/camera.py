"""A perspective camera that circles a target, in the north-east-down world."""

import math
from dataclasses import dataclass, field

import numpy as np

from gcs.geometry.angles import rotation_matrix

from ..widgets.painting import Array

FIELD_OF_VIEW = math.radians(50)  # across the narrower side


@dataclass
class Camera:
    target: Array = field(default_factory=lambda: np.zeros(3))
    heading: float = 0.0
    """The compass direction in which it looks."""
    elevation: float = math.radians(30)
    distance: float = 10.0

    @property
    def near(self) -> float:
        return 0.05 * self.distance

    def to_view(self, points: Array) -> Array:
        """Rows of depth, right and down."""
        seen: Array = (points - self.target) @ rotation_matrix(0.0, -self.elevation, self.heading)
        seen[:, 0] += self.distance
        return seen

    @staticmethod
    def focal_length(width: float, height: float) -> float:
        return min(width, height) / 2 / math.tan(FIELD_OF_VIEW / 2)

    def to_screen(self, seen: Array, width: float, height: float) -> Array:
        depth = np.maximum(seen[:, :1], self.near)
        return np.asarray(seen[:, 1:] / depth * self.focal_length(width, height) + (width / 2, height / 2))
