"""Measures loss from the gaps in one sender's sequence numbers."""

from collections import deque

_WINDOW = 10  # s
_REORDERING = 64  # a frame at most this far behind is late or repeated, not a wrap-around
_LONG_SILENCE = 3.0  # s; after this the 8-bit number says nothing


class LossMeter:
    def __init__(self) -> None:
        self._newest: int | None = None
        self._heard_at = 0.0
        self._missing: set[int] = set()
        self._seconds: deque[list[int]] = deque([[0, 0, 0]], maxlen=_WINDOW)  # second, received, lost

    def count(self, sequence: int, now: float) -> None:
        if self._seconds[-1][0] != int(now):
            self._seconds.append([int(now), 0, 0])
        tally = self._seconds[-1]
        if self._newest is None or now - self._heard_at > _LONG_SILENCE:
            self._newest = (sequence - 1) % 256
            self._missing.clear()
        self._heard_at = now
        ahead = (sequence - self._newest) % 256
        if 0 < ahead < 256 - _REORDERING:
            self._missing.update((self._newest + step) % 256 for step in range(1, ahead))
            self._newest = sequence
            tally[1] += 1
            tally[2] += ahead - 1
        elif sequence in self._missing:
            tally[1] += 1
            tally[2] -= 1
        self._missing.discard(sequence)

    @property
    def share(self) -> float:
        """Of the frames sent in the last ten seconds of traffic, the share that never came."""
        seconds = list(self._seconds)
        received, lost = sum(second[1] for second in seconds), max(sum(second[2] for second in seconds), 0)
        return lost / (received + lost) if received else 0.0
