"""A curved leg, and how fast each part of it may be flown."""

import math
from dataclasses import dataclass

import numpy as np

from gcs.kernels import Array

_TURN_SHARE, _BRAKING_SHARE = 0.7, 0.5  # of the acceleration; what is left keeps the reference on the curve


@dataclass(frozen=True, slots=True)
class Limits:
    speed: float
    climb: float
    descent: float
    acceleration: float


class Curve:
    def __init__(self, points: Array, limits: Limits, end_speed: float) -> None:
        steps = np.diff(points, axis=0)
        lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-9)
        directions = steps / lengths[:, np.newaxis]
        self.points, self.acceleration = points, _BRAKING_SHARE * limits.acceleration
        self._distances = np.concatenate(([0.0], np.cumsum(lengths)))
        self.length = float(self._distances[-1])

        bends = np.linalg.norm(np.diff(directions, axis=0), axis=1) / ((lengths[1:] + lengths[:-1]) / 2)
        turning = np.sqrt(_TURN_SHARE * limits.acceleration / np.maximum(np.pad(bends, 1, mode="edge"), 1e-9))
        sinking = np.append(directions[:, 2], directions[-1, 2])
        vertical = np.where(sinking > 0, limits.descent, limits.climb) / np.maximum(np.abs(sinking), 1e-9)
        caps = np.minimum(np.minimum(turning, vertical), limits.speed)
        caps[-1] = min(caps[-1], end_speed)
        # No faster than allows braking to every later cap: v² + 2 a s may only fall, looking back.
        energy = caps**2 + 2 * self.acceleration * self._distances
        self._squared_speeds = np.minimum.accumulate(energy[::-1])[::-1] - 2 * self.acceleration * self._distances

    def speed_at(self, distance: float) -> float:
        return math.sqrt(max(float(np.interp(distance, self._distances, self._squared_speeds)), 0.0))

    def point_at(self, distance: float) -> Array:
        """Beyond the end it goes straight on."""
        index = min(int(np.searchsorted(self._distances, distance, side="right")), len(self.points) - 1) - 1
        share = (distance - self._distances[index]) / (self._distances[index + 1] - self._distances[index])
        return np.asarray(self.points[index] + share * (self.points[index + 1] - self.points[index]))
