"""A page of the window."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel


class HeightPage(QLabel):
    title, icon = "Height", "arrow-expand-vertical"

    def __init__(self, host: Any) -> None:
        super().__init__(alignment=Qt.AlignmentFlag.AlignCenter, styleSheet="font-size: 96px")
        self._host = host

    def refresh(self) -> None:
        position = self._host.vehicle.state.position if self._host.vehicle else None
        self.setText(f"{position.height:z.1f} m" if position else "No position")
