"""Every change that this computer has seen on the vehicle, newest first."""

import time

from PySide6.QtWidgets import QWidget

from gcs.parameters.values import Value, value_text
from gcs.station.parameters.logbook import Change

from ..desk import Desk
from ..widgets.buttons import ToolButton, set_available
from ..widgets.labels import Tone
from ..widgets.layout import fill
from ..widgets.text_table import Cell, TextTable
from .sender import Sender

_COLUMNS = {"Time": 138, "Parameter": 160, "Old": 96, "New": 96, "Reason": 0}


def _cells(change: Change) -> list[Cell]:
    when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(change.time))
    cause = (change.cause, Tone.PLAIN if change.batch else Tone.WARNING)
    return [(when, Tone.STALE), change.name, value_text(change.old), value_text(change.new), cause]


class History(QWidget):
    def __init__(self, desk: Desk, sender: Sender) -> None:
        super().__init__()
        self.table = TextTable("History", _COLUMNS, _cells)
        self.table.advice = "Changes are listed here, and kept for this vehicle."
        self.undo = ToolButton("undo", "Undo", sender.undo, "Undo")
        self.restore = ToolButton("history", "Restore", self._restore, "Restore old values")
        self._desk, self._sender = desk, sender
        self._shown: object = None
        fill(self, self.table)

    def refresh(self) -> None:
        vehicle, obstacle = self._desk.vehicle, self._sender.obstacle
        changes = vehicle.parameters.logbook.changes if vehicle else ()
        if changes is not self._shown:
            self._shown = changes
            self.table.display(changes[::-1])
        self._sender.offer_undo(self.undo)
        unchosen = None if len({each.component for each in self.table.selected}) == 1 else "select some changes first"
        set_available(self.restore, obstacle or unchosen, "Write the values from before the selected changes")

    def _restore(self) -> None:
        chosen: list[Change] = self.table.selected
        oldest: dict[str, Value] = {change.name: change.old for change in chosen}
        self._sender.send(oldest, chosen[0].component, "Restored from the history", familiar=True)
