"""A pinhole camera, and how it is mounted."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LOOKS_DOWN = math.radians(60)
"""The dip beyond which a camera counts as looking down."""


class Lens(NamedTuple):
    """In pixels, without distortion. The camera's axes are x right, y down the picture, z along its view."""

    fx: float
    fy: float
    cx: float
    cy: float
    dip: float = 0.0
    """Radians by which it looks below the nose. At π/2 it looks down, with the nose at the top."""

    @classmethod
    def of_view(cls, width: int, height: int, view: float, dip: float = 0.0) -> "Lens":
        """`view` is the angle from side to side."""
        focal = width / 2 / math.tan(view / 2)
        return cls(focal, focal, (width - 1) / 2, (height - 1) / 2, dip)

    @property
    def matrix(self) -> NDArray[np.float64]:
        return np.array(((self.fx, 0.0, self.cx), (0.0, self.fy, self.cy), (0.0, 0.0, 1.0)))

    @property
    def to_body(self) -> NDArray[np.float64]:
        """Turns the camera's axes into the body's."""
        cos, sin = math.cos(self.dip), math.sin(self.dip)
        return np.array(((0.0, -sin, cos), (1.0, 0.0, 0.0), (0.0, cos, sin)))
