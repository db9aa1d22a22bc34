"""Where logs are to be had: among those that Perch has recorded or fetched, and on the vehicle."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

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
from .on_vehicle import VehicleLogs

_ENDINGS = (".tlog", ".bin", ".ulg")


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
    return [printable(kept.path.name), date, f"{kept.size / 1e6:.1f} MB"]


class Shelf(QWidget):
    def __init__(self, desk: Desk, open_log: Callable[[Path], None]) -> None:
        super().__init__()
        self._desk, self._folder = desk, data_folder() / "logs"
        self.table = TextTable("Logs on this computer", {"Name": 0, "Date": 130, "Size": 76}, _cells)
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.table.advice = "Each live link is recorded here, and downloaded logs are kept here."
        self.table.activated.connect(lambda index: open_log(self.table.keys[index.row()].path))
        self.open = Button("Open", lambda: open_log(self.table.selected[0].path), "folder-open-outline")
        self.on_vehicle, place = VehicleLogs(desk, open_log), ElidedLabel("muted")
        place.display(str(self._folder))
        kept = Card("Logs on this computer", column((self.table, 1), row((place, 1), self.open)), padding=8)
        fill(self, row((kept, 3), (self.on_vehicle, 2)))

    def animate(self) -> None:
        """Nothing here moves."""

    def refresh(self) -> None:
        self.on_vehicle.refresh()
        set_available(self.open, None if self.table.selected else "select a log first", "Plot it")

    def showEvent(self, event: QShowEvent) -> None:
        self._desk.in_background("Looking for logs", lambda: _kept_in(self._folder), self._show)

    def _show(self, kept: list[_Kept]) -> None:
        self.table.display(kept)
        self.table.selectRow(0)
