"""Where logs are to be had: among those opened lately, those that Perch has recorded or fetched, and on the vehicle."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from gcs.storage import data_folder
from gcs.text import printable

from ..desk import Desk
from ..widgets.buttons import Button, set_available
from ..widgets.card import Card
from ..widgets.labels import ElidedLabel
from ..widgets.layout import column, fill, row
from ..widgets.text_table import Cell, TextTable
from .on_vehicle import VehicleLogs, size_text
from .recent import RecentLogs
from .study import Study

_ENDINGS = (".tlog", ".bin", ".ulg")


class Doors(NamedTuple):
    open: Callable[[Path], None]
    overlay: Callable[[Path], None]


class _Kept(NamedTuple):
    changed: float
    size: int
    path: Path


def _kept_in(folder: Path) -> list[_Kept]:
    found = []
    for path in folder.glob("*"):
        with contextlib.suppress(OSError):
            if path.suffix.lower() in _ENDINGS:
                found.append(_Kept(path.stat().st_mtime, path.stat().st_size, path))
    return sorted(found, reverse=True)


def _cells(kept: _Kept) -> list[Cell]:
    date = time.strftime("%Y-%m-%d %H:%M", time.localtime(kept.changed))
    return [printable(kept.path.name), date, size_text(kept.size)]


class _Choice(QWidget):
    """A table of logs, over the buttons that open or overlay the selected one."""

    def __init__(
        self, title: str, table: TextTable, path_of: Callable[[Any], Path], doors: Doors, note: str = ""
    ) -> None:
        super().__init__()
        self._table, place = table, ElidedLabel("muted")
        place.display(note)
        self.overlay = Button("Overlay", lambda: doors.overlay(path_of(table.selected[0])), "layers-outline")
        self.open = Button("Open", lambda: doors.open(path_of(table.selected[0])), "folder-open-outline")
        fill(self, Card(title, column((table, 1), row((place, 1), self.overlay, self.open)), padding=8))

    def refresh(self, has_flight: bool) -> None:
        obstacle = None if self._table.selected else "select a log first"
        set_available(self.open, obstacle, "Plot it")
        set_available(self.overlay, obstacle if has_flight else "open a log first", "Lay it over the open flight")


class Shelf(QWidget):
    def __init__(self, desk: Desk, study: Study, doors: Doors) -> None:
        super().__init__()
        self._desk, self._study, self._folder = desk, study, data_folder() / "logs"
        self.table = TextTable("Recorded and downloaded logs", {"Name": 0, "Date": 130, "Size": 76}, _cells)
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.table.advice = "Each live link is recorded here, and downloaded logs are kept here."
        self.table.activated.connect(lambda index: doors.open(self.table.keys[index.row()].path))
        self._recent_logs, self.on_vehicle = RecentLogs(desk, doors.open), VehicleLogs(desk, doors.open)
        self.kept = _Choice("Recorded and downloaded", self.table, lambda kept: kept.path, doors, str(self._folder))
        self.recent = _Choice("Opened lately", self._recent_logs, Path, doors)
        fill(self, row((column((self.kept, 3), (self.recent, 2)), 3), (self.on_vehicle, 2)))

    def animate(self) -> None:
        """Nothing here moves."""

    def refresh(self) -> None:
        self.on_vehicle.refresh()
        self._recent_logs.refresh()
        for choice in (self.kept, self.recent):
            choice.refresh(self._study.first is not None)

    def showEvent(self, event: QShowEvent) -> None:
        self._desk.in_background("Looking for logs", lambda: _kept_in(self._folder), self._show)

    def _show(self, kept: list[_Kept]) -> None:
        self.table.display(kept)
        self.table.selectRow(0)
