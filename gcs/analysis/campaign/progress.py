"""How far a campaign has come."""

from gcs.clock import Clock


class Progress:
    def __init__(self, total: int, done: int, failed: int, clock: Clock) -> None:
        """`done` and `failed` count flights of earlier runs."""
        self.total, self.done, self.failed = total, done, failed
        self._clock, self._start, self._done_before = clock, clock(), done

    def count(self, succeeded: bool) -> None:
        self.done, self.failed = self.done + 1, self.failed + (not succeeded)

    def __str__(self) -> str:
        text = f"{self.done} of {self.total} flights ({100 * self.done // self.total}%), {self.failed} failed"
        if not self._done_before < self.done < self.total:
            return text
        each = (self._clock() - self._start) / (self.done - self._done_before)
        return f"{text}, about {_duration(each * (self.total - self.done))} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
