"""The rotors from above. A click, or a digit, says which one turns."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gcs.geometry.rotors import Rotor

from .. import theme
from ..widgets.painting import Array, draw_text, pen, polygon
from .airframe import spin_arrow

_NOSE = np.array(((0.36, 0), (0.1, 0.15), (-0.22, 0.13), (-0.22, -0.13), (0.1, -0.15)))


class RotorMap(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.chosen = 0
        self._rotors: Sequence[Rotor] = ()
        self._motor: int | None = None
        self._time = 0.0
        self.setAccessibleName("The rotor that turns")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(200, 200)

    def display(self, rotors: Sequence[Rotor], motor: int | None, time: float) -> None:
        if motor != self._motor:
            self.chosen = motor or 0
        self._rotors, self._motor, self._time = rotors, motor, time
        self.update()

    def place_of(self, index: int) -> QPointF:
        return QPointF(*self._on_screen(np.array([self._rotors[index][:2]]))[0])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        distances = [QLineF(self.place_of(index), event.position()).length() for index in range(len(self._rotors))]
        self.chosen = int(np.argmin(distances)) if distances else 0

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().isdecimal() and 0 < int(event.text()) <= len(self._rotors):
            self.chosen = int(event.text()) - 1
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, centre, disc = (
            theme.current(),
            QPointF(self.rect().center()),
            min(0.42, 2.3 / max(len(self._rotors), 1)),
        )
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, rotor in enumerate(self._rotors):
                at, active, chosen = self.place_of(index), index == self._motor, index == self.chosen
                painter.setPen(pen(colours.disabled, 5))
                painter.drawLine(centre, at)
                painter.setPen(pen(colours.accent if chosen else colours.border, 3 if chosen else 1.5))
                painter.setBrush(colours.hover if chosen else colours.control)
                painter.drawEllipse(at, disc * self._scale, disc * self._scale)
                arrow = spin_arrow(0.68 * disc, rotor.spin > 0, 3 * rotor.spin * self._time * active)
                painter.setPen(pen(colours.text if active else colours.disabled, 2.5 if active else 1.5))
                painter.drawPolyline(polygon(self._on_screen(arrow + rotor[:2])))
                draw_text(painter, at, str(index + 1), colours.text, 18, bold=True)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colours.warning)
            painter.drawPolygon(polygon(self._on_screen(_NOSE)))
            draw_text(painter, centre, "nose", colours.panel, 11, bold=True)

    @property
    def _scale(self) -> float:
        return min(self.width(), self.height()) / 2 / 1.48

    def _on_screen(self, forward_right: Array) -> Array:
        return np.asarray(forward_right[:, ::-1] * (self._scale, -self._scale) + self.rect().center().toTuple())
