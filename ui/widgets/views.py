"""A page of several views, with a bar of buttons to choose among them."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QFrame, QStackedWidget, QWidget

from .buttons import ToolButton
from .card import GAP
from .layout import column, fill, row


class Views(QWidget):
    """Each view comes with its icon, name and purpose, and has `animate` and `refresh`."""

    def __init__(self, beside: QWidget, *views: tuple[QWidget, str, str, str]) -> None:
        super().__init__()
        self._stack, self.buttons = QStackedWidget(), list[ToolButton]()
        for index, (view, icon, name, purpose) in enumerate(views):
            self._stack.addWidget(view)
            self.buttons.append(ToolButton(icon, purpose, partial(self._turn_to, index), name, toggle=True))
            self.buttons[-1].setAutoExclusive(True)
        self.buttons[0].setChecked(True)
        bar = QFrame()
        bar.setObjectName("Card")
        bar.setFixedHeight(34)
        beside.setContentsMargins(12, 0, 0, 0)
        fill(bar, row(*self.buttons, (beside, 1)), 3)
        fill(self, column(bar, (self._stack, 1)), GAP)

    @property
    def current(self) -> Any:
        return self._stack.currentWidget()

    def animate(self) -> None:
        self.current.animate()

    def refresh(self) -> None:
        self.current.refresh()

    def _turn_to(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        if any(button.hasFocus() for button in self.buttons):  # or the ring stays round another view's name
            self.buttons[index].setFocus()
        self.refresh()
