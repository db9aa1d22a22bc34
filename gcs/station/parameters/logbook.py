"""What lasts of one vehicle's tuning: every change of a parameter, and the named sets of gains."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from gcs.errors import InputError, PerchError, os_reason
from gcs.parameters.values import Value
from gcs.storage import write_atomically
from gcs.text import printable, read_text

CHANGES_KEPT = 10_000  # in memory; the file keeps them all
MAX_NAME = 40

_VERSION = 1
_TAIL_BYTES = 4_000_000
_SAME_MOMENT = 2.0  # s


@dataclass(frozen=True, slots=True)
class Change:
    time: float
    """Unix time."""
    component: int
    name: str
    old: Value
    new: Value
    reason: str = ""
    batch: str = ""
    """Shared by the changes of one order; empty for a change that this station did not make."""
    undoes: str = ""
    """The batch that it takes back."""

    @property
    def cause(self) -> str:
        return self.reason if self.batch or self.reason else "Changed elsewhere"


class Logbook:
    """Changes are held in memory until `open` says whose they are."""

    def __init__(self) -> None:
        self.changes: tuple[Change, ...] = ()
        self.sets: Mapping[str, Mapping[str, Value]] = {}
        self.folder: Path | None = None
        self.problem: str | None = None

    def open(self, folder: Path) -> None:
        unwritten, self.folder = self.changes, folder
        try:
            self.changes = _each_once(_read_changes(folder / "history.jsonl"))[-CHANGES_KEPT:]
        except OSError as error:
            self.changes, self.problem = (), f"The history cannot be read: {os_reason(error)}"
        for change in unwritten:
            self.add(change)
        try:
            self.sets = _read_sets(folder / "gain-sets.json")
        except InputError as error:
            self.problem = str(error)

    def add(self, change: Change) -> None:
        self.changes = (*self.changes[1 - CHANGES_KEPT :], change)
        if self.folder is None:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with (self.folder / "history.jsonl").open("ab") as file:
                # The line end comes first, so that a line cut short by a power cut spoils no other.
                file.write(b"\n" + json.dumps({"version": _VERSION, **asdict(change)}).encode())
        except OSError as error:
            self.problem = f"The history is not being kept: {os_reason(error)}"

    def keep_set(self, name: str, values: Mapping[str, Value] | None) -> None:
        """None removes it."""
        name = printable(name)
        if not 0 < len(name) <= MAX_NAME:
            raise InputError(f"a set's name has 1 to {MAX_NAME} characters")
        if self.folder is None:
            raise PerchError("the vehicle has not said who it is yet")
        path = self.folder / "gain-sets.json"
        sets = _read_sets(path) | {name: dict(values or {})}  # afresh: another window may have added one
        sets = {each: gains for each, gains in sorted(sets.items()) if gains}
        try:
            write_atomically(path, json.dumps({"version": _VERSION, "sets": sets}, indent=1).encode())
        except OSError as error:
            raise PerchError(f"{path}: {os_reason(error)}") from None
        self.sets = sets


def _number(value: object) -> Value:
    if type(value) not in (int, float) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a number")
    return value


def _each_once(changes: Iterable[Change]) -> tuple[Change, ...]:
    """A window and a command on one computer both record what they hear. The one that knows the cause stays."""
    kept: list[Change] = []
    newest: dict[tuple[int, str], int] = {}
    for change in changes:
        index = newest.get((change.component, change.name))
        last = change if index is None else kept[index]
        is_twin = (last.old, last.new) == (change.old, change.new) and abs(last.time - change.time) < _SAME_MOMENT
        if index is None or not is_twin or (last.batch and change.batch):
            newest[change.component, change.name] = len(kept)
            kept.append(change)
        elif change.batch:
            kept[index] = change
    return tuple(kept)


def _read_changes(path: Path) -> Iterator[Change]:
    if not path.exists():
        return
    with path.open("rb") as file:
        file.seek(max(os.fstat(file.fileno()).st_size - _TAIL_BYTES, 0))
        lines = file.read().splitlines()
    for line in lines:
        try:
            row = json.loads(line)
            name, reason, batch, undoes = (printable(str(row[key])) for key in ("name", "reason", "batch", "undoes"))
            time, old, new = (_number(row[key]) for key in ("time", "old", "new"))
            yield Change(min(max(time, 0), 2**33), int(row["component"]), name, old, new, reason, batch, undoes)
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            continue


def _read_sets(path: Path) -> dict[str, dict[str, Value]]:
    if not path.exists():
        return {}
    text = read_text(path, _TAIL_BYTES)
    try:
        stored = json.loads(text)
        if stored["version"] != _VERSION:
            raise ValueError("it is from a newer Perch")
        return {name: {key: _number(value) for key, value in gains.items()} for name, gains in stored["sets"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: {error}. Mend the file or move it away") from None
