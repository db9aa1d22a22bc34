"""The stretch of a recording that is in view, and the one cursor that every view of it follows."""

import math

_SHORTEST_VIEW = 0.002  # s
_TURNING_MARGIN = 0.05  # of the view


class Timeline:
    def __init__(self) -> None:
        self.first, self.last = 0.0, 1.0
        self.start, self.end = 0.0, 1.0
        self.cursor = 0.0
        self.speed = 1.0
        self._played_at: float | None = None

    @property
    def span(self) -> float:
        return self.end - self.start

    @property
    def playing(self) -> bool:
        return self._played_at is not None

    def cover(self, first: float, last: float) -> None:
        """A view of everything stays one."""
        is_whole = self.span >= (self.last - self.first) * 0.999
        self.first, self.last = first, max(last, first + _SHORTEST_VIEW)
        self.show(*((self.first, self.last) if is_whole else (self.start, self.end)))
        self.cursor = min(max(self.cursor, self.first), self.last)

    def show(self, start: float, end: float) -> None:
        span = min(max(end - start, _SHORTEST_VIEW), self.last - self.first)
        self.start = max(min(start, self.last - span), self.first)
        self.end = self.start + span

    def show_all(self) -> None:
        self.show(self.first, self.last)

    def pan(self, seconds: float) -> None:
        self.show(self.start + seconds, self.end + seconds)

    def zoom(self, factor: float, about: float | None = None) -> None:
        """About the cursor if that is in view, unless told."""
        if about is None:
            about = self.cursor if self.start <= self.cursor <= self.end else self.start + self.span / 2
        factor = max(factor, _SHORTEST_VIEW / self.span)
        self.show(about - (about - self.start) * factor, about + (self.end - about) * factor)

    def seek(self, time: float) -> None:
        """The view turns a page if the cursor leaves it."""
        self.cursor = min(max(time, self.first), self.last)
        if self.cursor > self.end:
            self.pan(self.cursor - self.start - _TURNING_MARGIN * self.span)
        elif self.cursor < self.start:
            self.pan(self.cursor - self.end + _TURNING_MARGIN * self.span)

    def play(self, now: float) -> None:
        self._played_at = now
        self.seek(self.first if self.cursor >= self.last else self.cursor)

    def pause(self) -> None:
        self._played_at = None

    def advance(self, now: float) -> None:
        if self._played_at is None:
            return
        time = self.cursor + (now - self._played_at) * self.speed
        if self.start <= self.cursor <= self.end:
            self.seek(time)
        else:  # the user is looking elsewhere
            self.cursor = min(time, self.last)
        self._played_at = now if self.cursor < self.last else None


def clock_text(seconds: float, decimals: int = 0) -> str:
    """Such as 2:05.3 or 1:02:05."""
    whole, fraction = divmod(round(abs(seconds) * 10**decimals), 10**decimals)
    hours, minutes, rest = whole // 3600, whole // 60 % 60, whole % 60
    text = f"{hours}:{minutes:02d}:{rest:02d}" if hours else f"{minutes}:{rest:02d}"
    sign = "−" if seconds < 0 and (whole or fraction) else ""
    return sign + text + (f".{fraction:0{decimals}d}" if decimals else "")


def decimals_for(step: float) -> int:
    return max(0, math.ceil(-math.log10(step) - 1e-9))
