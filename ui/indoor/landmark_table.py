"""Landmarks as rows that can be typed in."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from gcs.errors import InputError
from gcs.mission.landmarks import FARTHEST, MAX_NUMBER, Kind, Landmark, LandmarkMap
from gcs.text import parse_number, quoted

from .. import theme
from ..widgets.labels import NOTHING
from ..widgets.text_table import Index

_HEADINGS = ("Kind", "Number", "North, m", "East, m", "Down, m", "Yaw, °", "Error, cm", "Surveyed")
KIND, NUMBER, NORTH, _EAST, _DOWN, YAW, _ERROR, SURVEYED = range(len(_HEADINGS))
_ROOT, _Role, _Flag = QModelIndex(), Qt.ItemDataRole, Qt.ItemFlag


class _Rows(QAbstractTableModel):
    def __init__(self, on_edit: Callable[[LandmarkMap], None], on_error: Callable[[str], None]) -> None:
        super().__init__()
        self.landmarks: LandmarkMap = ()
        self._on_edit, self._on_error = on_edit, on_error

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.landmarks)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        return _HEADINGS[section] if role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        column, plain = index.column(), _Flag.ItemIsEnabled | _Flag.ItemIsSelectable
        if column == _ERROR or (column == YAW and self.landmarks[index.row()].kind != Kind.MARKER):
            return plain
        return plain | (_Flag.ItemIsUserCheckable if column == SURVEYED else _Flag.ItemIsEditable)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        each = self.landmarks[index.row()]
        if role == _Role.CheckStateRole and index.column() == SURVEYED:
            return Qt.CheckState.Checked if each.known else Qt.CheckState.Unchecked
        if role not in (_Role.DisplayRole, _Role.EditRole):
            return None
        yaw = f"{math.degrees(each.attitude[2]):z.1f}" if each.kind == Kind.MARKER else NOTHING
        error = f"{100 * math.hypot(*each.error):.1f}" if any(each.error) else NOTHING
        cells = (
            each.kind.name.title(),
            str(each.number),
            *(f"{value:z.3f}" for value in each.position),
            yaw,
            error,
            "",
        )
        return cells[index.column()]

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        row, others = index.row(), list(self.landmarks)
        if role == _Role.EditRole and value == self.data(index):  # or the rounded text would replace the value
            return False
        try:
            changed = _changed(others.pop(row), index.column(), str(value))
            if any((each.kind, each.number) == (changed.kind, changed.number) for each in others):
                raise InputError(f"there is a {changed.kind.name.lower()} {changed.number} already")
        except InputError as error:
            self._on_error(f"Row {row + 1}, {_HEADINGS[index.column()]}: {error}")
            return False
        self._on_edit((*others[:row], changed, *others[row:]))
        return True


def _changed(landmark: Landmark, column: int, text: str) -> Landmark:
    if column == SURVEYED:
        return replace(landmark, known=not landmark.known)
    if column == KIND:
        if (kind := Kind.__members__.get(text.strip().upper())) is None:
            raise InputError(f"{quoted(text)} is none of point, pole and marker")
        return replace(landmark, kind=kind, attitude=landmark.attitude if kind == Kind.MARKER else (0.0, 0.0, 0.0))
    value, most = parse_number(text), {NUMBER: MAX_NUMBER, YAW: 360}.get(column, FARTHEST)
    if value is None or not abs(value) <= most:
        raise InputError(f"{quoted(text)} is not a number up to {most:,.0f}")
    if column == NUMBER:
        if value < 0 or value % 1:
            raise InputError(f"{quoted(text)} is not a whole number from 0")
        return replace(landmark, number=int(value))
    if column == YAW:
        return replace(landmark, attitude=(*landmark.attitude[:2], math.radians(value)))
    north, east, down = (value if axis == column else old for axis, old in enumerate(landmark.position, NORTH))
    return replace(landmark, position=(north, east, down), error=(0.0, 0.0, 0.0))


class LandmarkTable(QTableView):
    def __init__(self, on_edit: Callable[[LandmarkMap], None], on_error: Callable[[str], None]) -> None:
        super().__init__()
        self.rows = _Rows(on_edit, on_error)
        self.setModel(self.rows)
        self.setAccessibleName("Landmarks")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(22)
        self.verticalHeader().setDefaultSectionSize(22)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSectionsClickable(False)
        header.setHighlightSections(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    @property
    def chosen(self) -> set[int]:
        return {index.row() for index in self.selectionModel().selectedRows()}

    def display(self, landmarks: LandmarkMap) -> None:
        """A cell that is being typed in keeps its row."""
        rows = self.rows
        if landmarks == rows.landmarks or self.state() == QTableView.State.EditingState:
            return
        if len(landmarks) == len(rows.landmarks):
            rows.landmarks = landmarks
            self.viewport().update()
        else:
            rows.beginResetModel()
            rows.landmarks = landmarks
            rows.endResetModel()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.rows.landmarks:
            with QPainter(self.viewport()) as painter:
                painter.setPen(theme.current().muted)
                advice = "Landmarks appear here as they are mapped. To survey some, press Add or open a map."
                painter.drawText(QRectF(self.viewport().rect()), Qt.AlignmentFlag.AlignCenter, advice)
