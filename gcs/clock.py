"""Time is passed in, so that tests and simulations can own it."""

import math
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


class Allowance:
    """Meters work out at `rate` pieces a second, and at most `most` at once."""

    def __init__(self, rate: float, most: int) -> None:
        self._rate, self._most = rate, most
        self._saved, self._at = 0.0, -math.inf

    def take(self, now: float) -> int:
        self._saved, self._at = min(self._saved + (now - self._at) * self._rate, self._most), now
        pieces, self._saved = divmod(self._saved, 1)
        return int(pieces)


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
