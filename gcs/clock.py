"""Time is passed in, so that tests and simulations can own it."""

from collections.abc import Callable

Clock = Callable[[], float]
"""Seconds from any fixed moment; never goes back."""


class Interval:
    """Says when a periodic job is due: at once, or `stagger` seconds after it is first asked.

    After a stall it fires once and does not catch up.
    """

    def __init__(self, period: float, stagger: float = 0.0) -> None:
        self.period = period
        self._stagger = stagger
        self._next: float | None = None

    def due(self, now: float) -> bool:
        if self._next is None:
            self._next = now + self._stagger
        if now < self._next:
            return False
        self._next += self.period * (1 + (now - self._next) // self.period)
        return True

    def expire(self) -> None:
        self._next = None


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
