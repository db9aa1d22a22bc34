"""Every calibration of one vehicle, with the values from before it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gcs.calibration.quality import Finding, Grade
from gcs.errors import InputError, PerchError, os_reason
from gcs.parameters.values import Value
from gcs.station.calibration.model import Figure, Kind, Outcome
from gcs.storage import write_atomically
from gcs.text import printable, read_text

_VERSION = 1
_MAX_BYTES = 20_000_000


@dataclass(frozen=True)
class Record:
    kind: Kind
    time: float
    """Unix time."""
    before: Mapping[str, Value]
    outcome: Outcome | None
    """None while a firmware's dialogue runs, and so for one that was cut off."""
    restored: bool = False
    """It put an earlier calibration back."""


class Records:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.all: tuple[Record, ...] = ()
        self.problem: str | None = None
        try:
            self.all = _read(path)
        except InputError as error:
            self.problem = str(error)

    def of(self, kind: Kind) -> list[Record]:
        """Newest first."""
        return [record for record in reversed(self.all) if record.kind is kind]

    def change(self, add: Record | None = None, remove: Record | None = None) -> None:
        kept = [each for each in _read(self.path) if each != remove]  # afresh: another window may have added one
        records = (*kept, *filter(None, [add]))
        document = {"version": _VERSION, "records": list(map(_to_json, records))}
        try:
            write_atomically(self.path, json.dumps(document, indent=1).encode())
        except OSError as error:
            raise PerchError(f"{self.path}: {os_reason(error)}") from None
        self.all, self.problem = records, None


def _to_json(record: Record) -> dict[str, Any]:
    outcome = record.outcome and {
        "figures": record.outcome.figures,
        "findings": [(each.grade.name, each.text, each.advice) for each in record.outcome.findings],
        "values": dict(record.outcome.values),
    }
    head = {"kind": record.kind.name, "time": record.time, "restored": record.restored}
    return {**head, "before": dict(record.before), "outcome": outcome}


def _from_json(stored: dict[str, Any]) -> Record:
    found = stored["outcome"]
    outcome = found and Outcome(
        tuple(Figure(*(str(cell) for cell in row)) for row in found["figures"]),
        tuple(Finding(Grade[grade], printable(text), printable(advice)) for grade, text, advice in found["findings"]),
        _values(found["values"]),
    )
    if not 0 <= (time := float(stored["time"])) < 2**33:
        raise ValueError(f"{time} is not a time")
    return Record(Kind[stored["kind"]], time, _values(stored["before"]), outcome or None, bool(stored["restored"]))


def _values(stored: dict[str, Value]) -> dict[str, Value]:
    if not all(map(math.isfinite, stored.values())):
        raise ValueError("a value is not a finite number")
    return stored


def _read(path: Path) -> tuple[Record, ...]:
    if not path.exists():
        return ()
    text = read_text(path, _MAX_BYTES)
    try:
        document = json.loads(text)
        if document["version"] != _VERSION:
            raise ValueError("it is from a newer Perch")
        return tuple(map(_from_json, document["records"]))
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: {error}. Mend the file or move it away") from None
