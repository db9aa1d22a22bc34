"""The compass's samples as a cloud, on the sphere of directions that they must cover."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gcs.calibration import coverage
from gcs.geometry.angles import rotation_matrix
from gcs.station.calibration.model import Sphere

from .. import theme
from ..widgets.painting import Array, draw_text, pen, polygon

_OUTLINES = [coverage.outline(cell) for cell in range(coverage.CELLS)]
_RADIANS_PER_PIXEL = 0.01
_FOLLOWING = 0.04  # of the way, in each frame


class SphereView(QWidget):
    """It turns slowly to keep the newest sample in front, unless it has been dragged."""

    def __init__(self) -> None:
        super().__init__()
        self.sphere: Sphere | None = None
        self._heading, self._elevation = 0.6, 0.4
        self._dragged_from: QPointF | None = None
        self.setAccessibleName("Covered directions")
        self.setMinimumSize(200, 200)

    def display(self, sphere: Sphere | None) -> None:
        self.sphere = sphere
        if sphere is None:
            self._dragged_from = None
        elif self._dragged_from is None and np.isfinite(sphere.now).all():
            x, y, z = sphere.now.tolist()
            self._heading += _FOLLOWING * math.remainder(math.atan2(-y, -x) - self._heading, math.tau)
            self._elevation += _FOLLOWING * (math.atan2(-z, math.hypot(x, y)) - self._elevation)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._dragged_from = event.position() - (self._dragged_from or event.position()), event.position()
        self._heading += moved.x() * _RADIANS_PER_PIXEL
        self._elevation = min(max(self._elevation + moved.y() * _RADIANS_PER_PIXEL, -1.55), 1.55)

    def paintEvent(self, event: QPaintEvent) -> None:
        if (sphere := self.sphere) is None:
            return
        colours, area = theme.current(), QRectF(self.rect()).adjusted(0, 0, 0, -22)
        eye, radius = rotation_matrix(0.0, -self._elevation, self._heading), 0.46 * min(area.width(), area.height())

        def on_screen(points: Array) -> Array:
            return np.asarray((points @ eye)[:, 1:] * radius + area.center().toTuple())

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for near, opacity in ((False, 0.3), (True, 1.0)):
                painter.setOpacity(opacity)
                for cell in np.flatnonzero(((coverage.CENTRES @ eye)[:, 0] < 0) == near):
                    done = sphere.covered[cell]
                    painter.setPen(pen(theme.faded(colours.good, 0.5) if done else colours.grid_major))
                    painter.setBrush(theme.faded(colours.good, 0.22) if done else Qt.BrushStyle.NoBrush)
                    painter.drawPolygon(polygon(on_screen(_OUTLINES[cell])))
                painter.setPen(pen(colours.accent, 2.5))
                painter.drawPoints(polygon(on_screen(sphere.points[((sphere.points @ eye)[:, 0] < 0) == near])))
            painter.setPen(pen(colours.text, 2))
            painter.setBrush(colours.warning)
            painter.drawEllipse(QPointF(*on_screen(sphere.now[np.newaxis])[0]), 6, 6)
            text = f"{sphere.covered.sum()} of {coverage.CELLS} directions covered"
            draw_text(painter, QPointF(area.center().x(), area.bottom() + 10), text, colours.muted, 12)
