"""Bounded memories of a flight: telemetry fields, the path flown, and status texts.

The station's thread writes them and any thread reads copies. None grows with the length of the flight.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mavlink.dialect import Message
from gcs.mavlink.text import Notice, Severity
from gcs.station.state import Position
from gcs.text import printable

Array = NDArray[np.float64]

SERIES_ROWS = 3000
TRAIL_POINTS = 3000
JOURNAL_LINES = 500

_MAX_SERIES = 200
_LONGEST_PLOTTED_ARRAY = 18
_TRAIL_SPACING = 0.1  # m
_TELEPORT = 1000.0  # m between two positions


class Ring:
    def __init__(self, rows: int, columns: int) -> None:
        self._data = np.zeros((rows, columns))
        self._count = 0
        self._lock = threading.Lock()

    def append(self, row: Sequence[float]) -> None:
        with self._lock:
            self._data[self._count % len(self._data)] = row
            self._count += 1

    def clear(self) -> None:
        with self._lock:
            self._count = 0

    def copy(self, columns: slice | list[int] = slice(None)) -> Array:
        """Oldest row first."""
        with self._lock:
            if self._count <= len(self._data):
                return self._data[: self._count, columns].copy()
            return np.roll(self._data[:, columns], -(self._count % len(self._data)), axis=0)


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    """Such as "ATTITUDE.roll"."""
    unit: str
    ring: Ring
    column: int

    def samples(self) -> tuple[Array, Array]:
        """Arrival times on the station's clock, which a reboot cannot turn back, and the values."""
        both = self.ring.copy([0, self.column])
        return both[:, 0], both[:, 1]


class Series:
    """Every numeric field of every message."""

    def __init__(self) -> None:
        self.fields: dict[str, Field] = {}
        """Replaced, never changed, when a new message appears."""
        self._recorders: dict[str, Callable[[Message, float], None]] = {}

    def add(self, message: Message, now: float, prefix: str = "") -> None:
        name = prefix + message.msgname
        if message.instance_field and (instance := getattr(message, message.instance_field)):
            name += f"[{printable(str(instance))}]"
        recorder = self._recorders.get(name)
        if recorder is None and len(self._recorders) < _MAX_SERIES:
            recorder = self._recorders[name] = self._open(name, message)
        if recorder:
            recorder(message, now)

    def _open(self, name: str, message: Message) -> Callable[[Message, float], None]:
        values = {field: getattr(message, field) for field in message.fieldnames}
        scalars = [field for field, value in values.items() if isinstance(value, int | float)]
        arrays = [f for f, value in values.items() if isinstance(value, list) and len(value) <= _LONGEST_PLOTTED_ARRAY]
        columns = [(field, field) for field in scalars]
        columns += [(f"{field}[{index}]", field) for field in arrays for index in range(len(values[field]))]
        ring = Ring(SERIES_ROWS, 1 + len(columns))
        self.fields = self.fields | {
            f"{name}.{label}": Field(f"{name}.{label}", message.fieldunits_by_name.get(field, ""), ring, column)
            for column, (label, field) in enumerate(columns, 1)
        }
        getters = [attrgetter(field) for field in scalars]

        def record(message: Message, now: float) -> None:
            row = [now, *[get(message) for get in getters]]
            for field in arrays:
                row += getattr(message, field)
            ring.append(row)

        return record


class Trail:
    """Rows of latitude, longitude, north, east and down."""

    def __init__(self) -> None:
        self.ring = Ring(TRAIL_POINTS, 5)
        self._last: tuple[float, float, float] | None = None

    def add(self, position: Position, frame: LocalFrame) -> None:
        north, east, _ = frame.to_local(position.point)
        here = (north, east, -position.height)
        step = math.dist(here, self._last) if self._last else _TRAIL_SPACING
        if step > _TELEPORT:
            self.ring.clear()
        if step >= _TRAIL_SPACING:
            self._last = here
            self.ring.append((position.point.lat, position.point.lon, *here))


class Trails:
    """The estimated, true and commanded paths, in one frame near the vehicle."""

    def __init__(self) -> None:
        self.frame: LocalFrame | None = None
        self.estimate, self.truth, self.reference = Trail(), Trail(), Trail()

    def add(self, estimate: Position, truth: Position | None, reference: Position | None) -> None:
        if self.frame is None or self.frame.range_to(estimate.point) > 50 * _TELEPORT:
            self.frame = LocalFrame(GeoPoint(estimate.point.lat, estimate.point.lon))
            self.estimate, self.truth, self.reference = Trail(), Trail(), Trail()
        for trail, position in ((self.estimate, estimate), (self.truth, truth), (self.reference, reference)):
            if position:
                trail.add(position, self.frame)


@dataclass(frozen=True, slots=True)
class Line:
    serial: int
    """Rises with every text, repeats included."""
    time: float
    severity: Severity
    text: str
    from_vehicle: bool
    repeats: int = 1


class Journal:
    """Status texts from the vehicle and the station. A text repeated in a row is counted, not stored again."""

    def __init__(self) -> None:
        self.serial = 0
        self._lines: deque[Line] = deque(maxlen=JOURNAL_LINES)
        self._lock = threading.Lock()

    def add(self, notice: Notice, now: float, from_vehicle: bool = True) -> None:
        with self._lock:
            self.serial += 1
            line = Line(self.serial, now, notice.severity, notice.text, from_vehicle)
            if self._lines and self._lines[-1].text == notice.text:
                line = replace(line, repeats=self._lines.pop().repeats + 1)
            self._lines.append(line)

    def since(self, serial: int = 0) -> list[Line]:
        with self._lock:
            return [line for line in self._lines if line.serial > serial]
