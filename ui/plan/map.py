"""The map on which a plan is drawn and edited."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap

from gcs.geometry.geodesy import GeoPoint, LocalFrame, distance, rows_of

from .. import theme
from ..desk import Desk
from ..map import layers
from ..map.canvas import DRAG_PIXELS, MapCanvas
from ..map.tile_layer import TileLayer
from ..widgets.painting import Array, draw_path, pen
from .actions import Actions
from .document import Document, Kind, Ref
from .drawing import draw_plan
from .handles import Grip, Handle, Handles
from .tools import SELECT, TOOLS, Tool

_ADDING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_INDOOR_SNAP = 0.05  # m
_MOST_GHOSTS = 200


@dataclass
class _Drag:
    handle: Handle | None
    """None draws a rubber band."""
    start: Array
    now: Array
    moved: bool = False


def _pixels(event: QMouseEvent) -> Array:
    return np.array((event.position().x(), event.position().y()))


class PlanMap(MapCanvas):
    """The plan is painted once into a picture. A drag draws only its rubber lines over that."""

    tool_changed = Signal()

    def __init__(self, desk: Desk, tiles: TileLayer, document: Document, actions: Actions) -> None:
        super().__init__(tiles)
        self.tool = TOOLS[1]
        self.faulty: Collection[Ref] = frozenset()
        self.flown: Array | None = None
        self._desk, self._document, self._actions = desk, document, actions
        self._handles: Handles | None = None
        self._picture, self._credit = QPixmap(), ""
        self._pictured: object = None
        self._drag: _Drag | None = None
        self._sketch: list[GeoPoint] = []
        self._pointer = np.zeros(2)
        self._must_fit = True
        self.setMouseTracking(True)
        document.changed.connect(self._forget_handles)
        document.selected.connect(self._forget_handles)
        document.opened.connect(self.fit)

    @property
    def handles(self) -> Handles:
        if self._handles is None:
            self._handles = Handles(self._document, self._actions)
        return self._handles

    def use(self, tool: Tool) -> None:
        self.tool, self._sketch = tool, []
        self.setFocus()
        self.tool_changed.emit()
        self.update()

    def fit(self) -> None:
        self._must_fit = True  # at the next paint, when the size is known
        self.update()

    def reveal(self, ref: Ref) -> None:
        place = next((h.place for h in self.handles if h.ref == ref and h.grip is Grip.BODY), None)
        if place and not layers.in_view(self.view, at := self.view.to_screen((place.lat, place.lon)))[0]:
            self._pan(*(self.view.size / 2 - at[0]))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._must_fit:
            self._fit_now()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._current_picture())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            layers.draw_vehicles(painter, self.view, self._desk.station.vehicles, self._desk.vehicle, self._desk.now)
            if self._drag and self._drag.moved:
                self._paint_drag(painter, self._drag)
            if self._sketch:
                self._paint_sketch(painter)
            layers.draw_scale(painter, self.view, self._credit)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at, document = _pixels(event), self._document
        handle = self.handles.at(self.view, *at) if self.tool.stays else None
        adding = bool(event.modifiers() & _ADDING)
        if event.button() == Qt.MouseButton.RightButton and handle and handle.grip is Grip.CORNER:
            self._edit_ring(handle, [], replacing=1)
        elif event.button() != Qt.MouseButton.LeftButton or not (handle or adding):
            super().mousePressEvent(event)
        elif handle and handle.grip is Grip.BODY and adding:
            document.select(document.selection ^ {handle.ref})
        else:
            if handle and handle.grip is Grip.BODY and handle.ref not in document.selection:
                document.select([handle.ref])
            self._drag = _Drag(None if adding else handle, at, at)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = at = _pixels(event)
        if drag := self._drag:
            drag.now = at
            drag.moved |= bool(np.abs(at - drag.start).sum() > DRAG_PIXELS)
        else:
            super().mouseMoveEvent(event)
        if drag or self._sketch:
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag = self._drag, None
        if drag is None:
            super().mouseReleaseEvent(event)
        elif drag.handle is None:
            self._document.select(self._document.selection | self.handles.inside(self.view, drag.start, drag.now))
        else:
            self._drop(drag.handle, drag)
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._sketch:
            self._finish_sketch()
        else:
            self.mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.keyCombination().key()
        if key == Qt.Key.Key_Return and self._sketch:
            self._finish_sketch()
        elif key == Qt.Key.Key_Space:  # so that a shape can be drawn from the keyboard
            self._on_click(self.view.to_place(*self.view.size / 2))
        elif key == Qt.Key.Key_Escape:
            self._drag = None
            self.use(SELECT)
        elif key == Qt.Key.Key_Backspace and self._sketch:
            self._sketch.pop()
            self.update()
        else:
            super().keyPressEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        self._pictured = None

    def _forget_handles(self) -> None:
        self._handles = self._pictured = None
        if self._drag and self._drag.moved:  # what was being dragged may be gone
            self._drag = None
        self.update()

    def _zoom(self, levels: float, x: float, y: float) -> None:
        if self._drag is None:
            super()._zoom(levels, x, y)

    def _fit_now(self) -> None:
        self._must_fit, plan = False, self._document.plan
        places = [self._document.version.route.lat_lon, *map(layers.zone_outline, plan.fence.zones)]
        places.append(rows_of(filter(None, (point.place for point in plan.rally))))
        if len(everything := np.vstack(places)):
            self.view.fit(everything, least_metres=5 if plan.indoor else 120)

    def _current_picture(self) -> QPixmap:
        view, plan, ratio = self.view, self._document.plan, self.devicePixelRatioF()
        subject = (*view.centre, view.zoom, *view.size, ratio, self._tiles.revision, id(self.flown), self.faulty)
        if subject != self._pictured:
            self._pictured, self._picture = subject, QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            with QPainter(self._picture) as painter:
                self._credit = self._paint_ground(painter, plan.home, plan.indoor)
                draw_plan(painter, view, self._document, self.handles, self.faulty, self.flown)
        return self._picture

    def _paint_drag(self, painter: QPainter, drag: _Drag) -> None:
        colour, view, handle = theme.current().accent, self.view, drag.handle
        if handle is None:
            painter.setPen(pen(colour))
            painter.setBrush(theme.faded(colour, 0.15))
            painter.drawRect(QRectF(QPointF(*drag.start), QPointF(*drag.now)))
            return
        shift = drag.now - drag.start
        at = view.to_screen((handle.place.lat, handle.place.lon))[0] + shift
        for neighbour in view.to_screen(rows_of(handle.neighbours)):
            draw_path(painter, np.array((neighbour, at)), colour, 2)
        layers.draw_ring(painter, QPointF(*at), 9, colour)
        if handle.grip is Grip.RADIUS:
            centre = view.to_screen(rows_of(handle.neighbours))[0]
            layers.draw_ring(painter, QPointF(*centre), float(np.hypot(*(at - centre))), colour)
        for ref in sorted(self._document.selection)[:_MOST_GHOSTS] if handle.grip is Grip.BODY else ():
            ghost = view.to_screen(self._shape_of(ref)) + shift
            draw_path(painter, ghost, colour, 1)
            if len(ghost) == 1:
                layers.draw_ring(painter, QPointF(*ghost[0]), 5, colour)

    def _shape_of(self, ref: Ref) -> Array:
        plan, blocks = self._document.plan, self._document.version.blocks
        if ref.kind is Kind.ZONE:
            return layers.zone_outline(plan.fence.zones[ref.at])
        items = (
            blocks[ref.at].items if ref.kind is Kind.BLOCK else plan.rally[ref.at : ref.at + (ref.kind is Kind.RALLY)]
        )
        return rows_of(filter(None, (item.place for item in items[:_MOST_GHOSTS])))

    def _paint_sketch(self, painter: QPainter) -> None:
        colour, corners = theme.current().accent, self.view.to_screen(rows_of(self._sketch))
        closing = corners[:1] if self.tool.least_points > 2 else corners[:0]
        draw_path(painter, np.vstack((corners, self._pointer, closing)), colour, 2)
        for corner in corners:
            layers.draw_ring(painter, QPointF(*corner), 3, colour)

    def _snapped(self, place: GeoPoint) -> GeoPoint:
        plan = self._document.plan
        if not (plan.indoor and plan.home):
            return GeoPoint(round(place.lat, 7), round(place.lon, 7))
        frame = LocalFrame(plan.home)
        north, east = (round(metres / _INDOOR_SNAP) * _INDOOR_SNAP for metres in frame.to_local(place)[:2])
        snapped = frame.to_geo(north, east)
        return GeoPoint(snapped.lat, snapped.lon)

    def _on_click(self, place: GeoPoint) -> None:
        place = self._snapped(place)
        if self.tool is SELECT:
            self._document.select(())
        elif place not in self._sketch:
            self._sketch.append(place)
            if self.tool.least_points == 1:
                self._finish_sketch()
        self.update()

    def _finish_sketch(self) -> None:
        tool, points = self.tool, tuple(self._sketch)
        if len(points) < tool.least_points:
            self._desk.tell(f"Click at least {tool.least_points} points first")
            return
        self.use(tool if tool.stays else SELECT)
        tool.use(self._actions, points, self.view.metres_per_pixel)

    def _drop(self, handle: Handle, drag: _Drag) -> None:
        start = self.view.to_screen((handle.place.lat, handle.place.lon))[0]
        place = self._snapped(self.view.to_place(*(start + (drag.now - drag.start) * drag.moved)))
        if handle.grip is Grip.LEG:
            self._actions.add_waypoint(place, handle.ref.at)
        elif handle.grip is Grip.EDGE:
            self._edit_ring(handle, [place], replacing=0)
        elif not drag.moved:
            self._document.select([handle.ref])
        elif handle.grip is Grip.CORNER:
            self._edit_ring(handle, [place], replacing=1)
        elif handle.grip is Grip.RADIUS:
            self._actions.resize_circle(handle.ref.at, round(distance(handle.neighbours[0], place), 2))
        else:
            self._actions.move_selection(handle.place, place)

    def _edit_ring(self, handle: Handle, points: list[GeoPoint], replacing: int) -> None:
        rings = self._actions.rings_of(handle.ref)
        old = rings[handle.ring]
        rings[handle.ring] = (*old[: handle.corner], *points, *old[handle.corner + replacing :])
        self._actions.reshape(handle.ref, rings)
