"""What the linked plots show: panes of traces, over a strip of modes and marks."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..widgets.painting import Array
from .timeline import decimals_for

MAX_PANES, MAX_TRACES = 8, 6

_LEAST_GAP = 3.0  # s
_GAP_STEPS = 10
_LARGEST = 1e30  # damage makes numbers whose differences overflow


class Samples:
    """A curve made ready for drawing. Making one takes a while, so that is for a worker."""

    def __init__(self, time: Array, values: Array) -> None:
        from gcs.analysis.flight.pyramid import Pyramid  # it brings the compiler along

        if (absurd := abs(values) > _LARGEST).any():
            values = np.where(absurd, np.nan, values)
        time, values = np.ascontiguousarray(time), np.ascontiguousarray(values)
        self.time, self.values, self.pyramid = time, values, Pyramid(time, values)
        self.decimals = _decimals(self.pyramid.view(-np.inf, np.inf, 1)[1])
        """Enough to tell apart what differs by a pixel."""
        steps = np.diff(time[:10_000])
        self.gap = max(_LEAST_GAP, _GAP_STEPS * float(np.quantile(steps, 0.9))) if len(steps) > 1 else np.inf
        """No line is drawn across a longer silence."""

    def at(self, time: float) -> float:
        """The last value, or NaN if there is none of late."""
        row = int(np.searchsorted(self.time, time, "right")) - 1
        return float(self.values[row]) if row >= 0 and time - self.time[row] <= self.gap else np.nan


def _decimals(extremes: Array) -> int:
    extremes = extremes[np.isfinite(extremes)]
    spread = float(np.ptp(extremes) or abs(extremes[0])) if len(extremes) else 0.0
    return decimals_for(spread / 200) if spread > 1 / _LARGEST else 0


@dataclass(frozen=True, eq=False)
class Trace:
    key: Hashable
    name: str
    unit: str
    samples: Samples
    second: Samples | None = None
    """The same quantity in the flight that is overlaid."""
    colour: int = 0
    """Its place among the theme's traces."""


@dataclass(frozen=True, eq=False)
class Pane:
    kind: str
    """Traces of one kind share a pane unless the user says otherwise."""
    traces: tuple[Trace, ...]

    @property
    def unit(self) -> str:
        units = {trace.unit for trace in self.traces}
        return units.pop() if len(units) == 1 else ""

    @property
    def short_names(self) -> list[str]:
        """Only the first keeps what all begin with: "Velocity north", "east", "down"."""
        first, *others = names = [trace.name for trace in self.traces]
        stems = {re.sub(r"[^ .]*$", "", name) for name in names}
        stem = stems.pop() if len(stems) == 1 and "(" not in first else ""
        return [first, *(name.removeprefix(stem) for name in others)]


class Sign(IntEnum):
    """In rising order of which is drawn on top."""

    NOTE = 0
    CHANGE = 1
    WARNING = 2
    DANGER = 3


class Marks:
    def __init__(
        self,
        modes: Sequence[tuple[float, float, str]] = (),
        armed: Sequence[tuple[float, float]] = (),
        events: Sequence[tuple[float, Sign, str]] = (),
    ) -> None:
        self.modes, self.armed, self.events = modes, armed, events
        self.mode_starts = np.array([mode[0] for mode in modes], float)
        self.times = np.array([event[0] for event in events], float)
        self.signs = np.array([event[1] for event in events], int)

    def mode_at(self, time: float) -> str:
        row = int(np.searchsorted(self.mode_starts, time, "right")) - 1
        return self.modes[row][2] if row >= 0 and time <= self.modes[row][1] else ""

    def between(self, start: float, end: float) -> Sequence[tuple[float, Sign, str]]:
        return self.events[int(np.searchsorted(self.times, start)) : int(np.searchsorted(self.times, end, "right"))]
