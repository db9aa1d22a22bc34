"""The live MAVLink inspector. Nothing is counted while it is hidden."""

from pathlib import PurePath
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.framing import Frame, is_signed
from gcs.station.traffic import StreamKey, Traffic
from gcs.text import printable

from ..desk import Desk
from ..widgets.buttons import ToolButton
from ..widgets.card import Card, split
from ..widgets.labels import NOTHING, ElidedLabel, Tone
from ..widgets.layout import column, fill
from ..widgets.text_table import Cell, TextTable

_BYTES_A_ROW = 8
_ITEMS_A_ROW = 4
Row = tuple[str, str, str]


def message_name(number: int) -> str:
    kind = mav.mavlink_map.get(number)
    return str(kind.msgname) if kind else f"Unknown id {number}"


def rows_of(frame: Frame) -> list[Row]:
    """Name, value and unit. A message that the dialect lacks shows its payload."""
    if frame.message:
        return [row for name in frame.message.fieldnames for row in _field_rows(frame.message, name)]
    start = 6 if frame.header.version == 1 else 10
    payload = frame.data[start : start + frame.data[1]]
    return [
        (f"payload[{at}…]", payload[at : at + _BYTES_A_ROW].hex(" "), "hex")
        for at in range(0, len(payload), _BYTES_A_ROW)
    ]


def _field_rows(message: Message, name: str) -> list[Row]:
    value, unit = getattr(message, name), getattr(message, "fieldunits_by_name", {}).get(name, "")
    if isinstance(value, str):
        return [(name, printable(value), "")]
    if isinstance(value, list | tuple | bytes | bytearray):
        return [
            (f"{name}[{at}…]", ", ".join(map(_number, value[at : at + _ITEMS_A_ROW])), unit)
            for at in range(0, len(value), _ITEMS_A_ROW)
        ]
    enum = getattr(message, "fieldenums_by_name", {}).get(name, "")
    is_flags = getattr(message, "fielddisplays_by_name", {}).get(name) == "bitmask"
    if is_flags or getattr(mav.enums.get(enum), "bitmask", False):
        return [(name, f"{value} · {value:#x}", unit)]
    entry = mav.enums.get(enum, {}).get(value)
    return [(name, f"{value} · {entry.name.removeprefix(f'{enum}_')}" if entry else _number(value), unit)]


def _number(value: Any) -> str:
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _bandwidth(size: float) -> str:
    return f"{size / 1000:.1f} kB/s" if size >= 1000 else f"{size:.0f} B/s"


class Inspector(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, self._traffic = desk, Traffic()
        self._rows: list[Row] = []
        columns = {"Message": 0, "From": 64, "Link": 170, "Rate": 72, "Count": 76, "Bandwidth": 80}
        self.messages = TextTable("Messages", columns, self._cells)
        self.messages.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.fields = TextTable("Fields", {"Field": 190, "Value": 0, "Unit": 60}, lambda at: self._rows[at])
        self.fields.advice = "Choose a message to see its fields."
        self.search = QLineEdit(placeholderText="Search by message, link, or system/component", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the messages")
        self.total, self.about = ElidedLabel("muted"), ElidedLabel("muted")
        self.hold = ToolButton("pause", "Keep the values as they are", self.refresh, "Freeze", toggle=True)
        self.restart = ToolButton("restart", "Count from nothing", self._restart, "Reset")
        self._fields_of: StreamKey | None = None
        left = Card("Messages", column(self.search, (self.messages, 1)), self.total, self.restart, padding=8)
        right = Card("Fields", column(self.about, (self.fields, 1)), self.hold, padding=8)
        fill(self, split(Qt.Orientation.Horizontal, left, right, 0.6))

    def animate(self) -> None:
        """Nothing here moves."""

    def refresh(self) -> None:
        streams, words = self._traffic.streams, self.search.text().casefold().split()
        names = {key: (key.link, "{}/{}".format(*key.sender), message_name(key.message_id)) for key in streams}
        keys = [key for key in streams if all(word in " ".join(names[key]).casefold() for word in words)]
        self.messages.display(sorted(keys, key=lambda key: (key.link, key.sender, names[key][2])))
        if keys and not self.messages.selected:
            self.messages.selectRow(0)
        waiting = "Nothing has arrived yet. Links are opened on the Links page."
        self.messages.advice = "No message matches." if streams else waiting
        rates = [streams[key].rates(self._desk.now) for key in keys]
        rate, size = sum(each[0] for each in rates), sum(each[1] for each in rates)
        self.total.display(f"{rate:,.0f} a second · {_bandwidth(size)}" if keys else "")
        self._show_fields(next(iter(self.messages.selected), None))

    def showEvent(self, event: QShowEvent) -> None:
        self._restart()

    def hideEvent(self, event: QHideEvent) -> None:
        self._desk.station.traffic = None

    def _restart(self) -> None:
        self.messages.display([])
        self._desk.station.traffic = self._traffic = Traffic()

    def _cells(self, key: StreamKey) -> list[Cell]:
        stream = self._traffic.streams[key]
        rate, size = stream.rates(self._desk.now)
        texts = (
            message_name(key.message_id),
            "{}/{}".format(*key.sender),
            printable(PurePath(key.link).name),
            f"{rate:.{1 if rate < 100 else 0}f} Hz" if rate else NOTHING,
            f"{stream.count:,}",
            _bandwidth(size) if rate else NOTHING,
        )
        return [(text, Tone.PLAIN if rate else Tone.STALE) for text in texts]

    def _show_fields(self, key: StreamKey | None) -> None:
        if self.hold.isChecked() and key == self._fields_of:
            return
        self._fields_of, self._rows = key, []
        self.about.display("")
        if key:
            stream = self._traffic.streams[key]
            frame, age = stream.latest, stream.age(self._desk.now)
            self._rows = rows_of(frame)
            facts = [message_name(key.message_id), f"id {key.message_id}", f"MAVLink {frame.header.version}"]
            facts += ["signed"] * is_signed(frame.data) + [f"{age:.0f} s ago"] * (age > 2)
            self.about.display(" · ".join(facts))
        self.fields.display(range(len(self._rows)))
