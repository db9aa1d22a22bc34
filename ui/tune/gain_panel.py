"""Chooses a loop, and shows its gains. A new value is sent at once, or kept as a proposal."""

from collections.abc import Mapping

from PySide6.QtWidgets import QCheckBox, QScrollArea, QWidget

from gcs.parameters.description import GAIN
from gcs.parameters.values import Value, same_value
from gcs.station import Vehicle
from gcs.station.parameters.table import Table
from gcs.station.tuning.loops import Channel, Loop

from ..desk import Desk
from ..widgets.buttons import Button, Choice, ToolButton, set_available
from ..widgets.labels import Label, Tone, set_tip
from ..widgets.layout import column, fill, row
from .gain_row import GainRow
from .sender import Sender

_FIRST_LOOP = "Attitude"


class GainPanel(QWidget):
    def __init__(self, desk: Desk, sender: Sender) -> None:
        super().__init__()
        self.rows: dict[str, GainRow] = {}
        self.proposed: dict[str, Value] = {}
        self.loop_choice, self.channel_choice = Choice("Loop"), Choice("Axis")
        self.at_once = QCheckBox("Send at once")
        self.at_once.setChecked(True)
        set_tip(self.at_once, "Switch it off to change several gains, or to preview them, before they are sent")
        self.send = Button("Send", self._send_proposed, kind="primary")
        self.discard = Button("Discard", self._discard)
        self.undo = ToolButton("undo", "Undo", sender.undo, "Undo")
        self.undo.setShortcut("Ctrl+Z")
        self._desk, self._sender = desk, sender
        self._loops: list[Loop] = []
        self._names: list[list[str]] = []
        self._vehicle: Vehicle | None = None
        self._listed: object = None
        self._built: object = None
        self._sheet = QScrollArea(widgetResizable=True)
        choosers = row((self.loop_choice, 3), (self.channel_choice, 2))
        fill(self, column(choosers, (self._sheet, 1), row(self.at_once, None, self.discard, self.send)))

    @property
    def loop(self) -> Loop | None:
        return self._loops[self.loop_choice.currentIndex()] if self._loops else None

    @property
    def channel(self) -> Channel | None:
        channels = self.loop.channels if self.loop else ()
        return next((each for each in channels if each.title == self.channel_choice.currentText()), None)

    @property
    def all_gains(self) -> list[str]:
        """Of every loop."""
        return sorted({name for names in self._names for name in names})

    def propose(self, values: Mapping[str, Value]) -> None:
        self._sender.withdraw()
        self.proposed |= values

    def refresh(self) -> None:
        vehicle, obstacle = self._desk.vehicle, self._sender.obstacle
        table = vehicle.parameters.table() if vehicle else Table()
        if vehicle is not self._vehicle:
            self._vehicle, self.proposed, self._listed, self._built = vehicle, {}, None, None
        self._list_loops(vehicle, table)
        self.channel_choice.offer([each.title for each in self.loop.channels] if self.loop else [])
        names = self._names[self.loop_choice.currentIndex()] if self._loops else []
        if (subject := (names, id(table.descriptions))) != self._built:
            self._built = subject
            self._build(names, table)
        self.proposed = {
            name: value
            for name, value in self.proposed.items()
            if (wanted := table.wanted(name)) is not None and not same_value(wanted, value)
        }
        for name, gain in self.rows.items():
            gain.refresh(table, self.proposed.get(name), obstacle)
        idle = None if self.proposed else "there is nothing to send"
        set_available(self.send, obstacle or idle, f"Send {', '.join(self.proposed)}")
        set_available(self.discard, idle, "Forget the proposed values")
        self._sender.offer_undo(self.undo, " (Ctrl+Z)")

    def _list_loops(self, vehicle: Vehicle | None, table: Table) -> None:
        held, known = table.values(), vehicle.firmware.loops if vehicle else ()
        running = [loop for loop in known if loop.runs(held)]
        if (subject := (len(table.parameters), id(table.descriptions), running)) == self._listed:
            return
        self._listed, self._loops, chosen = subject, list(running), self.loop_choice.currentText() or _FIRST_LOOP
        self._names = [loop.gains_among(held) for loop in self._loops]
        # A plugin's gains, which no loop of ours claims.
        claimed, described = (
            {name for loop in known for name in loop.gains_among(held)},
            (table.descriptions or {}).values(),
        )
        others = [each.name for each in described if each.category == GAIN and each.name in held.keys() - claimed]
        if others and self._loops:
            self._loops.append(Loop("Other gains", others, self._loops[1].channels))
            self._names.append(others)
        self.loop_choice.offer([loop.title for loop in self._loops])
        self.loop_choice.setCurrentText(chosen)

    def _build(self, names: list[str], table: Table) -> None:
        def complain(text: str) -> None:
            self._desk.tell(f"Not changed. {text}", Tone.WARNING)

        self.rows = {
            name: GainRow(table.description(name), table.value(name) or 0, self._give, complain) for name in names
        }
        advice = "The gains appear here once a vehicle's parameters have been read."
        sheet = column(*(self.rows.values() or [Label(advice, "muted", wrap=True)]), None, spacing=6)
        sheet.setObjectName("Sheet")
        if old := self._sheet.takeWidget():
            old.deleteLater()
        self._sheet.setWidget(sheet)

    def _give(self, name: str, value: Value) -> None:
        vehicle = self._desk.vehicle
        if vehicle is None or vehicle is not self._vehicle:
            return
        self.proposed.pop(name, None)
        if not self.at_once.isChecked():
            vehicle.parameters.table().description(name).check(value)
            self.propose({name: value})
        elif not self._sender.send({name: value}) and self._sender.override.isVisibleTo(self._sender):
            self.proposed[name] = value  # so that the preview shows why

    def _send_proposed(self) -> None:
        if self._sender.send(self.proposed):
            self.proposed = {}

    def _discard(self) -> None:
        self._sender.withdraw()
        self.proposed = {}
