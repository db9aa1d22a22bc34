"""The last second of poses, for those who need to know where an image was taken."""

import math

import numpy as np

from gcs.geometry.angles import euler_angles
from gcs.kernels import Array, Record, kernel
from gcs.onboard.hardware import PERIOD
from gcs.onboard.signals import State

OLDEST = 1.2  # s
_LENGTH = round(OLDEST / PERIOD) + 1


class _Count(Record):
    ticks: int


class Trail:
    def __init__(self) -> None:
        self._rows, self._count = np.zeros((_LENGTH, 7)), _Count.new()
        self.memory = (self._rows, self._count)

    def clear(self) -> None:
        self._count.ticks = 0

    def add(self, state: State) -> None:
        """Once for each tick."""
        _add(self._rows, self._count, state)

    def pose(self, age: float) -> tuple[Array, Array] | None:
        """Position and attitude, if it goes back so far. The newest is a tick old, as the IMU is."""
        if not math.isfinite(age):
            return None
        back, ticks = max(round(age / PERIOD) - 1, 0), int(self._count.ticks)
        if back >= min(ticks, _LENGTH):
            return None
        row = self._rows[(ticks - 1 - back) % _LENGTH].copy()
        return row[:3], row[3:]

    def angles(self, age: float) -> tuple[Array, tuple[float, float, float]] | None:
        """As `pose`, with roll, pitch and yaw."""
        pose = self.pose(age)
        return None if pose is None else (pose[0], euler_angles(*pose[1].tolist()))


@kernel
def _add(rows: Array, count: _Count, state: State) -> None:
    for part in range(7):
        rows[count.ticks % _LENGTH, part] = state.position[part] if part < 3 else state.attitude[part - 3]
    count.ticks += 1
