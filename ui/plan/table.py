"""The plan as a table: home, the mission, the fence and the rally points. There is no widget for each row."""

from collections.abc import Collection
from itertools import groupby
from typing import Any

from PySide6.QtCore import (
    QAbstractItemModel,
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from gcs.mission import Circle, Frame, MissionItem
from gcs.mission.editing import Block
from gcs.mission.fence import zone_title
from gcs.mission.fields import fields_of
from gcs.mission.model import command_title, plain_frame

from .. import theme, units
from .actions import Actions
from .document import Document, Kind, Ref
from .inspector import enter, text_of
from .properties import Property, describe, pattern_note

Index = QModelIndex | QPersistentModelIndex

HEADINGS = ("No.", "Command", "Details", "Height")

_ROOT = QModelIndex()
_DATUMS: dict[int, str] = {Frame.SEA_LEVEL: " MSL", Frame.ABOVE_TERRAIN: " AGL"}
_Role = Qt.ItemDataRole


def _height(frame: int, metres: float) -> str:
    return f"{units.text(metres, style='.5g')}{_DATUMS.get(plain_frame(frame), '')}"


def _item_cells(item: MissionItem) -> tuple[str, str, str]:
    values = ((field, item.numbers()[field.index]) for field in fields_of(item))
    details = [f"{field.label} {units.text(value, field.unit, 'g')}" for field, value in values if value > 0]
    height = _height(item.frame, item.alt) if item.is_geographic and not item.keeps_height else ""
    return command_title(item.command), item.note or "".join(details[:1]), height


def _block_cells(block: Block) -> tuple[str, ...]:
    first, pattern = (block.start or 0) + 1, block.pattern
    if block.span is None:
        return (str(first), *_item_cells(block.items[0]))
    numbers = f"{first}–{first + len(block.items) - 1}"
    if pattern is None:
        return numbers, "Pattern", "from another program", ""
    return numbers, pattern.title, pattern_note(pattern), _height(pattern.frame, pattern.height)


class PlanModel(QAbstractTableModel):
    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self.faulty: Collection[Ref] = frozenset()
        self.version = document.version
        self._document = document

    def follow(self) -> None:
        """One update, however many rows have changed."""
        if len(self._document.version.rows) == len(self.version.rows):
            self.version = self._document.version
            self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, len(HEADINGS) - 1))
        else:
            self.beginResetModel()
            self.version = self._document.version
            self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.version.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        return HEADINGS[section] if role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal else None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        ref = self.version.rows[index.row()]
        if role == _Role.DisplayRole:
            return self._cells(ref)[index.column()]
        if role == _Role.EditRole and (field := self.field(index)):
            return text_of(field.value)
        if role == _Role.DecorationRole and index.column() == 1 and ref in self.faulty:
            return theme.icon("alert", theme.current().danger)
        if role == _Role.ForegroundRole and index.column() in (0, 2):
            return theme.current().muted
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        if not index.isValid():
            return Qt.ItemFlag.ItemIsDropEnabled
        if self.version.rows[index.row()].kind is Kind.BLOCK:
            flags |= Qt.ItemFlag.ItemIsDragEnabled
            flags |= Qt.ItemFlag.ItemIsEditable if index.column() in (1, 3) else flags
        return flags

    def supportedDropActions(self) -> Qt.DropAction:
        return Qt.DropAction.MoveAction

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        field = self.field(index)
        if field and value != (field.value if field.choices else text_of(field.value)):
            enter(self._document, field, value)
        return True

    def field(self, index: Index) -> Property | None:
        ref = self.version.rows[index.row()]
        fields = describe(self._document, [ref.at])[1] if ref.kind is Kind.BLOCK else []
        return next((field for field in fields if field.label == HEADINGS[index.column()]), None)

    def _cells(self, ref: Ref) -> tuple[str, ...]:
        plan = self.version.plan
        if ref.kind is Kind.BLOCK:
            return _block_cells(self.version.blocks[ref.at])
        if ref.kind is Kind.ZONE:
            zone = plan.fence.zones[ref.at]
            size = f"Radius {units.text(zone.radius)}" if isinstance(zone, Circle) else f"{len(zone.points)} corners"
            return "Fence", zone_title(zone), size, ""
        if ref.kind is Kind.RALLY:
            return f"R{ref.at + 1}", "Rally point", "", _item_cells(plan.rally[ref.at])[2]
        ceiling = f"Ceiling {units.text(plan.fence.ceiling, style='g')}" if plan.fence.ceiling else ""
        return "", "Room origin" if plan.indoor else "Home" if plan.home else "No home", ceiling, ""


class _Editors(QStyledItemDelegate):
    def __init__(self, model: PlanModel) -> None:
        super().__init__(model)
        self._model = model

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> Any:
        field = self._model.field(index)
        if field is None or field.choices is None:
            return field and super().createEditor(parent, option, index)
        box = QComboBox(parent)
        for key, text in field.choices.items():
            box.addItem(text, key)
        box.setCurrentIndex(box.findData(int(field.value)))
        box.activated.connect(lambda _: self.commitData.emit(box))
        return box

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if isinstance(editor, QLineEdit) and not editor.isModified():
            super().setEditorData(editor, index)

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        if isinstance(editor, QComboBox):
            model.setData(index, editor.currentData())
        else:
            super().setModelData(editor, model, index)


class PlanTable(QTableView):
    def __init__(self, document: Document, actions: Actions) -> None:
        super().__init__()
        self.rows = PlanModel(document, self)
        self._document, self._actions = document, actions
        self._following = False
        self.setModel(self.rows)
        self.setItemDelegate(_Editors(self.rows))
        self.setAccessibleName("Plan")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setDragDropMode(QTableView.DragDropMode.InternalMove)
        self.setDragDropOverwriteMode(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        rows, columns = self.verticalHeader(), self.horizontalHeader()
        rows.hide()
        rows.setMinimumSectionSize(22)
        rows.setDefaultSectionSize(22)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        columns.setSectionsClickable(False)
        columns.setHighlightSections(False)
        for column, width in ((0, 52), (1, 124), (3, 72)):
            columns.resizeSection(column, width)
        columns.setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        self.selectionModel().selectionChanged.connect(self._on_selection)
        document.changed.connect(self._follow_plan)
        document.selected.connect(self._follow_selection)
        document.settling.connect(self._enter_typed)

    def dropEvent(self, event: QDropEvent) -> None:
        row = self.rowAt(round(event.position().y() + self.rowHeight(0) / 2))
        self._actions.reorder_selection((self.rows.rowCount() if row < 0 else row) - 1)
        event.setDropAction(Qt.DropAction.IgnoreAction)  # the rows have been moved already
        event.accept()
        self.setState(QTableView.State.NoState)

    def _enter_typed(self) -> None:
        for editor in self.viewport().findChildren(QLineEdit):
            if not editor.isHidden():  # a closed one lingers until it is deleted
                self.commitData(editor)
                self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def _selected_refs(self) -> set[Ref]:
        rows, selection = self.rows.version.rows, self.selectionModel().selection()
        return {
            ref for span in map(selection.at, range(selection.count())) for ref in rows[span.top() : span.bottom() + 1]
        }

    def _on_selection(self) -> None:
        if not self._following:
            self._document.select(self._selected_refs())

    def _follow_plan(self) -> None:
        self.rows.follow()
        self._follow_selection()

    def _follow_selection(self) -> None:
        wanted, model = self._document.selection, self.rows
        if wanted == self._selected_refs():
            return
        rows, selection = [row for row, ref in enumerate(model.version.rows) if ref in wanted], QItemSelection()
        for _, run in groupby(enumerate(rows), key=lambda pair: pair[1] - pair[0]):
            adjacent = [row for _, row in run]
            selection.select(model.index(adjacent[0], 0), model.index(adjacent[-1], len(HEADINGS) - 1))
        self._following = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if rows:
            self.selectionModel().setCurrentIndex(model.index(rows[0], 0), QItemSelectionModel.SelectionFlag.NoUpdate)
            self.scrollTo(model.index(rows[0], 0))
        self._following = False
