"""Numbers in text tables."""

import math
import re

import numpy as np

from gcs.errors import InputError
from gcs.text import parse_number, printable, quoted

_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
COMMENT_MARK = r"#(?!N/A|[A-Z/0]+[!?])"  # but not a spreadsheet's error, such as #DIV/0!
FORMULA_STARTS = ("=", "+", "-", "@", "'")


class Cells:
    """Reads the cells of one file. Either decimal mark will do, but 1,200 among dots could be either number."""

    def __init__(self) -> None:
        self._certain: set[str] = set()
        self._doubtful: dict[str, str] = {}

    def number(self, cell: str, column: str, where: str) -> float:
        value = parse_number(cell)
        if value is None:
            raise InputError(f"{where}: {column} {quoted(cell)} is not a number")
        if mark := "," if "," in cell else "." if "." in cell else "":
            if _COULD_BE_THOUSANDS.fullmatch(cell):
                self._doubtful.setdefault(mark, f"{where}: {column} {quoted(cell)}")
            else:
                self._certain.add(mark)
        return value

    def whole(self, cell: str, column: str, where: str) -> int:
        value = self.number(cell, column, where)
        if not value.is_integer():
            raise InputError(f"{where}: {column} {quoted(cell)} is not a whole number")
        return int(value)

    def settle(self) -> None:
        """Call after the last cell."""
        for mark, cell in self._doubtful.items():
            if mark not in self._certain and (self._certain or len(self._doubtful) > 1):
                raise InputError(
                    f"{cell} is ambiguous, as other numbers use another decimal mark; write it without '{mark}'"
                )


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number, with no exponent."""
    if math.isnan(value):
        return "nan"
    text = repr(float(value) + 0)
    return np.format_float_positional(value, trim="-") if "e" in text else text.removesuffix(".0")


def text_cell(text: str) -> str:
    """A spreadsheet would run text that looks like a formula. A leading apostrophe keeps it text."""
    text = printable(text)
    return f"'{text}" if text.startswith(FORMULA_STARTS) and parse_number(text) is None else text
