"""What every 3D view does: drag to turn the camera, scroll to move it closer."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from .. import theme
from ..units import length_text
from ..widgets.painting import Array, draw_notice, pen
from .camera import Camera
from .graphics import use_opengl
from .painted import paint_shapes
from .shapes import Caption, Shape, grid_step

if TYPE_CHECKING:
    from .opengl import GlCanvas

_RADIANS_PER_PIXEL = 0.008
_KEY_TURNS = {Qt.Key.Key_Left: (-20, 0), Qt.Key.Key_Right: (20, 0), Qt.Key.Key_Up: (0, 12), Qt.Key.Key_Down: (0, -12)}
_KEY_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


def framing(points: Array) -> tuple[Array, float]:
    """The camera's target and distance that show all the points."""
    low, high = points.min(axis=0), points.max(axis=0)
    return (low + high) / 2, max(1.05 * float(np.linalg.norm(high - low)), 4.0)


class SceneCanvas(QWidget):
    def __init__(self, title: str, advice: str) -> None:
        """The texts are shown while there is nothing to draw."""
        super().__init__()
        self.camera = Camera()
        self.shapes: Sequence[Shape] = ()
        self._notice = (title, advice)
        self._legend: Sequence[tuple[str, QColor]] = ()
        self._gl: GlCanvas | None = None
        if use_opengl():
            from . import opengl

            self._gl = opengl.GlCanvas(self)
        self._overlay = _Overlay(self)
        self._dragged_from = QPointF()
        self._recentre()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("3D view")

    def display(self, shapes: Sequence[Shape], legend: Sequence[tuple[str, QColor]]) -> None:
        self.shapes, self._legend = shapes, legend
        if self._gl:
            self._gl.display(shapes, self.camera)
        self._overlay.update()

    def paint(self, painter: QPainter) -> None:
        if self._gl is None:
            painter.fillRect(self.rect(), theme.current().canvas)
        if not self.shapes:
            draw_notice(painter, QRectF(self.rect()), *self._notice)
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        left_to_draw = [shape for shape in self.shapes if self._gl is None or isinstance(shape, Caption)]
        paint_shapes(painter, left_to_draw, self.camera, self.width(), self.height())
        self._paint_legend(painter)

    def _paint_legend(self, painter: QPainter) -> None:
        colours, strip = theme.current(), QRectF(0, self.height() - 22, self.width(), 22)
        painter.fillRect(strip, theme.faded(colours.panel, 0.85))
        painter.setFont(theme.font(11))
        x, middle, metrics = 8.0, strip.center().y(), painter.fontMetrics()
        for name, colour in self._legend:
            if x + 14 + metrics.horizontalAdvance(name) > self.width():
                break
            painter.setPen(pen(colour, 2.5))
            painter.drawLine(QLineF(x, middle, x + 10, middle))
            painter.setPen(colours.muted)
            painter.drawText(QPointF(x + 14, middle + 4), name)
            x += metrics.horizontalAdvance(name) + 24
        grid = f"{length_text(grid_step(self.camera))} grid"
        if (start := self.width() - 8 - metrics.horizontalAdvance(grid)) > x:
            painter.drawText(QPointF(start, middle + 4), grid)

    def _recentre(self) -> None:
        self._zoom, self._turned = 1.0, math.radians(50)

    def _turn(self, dx: float, dy: float) -> None:
        self._turned += dx * _RADIANS_PER_PIXEL
        self.camera.elevation = min(max(self.camera.elevation + dy * _RADIANS_PER_PIXEL, 0.02), 1.55)

    def _zoom_by(self, factor: float) -> None:
        self._zoom = min(max(self._zoom * factor, 0.1), 50.0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._overlay.setGeometry(self.rect())
        if self._gl:
            self._gl.setGeometry(self.rect())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._dragged_from = event.position() - self._dragged_from, event.position()
        self._turn(moved.x(), moved.y())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom_by(0.85 ** (event.angleDelta().y() / 120))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.keyCombination().key()
        if key in _KEY_TURNS:
            self._turn(*_KEY_TURNS[key])
        elif key in _KEY_ZOOMS:
            self._zoom_by(_KEY_ZOOMS[key])
        else:
            super().keyPressEvent(event)


class _Overlay(QWidget):
    """Lies over the OpenGL canvas, where there is one."""

    def __init__(self, scene: SceneCanvas) -> None:
        super().__init__(scene)
        self._scene = scene
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._scene.paint(painter)
