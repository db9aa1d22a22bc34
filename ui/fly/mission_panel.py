"""The mission on the vehicle, and the progress through it."""

import math
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QProgressBar, QTableView, QVBoxLayout, QWidget

from gcs.mission import Command, Frame, MissionItem, Plan, read_plan
from gcs.mission.model import command_title, plain_frame
from gcs.station import Vehicle
from gcs.station.mission_state import Knowledge, MissionState
from gcs.station.rules import Order

from .. import theme, units
from ..desk import Desk
from ..widgets.buttons import ToolButton, set_available
from ..widgets.file_picker import MISSION_FILES, pick_file
from ..widgets.labels import Label, Tone

Index = QModelIndex | QPersistentModelIndex

_HEIGHT_REFERENCES: dict[int, str] = {Frame.SEA_LEVEL: " MSL", Frame.ABOVE_TERRAIN: " AGL"}
_ROOT = QModelIndex()


def _detail(item: MissionItem) -> str:
    first, second, *_ = item.params
    if item.command == Command.CHANGE_SPEED:
        return units.text(second, "m/s") if second > 0 else ""
    if item.command == Command.JUMP:
        return f"to {first:g}, " + ("always" if second < 0 else f"{second:g}×")
    if item.command == Command.YAW:
        return f"{first:g}°"
    held = item.command in (Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME) and first > 0
    parts = [f"{first:g} s"] if held else []
    if item.is_geographic and item.alt and not math.isnan(item.alt) and item.command != Command.LAND:
        parts.append(f"{units.text(item.alt)}{_HEIGHT_REFERENCES.get(plain_frame(item.frame), '')}")
    return " · ".join(parts)


class _Items(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.items: tuple[MissionItem, ...] = ()
        self.current: int | None = None
        self.reached: frozenset[int] = frozenset()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.items)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 3

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        item, number, column = self.items[index.row()], index.row() + 1, index.column()
        if role == Qt.ItemDataRole.DisplayRole:
            return (str(number), command_title(item.command), _detail(item))[column]
        if role == Qt.ItemDataRole.DecorationRole and column == 0:
            colours = theme.current()
            if number == self.current:
                return theme.icon("play", colours.accent)
            return theme.icon("check", colours.good) if number in self.reached else theme.icon("circle-small")
        if role == Qt.ItemDataRole.BackgroundRole and number == self.current:
            return theme.current().control
        if role == Qt.ItemDataRole.TextAlignmentRole and column == 2:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return None


class MissionPanel(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.upload = ToolButton("upload", "Upload a plan file", self._choose_file, "Upload…")
        self.download = ToolButton("download", "Read the mission", lambda: desk.order(Vehicle.download_mission), "Read")
        self.tools = (self.upload, self.download)
        self.summary = Label(wrap=True)
        self.progress = QProgressBar(textVisible=False)
        self._model = _Items(self)
        self.table = QTableView()
        self.table.setModel(self._model)
        self.table.setShowGrid(False)
        self.table.setTabKeyNavigation(False)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.setMinimumHeight(44)
        rows, columns = self.table.verticalHeader(), self.table.horizontalHeader()
        rows.hide()
        rows.setMinimumSectionSize(20)
        rows.setDefaultSectionSize(20)
        columns.hide()
        columns.resizeSection(0, 58)
        columns.resizeSection(2, 92)
        columns.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(5)
        layout.addWidget(self.summary)
        layout.addWidget(self.progress)
        layout.addWidget(self.table, 1)

    def refresh(self) -> None:
        vehicle, model = self._desk.vehicle, self._model
        set_available(
            self.upload, self._desk.obstacle(Order.UPLOAD), "Upload a mission file, with its fence and rally points"
        )
        set_available(self.download, self._desk.obstacle(Order.DOWNLOAD), "Read the mission from the vehicle")
        items = vehicle.mission.items if vehicle else ()
        if items is not model.items:
            model.beginResetModel()
            model.items = items
            model.endResetModel()
        self.progress.setVisible(bool(items))
        if vehicle is None:
            self.summary.display("No vehicle")
            return
        mission = vehicle.mission
        self.summary.display(*_summary(mission, vehicle.is_replay))
        self.progress.setRange(0, max(len(mission.waypoints), 1))
        self.progress.setValue(len(mission.waypoints & mission.reached))
        current = mission.current if vehicle.flying_mission or vehicle.mission_is_paused else None
        if (current, mission.reached) != (model.current, model.reached):
            model.current, model.reached = current, mission.reached
            self.table.viewport().update()
            if current:
                self.table.scrollTo(model.index(current - 1, 0), QAbstractItemView.ScrollHint.PositionAtCenter)

    def _choose_file(self) -> None:
        desk, vehicle = self._desk, self._desk.vehicle

        def send(plan: Plan) -> None:
            if desk.vehicle is not vehicle:
                desk.tell("Not uploaded: another vehicle was chosen meanwhile", Tone.WARNING)
            else:
                desk.order(lambda chosen: chosen.upload_plan(plan), self._report)

        pick_file(
            self, "Upload a plan", MISSION_FILES, lambda path: desk.in_background("Open", lambda: read_plan(path), send)
        )

    def _report(self, warnings: list[str]) -> None:
        if warnings:
            self._desk.tell(f"Mission uploaded. {warnings[0]}", Tone.WARNING)
        else:
            self._desk.tell("Mission uploaded and read back", Tone.GOOD)


def _summary(mission: MissionState, is_replay: bool) -> tuple[str, Tone]:
    match mission.knowledge:
        case Knowledge.UNKNOWN:
            return "Unknown after a failed upload. Upload it again, or read it back.", Tone.DANGER
        case Knowledge.TRANSFERRING:
            return "Uploading…", Tone.PLAIN
        case Knowledge.NOT_READ:
            return "None in the log so far" if is_replay else "Not read from the vehicle yet", Tone.PLAIN
    if not mission.items:
        return "None on the vehicle. Upload a plan file.", Tone.PLAIN
    reached = f"{len(mission.waypoints & mission.reached)} of {len(mission.waypoints)} waypoints reached"
    return (f"Complete · {reached}", Tone.GOOD) if mission.complete else (reached, Tone.PLAIN)
