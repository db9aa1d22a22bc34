"""What the page is looking at: a flight, perhaps a second over it, the panes, and the time."""

from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from pathlib import Path

from gcs.errors import InputError
from gcs.text import printable

from ..plots.panes import MAX_PANES, MAX_TRACES, Pane, Samples, Trace
from ..plots.timeline import Timeline
from .chores import Chore, Chores, Progress
from .quantities import Quantity, first_shown
from .recording import Recording


class Placing(Enum):
    BY_KIND = "Add to a pane of its kind"
    NEW = "Add to a new pane"
    CHOSEN = "Add to the chosen pane"


class Study:
    def __init__(self, remember: Callable[[Path], None]) -> None:
        """`remember` is told of each log that has been read, an overlaid one too."""
        self._remember = remember
        self.chores, self.timeline = Chores(), Timeline()
        self.first: Recording | None = None
        self.second: Recording | None = None
        self.offset = 0.0
        """Seconds added to the second flight's times."""
        self.panes: tuple[Pane, ...] = ()
        self.chosen = 0
        self.problem = ""
        """Why the last log did not open."""
        self.on_opened: Callable[[Path], None] = lambda _: None
        self._opening: Chore | None = None

    @property
    def traces(self) -> dict[Hashable, Trace]:
        return {trace.key: trace for pane in self.panes for trace in pane.traces}

    def open(self, path: Path) -> None:
        """What is open stays until the new log has been read."""

        def read(progress: Progress) -> tuple[Recording, list[Trace]]:
            recording = Recording(path, progress)
            return recording, [_trace(each, recording) for each in first_shown(recording.log, recording.quantities)]

        def show(result: tuple[Recording, list[Trace]]) -> None:
            (self.first, traces), self.second, self.panes = result, None, ()
            for trace in traces:
                self._place(trace, Placing.BY_KIND)
            self.chosen = 0
            self.shift(0.0)
            self.timeline.pause()
            self.timeline.show_all()
            self.timeline.seek(self.first.armed_at or 0.0)
            self._remember(path)
            self.on_opened(path)

        self._read(path, lambda title: self.chores.start(title, read, show, self._complain))

    def compare(self, path: Path) -> None:
        """The flights are lined up where they were first armed, if both logs tell."""

        def show(second: Recording) -> None:
            self.second, armed_at = second, self.first.armed_at if self.first else None
            self.shift(0.0 if armed_at is None or second.armed_at is None else round(armed_at - second.armed_at, 2))
            self._overlay()
            self._remember(path)

        self._read(path, lambda title: self.chores.start(title, lambda p: Recording(path, p), show, self._complain))

    def drop_second(self) -> None:
        self.second = None
        self.shift(0.0)
        self._set_seconds({})

    def shift(self, offset: float) -> None:
        self.offset = offset
        ends = [each.log.duration + shift for each, shift in ((self.first, 0.0), (self.second, offset)) if each]
        self.timeline.cover(min(offset, 0.0), max(ends, default=1.0))

    def add(self, quantity: Quantity, placing: Placing, then: Callable[[str], None]) -> None:
        """`then` is told why it could not be plotted, or an empty text."""
        if (first := self.first) is None:
            return

        def show(trace: Trace) -> None:
            if first is self.first:
                then("" if quantity in self.traces else self._place(trace, placing))
                self._overlay()

        self.chores.start("", lambda _: _trace(quantity, first), show, then)

    def remove(self, traces: Collection[Trace]) -> None:
        kept = (Pane(pane.kind, tuple(each for each in pane.traces if each not in traces)) for pane in self.panes)
        self.panes = tuple(pane for pane in kept if pane.traces)
        self.choose(self.chosen)

    def choose(self, number: int) -> None:
        self.chosen = max(min(number, len(self.panes) - 1), 0)

    def _read(self, path: Path, start: Callable[[str], Chore]) -> None:
        if self._opening:
            self._opening.cancel()
        self.problem, self._opening = "", start(f"Reading {printable(path.name)}")

    def _complain(self, problem: str) -> None:
        self.problem = printable(problem)

    def _place(self, trace: Trace, placing: Placing) -> str:
        panes, kind = list(self.panes), _quantity(trace).kind(trace.unit)
        fitting = [at for at, pane in enumerate(panes) if pane.kind == kind and len(pane.traces) < MAX_TRACES]
        choices = {Placing.BY_KIND: fitting, Placing.CHOSEN: [self.chosen], Placing.NEW: []}[placing]
        if (number := choices[-1] if choices else len(panes)) == MAX_PANES:
            return f"there are {MAX_PANES} panes already; remove one first, or add to the chosen pane"
        pane = panes[number] if number < len(panes) else Pane(kind, ())
        if len(pane.traces) == MAX_TRACES:
            return f"a pane holds {MAX_TRACES} curves; remove one first"
        colour = min(set(range(MAX_TRACES)) - {each.colour for each in pane.traces})
        panes[number : number + 1] = [Pane(pane.kind, (*pane.traces, replace(trace, colour=colour)))]
        self.panes, self.chosen = tuple(panes), number
        return ""

    def _overlay(self) -> None:
        """Gives each trace its curve from the second flight, where that log has one in the same unit."""
        if (second := self.second) is None:
            return

        def find(traces: Sequence[Trace]) -> dict[Hashable, Samples]:
            found = {}
            for trace in traces:
                with suppress(InputError):
                    if (other := _trace(_quantity(trace), second)).unit in (trace.unit, "") or not trace.unit:
                        found[trace.key] = other.samples
            return found

        def show(found: dict[Hashable, Samples]) -> None:
            if second is self.second and self.traces.keys() <= {trace.key for trace in traces}:
                self._set_seconds(found)  # or else a later search is under way

        traces = list(self.traces.values())
        self.chores.start("", lambda _: find(traces), show, self._complain)

    def _set_seconds(self, seconds: dict[Hashable, Samples]) -> None:
        self.panes = tuple(
            Pane(pane.kind, tuple(replace(trace, second=seconds.get(trace.key)) for trace in pane.traces))
            for pane in self.panes
        )


def _trace(quantity: Quantity, recording: Recording) -> Trace:
    curve = quantity.curve(recording.log)
    return Trace(quantity, quantity.name, curve.unit, Samples(curve.time, curve.values))


def _quantity(trace: Trace) -> Quantity:
    assert isinstance(trace.key, Quantity)
    return trace.key
