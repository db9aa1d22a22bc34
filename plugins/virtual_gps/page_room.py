"""The room from above, with north up. Carrying the aircraft across it shows whether the axes are right."""

import math
from collections import deque

from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from gcs.ui import theme

from .pose import Pose

_LEAST_REACH = 3.0  # m
_MOST_LINES = 12  # on each side
_ARROW = QPolygonF([QPointF(0, -13), QPointF(9, 10), QPointF(0, 5), QPointF(-9, 10)])


class RoomView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._pose: Pose | None = None
        self._trail: deque[tuple[float, float]] = deque(maxlen=500)
        self._x_bearing = 0.0

    def display(self, pose: Pose | None, x_bearing_deg: float) -> None:
        self._pose, self._x_bearing = pose, math.radians(x_bearing_deg)
        if pose:
            self._trail.append(pose.position[:2])
        else:
            self._trail.clear()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, width, height = theme.current(), self.width(), self.height()
        reach = max([_LEAST_REACH, *(1.2 * abs(each) for place in self._trail for each in place)])
        scale, step = min(width, height) / 2 / reach, 10 ** math.ceil(math.log10(max(reach / _MOST_LINES, 1)))

        def at(north: float, east: float) -> QPointF:
            return QPointF(width / 2 + east * scale, height / 2 - north * scale)

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.faded(colours.muted, 0.25))
            lines = math.ceil(max(width, height) / 2 / scale / step)
            for corner in (at(index * step, index * step) for index in range(-lines, lines + 1)):
                painter.drawLines([QLineF(corner.x(), 0, corner.x(), height), QLineF(0, corner.y(), width, corner.y())])
            painter.setPen(QPen(colours.muted, 2))
            north, east = math.cos(self._x_bearing), math.sin(self._x_bearing)
            painter.drawLine(at(0, 0), at(0.3 * reach * north, 0.3 * reach * east))
            painter.drawText(at(0.35 * reach * north, 0.35 * reach * east) + QPointF(-3, 4), "x")
            painter.drawText(QPointF(10, 18), f"North is up · squares of {step:g} m")
            painter.setPen(QPen(colours.accent, 1.5))
            painter.drawPolyline([at(*place) for place in self._trail])
            if self._pose:
                painter.translate(at(*self._pose.position[:2]))
                painter.rotate(math.degrees(self._pose.yaw))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(colours.text)
                painter.drawPolygon(_ARROW)
