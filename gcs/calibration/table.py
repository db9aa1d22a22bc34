"""A table of numbers whose layout is not known beforehand, however it was saved."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gcs.calibration.samples import Array
from gcs.errors import InputError
from gcs.formats.cells import COMMENT_MARK, Cells
from gcs.text import parse_number, quoted

MAX_LINES = 500_000
MAX_LINE_LENGTH = 2_000

_SEPARATORS = ";\t|, "  # of two that split equally well, the first is taken
_COMMENT, _END_COMMENT = re.compile(rf"{COMMENT_MARK}|%|//"), re.compile(rf" {COMMENT_MARK}.*")
_LINES_JUDGED = 200
_ROWS_PREVIEWED = 2_000
_MOST_DAMAGE = 0.1  # share of the rows; beyond it the file is misunderstood rather than damaged
_BLANKS = {"", "-", "na", "n/a", "#n/a", "null", "none", "inf", "+inf", "-inf", "infinity", "-infinity"}
_SERIAL_STAMP = re.compile(r"^[\d:.]+ -> ")  # as the Arduino serial monitor adds
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d")


class Table:
    def __init__(self, text: str) -> None:
        self._lines = _lines_with_content(text)
        rows = [line for _, line in self._lines if not _COMMENT.match(line)]
        judged = rows[:: len(rows) // _LINES_JUDGED + 1]
        self._separator = max(_SEPARATORS, key=lambda separator: sum(_numbers_in(row, separator) for row in judged))
        widths = Counter(len(self._cells(row)) for row in judged if _numbers_in(row, self._separator))
        if not widths:
            raise InputError("no rows of three or more numbers were found")
        self.width = widths.most_common(1)[0][0]
        start = next(index for index, (_, line) in enumerate(self._lines) if self._is_sample(line))
        titles, self._lines = self._lines[:start], self._lines[start:]
        self.headers = [cells for _, line in titles[::-1][:5] if (cells := self._headings(line))]
        """The lines above the numbers that could name their columns, the nearest first."""

    def preview(self) -> Array:
        """Rows from all through the table, with NaN for what is no number."""
        rows = (self._cells(line) for _, line in self._lines[:: len(self._lines) // _ROWS_PREVIEWED + 1])
        whole = [list(map(parse_number, cells)) for cells in rows if len(cells) == self.width]
        return np.array(whole, float).reshape(-1, self.width)

    def read(self, columns: Sequence[int], warnings: list[str]) -> Array:
        """Passes over a few damaged rows, and says so in `warnings`."""
        if max(columns) >= self.width:
            raise InputError(f"there is no column {max(columns)}: the table has 0 to {self.width - 1}")
        numbers, rows, damage = _Numbers(), [], []
        for number, line in self._lines:
            if _COMMENT.match(line):
                continue
            cells, where = self._cells(line), f"line {number}"
            try:
                # Without separators to hold their places, a missing cell shifts the others.
                if len(cells) > self.width or (len(cells) < self.width and self._separator == " "):
                    raise InputError(f"{where}: {len(cells)} cells, where most rows have {self.width}")
                cells += [""] * (self.width - len(cells))
                rows.append([numbers.read(cells[column], column, where) for column in columns])
            except InputError as error:
                damage.append(str(error))
        numbers.settle()
        if len(damage) > max(_MOST_DAMAGE * len(rows), min(len(rows), 2)):
            raise InputError(damage[0])
        if damage:
            warnings.append(f"skipped {damage[0]}" + (f", and {len(damage) - 1} more" if damage[1:] else ""))
        return np.array(rows, float).reshape(-1, len(columns))

    def _cells(self, line: str) -> list[str]:
        return _split(line, self._separator)

    def _is_sample(self, line: str) -> bool:
        if _COMMENT.match(line) or len(self._cells(line)) != self.width:
            return False
        return bool(_numbers_in(line, self._separator))

    def _headings(self, line: str) -> list[str] | None:
        """Without their units."""
        cells = self._cells(_UNIT.sub("", line.lstrip("#%/ ")))
        if self._separator == "," and len(cells) >= 3 and self.width == 2 * len(cells):
            raise InputError("the rows have twice the cells of the header: with a decimal comma, separate them by ;")
        return cells if len(cells) == self.width else None


class _Numbers:
    """Also doubts 1,200 beside 980, where no cell shows the comma to be a decimal mark."""

    def __init__(self) -> None:
        self._cells = Cells()
        self._grouped = ""
        self._saw_hundreds = self._saw_decimals = False

    def read(self, cell: str, column: int, where: str) -> float:
        if cell.lower() in _BLANKS:
            return math.nan
        value = self._cells.number(cell, f"column {column}", where)
        if self._saw_decimals:
            return value
        if _GROUPED.fullmatch(cell):
            self._grouped = self._grouped or f"{where}: column {column} {quoted(cell)}"
        else:
            self._saw_decimals = "." in cell or "," in cell
            self._saw_hundreds |= bool(_HUNDREDS.fullmatch(cell))
        return value

    def settle(self) -> None:
        self._cells.settle()
        if self._grouped and self._saw_hundreds and not self._saw_decimals:
            raise InputError(f"{self._grouped} is ambiguous; save the numbers without a separator of thousands")


def _lines_with_content(text: str) -> list[tuple[int, str]]:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"more than the limit of {MAX_LINES:,} lines")
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters")
        if line.strip(_SEPARATORS + '"'):
            bare = _SERIAL_STAMP.sub("", line.strip(" "))
            lines.append((number, bare[1:].rstrip(",;")[:-1] if bare.startswith(("(", "[")) else bare))
    if not lines:
        raise InputError("the file is empty")
    return lines


def _split(line: str, separator: str) -> list[str]:
    """Without a comment or empty cells at the end."""
    line = _END_COMMENT.sub("", line)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers_in(line: str, separator: str) -> int:
    """Zero for fewer than a sample takes."""
    count = sum(parse_number(cell) is not None for cell in _split(line, separator))
    return count if count >= 3 else 0
