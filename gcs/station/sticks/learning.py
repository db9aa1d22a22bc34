"""Learns a gamepad's layout from its user: at rest, and then each stick to each of its ends."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from gcs.station.sticks.mapping import LEAST_TRAVEL, Axis

_MOVES = (
    "the pitch stick fully forward", "the pitch stick fully back", "the roll stick fully right",
    "the roll stick fully left", "the throttle fully up", "the throttle fully down", "the yaw stick fully right",
    "the yaw stick fully left",
)  # fmt: skip
_STEADY_TIME, _REST_TIME = 0.4, 1.0  # s
_STEADY = 0.04
_RETURNED = 0.2


class Learner:
    def __init__(self) -> None:
        self.axes: list[Axis] = []
        self.step = 0
        self._centre: np.ndarray | None = None
        self._high: tuple[int, float] | None = None
        self._recent: deque[tuple[float, Sequence[float]]] = deque()

    @property
    def is_done(self) -> bool:
        return len(self.axes) == 4

    @property
    def progress(self) -> float:
        return self.step / (len(_MOVES) + 1)

    @property
    def instruction(self) -> str:
        if self.is_done:
            return "Done."
        return f"Hold {_MOVES[self.step - 1]}." if self.step else "Let both sticks rest in the middle."

    def feed(self, axes: Sequence[float], now: float) -> None:
        recent, wanted = self._recent, _STEADY_TIME if self.step else _REST_TIME
        recent.append((now, axes))
        while len(recent) > 1 and now - recent[1][0] >= wanted:
            recent.popleft()
        values = np.array([each for _, each in recent if len(each) == len(axes)])
        if self.is_done or len(axes) < 4 or now - recent[0][0] < wanted or np.ptp(values, axis=0).max() > _STEADY:
            return
        if self._centre is None or len(self._centre) != len(axes):
            self._centre, self.step, self.axes, self._high = values.mean(axis=0), 1, [], None
        else:
            self._take(values.mean(axis=0), self._centre)

    def _take(self, reading: np.ndarray, centre: np.ndarray) -> None:
        travel = reading - centre
        if self._high is None:
            travel[[axis.index for axis in self.axes]] = 0
            second, first = np.argsort(np.abs(travel))[-2:]
            is_stick = abs(centre[first]) < 1 - LEAST_TRAVEL  # a trigger rests at an end
            if is_stick and abs(travel[first]) > max(2 * LEAST_TRAVEL, 2 * abs(travel[second]), _RETURNED):
                self._high, self.step = (int(first), float(reading[first])), self.step + 1
            return
        index, high = self._high
        if travel[index] * np.sign(high - centre[index]) < -2 * LEAST_TRAVEL:
            self.axes.append(Axis(index=index, low=float(reading[index]), centre=float(centre[index]), high=high))
            self._high, self.step = None, self.step + 1
