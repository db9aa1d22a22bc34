"""The map: drag to pan, scroll to zoom, click to pick a place."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from gcs.geometry.geodesy import GeoPoint
from gcs.station import Vehicle

from .. import theme
from ..desk import Desk
from ..route import RouteCache
from ..widgets.buttons import ToolButton
from ..widgets.painting import draw_notice, length_text
from . import layers
from .tile_layer import TileLayer
from .viewport import Viewport

_DRAG_PIXELS = 5
_FOLLOW_MARGIN = 0.12  # of the view; the map stays still until the vehicle comes this near an edge
_KEY_PANS = {Qt.Key.Key_Left: (60, 0), Qt.Key.Key_Right: (-60, 0), Qt.Key.Key_Up: (0, 60), Qt.Key.Key_Down: (0, -60)}
_KEY_ZOOMS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}


class MapView(QWidget):
    picked = Signal(GeoPoint)

    def __init__(self, desk: Desk, tiles: TileLayer, routes: RouteCache) -> None:
        super().__init__()
        self.view = Viewport()
        self.pin: GeoPoint | None = None
        self.follow = ToolButton("crosshairs-gps", "Keep the vehicle in view", self.update, "Follow", toggle=True)
        self.follow.setChecked(True)
        self.tools = (
            self.follow,
            ToolButton("fit-to-screen-outline", "Show the vehicle and its mission", self.fit, "Fit"),
            ToolButton("minus", "Zoom out", lambda: self._zoom(-1)),
            ToolButton("plus", "Zoom in", lambda: self._zoom(1)),
        )
        self._desk, self._tiles, self._routes = desk, tiles, routes
        self._fitted_to: object = None
        self._pressed_at: QPointF | None = None
        self._dragging = False
        self.setMinimumSize(300, 200)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Map")

    def refresh(self) -> None:
        vehicle = self._desk.vehicle
        position = vehicle.state.position if vehicle else None
        if vehicle and (subject := (vehicle, vehicle.mission.items, position is None)) != self._fitted_to:
            self._fitted_to = subject
            self.fit()
        if position and self.follow.isChecked():
            at, size = self.view.to_screen((position.point.lat, position.point.lon))[0], self.view.size
            self.view.pan(*(np.clip(at, _FOLLOW_MARGIN * size, (1 - _FOLLOW_MARGIN) * size) - at))
        self.update()

    def fit(self) -> None:
        if vehicle := self._desk.vehicle:
            places = self._places(vehicle)
            if len(places):
                indoors = vehicle.state.gps is not None and vehicle.state.gps.fix == 0
                self.view.fit(places, least_metres=4 if indoors else 40)

    def _places(self, vehicle: Vehicle) -> list[list[float]]:
        position = vehicle.state.position
        known = filter(None, (position.point if position else None, vehicle.state.home))
        return [[point.lat, point.lon] for point in known] + list(self._routes.of(vehicle).lat_lon.tolist())

    def paintEvent(self, event: QPaintEvent) -> None:
        vehicle, view = self._desk.vehicle, self.view
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.current().canvas)
            if vehicle is None:
                draw_notice(painter, QRectF(self.rect()), "No vehicle yet", self._desk.advice)
                return
            if vehicle.state.position is None and not len(self._routes.of(vehicle).lat_lon):
                draw_notice(painter, QRectF(self.rect()), "Waiting for a position", "The map opens at the first fix.")
                return
            frame = vehicle.trails.frame
            layers.draw_grid(painter, view, frame.origin if frame else None)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            tiled = self._tiles.draw(painter, view)
            if tiled:  # so that the flight stands out
                painter.fillRect(self.rect(), theme.faded(theme.current().canvas, 0.45))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_flight(painter, vehicle)
            grid_note = f"No map tiles · {length_text(layers.grid_step(view))} grid"
            layers.draw_scale(painter, view, self._tiles.attribution if tiled else grid_note)

    def _paint_flight(self, painter: QPainter, vehicle: Vehicle) -> None:
        route = self._routes.of(vehicle)
        layers.draw_paths(painter, self.view, route, vehicle)
        layers.draw_waypoints(painter, self.view, route, vehicle)
        for place, icon in ((vehicle.state.home, "home"), (self.pin, "flag-variant")):
            if place:
                layers.draw_pin(painter, self.view, place, icon)
        layers.draw_vehicles(painter, self.view, self._desk.station.vehicles, vehicle, self._desk.now)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.view.size = np.array((self.width(), self.height()), float)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at, self._dragging = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is None:
            return
        moved = event.position() - self._pressed_at
        if self._dragging or moved.manhattanLength() > _DRAG_PIXELS:
            self._pressed_at, self._dragging = event.position(), True
            self._pan(moved.x(), moved.y())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is not None and not self._dragging:
            self.picked.emit(self.view.to_place(event.position().x(), event.position().y()))
        self._pressed_at = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.view.zoom_by(event.angleDelta().y() / 240, event.position().x(), event.position().y())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.keyCombination().key()
        if key in _KEY_PANS:
            self._pan(*_KEY_PANS[key])
        elif key in _KEY_ZOOMS:
            self._zoom(_KEY_ZOOMS[key])
        elif key == Qt.Key.Key_Return:
            self.picked.emit(self.view.to_place(*self.view.size / 2))
        else:
            super().keyPressEvent(event)

    def _pan(self, dx: float, dy: float) -> None:
        self.follow.setChecked(False)
        self.view.pan(dx, dy)

    def _zoom(self, levels: float) -> None:
        self.view.zoom_by(levels, *self.view.size / 2)
