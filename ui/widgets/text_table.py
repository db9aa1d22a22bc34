"""A read-only table of plain text, with no widget for each row."""

import html
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTableView, QWidget

from .. import theme
from .labels import Tone

Index = QModelIndex | QPersistentModelIndex
Cell = str | tuple[str, Tone]

_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_COLOURS = {Tone.GOOD: "good", Tone.WARNING: "warning", Tone.DANGER: "danger", Tone.STALE: "muted"}


class _Rows(QAbstractTableModel):
    def __init__(self, headings: Sequence[str], cells: Callable[[Any], Sequence[Cell]], parent: QWidget) -> None:
        super().__init__(parent)
        self.keys: Sequence[Any] = ()
        self.headings, self._cells = list(headings), cells
        self.shown: dict[int, Sequence[Cell]] = {}

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.keys)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        is_title = role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.headings[section] if is_title else None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role not in (_Role.DisplayRole, _Role.ToolTipRole, _Role.ForegroundRole):
            return None
        if index.row() not in self.shown:
            self.shown[index.row()] = self._cells(self.keys[index.row()])
        cell = self.shown[index.row()][index.column()]
        text, tone = (cell, Tone.PLAIN) if isinstance(cell, str) else cell
        if role == _Role.ForegroundRole:
            return getattr(theme.current(), _COLOURS.get(tone, "text"))
        return text if role == _Role.DisplayRole else text and f"<qt>{html.escape(text)}</qt>"


class TextTable(QTableView):
    """`columns` maps each heading to its width; a width of 0 takes what is left. `cells` makes a row from its key."""

    def __init__(self, name: str, columns: dict[str, int], cells: Callable[[Any], Sequence[Cell]]) -> None:
        super().__init__()
        self.advice = ""
        """Shown while it is empty."""
        self._rows = _Rows(list(columns), cells, self)
        self.setModel(self._rows)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(22)
        self.verticalHeader().setDefaultSectionSize(22)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSectionsClickable(False)
        header.setHighlightSections(False)
        header.setMinimumSectionSize(20)
        for section, width in enumerate(columns.values()):
            if width:
                header.resizeSection(section, width)
            else:
                header.setSectionResizeMode(section, QHeaderView.ResizeMode.Stretch)

    @property
    def keys(self) -> Sequence[Any]:
        return self._rows.keys

    @property
    def selected(self) -> list[Any]:
        spans = self.selectionModel().selection()
        rows = {row for at in range(spans.count()) for row in range(spans.at(at).top(), spans.at(at).bottom() + 1)}
        return [self.keys[row] for row in sorted(rows)]

    def text(self, row: int, column: int) -> str:
        return str(self._rows.index(row, column).data())

    def set_heading(self, column: int, text: str) -> None:
        self._rows.headings[column] = text
        self._rows.headerDataChanged.emit(Qt.Orientation.Horizontal, column, column)

    def display(self, keys: Sequence[Any]) -> None:
        """Draws the cells afresh. A single selected row stays selected."""
        model, self._rows.shown = self._rows, {}
        if list(keys) != list(model.keys):
            selected = self.selected
            model.beginResetModel()
            model.keys = keys
            model.endResetModel()
            if len(selected) == 1 and selected[0] in keys:
                self.selectRow(keys.index(selected[0]))
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.keys:
            with QPainter(self.viewport()) as painter:
                painter.setPen(theme.current().muted)
                area = QRectF(self.viewport().rect()).adjusted(16, 0, -16, 0)
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.advice)
