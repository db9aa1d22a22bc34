"""Time is passed in, so that tests and simulations can own it."""

from collections.abc import Callable

Clock = Callable[[], float]
"""Seconds from any fixed moment; never goes back."""


class Interval:
    """Says when a periodic job is due. After a stall it fires once and does not catch up."""

    def __init__(self, period: float) -> None:
        self.period = period
        self._next = float("-inf")

    def due(self, now: float) -> bool:
        if now < self._next:
            return False
        on_time = now < self._next + self.period
        self._next = (self._next if on_time else now) + self.period
        return True

    def expire(self) -> None:
        self._next = float("-inf")


class Persistence:
    """Measures how long a condition has held without a break."""

    def __init__(self) -> None:
        self._since: float | None = None

    def held(self, condition: bool, now: float, seconds: float) -> bool:
        if not condition:
            self._since = None
            return False
        if self._since is None:
            self._since = now
        return now - self._since >= seconds
