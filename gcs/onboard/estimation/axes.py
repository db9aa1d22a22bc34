"""The unit vectors of a frame."""

from gcs.geometry.vector import DOWN, Vec3

AXES = (Vec3(1.0, 0.0, 0.0), Vec3(0.0, 1.0, 0.0), DOWN)
