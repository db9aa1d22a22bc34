"""One flight log, as the Logs page, the export and the report see it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gcs.analysis.flight import stories
from gcs.analysis.flight.dataflash_signals import DataFlashSignals
from gcs.analysis.flight.events import ARMED, Event, Kind
from gcs.analysis.flight.signals import Signals
from gcs.analysis.flight.tlog_signals import TlogSignals
from gcs.analysis.flight.ulog_signals import UlogSignals
from gcs.logs.log_files import decode_log
from gcs.logs.tables import Array, DecodedLog, Table
from gcs.logs.tlog_tables import Tlog
from gcs.logs.ulog_tables import Ulog

_LONGEST_MESSAGE = 288  # bytes, in a tlog


class FlightLog:
    """All times are seconds from the log's start. Nothing in it changes, so any thread may read it."""

    def __init__(self, name: str, decoded: DecodedLog) -> None:
        self.name, self.format, self.duration = name, decoded.format, decoded.duration
        self.counts, self.warnings, self.damage = decoded.counts, decoded.warnings, decoded.damage
        self.tables: Sequence[Table] = decoded.tables
        self.signals: Signals
        if isinstance(decoded, Tlog):
            story, self.signals = stories.tlog_story(decoded), TlogSignals(decoded)
        elif isinstance(decoded, Ulog):
            story, self.signals = stories.ulog_story(decoded), UlogSignals(decoded)
        else:
            story, self.signals = stories.dataflash_story(decoded), DataFlashSignals(decoded)
        self.firmware, self.parameters, self.start = story.firmware, story.parameters, story.start
        self.pace = story.pace
        if self.pace > 1:
            self.warnings.append(
                f"the vehicle's clock runs {self.pace:.3g} times as fast as the log's, as in a simulation"
            )
        restarts = [Event(time, Kind.RESTART, "The log's clock starts anew") for time in decoded.restarts]
        self.events = sorted([*story.events, *restarts, *_damage_events(decoded)], key=lambda event: event.time)

    def table(self, key: str) -> Table | None:
        """By its key. A bare name stands for the first table that has it."""
        return self._by_key.get(key)

    @cached_property
    def modes(self) -> list[tuple[float, float, str]]:
        """The start, the end and the name of each."""
        return self._spans(Kind.MODE)

    @cached_property
    def armed(self) -> list[tuple[float, float]] | None:
        """The start and the end of each flight. None if the log does not say when it was armed."""
        spans = self._spans(Kind.ARMING)
        return [(start, end) for start, end, state in spans if state == ARMED] if spans else None

    def is_armed(self, time: Array) -> NDArray[np.bool_]:
        edges = np.array(self.armed or []).ravel()
        return np.asarray((np.searchsorted(edges, time, "right") % 2 == 1) | np.isin(time, edges[-1:]))

    def _spans(self, kind: Kind) -> list[tuple[float, float, str]]:
        events = [event for event in self.events if event.kind is kind]
        ends = [*(event.time for event in events[1:]), self.duration]
        return [(event.time, end, event.text) for event, end in zip(events, ends, strict=False)]

    @cached_property
    def _by_key(self) -> dict[str, Table]:
        keys: dict[str, Table] = {}
        for table in reversed(self.tables):
            aliases = [table.name, table.key]
            if table.source:
                aliases.append(f"{table.name}[{table.source[0]},{table.source[1]}]")
            if table.instance is None and not table.is_foreign:
                aliases.append(f"{table.name}[0]")
            keys |= dict.fromkeys(aliases, table)
        return keys


def _damage_events(log: DecodedLog) -> list[Event]:
    """Each stretch that is longer than a message, at the time of the last message before it."""
    stretches = [stretch for stretch in log.damage.stretches if stretch.size > _LONGEST_MESSAGE]
    starts, times = np.array([stretch.start for stretch in stretches], np.uint32), np.zeros(len(stretches))
    for table in log.tables if stretches else ():
        before = np.searchsorted(table.offsets, starts) - 1
        times = np.maximum(times, np.where(before < 0, 0, table.time[before]))
    return [
        Event(time, Kind.DAMAGE, f"Skipped {size:,} bytes at {start:,}")
        for time, (start, size) in zip(times.tolist(), stretches, strict=True)
    ]


def open_log(path: Path, progress: Callable[[float], None] | None = None) -> FlightLog:
    """Gives all that can be read, and raises InputError if that is nothing. To cancel, raise in `progress`."""
    return FlightLog(path.name, decode_log(path, progress))
