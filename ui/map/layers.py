"""What is drawn on the map, from the bottom up."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QPainter

from gcs.geometry.geodesy import GeoPoint
from gcs.station import Vehicle
from gcs.station.state import fresh

from .. import theme
from ..route import Route
from ..widgets.painting import draw_path, draw_text, length_text, pen, polygon, round_step
from .viewport import Viewport

_ARROW = np.array(((0, -14), (10, 11), (0, 5), (-10, 11)), float)
_RECENT_TRAIL = 300  # points
_MOST_MARKERS = 150
_LEAST_GRID_PIXELS = 36


def screen_point(view: Viewport, place: GeoPoint) -> QPointF:
    return QPointF(*np.clip(view.to_screen((place.lat, place.lon))[0], -1e6, 1e6))


def grid_step(view: Viewport) -> float:
    return round_step(_LEAST_GRID_PIXELS * view.metres_per_pixel)


def draw_grid(painter: QPainter, view: Viewport, anchor: GeoPoint | None) -> None:
    colours, (width, height) = theme.current(), view.size
    spacing = grid_step(view) / view.metres_per_pixel
    origin = view.to_screen((anchor.lat, anchor.lon))[0] if anchor else view.size / 2
    for axis in (0, 1):
        for index in range(math.ceil(-origin[axis] / spacing), math.ceil((view.size[axis] - origin[axis]) / spacing)):
            at = origin[axis] + index * spacing
            painter.setPen(colours.grid if index % 5 else colours.grid_major)
            painter.drawLine(QLineF(0, at, width, at) if axis else QLineF(at, 0, at, height))


def draw_paths(painter: QPainter, view: Viewport, route: Route, vehicle: Vehicle) -> None:
    colours = theme.current()
    draw_path(painter, view.to_screen(route.lat_lon), theme.faded(colours.mission, 0.75), 2)
    trail = view.to_screen(vehicle.trails.estimate.ring.copy(slice(2)))
    # The old part recedes, so that the vehicle can be found in a tangle.
    draw_path(painter, trail[: 1 - _RECENT_TRAIL], theme.faded(colours.accent, 0.5), 2)
    draw_path(painter, trail[-_RECENT_TRAIL:], colours.accent, 3)


def draw_waypoints(painter: QPainter, view: Viewport, route: Route, vehicle: Vehicle) -> None:
    colours, mission = theme.current(), vehicle.mission
    points = view.to_screen(route.lat_lon)
    visible = np.flatnonzero((route.numbers > 0) & (points >= -12).all(axis=1) & (points <= view.size + 12).all(axis=1))
    if len(visible) > _MOST_MARKERS:  # they would only hide the route
        visible = visible[route.numbers[visible] == mission.current]
    for index in visible:
        number, at = int(route.numbers[index]), QPointF(*points[index])
        done, radius = number in mission.reached, 10 if number < 100 else 14
        if number == mission.current and vehicle.flying_mission:
            painter.setPen(pen(colours.mission, 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(at, radius + 4, radius + 4)
        painter.setPen(pen(colours.mission, 1.5))
        painter.setBrush(colours.panel if done else colours.mission)
        painter.drawEllipse(at, radius, radius)
        draw_text(painter, at, str(number), colours.mission if done else colours.on_accent, bold=True)


def draw_pin(painter: QPainter, view: Viewport, place: GeoPoint, icon: str) -> None:
    colours, at = theme.current(), screen_point(view, place)
    painter.setPen(pen(colours.text, 1.5))
    painter.setBrush(colours.panel)
    painter.drawEllipse(at, 11, 11)
    theme.icon(icon, colours.text).paint(painter, QRect(round(at.x()) - 8, round(at.y()) - 8, 16, 16))


def draw_vehicles(painter: QPainter, view: Viewport, vehicles: Sequence[Vehicle], chosen: Vehicle, now: float) -> None:
    colours = theme.current()
    for vehicle in sorted(vehicles, key=lambda each: each is chosen):
        position, attitude = vehicle.state.position, vehicle.state.attitude
        if position is None:
            continue
        at, live = screen_point(view, position.point), fresh(position, now)
        painter.save()
        painter.translate(at)
        painter.rotate(math.degrees(attitude.yaw) if attitude else 0)
        painter.setPen(pen(colours.canvas, 6))
        painter.drawPolygon(polygon(_ARROW))
        painter.setPen(pen(colours.text, 1.5))
        painter.setBrush((colours.accent if vehicle is chosen else colours.muted) if live else colours.panel)
        painter.drawPolygon(polygon(_ARROW))
        painter.restore()
        notes = [vehicle.name] if len(vehicles) > 1 else []
        notes += [] if live else [f"last seen {now - position.time:.0f} s ago"]
        if notes:
            _draw_chip(painter, at + QPointF(0, 28), ", ".join(notes), anchor=0.5)


def draw_scale(painter: QPainter, view: Viewport, credit: str) -> None:
    colours, (width, height) = theme.current(), view.size
    metres = round_step(60 * view.metres_per_pixel)
    length, base = metres / view.metres_per_pixel, height - 10
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.faded(colours.panel, 0.85))
    painter.drawRoundedRect(QRectF(4, base - 18, length + 12, 24), 3, 3)
    bracket = ((10, base - 5), (10, base), (10 + length, base), (10 + length, base - 5))
    draw_path(painter, np.array(bracket), colours.text, 1.5)
    draw_text(painter, QPointF(10 + length / 2, base - 9), length_text(metres), colours.text)
    _draw_chip(painter, QPointF(width - 4, height - 13), credit, anchor=1.0)


def _draw_chip(painter: QPainter, at: QPointF, text: str, anchor: float) -> None:
    """`anchor` is the share of the chip that lies left of `at`."""
    colours = theme.current()
    painter.setFont(theme.font(11))
    width = painter.fontMetrics().horizontalAdvance(text) + 12
    area = QRectF(at.x() - anchor * width, at.y() - 9, width, 18)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.faded(colours.panel, 0.85))
    painter.drawRoundedRect(area, 3, 3)
    draw_text(painter, area.center(), text, colours.muted)
