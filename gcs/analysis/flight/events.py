"""What happened at single moments: modes, arming, texts, parameter changes, restarts and damage."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from gcs.logs.tables import Column, Table, decimal
from gcs.mavlink.text import Severity
from gcs.text import printable

ARMED, DISARMED = "Armed", "Disarmed"

_COUNTERS = "STAT_"  # ArduPilot keeps its running time in parameters


class Kind(Enum):
    MODE = "mode"
    ARMING = "arming"
    TEXT = "text"
    PARAMETER = "parameter"
    RESTART = "restart"
    DAMAGE = "damage"


@dataclass(frozen=True, slots=True)
class Event:
    time: float
    kind: Kind
    text: str
    """One printable line: the mode's name, `ARMED` or `DISARMED`, the vehicle's words, or "NAME: old → new"."""
    severity: Severity = Severity.INFO


@dataclass(frozen=True)
class Story:
    """What a log tells besides its signals."""

    firmware: str
    """Empty if it does not say."""
    events: list[Event]
    parameters: dict[str, float] = field(default_factory=dict)
    """The first value of each."""
    start: float | None = None
    """Unix time."""
    pace: float = 1.0
    """The vehicle's seconds in one of the log's. It is above 1 only for the telemetry of a hurried simulation."""


def changed_rows(values: Column) -> list[int]:
    """The first row, and each that differs from the one before."""
    return [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()] if len(values) else []


def changes(table: Table | None, name: str) -> Iterator[tuple[float, Any]]:
    if table and name in table:
        values = table[name]
        rows = changed_rows(values)
        yield from zip(table.time[rows].tolist(), values[rows].tolist(), strict=True)


def mode_events(modes: Iterable[tuple[float, Any]], name_of: Callable[[Any], str]) -> list[Event]:
    return [Event(time, Kind.MODE, printable(name_of(mode))) for time, mode in modes]


def arming_events(states: Iterable[tuple[float, bool]]) -> Iterator[Event]:
    was_armed = None
    for time, is_armed in states:
        if is_armed != was_armed:
            yield Event(time, Kind.ARMING, ARMED if is_armed else DISARMED)
        was_armed = is_armed


def text_event(time: float, text: str, severity: int = Severity.INFO) -> Event:
    return Event(time, Kind.TEXT, printable(text), Severity(min(severity, Severity.DEBUG)))


def parameter_events(values: Iterable[tuple[float, str, float]], first: dict[str, float]) -> list[Event]:
    """A value that is only repeated is no event, nor is a counter. Names that are new go into `first`."""
    events, latest, heard = [], dict(first), dict[str, float]()
    for time, name, value in values:
        if heard.get(name) == value:
            continue
        heard[name] = value
        name, value = printable(name), decimal(value)
        old = latest.get(name, first.setdefault(name, value))
        if old != value and not (np.isnan(old) and np.isnan(value)) and not name.startswith(_COUNTERS):
            events.append(Event(time, Kind.PARAMETER, f"{name}: {old:.10g} → {value:.10g}"))
        latest[name] = value
    return events
