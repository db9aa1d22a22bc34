"""The searchable tree of what a log holds, and the line for expressions."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QIcon, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from gcs.logs.tables import Table
from gcs.text import printable

from .. import theme
from ..widgets.buttons import Choice
from ..widgets.labels import Label, Tone, sentence, set_tip
from ..widgets.layout import column, fill
from .quantities import Quantity, title_of
from .recording import Recording
from .study import Placing, Study

_MOST_FOUND = 300
_TOGGLING_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space)


@dataclass(frozen=True)
class _Leaf:
    name: str
    unit: str
    quantity: Quantity | None
    """None for text."""


@dataclass(frozen=True)
class _Branch:
    heading: str
    name: str
    note: str
    leaves: list[_Leaf]


def _branches(recording: Recording) -> Iterator[_Branch]:
    for signal, parts in groupby(recording.quantities, lambda quantity: quantity.signal):
        yield _Branch(
            "STANDARD SIGNALS", title_of(signal), "", [_Leaf(part.text, part.signal_unit[0], part) for part in parts]
        )
    for table in recording.log.tables:
        yield _Branch(
            "MESSAGES", printable(table.key), _count_text(len(table)), [_leaf(table, name) for name in table.fields]
        )


def _count_text(count: int) -> str:
    return f"{count:,}" if count < 100_000 else f"{count / 1e3:.0f}k" if count < 1e6 else f"{count / 1e6:.1f}M"


def _leaf(table: Table, name: str) -> _Leaf:
    if table.is_text(name):
        return _Leaf(printable(name), "text", None)
    return _Leaf(printable(name), printable(table.unit(name)), Quantity(f"{table.key}.{name}"))


def _expression_help() -> str:
    from gcs.analysis.flight.expressions import FUNCTIONS  # slow, unless a log has been read

    return f"Fields as MESSAGE.field, in the log's units, arithmetic, and {', '.join(FUNCTIONS)}"


class FieldTree(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._listed: Recording | None = None
        self._branches: list[_Branch] = []
        self._unfilled: dict[QTreeWidgetItem, list[_Leaf]] = {}
        self.items: dict[QTreeWidgetItem, Quantity] = {}
        self._marked: object = None
        self.search = QLineEdit(placeholderText="Search the fields (Ctrl+F)", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the fields")
        self.search.textChanged.connect(self._list)
        self.search.returnPressed.connect(self._enter_tree)
        self.tree = QTreeWidget(columnCount=2)
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # names often differ only at the end
        self.tree.setUniformRowHeights(True)
        self.tree.setAccessibleName("Fields")
        self.tree.setExpandsOnDoubleClick(False)
        self.tree.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.tree.header().resizeSection(1, 50)
        self.tree.itemExpanded.connect(self._fill)
        self.tree.itemClicked.connect(self.toggle)
        self.expression = QLineEdit(placeholderText="An expression, then Enter")
        self.expression.setAccessibleName("Plot an expression")
        self.expression.returnPressed.connect(self._plot_expression)
        self.placing = Choice("Where a curve is added", compact=True)
        self.placing.offer([placing.value for placing in Placing])
        self.note = Label(wrap=True)
        self.note.setMinimumWidth(1)
        self.note.hide()
        fill(self, column(self.search, (self.tree, 1), self.note, self.expression, self.placing), 6)
        self.tree.installEventFilter(self)

    def refresh(self) -> None:
        study = self._study
        if study.first is not self._listed:
            self._listed, self._branches = study.first, list(_branches(study.first)) if study.first else []
            self._list()
            set_tip(self.expression, _expression_help())
        if (marked := (study.panes, theme.current().name, len(self.items))) != self._marked:
            self._marked = marked
            self._mark()

    def toggle(self, item: QTreeWidgetItem) -> None:
        if (quantity := self.items.get(item)) is None:
            item.setExpanded(not item.isExpanded())
        elif trace := self._study.traces.get(quantity):
            self._study.remove([trace])
        else:
            self._study.add(quantity, Placing(self.placing.currentText()), self._say)

    def eventFilter(self, watched: object, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _TOGGLING_KEYS:
            if item := self.tree.currentItem():
                self.toggle(item)
            return True
        return False

    def _list(self) -> None:
        """A search opens what it finds. Otherwise a branch gets its leaves only when it is opened."""
        self.items, self._unfilled, self._marked = {}, {}, None
        self.tree.clear()
        words, found, heading = self.search.text().casefold().split(), 0, ""
        for branch in self._branches:
            leaves = [
                leaf
                for leaf in branch.leaves
                if all(word in f"{branch.name}.{leaf.name} {leaf.unit}".casefold() for word in words)
            ]
            if leaves:
                if branch.heading != heading:
                    heading = branch.heading
                    self._add_heading(heading)
                item = _item(self.tree, branch.name, branch.note)
                item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
                self._unfilled[item], found = leaves, found + len(leaves)
                item.setExpanded(bool(words) and found <= _MOST_FOUND)
        self._say("no field matches" if words and not found else "")
        self._mark()

    def _add_heading(self, heading: str) -> None:
        item = _item(self.tree, heading, "")
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        item.setFont(0, theme.font(10, bold=True))

    def _fill(self, branch: QTreeWidgetItem) -> None:
        for leaf in self._unfilled.pop(branch, ()):
            item = _item(branch, leaf.name, leaf.unit)
            if leaf.quantity:
                self.items[item] = leaf.quantity
            else:
                item.setDisabled(True)
                item.setToolTip(0, "Text cannot be plotted")

    def _mark(self) -> None:
        colours, traces = theme.current(), self._study.traces
        unplotted = theme.icon("checkbox-blank-outline", colours.disabled)
        for item, quantity in self.items.items():
            trace = traces.get(quantity)
            icon: QIcon = theme.icon("checkbox-marked", colours.traces[trace.colour]) if trace else unplotted
            item.setIcon(0, icon)
        branches = filter(None, map(self.tree.topLevelItem, range(self.tree.topLevelItemCount())))
        for item in (*self.items, *branches):
            item.setForeground(0 if item.isDisabled() else 1, colours.muted)

    def _enter_tree(self) -> None:
        self.tree.setFocus()
        if first := next(iter(self.items), None):
            self.tree.setCurrentItem(first)

    def _plot_expression(self) -> None:
        if text := self.expression.text().strip():
            self._study.add(Quantity(text), Placing(self.placing.currentText()), self._say)

    def _say(self, problem: str) -> None:
        self.note.display(sentence(problem), Tone.WARNING)
        self.note.setVisible(bool(problem))


def _item(parent: QTreeWidget | QTreeWidgetItem, name: str, note: str) -> QTreeWidgetItem:
    item = QTreeWidgetItem(parent, [name, note])
    item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    item.setToolTip(0, f"<qt>{html.escape(name)}</qt>")
    return item
