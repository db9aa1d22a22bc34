"""Parameter values as people type, read and compare them."""

import re
import struct
from collections.abc import Mapping

from gcs.errors import InputError
from gcs.formats.cells import number_text
from gcs.text import parse_number, quoted

Value = float | int

_WHOLE = re.compile(r"[+-]?\d{1,20}|0x[0-9a-f]{1,16}", re.IGNORECASE | re.ASCII)
_LARGEST = 3.4028235e38  # of a 32-bit float


def parse_value(text: str, name: str) -> Value:
    """0.31 and 0,31 are the same number in any locale. Without a decimal mark it is an integer."""
    text = text.strip().replace("−", "-")
    if _WHOLE.fullmatch(text):
        return int(text, 16 if "x" in text.lower() else 10)
    value = parse_number(text)
    if value is None and "," in text and "." in text:
        raise InputError(f"{name}: {quoted(text)} has both a point and a comma; leave out the separator of thousands")
    if value is None or not abs(value) <= _LARGEST:
        raise InputError(f"{name}: {quoted(text)} is not a finite number")
    return value


def value_text(value: Value) -> str:
    """The shortest text that reads back as the same number."""
    return str(value) if isinstance(value, int) or abs(value) >= 1e15 else number_text(value)


def same_value(held: Value, other: Value) -> bool:
    """As a vehicle would store `other` where it now has `held`: integers exactly, and the rest in 32 bits."""
    if isinstance(held, int) or max(abs(held), abs(other)) > _LARGEST:
        return held == other
    return struct.pack("<f", held + 0.0) == struct.pack("<f", other + 0.0)


def differences(held: Mapping[str, Value], other: Mapping[str, Value]) -> list[str]:
    """The names that both have, with different values."""
    return [name for name, value in other.items() if name in held and not same_value(held[name], value)]
