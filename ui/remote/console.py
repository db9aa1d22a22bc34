"""The console: a channel that needs no account."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextCharFormat, QTextCursor, QTextDocument, QTextImageFormat
from PySide6.QtWidgets import QLineEdit, QTextEdit, QWidget

from gcs.station.remote import Reply
from gcs.station.remote.service import Remote
from gcs.station.remote.words import MAX_LENGTH

from .. import theme
from ..widgets.buttons import Button
from ..widgets.layout import column, fill, row

_PICTURE_HEIGHT = 190
_MOST_SHOWN = 40


class ConsoleView(QWidget):
    def __init__(self, remote: Remote) -> None:
        super().__init__()
        self._remote = remote
        self._shown: object = ()
        self.log = QTextEdit(readOnly=True, undoRedoEnabled=False)
        self.log.setObjectName("Sheet")
        self.log.setAccessibleName("Console")
        self.log.setPlaceholderText("Try: report, camera, help, or waypoint 2 2 800 600 400 0 0 0")
        self.line = QLineEdit(placeholderText="A command, such as report", maxLength=MAX_LENGTH + 1)
        self.line.setAccessibleName("Command")
        self.line.returnPressed.connect(self._send)
        fill(self, column((self.log, 1), row((self.line, 1), Button("Send", self._send))))

    def refresh(self) -> None:
        lines = self._remote.transcript[-_MOST_SHOWN:]
        if (subject := (lines, theme.current().name)) == self._shown:
            return
        self._shown = subject
        self.log.clear()
        cursor = QTextCursor(self.log.document())
        for index, (typed, line) in enumerate(lines):
            if index:
                cursor.insertBlock()
            self._write(cursor, f"picture-{index}", typed, line)
        self.log.setTextCursor(cursor)
        self.log.ensureCursorVisible()

    def _write(self, cursor: QTextCursor, name: str, typed: bool, line: Reply) -> None:
        style = QTextCharFormat()
        style.setForeground(theme.current().accent if typed else theme.current().text)
        cursor.insertText(f"> {line.text}" if typed else line.text, style)
        if line.picture and not (image := QImage.fromData(line.picture.jpeg)).isNull():
            ratio, placed = self.devicePixelRatio(), QTextImageFormat()
            small = image.scaledToHeight(round(_PICTURE_HEIGHT * ratio), Qt.TransformationMode.SmoothTransformation)
            self.log.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), small)
            placed.setName(name)
            placed.setHeight(_PICTURE_HEIGHT)
            cursor.insertBlock()
            cursor.insertImage(placed)

    def _send(self) -> None:
        if text := self.line.text().strip():
            self._remote.say(text)
            self.line.clear()
