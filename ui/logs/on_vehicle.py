"""Lists the logs that the chosen vehicle keeps, and fetches one."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from gcs.mavlink.log_client import LogEntry
from gcs.station import Vehicle
from gcs.station.onboard_logs import ending_for
from gcs.station.rules import Order
from gcs.storage import data_folder, write_atomically

from ..desk import Desk
from ..widgets.buttons import Button, ToolButton, set_available
from ..widgets.card import Card
from ..widgets.labels import NOTHING, Tone
from ..widgets.layout import column, fill, row
from ..widgets.text_table import Cell, TextTable


def size_text(size: int) -> str:
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{math.ceil(size / 1e3)} kB"


def _cells(entry: LogEntry) -> list[Cell]:
    date = time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.time)) if entry.time else NOTHING
    return [str(entry.number), date, size_text(entry.size)]


class VehicleLogs(QWidget):
    def __init__(self, desk: Desk, then: Callable[[Path], None], *buttons: QWidget) -> None:
        """`then` is given each log once it is on the disk."""
        super().__init__()
        self.table = TextTable("Logs on the vehicle", {"No.": 44, "Date": 0, "Size": 76}, _cells)
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.list = ToolButton("refresh", "List", self._list, "List")
        self.download = Button("Download", self._download, "download")
        self._desk, self._then = desk, then
        self._listed: Vehicle | None = None
        body = column((self.table, 1), row(*buttons, None, self.download))
        fill(self, Card("Logs on the vehicle", body, self.list, padding=8))

    def refresh(self) -> None:
        vehicle, obstacle = self._desk.vehicle, self._desk.obstacle(Order.LOGS)
        if vehicle is None or vehicle is not self._listed:
            self.table.display([])
            self.table.advice = "Press List while the vehicle is disarmed." if vehicle else "No vehicle is connected."
        set_available(self.list, obstacle, "List the vehicle's logs")
        set_available(self.download, obstacle or (None if self.table.selected else "select a log first"), "Fetch it")

    def _list(self) -> None:
        vehicle = self._desk.vehicle

        def show(entries: Sequence[LogEntry]) -> None:
            self._listed, self.table.advice = vehicle, "The vehicle has no logs."
            self.table.display(entries[::-1])
            self.table.selectRow(0)

        self._desk.order(lambda chosen: chosen.logs.list(), show)

    def _download(self) -> None:
        entry, vehicle = self.table.selected[0], self._desk.vehicle
        stamp = time.strftime("%Y%m%d-%H%M%S", time.localtime(entry.time))
        name = f"{stamp}-vehicle{vehicle.system_id if vehicle else 0}-log{entry.number}"

        def keep(content: bytes) -> None:
            path = data_folder() / "logs" / (name + ending_for(content))
            self._desk.in_background("Saving the log", lambda: write_atomically(path, content), lambda _: done(path))

        def done(path: Path) -> None:
            self._then(path)
            self._desk.tell(f"Saved {path}", Tone.GOOD, seconds=15)

        self._desk.order(lambda chosen: chosen.logs.download(entry), keep)
