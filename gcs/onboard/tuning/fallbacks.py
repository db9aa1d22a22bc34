"""The gains that the guard can go back to, and which of them to try."""

from collections.abc import Mapping
from dataclasses import dataclass

Gains = Mapping[str, float]

_MOST_KEPT = 8
_CLEARLY_WORSE = 1.5


@dataclass
class _Fallback:
    gains: Gains
    flown: bool
    agitation: float = 0.0
    """How restless the vehicle was when it left them, or 0 if it was quiet."""


class Fallbacks:
    """Oldest first. Gains that have never flown, such as the defaults on a new airframe, are a last resort."""

    def __init__(self, gains: Gains, flown: bool) -> None:
        self._all = [_Fallback(gains, flown)]

    def __contains__(self, gains: Gains) -> bool:
        return any(each.gains == gains for each in self._all)

    @property
    def good(self) -> Gains | None:
        """The newest that have flown well."""
        return next((each.gains for each in reversed(self._all) if each.flown and not each.agitation), None)

    def add(self, gains: Gains, proven: bool) -> None:
        """They have flown quietly; `proven`, for long enough that nothing unflown is needed any more."""
        kept = [each for each in self._all if each.gains != gains and (each.flown or not proven)]
        self._all = [*kept[:1], *kept[1:][2 - _MOST_KEPT :], _Fallback(gains, flown=True)]

    def leave(self, gains: Gains, agitation: float) -> None:
        for each in self._all:
            if each.gains == gains:
                each.agitation = agitation

    def settle(self) -> None:
        """After a landing. The next flight's gusts must not undo this one's tuning."""
        if good := self.good:
            self._all = [each for each in self._all if each.gains is good or not each.flown]

    def choose(self, present: Gains, agitation: float, oldest: bool) -> Gains | None:
        """Gains that were restless themselves come back only if these are clearly worse: these may be the cure."""
        others = [e for e in self._all if e.gains != present and agitation >= _CLEARLY_WORSE * e.agitation]
        ranked = sorted(others if oldest else others[::-1], key=lambda each: (each.agitation, not each.flown))
        return ranked[0].gains if ranked else None
