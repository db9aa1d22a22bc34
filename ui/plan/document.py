"""The plan being edited: its history, its file, and what is selected in it."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from gcs.errors import InputError
from gcs.mission import Plan
from gcs.mission.editing import Block, blocks
from gcs.mission.route import Route, route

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


@dataclass(frozen=True, eq=False)
class Version:
    plan: Plan
    path: Path | None

    @cached_property
    def blocks(self) -> list[Block]:
        return blocks(self.plan)

    @cached_property
    def route(self) -> Route:
        return route(self.plan.items, self.plan.home)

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

    def __init__(self, desk: Desk, plan: Plan) -> None:
        super().__init__()
        self.version = Version(plan, None)
        self.selection: frozenset[Ref] = frozenset()
        self._desk = desk
        self._saved: Plan | None = plan
        self._past: deque[Version] = deque(maxlen=UNDO_DEPTH)
        self._future: list[Version] = []

    @property
    def plan(self) -> Plan:
        return self.version.plan

    @property
    def is_saved(self) -> bool:
        return self.plan is self._saved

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

        def attempt() -> Plan | InputError:
            try:
                return change(before)
            except InputError as error:
                return error

        def commit(outcome: Plan | InputError) -> None:
            if isinstance(outcome, InputError) or self.plan is not before:
                reason = outcome if isinstance(outcome, InputError) else "the plan changed meanwhile; try again"
                self._desk.tell(f"Not changed. {sentence(str(reason))}", Tone.WARNING)
                self.selected.emit()  # editors go back to the value that holds
            elif outcome is not before:
                self._push(Version(outcome, self.version.path), select)

        if slow:
            self._desk.in_background("Laying out the pattern", attempt, commit)
        else:
            commit(attempt())

    def open(self, plan: Plan, path: Path | None, saved: bool) -> None:
        if not self.is_saved:
            self._desk.tell("Undo brings back the unsaved plan that was here", Tone.WARNING)
        self._saved = plan if saved else self._saved
        self._push(Version(plan, path), ())
        self.opened.emit()

    def mark_saved(self, plan: Plan, path: Path) -> None:
        self._saved = plan
        if self.plan is plan:
            self.version = Version(plan, path)
        self.changed.emit()

    def undo(self) -> None:
        if self._past:
            self._future.append(self.version)
            self._show(self._past.pop(), None)

    def redo(self) -> None:
        if self._future:
            self._past.append(self.version)
            self._show(self._future.pop(), None)

    def _push(self, version: Version, select: Iterable[Ref] | None) -> None:
        self._past.append(Version(self.plan, self.version.path))  # without its caches
        self._future.clear()
        self._show(version, select)

    def _show(self, version: Version, select: Iterable[Ref] | None) -> None:
        self.version = version
        self.selection = frozenset(self.selection if select is None else select).intersection(version.rows)
        self.changed.emit()
