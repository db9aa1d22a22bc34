"""Buttons and drop-down lists."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QRect, QRectF, QSize, Qt, QVariantAnimation, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QComboBox, QPushButton, QToolButton, QWidget

from .. import theme
from .labels import sentence, set_tip

HOLD_MS = 800

_STEPPING_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down)


def set_available(control: QWidget, obstacle: str | None, purpose: str) -> None:
    """A disabled control says why."""
    control.setEnabled(obstacle is None)
    set_tip(control, purpose if obstacle is None else sentence(obstacle))


class Button(QPushButton):
    def __init__(self, text: str, action: Callable[[], object] | None, icon: str = "", kind: str = "") -> None:
        super().__init__(text)
        self._icon = icon
        self.setProperty("kind", kind)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that a later Space cannot repeat a click
        if action:
            self.clicked.connect(lambda: action())
        self._paint_icon()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self._paint_icon()
        super().changeEvent(event)

    def _paint_icon(self) -> None:
        if self._icon:
            self.setIcon(theme.icon(self._icon, theme.current().text))


class HoldButton(Button):
    """Acts only after being held down, by mouse or Space, while a bar fills."""

    let_go_early = Signal()

    def __init__(self, text: str, action: Callable[[], object], kind: str = "") -> None:
        super().__init__(text, None, kind=kind)
        self._action = action
        self._fill = QVariantAnimation(self)
        self._fill.setStartValue(0.0)
        self._fill.setEndValue(1.0)
        self._fill.setDuration(HOLD_MS)
        self._fill.valueChanged.connect(lambda _: self.update())
        self._fill.finished.connect(self._fire)
        self.pressed.connect(self._fill.start)
        self.released.connect(self._release)

    def abort(self) -> None:
        self._fill.stop()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        colours = theme.current()
        colour = colours.danger if self.property("kind") == "danger" else colours.accent
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.faded(colour if self.isEnabled() else colours.disabled, 0.45))
            painter.drawRoundedRect(QRectF(8, self.height() - 4, self.width() - 16, 2), 1, 1)
            if self._is_filling:
                painter.drawRoundedRect(QRectF(0, 0, self.width() * self._fill.currentValue(), self.height()), 5, 5)

    @property
    def _is_filling(self) -> bool:
        return self._fill.state() == QVariantAnimation.State.Running

    def _fire(self) -> None:
        self.update()
        if self.isDown() and self.isEnabled():
            self._action()

    def _release(self) -> None:
        if self._is_filling:
            self.abort()
            self.let_go_early.emit()


class ToolButton(QToolButton):
    def __init__(self, icon: str, tip: str, action: Callable[[], object], text: str = "", toggle: bool = False) -> None:
        super().__init__()
        self._icon = icon
        self.setText(text)
        self.setCheckable(toggle)
        self.setAccessibleName(tip)
        self.setIconSize(QSize(16, 16))
        if text:
            self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        set_tip(self, tip)
        self.clicked.connect(lambda: action())
        self.setIcon(theme.icon(icon))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self.setIcon(theme.icon(self._icon))
        super().changeEvent(event)


class Choice(QComboBox):
    """Changes only by a pick from its open list: a stray scroll or key must not switch a mode or a vehicle."""

    def __init__(self, name: str, compact: bool = False) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setProperty("compact", compact)

    def offer(self, texts: list[str]) -> None:
        if texts != [self.itemText(index) for index in range(self.count())]:
            self.clear()
            self.addItems(texts)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return, *_STEPPING_KEYS):
            self.showPopup()
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        colours = theme.current()
        arrow = theme.icon("chevron-down", colours.muted if self.isEnabled() else colours.disabled)
        with QPainter(self) as painter:
            arrow.paint(painter, QRect(self.width() - 22, (self.height() - 16) // 2, 16, 16))
