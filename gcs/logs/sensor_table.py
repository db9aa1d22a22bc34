"""Tables of `t,gx,gy,gz,ax,ay,az`, optionally with `mx,my,mz` and `qw,qx,qy,qz`, however they were saved."""

import csv
import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from gcs.errors import InputError
from gcs.formats.cells import COMMENT_MARK, Cells
from gcs.logs.sensor_log import Array, SensorLog, Track, attitudes, check_length, each_row
from gcs.logs.sensor_units import check_units
from gcs.text import parse_number, quoted

_COLUMNS = ("t", "gx", "gy", "gz", "ax", "ay", "az", "mx", "my", "mz", "qw", "qx", "qy", "qz")
_REQUIRED = _COLUMNS[:7]
_SEPARATORS = ",;\t| "
_COMMENT = re.compile(f'[" ]*{COMMENT_MARK}')
_TITLE_LINES = 50
_LONGEST_LINE = 10_000
_MAX_DAMAGE = 0.1  # share of the rows; beyond it the file is misunderstood rather than damaged
_STEMS = {
    "t": "t", "time": "t", "timestamp": "t", "g": "g", "gyr": "g", "gyro": "g", "gyroscope": "g", "a": "a",
    "acc": "a", "accel": "a", "accelerometer": "a", "m": "m", "mag": "m", "magnetometer": "m", "q": "q", "quat": "q",
}  # fmt: skip
_HEADING = re.compile(rf"({'|'.join(_STEMS)})[ _.]?([wxyz]?)(?:[ _(\[]+(.+?)[)\]]?)?")
_DEGREE, _G = math.pi / 180, 9.80665
_UNITS: dict[str, dict[str, float]] = {
    "t": {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9},
    "g": {"rad/s": 1, "rads": 1, "deg/s": _DEGREE, "degs": _DEGREE, "°/s": _DEGREE, "dps": _DEGREE},
    "a": {"m/s2": 1, "m/s²": 1, "m/s/s": 1, "ms2": 1, "mps2": 1, "g": _G, "mg": _G / 1000},
    "m": {"t": 1, "ut": 1e-6, "µt": 1e-6, "μt": 1e-6, "nt": 1e-9, "g": 1e-4, "gauss": 1e-4, "mg": 1e-7, "au": 1},
    "q": {"ref": 1},
}
_BLANKS = {"", "-", "na", "n/a", "#n/a", "null", "none"}


@dataclass(frozen=True)
class _Column:
    index: int
    factor: float | None = None
    """To SI units, if the heading names one."""


@dataclass(frozen=True)
class _Layout:
    first_line: int
    separator: str
    width: int
    columns: dict[str, _Column]
    """In the order of _COLUMNS."""


def read_table(text: str) -> SensorLog:
    lines, warnings = text.split("\n"), list[str]()
    layout = _from_header(lines) or _without_header(lines, warnings)
    numbers = _numbers(lines, layout, warnings) * [column.factor or 1.0 for column in layout.columns.values()]
    table = np.full((len(numbers), len(_COLUMNS)), math.nan)
    table[:, [_COLUMNS.index(name) for name in layout.columns]] = numbers
    time, gyro, accel, field, reference = map(np.ascontiguousarray, np.hsplit(table, [1, 4, 7, 10]))
    attitude = attitudes(each_row(reference))
    tracks = [Track("the file's qw, qx, qy, qz", True, attitude)] if len(attitude) else []
    log = SensorLog("CSV", time.ravel(), gyro, accel, each_row(field), tracks=tracks, warnings=warnings)
    stated = {name[0] for name, column in layout.columns.items() if column.factor}
    check_units(log, stated, remedy="name the unit in the header, as in t (ms), gx (deg/s) or ax (g)")
    return log


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        line = line.strip() if separator == " " else line
        return next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == " " else separator)


def _from_header(lines: Sequence[str]) -> _Layout | None:
    for (number, line), separator in product(enumerate(lines[:_TITLE_LINES], 1), _SEPARATORS):
        headings = [" ".join(cell.split()) for cell in _split(line[:_LONGEST_LINE].lstrip("#% "), separator)]
        found = {index: match for index, cell in enumerate(headings) if (match := _HEADING.fullmatch(cell.lower()))}
        if len({_STEMS[match[1]] + match[2] for match in found.values()} & set(_COLUMNS)) > 3:
            return _Layout(number, separator, len(headings), _columns(found, f"line {number}"))
    return None


def _columns(headings: dict[int, re.Match[str]], where: str) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    unclear: dict[str, str] = {}
    for index, match in headings.items():
        name, unit = _STEMS[match[1]] + match[2], re.sub(r"[ _^.]", "", match[3] or "")
        if name not in _COLUMNS:
            continue
        if unit and unit not in _UNITS[name[0]]:
            unclear[name] = match[0]
        elif name in columns:
            raise InputError(f"{where}: two columns mean {name}")
        else:
            columns[name] = _Column(index, _UNITS[name[0]].get(unit))
    groups = {name[0] for name in (*_REQUIRED, *columns, *unclear)}
    for name in _COLUMNS:
        if name[0] in groups and name not in columns:
            cause = f"the unit in {quoted(unclear[name])} is unknown" if name in unclear else f"no column {name}"
            raise InputError(f"{where}: {cause}")
    # A unit that is named for one axis holds for the others.
    factors = {name[0]: column.factor for name, column in columns.items() if column.factor}
    ordered = ((name, columns[name]) for name in _COLUMNS if name in columns)
    return {name: _Column(column.index, column.factor or factors.get(name[0])) for name, column in ordered}


def _without_header(lines: Sequence[str], warnings: list[str]) -> _Layout:
    for (number, line), separator in product(enumerate(lines[:_TITLE_LINES]), reversed(_SEPARATORS)):
        cells = _split(line[:_LONGEST_LINE].rstrip(separator), separator)
        if len(cells) in (7, 10, 14) and None not in map(parse_number, cells):
            if any(earlier.strip() and not earlier.startswith("#") for earlier in lines[:number]):
                break  # a header that we do not know may mean another order
            names = _COLUMNS[: len(cells)]
            warnings.append(f"no header: the columns are taken to be {','.join(names)}")
            return _Layout(number, separator, len(cells), {name: _Column(at) for at, name in enumerate(names)})
    raise InputError(
        "not a log of sensors: expected ULog, DataFlash, .npz, or a table headed t,gx,gy,gz,ax,ay,az,mx,my,mz"
    )


def _numbers(lines: Sequence[str], layout: _Layout, warnings: list[str]) -> Array:
    check_length(max(len(lines) - layout.first_line - 1, 1))
    reader, values = _RowReader(layout), array("d")
    for number, line in enumerate(lines[layout.first_line :], layout.first_line + 1):
        if line.strip(_SEPARATORS + '"') and not _COMMENT.match(line):
            values.extend(reader.read(line, f"line {number}"))
    reader.cells.settle()
    rows = np.array(values).reshape(-1, len(layout.columns))
    if reader.damaged > max(_MAX_DAMAGE * len(rows), min(len(rows), 2)):
        raise InputError(reader.first_damage)
    if reader.damaged:
        others = f", and {reader.damaged - 1} more like it" if reader.damaged > 1 else ""
        warnings.append(f"skipped {reader.first_damage}{others}")
    return rows


class _RowReader:
    def __init__(self, layout: _Layout) -> None:
        self.cells = Cells()
        self.damaged, self.first_damage = 0, ""
        self._layout = layout
        self._indices = [column.index for column in layout.columns.values()]
        self._least_width = max(self._indices[: len(_REQUIRED)]) + 1
        self._saw_dots = False

    def read(self, line: str, where: str) -> list[float]:
        """A cell that is not a number becomes NaN. A row without a time gives nothing."""
        cells, width = _split(line, self._layout.separator), self._layout.width
        if len(cells) < self._least_width or "".join(cells[width:]).strip():
            hint = "; is there a decimal comma?" if len(cells) > width else ""
            self._note(f"{where}: {len(cells)} cells under {width} headings{hint}")
            return []
        cells += [""] * (width - len(cells))
        row = self._plain(cells) or self._careful(cells, where)
        return row if math.isfinite(row[0]) else []

    def _plain(self, cells: list[str]) -> list[float] | None:
        """Ten times as fast, once `cells` has seen enough to know the decimal mark for a dot."""
        try:
            row = [float(cells[index]) for index in self._indices] if self._saw_dots else None
        except ValueError:
            return None
        return row if row and math.isfinite(row[0]) else None

    def _careful(self, cells: list[str], where: str) -> list[float]:
        row, faults = [], []
        for name, column in self._layout.columns.items():
            cell, value = cells[column.index].strip(), math.nan
            try:
                if cell.lower() not in _BLANKS:
                    value = self.cells.number(cell, name, where)
                    self._saw_dots |= "." in cell[:-4] + cell[-3:]  # 1.200 alone could be a thousand and more
            except InputError as error:
                faults.append(str(error))
            row.append(value)
        if faults or not math.isfinite(row[0]):
            self._note(faults[0] if faults else f"{where}: no time")
        return row

    def _note(self, damage: str) -> None:
        self.damaged += 1
        self.first_damage = self.first_damage or damage
