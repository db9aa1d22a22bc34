"""A table of parameters, narrowed by a search, by a group, and to those that differ from something else."""

from collections import Counter
from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from gcs.parameters.description import Description
from gcs.parameters.values import Value, differences, value_text
from gcs.station.parameters.table import Table

from ..widgets.card import split
from ..widgets.labels import Tone
from ..widgets.layout import fill
from ..widgets.text_table import Cell, TextTable

_ALL = "All"
_COLUMNS = {"Name": 150, "Value": 140, "Unit": 72, "Other": 110, "Description": 0}
_OTHER = 3


class ParameterList(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.search = QLineEdit(placeholderText="Search names and descriptions…", clearButtonEnabled=True)
        self.search.setAccessibleName("Search")
        self.search.setProperty("compact", True)
        self.search.setMinimumWidth(210)
        self.groups = TextTable(
            "Groups", {"Group": 0, "": 42}, lambda group: (group, (str(self._counts[group]), Tone.STALE))
        )
        self.groups.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.rows = TextTable("Parameters", _COLUMNS, self._cells)
        self.splitter = split(Qt.Orientation.Horizontal, self.groups, self.rows, 0.2)
        self._table, self._counts = Table(), Counter[str]()
        self._other: Mapping[str, Value] | None = None
        self._described: dict[str, tuple[Description, str]] = {}
        self._described_for: object = None
        self._shown: object = None
        fill(self, self.splitter)

    def refresh(self, table: Table, other: Mapping[str, Value] | None, other_title: str) -> None:
        words, group = self.search.text().lower().split(), next(iter(self.groups.selected), _ALL)
        if (subject := (table, table.revision, other, words, group)) == self._shown:
            return
        self._shown, self._table, self._other, held = subject, table, other, table.values()
        self._describe(table, held)
        names = sorted(held if other is None else differences(held, other))
        found = [name for name in names if all(word in self._described[name][1] for word in words)]
        self._counts = Counter(self._described[name][0].group for name in found)
        groups = sorted(self._counts.keys() - {_ALL}, key=str.lower)
        self._counts[_ALL] = len(found)
        self.groups.display([_ALL, *groups] if held else [])
        if held and not self.groups.selected:
            self.groups.selectRow(0)
        self.rows.setColumnHidden(_OTHER, other is None)
        self.rows.set_heading(_OTHER, other_title)
        self.rows.display([name for name in found if group not in groups or self._described[name][0].group == group])

    def _describe(self, table: Table, held: Mapping[str, Value]) -> None:
        if (source := (table, id(table.descriptions))) != self._described_for:
            self._described_for, self._described = source, {}
        for each in map(table.description, held.keys() - self._described.keys()):
            self._described[each.name] = (each, f"{each.name} {each.summary} {each.text} {each.group}".lower())

    def _cells(self, name: str) -> list[Cell]:
        table, description = self._table, self._described[name][0]

        def text(value: Value | None) -> str:
            return "" if value is None else " · ".join(filter(None, (value_text(value), description.words(value))))

        value: Cell = text(table.value(name))
        about: Cell = (description.summary + " (needs a restart)" * description.needs_restart, Tone.STALE)
        if pending := table.pending.get(name):
            value, about = (text(pending.value), Tone.WARNING), (f"Pending; was {value}", Tone.WARNING)
        elif refusal := table.refusals.get(name):
            about = (f"Refused{refusal.removeprefix(name)}", Tone.DANGER)
        return [name, value, (description.unit, Tone.STALE), text((self._other or {}).get(name)), about]
