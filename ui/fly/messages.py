"""Status texts, added in batches to a log of bounded length."""

import time

from PySide6.QtCore import QEvent
from PySide6.QtGui import QColor, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit

from gcs.mavlink.text import Severity
from gcs.station import Vehicle
from gcs.station.history import JOURNAL_LINES, Line

from .. import theme
from ..desk import Desk


class Messages(QPlainTextEdit):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._vehicle: Vehicle | None = None
        self._last: Line | None = None
        self.setReadOnly(True)
        self.setMaximumBlockCount(JOURNAL_LINES)
        self.setPlaceholderText("What the vehicle says appears here.")
        self.setAccessibleName("Messages")
        self.setMinimumWidth(200)

    def refresh(self) -> None:
        vehicle = self._desk.vehicle
        if vehicle is not self._vehicle:
            self._vehicle, self._last = vehicle, None
            self.clear()
        lines = vehicle.journal.since(self._last.serial if self._last else 0) if vehicle else []
        if not lines:
            return
        bar = self.verticalScrollBar()
        at_end = bar.value() >= bar.maximum() - 1
        cursor = QTextCursor(self.document())
        cursor.beginEditBlock()
        cursor.movePosition(QTextCursor.MoveOperation.End)
        for line in lines:
            self._write(cursor, line)
        cursor.endEditBlock()
        if at_end:
            bar.setValue(bar.maximum())

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self._vehicle = None  # write it all again, in the new colours
        super().changeEvent(event)

    def _write(self, cursor: QTextCursor, line: Line) -> None:
        colours = theme.current()
        if self._last and self._last.text == line.text:
            cursor.movePosition(QTextCursor.MoveOperation.StartOfBlock, QTextCursor.MoveMode.KeepAnchor)
        elif self._last:
            cursor.insertBlock()
        self._last = line
        mark, colour = "", colours.text
        if line.severity <= Severity.ERROR:
            mark, colour = "Alert: ", colours.danger
        elif line.severity == Severity.WARNING:
            mark, colour = "Warning: ", colours.warning
        said_at = time.localtime(time.time() - (self._desk.now - line.time))
        cursor.insertText(time.strftime("%H:%M:%S  ", said_at), _ink(colours.muted))
        cursor.insertText(mark + line.text + (f"  ×{line.repeats}" if line.repeats > 1 else ""), _ink(colour))


def _ink(colour: QColor) -> QTextCharFormat:
    style = QTextCharFormat()
    style.setForeground(colour)
    return style
