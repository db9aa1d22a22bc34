"""What every decoder gives: a table of columns for each kind of message, and an account of what it skipped."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Column = NDArray[Any]
Offsets = NDArray[np.uint32]
Source = tuple[int, int]
"""A MAVLink system and component."""


@dataclass(frozen=True, eq=False)
class Table:
    """One type of message, from one instance and source."""

    name: str
    time: Array
    """Seconds from the log's start. They never fall."""
    offsets: Offsets
    """Where in the file each message lies."""
    layout: np.dtype[np.void]
    columns: Mapping[str, Column]
    """An array field has a row for each message, and text is still bytes."""
    instance: int | None = None
    source: Source | None = None
    is_foreign: bool = False
    """From another source than the vehicle, such as a ground station."""
    units: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    """The names of the values of those fields that are enumerations."""

    @property
    def key(self) -> str:
        """As an expression spells it: `ATT`, `GPS[1]`, or `HEARTBEAT[255,190]` from another source."""
        source = self.source if self.source and self.is_foreign else ()
        numbers = (*source, *(() if self.instance is None else (self.instance,)))
        return f"{self.name}[{','.join(map(str, numbers))}]" if numbers else self.name

    @cached_property
    def fields(self) -> Mapping[str, tuple[str, int | None]]:
        """Every name that can be asked for, such as `q[0]`, with its column and its place in that."""
        found: dict[str, tuple[str, int | None]] = {}
        for name in self.layout.names or ():
            shape = self.layout[name].shape
            found |= {f"{name}[{at}]": (name, at) for at in range(shape[0])} if shape else {name: (name, None)}
        return found

    def __len__(self) -> int:
        return len(self.time)

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def __getitem__(self, name: str) -> Column:
        """Numbers in the file's own type and unit, or strings."""
        column, place = self.fields[name]
        values = self.columns[column]
        if values.dtype.kind == "S":
            return np.array([text_of(padded) for padded in values.tolist()], object)
        return values if place is None else values[:, place]

    def is_text(self, name: str) -> bool:
        return self.layout[self.fields[name][0]].kind == "S"

    def has_numbers(self, *names: str) -> bool:
        return all(name in self and not self.is_text(name) for name in names)

    def numbers(self, *names: str) -> Array:
        """A row for each message and a column for each name."""
        with np.errstate(invalid="ignore"):  # damage makes signalling NaNs
            return np.column_stack([self[name].astype(float) for name in names])

    def unit(self, name: str) -> str:
        return self.units.get(self.fields[name][0], "")

    def words(self, name: str) -> list[str]:
        """The values as a person reads them: an enumeration's by name."""
        labels = self.labels.get(name, {})
        return [labels.get(value) or str(value) for value in self[name].tolist()]


class Stretch(NamedTuple):
    start: int
    size: int


@dataclass(frozen=True)
class Damage:
    stretches: Sequence[Stretch] = ()
    """The first thousand."""
    count: int = 0
    size: int = 0
    cut_at: int | None = None
    """Where the last stretch starts, if it runs to the end of the file."""

    def __str__(self) -> str:
        where = "at" if self.count == 1 else f"in {self.count:,} stretches, the first at"
        skipped = f"skipped {self.size:,} unreadable byte{'s' * (self.size > 1)}"
        cut = f"the file is cut short at byte {self.cut_at or 0:,}"
        if self.cut_at is not None and self.count == 1:
            return f"{skipped}: {cut}"
        return f"{skipped} {where} byte {self.stretches[0].start:,}" + f"; {cut}" * (self.cut_at is not None)


@dataclass(frozen=True, eq=False)
class DecodedLog:
    format: str
    tables: Sequence[Table]
    """By name, and for each name the vehicle's first instance first."""
    duration: float
    clock_start: float
    """What the log's own clock read at time 0, in seconds: Unix time in a tlog, and otherwise time since boot."""
    restarts: Sequence[float]
    """The times at which that clock was set back or far ahead. Our time runs on through them."""
    damage: Damage

    @cached_property
    def counts(self) -> dict[str, int]:
        counts = Counter[str]()
        for table in self.tables:
            counts[table.name] += len(table)
        return dict(counts)

    @property
    def losses(self) -> list[str]:
        return [str(self.damage)] if self.damage.count else []

    @property
    def warnings(self) -> list[str]:
        found = self.losses
        if self.restarts:
            more = f" and {len(self.restarts) - 1:,} more times" if len(self.restarts) > 1 else ""
            found.append(f"the log's clock starts anew at {self.restarts[0]:.1f} s{more}; the parts are joined")
        return found

    def first(self, name: str, *numbers: str) -> Table | None:
        """The vehicle's first instance, if it has these numeric fields."""
        table = next((table for table in self.tables if table.name == name and not table.is_foreign), None)
        return table if table and table.has_numbers(*numbers) else None


def text_of(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode("utf-8", "replace")


def decimal(value: float) -> float:
    """Logs keep 32 bits of a parameter. The shortest decimal that gives those is what was typed."""
    return float(str(np.float32(value))) if isinstance(value, float) and abs(value) < 1e38 else value


def by_name(tables: Sequence[Table]) -> list[Table]:
    return sorted(tables, key=lambda table: (table.name, table.is_foreign, table.source or (), table.instance or 0))
