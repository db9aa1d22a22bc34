"""The plan being edited: its history, its file, and what is selected in it."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from gcs.errors import InputError
from gcs.mission import Plan
from gcs.mission.editing import Block, blocks
from gcs.mission.route import Route, plan_route

from ..desk import Desk
from ..widgets.labels import Tone, sentence

UNDO_DEPTH = 200


class Kind(IntEnum):
    HOME = 0
    BLOCK = 1
    ZONE = 2
    RALLY = 3


class Ref(NamedTuple):
    """One row of the table. They sort in its order."""

    kind: Kind
    at: int = 0


HOME = Ref(Kind.HOME)

Edit = Callable[[Plan], Plan]


@dataclass(eq=False)
class File:
    """Where a plan is saved. All its versions share one, so that an undo does not go back to an earlier file."""

    path: Path | None
    saved: Plan | None
    """The version that needs no saving."""


@dataclass(frozen=True, eq=False)
class Version:
    plan: Plan
    file: File

    @property
    def path(self) -> Path | None:
        return self.file.path

    @cached_property
    def blocks(self) -> list[Block]:
        return blocks(self.plan)

    @cached_property
    def route(self) -> Route:
        return plan_route(self.plan)

    @cached_property
    def rows(self) -> list[Ref]:
        counts = {Kind.BLOCK: len(self.blocks), Kind.ZONE: len(self.plan.fence.zones), Kind.RALLY: len(self.plan.rally)}
        return [HOME, *(Ref(kind, index) for kind, count in counts.items() for index in range(count))]

    @cached_property
    def block_of_item(self) -> list[Ref]:
        return [Ref(Kind.BLOCK, index) for index, block in enumerate(self.blocks) for _ in block.items]


class Document(QObject):
    """Opening another plan is an edit like any other, so it can be undone and never needs a question first."""

    changed = Signal()
    selected = Signal()
    opened = Signal()
    displaced = Signal(object)
    """With the unsaved `Version` that another plan is about to replace."""
    settling = Signal()
    """Asks the editors to enter whatever has been typed into them."""

    def __init__(self, desk: Desk, plan: Plan) -> None:
        super().__init__()
        self.version = Version(plan, File(None, plan))
        self.selection: frozenset[Ref] = frozenset()
        self._desk = desk
        self._slow_edits = 0
        self._waiting: list[Callable[[], object]] = []
        self._past: deque[Version] = deque(maxlen=UNDO_DEPTH)
        self._future: list[Version] = []

    @property
    def plan(self) -> Plan:
        return self.version.plan

    @property
    def is_saved(self) -> bool:
        return self.plan is self.version.file.saved

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def chosen(self, kind: Kind) -> list[int]:
        return sorted(ref.at for ref in self.selection if ref.kind is kind)

    def select(self, refs: Iterable[Ref]) -> None:
        if (selection := frozenset(refs)) != self.selection:
            self.selection = selection
            self.selected.emit()

    def edit(self, change: Edit, select: Iterable[Ref] | None = None, slow: bool = False) -> None:
        """A `slow` edit, which lays out a pattern, runs beside the window."""
        before = self.plan

        def attempt(caught: type[Exception]) -> Plan | Exception:
            try:
                return change(before)
            except caught as error:
                return error

        def commit(outcome: Plan | Exception) -> None:
            if isinstance(outcome, Exception) or self.plan is not before:
                self.refuse(str(outcome) if isinstance(outcome, Exception) else "the plan changed meanwhile; try again")
            elif outcome is not before:
                self._push(Version(outcome, self.version.file), select)

        def commit_and_go_on(outcome: Plan | Exception) -> None:
            self._slow_edits -= 1
            commit(outcome)
            self._go_on()

        if slow:  # however it fails, it must be counted as over
            self._slow_edits += 1
            self._desk.in_background("Laying out the pattern", partial(attempt, Exception), commit_and_go_on)
        else:
            commit(attempt(InputError))

    def refuse(self, reason: str) -> None:
        """An edit was not made, so whatever waited for it is not done either."""
        dropped = "Not changed, and nothing else was done" if self._waiting else "Not changed"
        self._waiting.clear()
        self._desk.tell(f"{dropped}. {sentence(reason)}", Tone.WARNING)
        self.selected.emit()  # editors go back to the value that holds

    def once_settled(self, action: Callable[[], object]) -> None:
        """Acts on the plan as the operator sees it: with what is typed entered, and every pattern laid out."""
        self._waiting.append(action)
        self._go_on()

    def open(self, plan: Plan, path: Path | None, saved: bool) -> None:
        self._push(Version(plan, File(path, plan if saved else None)), ())
        self.opened.emit()

    def mark_saved(self, version: Version, path: Path) -> None:
        for other in (self.version, *self._past, *self._future):
            if other.path == path:  # what it saved there is gone
                other.file.saved = None
        version.file.path, version.file.saved = path, version.plan
        self.changed.emit()

    def undo(self) -> None:
        if self._past:
            self._future.append(self.version)
            self._show(self._past.pop(), None)

    def redo(self) -> None:
        if self._future:
            self._past.append(self.version)
            self._show(self._future.pop(), None)

    def _go_on(self) -> None:
        if self._waiting and not self._slow_edits:
            self.settling.emit()
        while self._waiting and not self._slow_edits:
            self._waiting.pop(0)()

    def _push(self, version: Version, select: Iterable[Ref] | None) -> None:
        self._past.append(Version(self.plan, self.version.file))  # without its caches
        self._future.clear()
        self._show(version, select)

    def _show(self, version: Version, select: Iterable[Ref] | None) -> None:
        if version.file is not self.version.file and not self.is_saved:
            self.displaced.emit(self.version)
            self._desk.tell("The unsaved plan that was here is kept under Recover", Tone.WARNING)
        self.version = version
        self.selection = frozenset(self.selection if select is None else select).intersection(version.rows)
        self.changed.emit()
