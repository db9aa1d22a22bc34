"""What every map does: drag to pan, scroll to zoom, tiles or a grid beneath."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from gcs.geometry.geodesy import GeoPoint

from .. import theme
from ..units import length_text
from ..widgets.buttons import ToolButton
from . import layers
from .tile_layer import TileLayer
from .viewport import Viewport

DRAG_PIXELS = 5

_KEY_PANS = {Qt.Key.Key_Left: (60, 0), Qt.Key.Key_Right: (-60, 0), Qt.Key.Key_Up: (0, 60), Qt.Key.Key_Down: (0, -60)}
_KEY_ZOOMS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}


class MapCanvas(QWidget):
    def __init__(self, tiles: TileLayer) -> None:
        super().__init__()
        self.view = Viewport()
        self.zoom_tools = (
            ToolButton("fit-to-screen-outline", "Show everything", self.fit, "Fit"),
            ToolButton("minus", "Zoom out", lambda: self._zoom(-1, *self.view.size / 2)),
            ToolButton("plus", "Zoom in", lambda: self._zoom(1, *self.view.size / 2)),
        )
        self._tiles = tiles
        self._pressed_at: QPointF | None = None
        self._panning = False
        self.setMinimumSize(300, 200)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Map")

    def fit(self) -> None:
        raise NotImplementedError

    def _on_click(self, place: GeoPoint) -> None:
        raise NotImplementedError

    def _paint_ground(self, painter: QPainter, anchor: GeoPoint | None, indoor: bool = False) -> str:
        """Returns the credit for what it drew."""
        canvas, source = theme.current().canvas, self._tiles.source
        painter.fillRect(self.rect(), canvas)
        layers.draw_grid(painter, self.view, anchor)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        tiled = not indoor and self._tiles.draw(painter, self.view)
        if tiled:  # so that the flight stands out
            painter.fillRect(self.rect(), theme.faded(canvas, 0.45))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        grid = f"{'Indoor' if indoor else 'No map tiles'} · {length_text(layers.grid_step(self.view))} grid"
        return source.attribution if tiled and source else grid

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.view.size = np.array((self.width(), self.height()), float)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at, self._panning = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is None:
            return
        moved = event.position() - self._pressed_at
        if self._panning or moved.manhattanLength() > DRAG_PIXELS:
            self._pressed_at, self._panning = event.position(), True
            self._pan(moved.x(), moved.y())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is not None and not self._panning:
            self._on_click(self.view.to_place(event.position().x(), event.position().y()))
        self._pressed_at = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(event.angleDelta().y() / 240, event.position().x(), event.position().y())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.keyCombination().key()
        if key in _KEY_PANS:
            self._pan(*_KEY_PANS[key])
        elif key in _KEY_ZOOMS:
            self._zoom(_KEY_ZOOMS[key], *self.view.size / 2)
        elif key == Qt.Key.Key_Return:
            self._on_click(self.view.to_place(*self.view.size / 2))
        else:
            super().keyPressEvent(event)

    def _pan(self, dx: float, dy: float) -> None:
        self.view.pan(dx, dy)
        self.update()

    def _zoom(self, levels: float, x: float, y: float) -> None:
        self.view.zoom_by(levels, x, y)
        self.update()
