"""Labels. All are plain text, whatever a vehicle or a file puts in them."""

import html
from enum import Enum

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

NOTHING = "–"


class Tone(Enum):
    PLAIN = "plain"
    GOOD = "good"
    WARNING = "warning"
    DANGER = "danger"
    STALE = "stale"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def set_tip(widget: QWidget, text: str) -> None:
    """Qt would otherwise guess whether a tooltip is HTML."""
    widget.setToolTip(f"<qt>{html.escape(text)}</qt>" if text else "")


class Label(QLabel):
    def __init__(self, text: str = "", role: str = "", wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setWordWrap(wrap)
        self.setText(text)
        self.tone = Tone.PLAIN

    def display(self, text: str, tone: Tone = Tone.PLAIN) -> None:
        self.setText(text)
        if tone is not self.tone:
            self.tone = tone
            self.setProperty("tone", tone.value)
            self.style().unpolish(self)
            self.style().polish(self)


class ElidedLabel(Label):
    """Never widens its parent. Text that does not fit is shortened, and stands whole in the tooltip."""

    def __init__(self, role: str = "") -> None:
        super().__init__(role=role)
        self.full_text = ""
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def display(self, text: str, tone: Tone = Tone.PLAIN) -> None:
        self.full_text = text
        shown = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width())
        super().display(shown, tone)
        set_tip(self, "" if shown == text else text)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.display(self.full_text, self.tone)


class Readout(QWidget):
    """A caption over a value. A stale value is struck through and says so."""

    def __init__(self, caption: str, width: int) -> None:
        super().__init__()
        self._caption = caption.upper()
        self.caption, self.value = Label(self._caption, "caption"), ElidedLabel("value")
        self.setAccessibleName(caption)
        self.setMinimumWidth(width)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addStretch()
        layout.addWidget(self.caption)
        layout.addWidget(self.value)
        layout.addStretch()

    def display(self, text: str, tone: Tone = Tone.PLAIN, stale: bool = False) -> None:
        self.caption.setText(f"{self._caption} · STALE" if stale else self._caption)
        self.value.display(text, Tone.STALE if stale else tone)
