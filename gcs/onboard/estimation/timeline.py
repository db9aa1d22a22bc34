"""A filter's last second, so that a late measurement is fused at its own time and the steps since are run again."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gcs.kernels import Array, Record, kernel
from gcs.onboard.hardware import PERIOD

OLDEST = 1.1  # s
_KNOCK_SPEED, _KNOCK_TIME = 1.5, 0.25  # m/s, s

Step = Callable[[Any, Array, Array, Array, Array], None]
"""Given its tuning, moves a mean and a spread by one row of inputs, and then fuses those readings that are not NaN."""


class Timeline:
    """Steps are numbered from the start. A spread is a covariance or its root, as the filter likes."""

    def __init__(self, step: Step, tuning: Record, states: int, inputs: int, readings: int, period: float) -> None:
        self._step, self._tuning, self._period = step, tuning, period
        self._length = length = round(OLDEST / period) + 2
        self.means, self.spreads = np.zeros((length, states)), np.zeros((length, states, states))
        self.inputs, self.readings = np.zeros((length, inputs)), np.full((length, readings), math.nan)
        self.coming = np.zeros(inputs)
        """The next step's inputs."""
        self._count = np.zeros(1, np.int64)
        self.memory: tuple[Any, ...] = (self.means, self.spreads, self.inputs, self.readings, self.coming, self._count)
        self._rows = list(zip(self.means, self.spreads, self.inputs, self.readings, strict=True))

    @property
    def newest(self) -> int:
        """An index into the arrays."""
        return int(self._count.item() % self._length)

    @property
    def mean(self) -> Array:
        return self._rows[self.newest][0]

    @property
    def spread(self) -> Array:
        return self._rows[self.newest][1]

    def start(self, mean: Array, spread: Array) -> None:
        self._count[0], self.means[0], self.spreads[0] = 0, mean, spread

    def advance(self, arrived: Array | float = math.nan) -> None:
        self._count[0] += 1
        _, _, inputs, readings = self._rows[index := self.newest]
        inputs[:], readings[:] = self.coming, arrived
        self._run(index)

    def index_of(self, age: float) -> int | None:
        """None for what is too old. The IMU, and so the newest step, is itself a tick late."""
        if not -PERIOD <= age <= OLDEST:
            return None
        back = max(round((age - PERIOD) / self._period), 0)
        return (self.newest - back) % self._length if back < self._count.item() else None

    def age_of(self, index: int) -> float:
        return (self.newest - index) % self._length * self._period + PERIOD

    def rerun_from(self, index: int) -> None:
        """After its readings have changed."""
        for later in range((self.newest - index) % self._length + 1):
            self._run((index + later) % self._length)

    def doubt(self, index: int, column: int) -> None:
        """Allows for a knock, too brief for the accelerometer, that came shortly before that step.

        The filter adds the input in `column` to the variance of its speed.
        """
        first = self.index_of(min(self.age_of(index) + _KNOCK_TIME, OLDEST))
        first = index if first is None else first
        steps = (index - first) % self._length + 1
        self.inputs[(first + np.arange(steps)) % self._length, column] = _KNOCK_SPEED**2 / steps
        self.rerun_from(first)

    def _run(self, index: int) -> None:
        row, (mean, spread, *_) = self._rows[index], self._rows[index - 1]
        np.copyto(row[0], mean)
        np.copyto(row[1], spread)
        self._step(self._tuning, *row)


@kernel
def has(readings: Array, index: int) -> bool:
    return not math.isnan(readings[index])
