"""The room from above: draw and erase walls over the live scan."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission.indoor import NOWHERE
from gcs.mission.walls import Wall

from .. import theme
from ..desk import Desk
from ..map import layers, room_layer
from ..map.canvas import MapCanvas
from ..map.tile_layer import TileLayer
from ..widgets.buttons import ToolButton
from ..widgets.painting import draw_notice, draw_text
from .draft import WallDraft

_GRID = 0.05  # m
_REACH = 10  # pixels


class WallEditor(MapCanvas):
    def __init__(self, desk: Desk, tiles: TileLayer, draft: WallDraft) -> None:
        super().__init__(tiles)
        self.draw = ToolButton(
            "vector-line", "Click from corner to corner; Esc ends", self._start_drawing, "Draw", True
        )
        self.erase = ToolButton("eraser", "Click a wall to erase it", self._start_erasing, "Erase", True)
        self._desk, self._draft, self._frame = desk, draft, LocalFrame(NOWHERE)
        self._corner: tuple[float, float] | None = None
        self._pointer: tuple[float, float] | None = None
        self._fitted_to: object = None
        self.setMouseTracking(True)
        self.setAccessibleName("Wall map")

    def refresh(self) -> None:
        origin = (self._desk.vehicle and self._desk.vehicle.state.origin) or NOWHERE
        if (subject := (origin, self.size())) != self._fitted_to:
            self._frame, self._fitted_to = LocalFrame(origin), subject
            self.fit()
        self.update()

    def fit(self) -> None:
        self.view.fit(room_layer.on_earth(self._frame.origin, [(0, 0, 0, 0), *self._draft.walls]), least_metres=6)

    def on_screen(self, north: float, east: float) -> QPointF:
        return layers.screen_point(self.view, self._frame.to_geo(north, east))

    def paintEvent(self, event: QPaintEvent) -> None:
        vehicle, origin, colours = self._desk.vehicle, self._frame.origin, theme.current()
        with QPainter(self) as painter:
            credit = self._paint_ground(painter, origin, indoor=True)
            ends = self.view.to_screen(room_layer.corners(origin, self._draft.walls))
            room_layer.draw_lines(painter, ends, colours.muted, 6)
            layers.draw_pin(painter, self.view, origin, "axis-arrow")
            if vehicle and vehicle.indoors.health:
                layers.draw_trail(painter, self.view, vehicle)
                room_layer.draw(painter, self.view, vehicle, ())
                layers.draw_vehicles(painter, self.view, [vehicle], vehicle, self._desk.now)
            elif not (self._draft.walls or self.draw.isChecked()):
                advice = "Press Draw, or open a map. To try a laboratory, press Perch at the top left."
                draw_notice(painter, QRectF(0, 0, self.width(), self.height() / 2), "No walls yet", advice)
            if self.draw.isChecked() and self._pointer:
                self._paint_rubber(painter, self._pointer)
            layers.draw_scale(painter, self.view, credit)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = self._snapped(self.view.to_place(event.position().x(), event.position().y()))
        super().mouseMoveEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._corner = None
        else:
            super().keyPressEvent(event)

    def _paint_rubber(self, painter: QPainter, pointer: tuple[float, float]) -> None:
        text, colour = f"{pointer[0]:z.2f} m north, {pointer[1]:z.2f} m east", theme.current().mission
        if self._corner:
            ends = self.view.to_screen(room_layer.on_earth(self._frame.origin, (*self._corner, *pointer)))
            room_layer.draw_lines(painter, ends, colour, 3)
            text += f" · {math.dist(self._corner, pointer):.2f} m long"
        draw_text(painter, self.on_screen(*pointer) - QPointF(0, 16), text, colour)

    def _on_click(self, place: GeoPoint) -> None:
        walls = self._draft.walls
        if self.draw.isChecked():
            start, self._corner = self._corner, self._snapped(place)
            if start == self._corner:
                self._corner = None
            elif start:
                self._draft.add(Wall(*start, *self._corner))
        elif self.erase.isChecked() and walls:
            start_at, end_at = (np.reshape(walls, (-1, 2, 2)) @ (1, 1j) - complex(*self._frame.to_local(place)[:2])).T
            distances = np.abs(start_at + (end_at - start_at) * np.clip((start_at / (start_at - end_at)).real, 0, 1))
            if distances[nearest := int(distances.argmin())] < _REACH * self.view.metres_per_pixel:
                self._draft.replace(walls[:nearest] + walls[nearest + 1 :])

    def _snapped(self, place: GeoPoint) -> tuple[float, float]:
        """To a wall's end, or else to the grid."""
        north, east, _ = self._frame.to_local(place)
        ends = (end for wall in self._draft.walls for end in (wall[:2], wall[2:]))
        near = (end for end in ends if math.dist(end, (north, east)) < _REACH * self.view.metres_per_pixel)
        return next(near, (round(round(north / _GRID) * _GRID, 2), round(round(east / _GRID) * _GRID, 2)))

    def _start_drawing(self) -> None:
        self._corner = None
        self.erase.setChecked(False)

    def _start_erasing(self) -> None:
        self.draw.setChecked(False)
