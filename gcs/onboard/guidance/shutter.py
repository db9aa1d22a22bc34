"""Decides when the camera fires: at once, by distance, or by time."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gcs.onboard.signals import State


@dataclass(frozen=True, slots=True)
class Photo:
    number: int
    time: float
    position: Sequence[float]
    attitude: Sequence[float]


class Shutter:
    def __init__(self, state: State, trigger: Callable[[], None]) -> None:
        self.taken: deque[Photo] = deque(maxlen=100)
        """For whoever reports them."""
        self._state, self._trigger = state, trigger
        self._count = 0
        self._travelled = self._due = 0.0
        self.stop()

    def stop(self) -> None:
        self._spacing = self._period = self._left = 0.0

    def by_distance(self, metres: float) -> None:
        """0 stops it."""
        self._spacing, self._travelled = metres, 0.0

    def by_time(self, seconds: float, count: float, now: float) -> None:
        """The first is taken at once. A count of 0 goes on until stopped."""
        self._period, self._left, self._due = seconds, count or (math.inf if seconds else 1), now
        self.update(now, 0.0)

    def stop_timer(self) -> None:
        self._left = 0.0

    def fire(self, now: float) -> None:
        self._trigger()
        self.taken.append(Photo(self._count, now, self._state.position.tolist(), self._state.attitude.tolist()))
        self._count += 1

    def update(self, now: float, dt: float) -> None:
        if self._spacing:
            self._travelled += math.hypot(*self._state.velocity[:2]) * dt
            if self._travelled >= self._spacing:
                self._travelled %= self._spacing
                self.fire(now)
        if self._left and now >= self._due:
            self._left -= 1
            self._due = max(self._due, now - dt) + self._period
            self.fire(now)
