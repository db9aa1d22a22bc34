"""Relates the autopilot's clock to ours, from TIMESYNC's questions and answers."""

from collections import deque

import numpy as np

_SAMPLES = 40
_LEAST = 6
_LONGEST_TRIP = 0.5  # s


class ClockSync:
    """It fits a line, as the two clocks differ in rate too. Only the quicker half of the round trips counts."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float, float]] = deque(maxlen=_SAMPLES)
        self._line: tuple[float, float, float] | None = None

    def add(self, asked_at: float, theirs: float, now: float) -> None:
        if not 0 <= (trip := now - asked_at) < _LONGEST_TRIP:
            return
        if self._samples and theirs < self._samples[-1][1] - 1:  # it has restarted
            self._samples.clear()
            self._line = None
        self._samples.append((trip, theirs, asked_at + trip / 2))
        if len(self._samples) >= _LEAST:
            _, there, here = np.array(sorted(self._samples)[: len(self._samples) // 2]).T
            spread = there - there.mean()
            self._line = (there.mean(), here.mean(), spread @ (here - here.mean()) / max(spread @ spread, 1e-9))

    def to_ours(self, theirs: float) -> float | None:
        return None if self._line is None else float(self._line[1] + self._line[2] * (theirs - self._line[0]))
