"""The 3D pose view: drag to turn the camera, scroll to move it closer."""

import math
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from gcs.station import Vehicle

from .. import theme
from ..desk import Desk
from ..route import RouteCache
from ..widgets.buttons import ToolButton
from ..widgets.painting import draw_notice, length_text, pen
from . import shapes
from .camera import Camera
from .graphics import use_opengl
from .painted import paint_shapes

if TYPE_CHECKING:
    from .opengl import GlCanvas

_FOLLOW_DISTANCE = 9.0  # m
_FOLLOW_TIME = 0.12  # s; positions come less often than frames
_SWING_TIME = 1.0  # s
_RADIANS_PER_PIXEL = 0.008
_KEY_TURNS = {Qt.Key.Key_Left: (-20, 0), Qt.Key.Key_Right: (20, 0), Qt.Key.Key_Up: (0, 12), Qt.Key.Key_Down: (0, -12)}
_KEY_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


class SceneView(QWidget):
    """Follow rides behind the vehicle. Orbit stands off and frames the whole flight."""

    def __init__(self, desk: Desk, routes: RouteCache) -> None:
        super().__init__()
        self.camera = Camera()
        self.follow = ToolButton("video-outline", "Ride behind the vehicle", self._recentre, "Follow", toggle=True)
        self.orbit = ToolButton("rotate-orbit", "Circle the whole flight", self._recentre, "Orbit", toggle=True)
        self.tools = (self.follow, self.orbit)
        for tool in self.tools:
            tool.setAutoExclusive(True)
        self.follow.setChecked(True)
        self.shapes: list[shapes.Shape] = []
        self._desk, self._routes = desk, routes
        self._gl: GlCanvas | None = None
        if use_opengl():
            from . import opengl

            self._gl = opengl.GlCanvas(self)
        self._overlay = _Overlay(self)
        self._refreshed_at = -math.inf
        self._dragged_from = QPointF()
        self._recentre()
        self.setMinimumSize(260, 200)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("3D view")

    def refresh(self) -> None:
        vehicle, now = self._desk.vehicle, self._desk.now
        self.shapes = []
        if vehicle and vehicle.state.attitude:
            self._move_camera(vehicle, vehicle.state.attitude.yaw, now - self._refreshed_at)
            model_share = 0.2 if self.follow.isChecked() else 0.09
            self.shapes = shapes.build(vehicle, self._routes.of(vehicle), self.camera, now, model_share)
        self._refreshed_at = now
        if self._gl:
            self._gl.display(self.shapes, self.camera)
        self._overlay.update()

    def paint(self, painter: QPainter) -> None:
        vehicle = self._desk.vehicle
        if self._gl is None:
            painter.fillRect(self.rect(), theme.current().canvas)
        if vehicle is None or not self.shapes:
            draw_notice(painter, QRectF(self.rect()), "No attitude yet", "The vehicle's pose appears here.")
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        left_to_draw = [shape for shape in self.shapes if self._gl is None or isinstance(shape, shapes.Caption)]
        paint_shapes(painter, left_to_draw, self.camera, self.width(), self.height())
        self._paint_legend(painter, vehicle)

    def _paint_legend(self, painter: QPainter, vehicle: Vehicle) -> None:
        colours, state = theme.current(), vehicle.state
        entries = (
            ("Estimate", colours.accent, True),
            ("Truth", colours.truth, state.true_position),
            ("Reference", colours.reference, state.reference),
            ("Mission", colours.mission, vehicle.mission.items),
        )
        strip = QRectF(0, self.height() - 22, self.width(), 22)
        painter.fillRect(strip, theme.faded(colours.panel, 0.85))
        painter.setFont(theme.font(11))
        x, middle, metrics = 8.0, strip.center().y(), painter.fontMetrics()
        for name, colour in ((name, colour) for name, colour, shown in entries if shown):
            painter.setPen(pen(colour, 2.5))
            painter.drawLine(QLineF(x, middle, x + 10, middle))
            painter.setPen(colours.muted)
            painter.drawText(QPointF(x + 14, middle + 4), name)
            x += metrics.horizontalAdvance(name) + 24
        grid = f"{length_text(shapes.grid_step(self.camera))} grid"
        if (start := self.width() - 8 - metrics.horizontalAdvance(grid)) > x:
            painter.drawText(QPointF(start, middle + 4), grid)

    def _move_camera(self, vehicle: Vehicle, yaw: float, elapsed: float) -> None:
        camera, position, frame = self.camera, vehicle.state.position, vehicle.trails.frame
        at = shapes.place_of(position, frame) if position and frame else np.zeros(3)
        if self.follow.isChecked():
            target, distance = at, _FOLLOW_DISTANCE
            self._behind += math.remainder(yaw - self._behind, math.tau) * -math.expm1(-elapsed / _SWING_TIME)
        else:
            flown = vehicle.trails.estimate.ring.copy(slice(2, 5))
            points = np.vstack((at, at * (1, 1, 0), flown, self._routes.of(vehicle).local))
            low, high = points.min(axis=0), points.max(axis=0)
            target, distance = (low + high) / 2, max(1.05 * float(np.linalg.norm(high - low)), 4.0)
        share = -math.expm1(-elapsed / _FOLLOW_TIME)
        camera.target = camera.target + (target - camera.target) * share
        camera.distance += (distance * self._zoom - camera.distance) * share
        camera.heading = self._behind + self._turned

    def _recentre(self) -> None:
        self._zoom, self._turned, self._behind = 1.0, math.radians(50), 0.0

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

    def __init__(self, scene: SceneView) -> None:
        super().__init__(scene)
        self._scene = scene
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._scene.paint(painter)
