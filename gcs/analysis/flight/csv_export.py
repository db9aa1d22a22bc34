"""Chosen messages, fields and expressions as one table; or, with no choice, the standard signals."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gcs.analysis.flight.curves import Curve
from gcs.analysis.flight.events import ARMED, Kind
from gcs.analysis.flight.expressions import evaluate, find_field
from gcs.analysis.flight.log import FlightLog
from gcs.analysis.flight.signals import DEGREE
from gcs.errors import InputError
from gcs.logs.sensor_log import Rows
from gcs.logs.tables import Array, Column, Table
from gcs.text import parse_number, printable

Choice = str | tuple[str, Curve]
"""A message, a field or an expression; or a curve that is ready, with its heading."""

MAX_CELLS = 50_000_000
_BLOCK_CELLS = 200_000
_FORMULA = ("=", "+", "-", "@")
# For each signal: its parts' headings, the size of their unit, and their decimals.
_STANDARD = {
    "position": ({"lat": "lat", "lon": "lon", "altitude": "altitude_m", "height": "height_m"}, 1, 7),
    "local": ({"north": "north_m", "east": "east_m", "down": "down_m"}, 1, 3),
    "velocity": ({"north": "vn_m_s", "east": "ve_m_s", "down": "vd_m_s"}, 1, 3),
    "attitude": ({"roll": "roll_deg", "pitch": "pitch_deg", "yaw": "yaw_deg"}, DEGREE, 2),
    "battery": ({"voltage": "voltage_v", "current": "current_a", "remaining": "remaining"}, 1, 3),
    "gps": ({"fix": "gps_fix", "satellites": "satellites"}, 1, 0),
}


@dataclass(frozen=True)
class _Column:
    heading: str
    time: Array
    values: Column
    labels: Mapping[int, str] = field(default_factory=dict)


def csv_table(log: FlightLog, chosen: Sequence[Choice], start: float, end: float, rate: float | None) -> bytes:
    """Chosen columns have a row for every sample of any. With a rate, or by default, each cell holds the latest."""
    columns = [column for choice in chosen for column in _chosen(log, choice)] if chosen else list(_standard(log))
    if not columns:
        raise InputError("no values there to export" if chosen else "no position, attitude or battery; name the fields")
    if rate is not None:
        if not 0 < rate < np.inf:
            raise InputError("the rate must be above 0")
        start, end = max(start, 0), min(end, log.duration)
        _check_size((end - start) * rate, columns)
        time = start + np.arange(int((end - start) * rate + 1e-9) + 1) / rate
    elif not chosen:
        time = columns[0].time[(columns[0].time >= start) & (columns[0].time <= end)]
    else:
        moments = {id(column.time): _moments(column.time) for column in columns}
        every = np.unique(np.concatenate(list(moments.values())))
        every = every[(every.real >= start) & (every.real <= end)]
        _check_size(len(every), columns)
        rows = {key: _rows_at(own, every) for key, own in moments.items()}
        return _written(every.real, columns, rows)
    _check_size(len(time), columns)
    return _written(time, columns, {id(c.time): np.searchsorted(c.time, time, "right") - 1 for c in columns})


def _chosen(log: FlightLog, choice: Choice) -> list[_Column]:
    def of(table: Table, name: str) -> _Column:
        return _Column(f"{table.key}.{name}", table.time, table[name], table.labels.get(name, {}))

    if isinstance(choice, str):
        if table := log.table(choice.replace(" ", "")):
            return [of(table, name) for name in table.fields]
        if found := find_field(log, choice):
            return [of(*found)]
        choice = (choice, evaluate(log, choice))
    heading, curve = choice
    return [_Column(heading, curve.time, curve.values)]


def _standard(log: FlightLog) -> Iterator[_Column]:
    found = [(signal, *rest) for name, rest in _STANDARD.items() if (signal := getattr(log.signals, name))]
    for signal, headings, unit, decimals in found:
        for part, heading in headings.items():
            if np.isfinite(signal[part]).any():
                values = (signal[part] / unit).round(3 if heading.endswith("_m") else decimals)
                yield _Column(heading, signal.time, values)
    for kind, heading in ((Kind.MODE, "mode"), (Kind.ARMING, "armed")):
        if found and (events := [event for event in log.events if event.kind is kind]):
            texts = np.array([event.text for event in events], object)
            values = texts if kind is Kind.MODE else (texts == ARMED).astype(int)
            yield _Column(heading, np.array([event.time for event in events]), values)


def _check_size(rows: float, columns: Sequence[_Column]) -> None:
    if rows * (len(columns) + 1) > MAX_CELLS:
        raise InputError(f"more than the limit of {MAX_CELLS:,} cells; take fewer fields, a range or a lower rate")


def _moments(time: Array) -> Column:
    """Messages can share a time. Their number among those is the imaginary part, by which numpy sorts second."""
    return time + 1j * (np.arange(len(time)) - np.searchsorted(time, time))


def _rows_at(own: Column, every: Column) -> Rows:
    rows = np.searchsorted(own, every)
    return np.where(np.append(own, np.nan)[rows] == every, rows, -1)


def _written(time: Array, columns: Sequence[_Column], rows: Mapping[int, Rows]) -> bytes:
    """A row of −1 leaves the cell empty."""
    content = io.BytesIO()
    text = io.TextIOWrapper(content, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time_s", *(_as_text(column.heading) for column in columns)])
    step = max(_BLOCK_CELLS // len(columns), 1)
    for at in range(0, len(time), step):
        cells = (_cells(column, rows[id(column.time)][at : at + step]) for column in columns)
        writer.writerows(zip((f"{t:.6f}" for t in time[at : at + step].tolist()), *cells, strict=True))
    text.flush()
    return content.getvalue()


def _cells(column: _Column, rows: Rows) -> list[str]:
    cells, values = np.full(len(rows), "", object), column.values[rows[rows >= 0]]
    if values.dtype == object:
        cells[rows >= 0] = [_as_text(value) for value in values]
    elif column.labels:
        cells[rows >= 0] = [column.labels.get(value, value) for value in values.tolist()]
    else:
        cells[rows >= 0] = np.where(np.isfinite(values), values.astype(str), "")
    return list(cells)


def _as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking it for a formula or a number."""
    text = printable(text)
    return f"'{text}" if text.startswith(_FORMULA) or parse_number(text) is not None else text
