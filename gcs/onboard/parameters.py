"""Tunables are declared as fields of a record, beside the code that reads them.

The store writes straight into those records, so a change acts on the very next tick.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from gcs.errors import InputError, Refused
from gcs.kernels import Record


@dataclass(frozen=True)
class Tunable:
    name: str
    default: float | int
    """An int makes the parameter an integer."""
    unit: str
    low: float
    high: float
    description: str
    disarmed_only: bool = False

    @property
    def is_integer(self) -> bool:
        return isinstance(self.default, int)

    def checked(self, value: float) -> float | int:
        if not (math.isfinite(value) and self.low <= value <= self.high):
            raise InputError(f"{self.name}: {value:g} is outside {self.low:g} to {self.high:g}")
        if self.is_integer and value != int(value):
            raise InputError(f"{self.name}: {value:g} is not a whole number")
        return int(value) if self.is_integer else float(value)


def tunable(
    name: str,
    default: float,
    unit: str,
    limits: tuple[float, float],
    text: str,
    *,
    disarmed_only: bool = False,
) -> Any:
    """Declares a record's field as a parameter."""
    if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,15}", name):
        raise ValueError(f"{name!r} is not a MAVLink parameter name")
    declaration = Tunable(name, default, unit, *limits, text, disarmed_only)
    declaration.checked(default)
    return declaration


class ParameterStore(Mapping[str, float | int]):
    """Every tunable of the given records, by name, in alphabetical order."""

    def __init__(self, records: Iterable[Record], is_armed: Callable[[], bool]) -> None:
        self._is_armed = is_armed
        self._slots: dict[str, tuple[Record, str]] = {}
        self.listeners: list[Callable[[str], None]] = []
        found: dict[str, Tunable] = {}
        for record, field, declaration in _declarations(records):
            if declaration.name in found:
                raise ValueError(f"{declaration.name} is declared twice")
            found[declaration.name] = declaration
            self._slots[declaration.name] = (record, field)
        self.declarations: Mapping[str, Tunable] = dict(sorted(found.items()))

    def __getitem__(self, name: str) -> float | int:
        record, field = self._slots[name]
        value: float | int = record[field].item()
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self.declarations)

    def __len__(self) -> int:
        return len(self.declarations)

    def set(self, name: str, value: float) -> None:
        declaration = self.declarations.get(name)
        if declaration is None:
            raise InputError(f"{name}: no such parameter")
        value = declaration.checked(value)
        if value == self[name]:
            return
        if declaration.disarmed_only and self._is_armed():
            raise Refused(f"{name}: disarm before changing it")
        record, field = self._slots[name]
        record[field] = value
        for listener in self.listeners:
            listener(name)


def _declarations(records: Iterable[Record]) -> Iterator[tuple[Record, str, Tunable]]:
    for record in records:
        for field, declared in record.declared.items():
            if isinstance(declared, Tunable):
                yield record, field, declared
            elif isinstance(declared, Record):
                yield from _declarations([record[field]])
