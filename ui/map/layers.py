"""What is drawn on the map, from the bottom up."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from gcs.geometry.curves import arc
from gcs.geometry.geodesy import GeoPoint, LocalFrame, rows_of
from gcs.mission.fence import Circle, Fence, Zone
from gcs.mission.model import MissionItem
from gcs.mission.route import Route
from gcs.station import Vehicle
from gcs.station.state import Wind, fresh

from .. import theme, units
from ..units import length_text, round_length
from ..widgets.painting import Array, draw_path, draw_text, lay_out, pen, polygon
from .viewport import Viewport

MOST_MARKERS = 150

_ARROW = np.array(((0, -14), (10, 11), (0, 5), (-10, 11)), float)
_RECENT_TRAIL = 300  # points
_MARKER_GAP = 21  # pixels; a marker that would lie on another is left out
_NAME = (90, 18)  # pixels
_MANY_CORNERS = 1000
_LEAST_GRID_PIXELS = 36


def screen_point(view: Viewport, place: GeoPoint) -> QPointF:
    return QPointF(*np.clip(view.to_screen((place.lat, place.lon))[0], -1e6, 1e6))


def grid_step(view: Viewport) -> float:
    return round_length(_LEAST_GRID_PIXELS * view.metres_per_pixel)


def draw_grid(painter: QPainter, view: Viewport, anchor: GeoPoint | None) -> None:
    colours, (width, height) = theme.current(), view.size
    spacing = grid_step(view) / view.metres_per_pixel
    origin = view.to_screen((anchor.lat, anchor.lon))[0] if anchor else view.size / 2
    for axis in (0, 1):
        for index in range(math.ceil(-origin[axis] / spacing), math.ceil((view.size[axis] - origin[axis]) / spacing)):
            at = origin[axis] + index * spacing
            painter.setPen(colours.grid if index % 5 else colours.grid_major)
            painter.drawLine(QLineF(0, at, width, at) if axis else QLineF(at, 0, at, height))


def draw_route(painter: QPainter, view: Viewport, route: Route) -> None:
    many = len(route.lat_lon) > _MANY_CORNERS
    draw_path(painter, view.to_screen(route.lat_lon), theme.faded(theme.current().mission, 0.75), 1 if many else 2)


def draw_trail(painter: QPainter, view: Viewport, vehicle: Vehicle) -> None:
    colour, trail = theme.current().accent, view.to_screen(vehicle.trails.estimate.ring.copy(slice(2)))
    # The old part recedes, so that the vehicle can be found in a tangle.
    draw_path(painter, trail[: 1 - _RECENT_TRAIL], theme.faded(colour, 0.5), 2)
    draw_path(painter, trail[-_RECENT_TRAIL:], colour, 3)


def in_view(view: Viewport, points: Array) -> NDArray[np.bool_]:
    return np.asarray((points >= -12).all(axis=1) & (points <= view.size + 12).all(axis=1))


def draw_waypoints(painter: QPainter, view: Viewport, route: Route, vehicle: Vehicle) -> None:
    mission, points = vehicle.mission, view.to_screen(route.lat_lon)
    visible = np.flatnonzero(route.marked & in_view(view, points))
    if len(visible) > MOST_MARKERS:  # they would only hide the route
        visible = visible[route.numbers[visible] == mission.current]
    current, drawn = points[route.numbers == mission.current][-1:].tolist(), list[list[float]]()
    for index in visible:
        number, at = int(route.numbers[index]), points[index].tolist()
        if number != mission.current and any(math.dist(at, other) < _MARKER_GAP for other in current + drawn):
            continue
        drawn.append(at)
        is_next = number == mission.current and vehicle.flying_mission
        ring = theme.current().mission if is_next else None
        draw_marker(painter, QPointF(*points[index]), str(number), hollow=number in mission.reached, ring=ring)


def draw_marker(painter: QPainter, at: QPointF, text: str, hollow: bool = False, ring: QColor | None = None) -> None:
    colours, radius = theme.current(), 10 if len(text) < 3 else 4 * len(text) + 1
    if ring:
        draw_ring(painter, at, radius + 4, ring)
    painter.setPen(pen(colours.mission, 1.5))
    painter.setBrush(colours.panel if hollow else colours.mission)
    painter.drawEllipse(at, radius, radius)
    draw_text(painter, at, text, colours.mission if hollow else colours.on_accent, bold=True)


def draw_ring(painter: QPainter, at: QPointF, radius: float, colour: QColor) -> None:
    painter.setPen(pen(colour, 2.5))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(at, radius, radius)


def zone_outline(zone: Zone) -> Array:
    """A closed ring of latitudes and longitudes."""
    if isinstance(zone, Circle):
        return LocalFrame(zone.centre).from_plane(arc(np.zeros(3), zone.radius, 0, math.tau)[:, :2])
    return rows_of((*zone.points, zone.points[0]))


def draw_fence(painter: QPainter, view: Viewport, fence: Fence, rally: Sequence[MissionItem]) -> None:
    """A keep-out zone is filled and a keep-in zone is not, so that colour is not the only difference."""
    colours = theme.current()
    for zone in fence.zones:
        ring = view.to_screen(zone_outline(zone))
        if not zone.keep_in:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.faded(colours.danger, 0.22))
            painter.drawPolygon(polygon(ring))
        draw_path(painter, ring, colours.good if zone.keep_in else colours.danger, 2)
    for place in filter(None, (point.place for point in rally)):
        draw_pin(painter, view, place, "helicopter")


def draw_pin(painter: QPainter, view: Viewport, place: GeoPoint, icon: str) -> None:
    draw_badge(painter, screen_point(view, place), icon)


def draw_badge(painter: QPainter, at: QPointF, icon: str) -> None:
    colours = theme.current()
    painter.setPen(pen(colours.text, 1.5))
    painter.setBrush(colours.panel)
    painter.drawEllipse(at, 11, 11)
    theme.icon(icon, colours.text).paint(painter, QRect(round(at.x()) - 8, round(at.y()) - 8, 16, 16))


def draw_vehicles(
    painter: QPainter, view: Viewport, vehicles: Sequence[Vehicle], chosen: Vehicle | None, now: float
) -> None:
    """The chosen one lies on top. A name that would cover another is left out, but never a warning."""
    colours, arrow, named = theme.current(), polygon(_ARROW), list[list[float]]()
    placed = [(each, position) for each in vehicles if (position := each.state.position)]
    placed.sort(key=lambda pair: pair[0] is chosen)
    points = np.clip(view.to_screen(rows_of(position.point for _, position in placed)), -1e6, 1e6).tolist()
    for (vehicle, position), at in zip(placed, points, strict=True):
        painter.save()
        painter.translate(*at)
        painter.rotate(math.degrees(attitude.yaw) if (attitude := vehicle.state.attitude) else 0)
        if vehicle is chosen:
            painter.setPen(pen(colours.canvas, 6))
            painter.drawPolygon(arrow)
        painter.setPen(pen(colours.text, 1.5 if vehicle is chosen else 1))
        live = colours.accent if vehicle is chosen else colours.muted
        painter.setBrush(live if fresh(position, now) else colours.panel)
        painter.drawPolygon(arrow)
        painter.restore()
    for (vehicle, position), (x, y) in zip(placed[::-1], points[::-1], strict=True):
        notes = [vehicle.name] if len(vehicles) > 1 else []
        if not fresh(position, now):
            notes.append(f"last seen {now - position.time:.0f} s ago")
        elif any(abs(x - across) < _NAME[0] and abs(y - down) < _NAME[1] for across, down in named):
            continue
        if notes:
            named.append([x, y])
            _draw_chip(painter, QPointF(x, y + 28), ", ".join(notes), anchor=0.5)


def draw_scale(painter: QPainter, view: Viewport, credit: str) -> None:
    colours, (width, height) = theme.current(), view.size
    metres = round_length(60 * view.metres_per_pixel)
    length, base = metres / view.metres_per_pixel, height - 10
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.faded(colours.panel, 0.85))
    painter.drawRoundedRect(QRectF(4, base - 18, length + 12, 24), 3, 3)
    bracket = ((10, base - 5), (10, base), (10 + length, base), (10 + length, base - 5))
    draw_path(painter, np.array(bracket), colours.text, 1.5)
    draw_text(painter, QPointF(10 + length / 2, base - 9), length_text(metres), colours.text)
    _draw_chip(painter, QPointF(width - 4, height - 13), credit, anchor=1.0)


def draw_wind(painter: QPainter, wind: Wind, now: float) -> None:
    """The arrow flies with the air."""
    colours, is_stale = theme.current(), wind.is_stale(now)
    colour = colours.muted if is_stale else colours.text
    text = (
        f"Wind {units.text(wind.speed, 'm/s', '.1f')} from {round(math.degrees(wind.source)) % 360:03d}°"
        + " · stale" * is_stale
    )
    painter.setFont(theme.font(12))
    width = painter.fontMetrics().horizontalAdvance(text)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.faded(colours.panel, 0.85))
    painter.drawRoundedRect(QRectF(4, 4, width + 40, 28), 3, 3)
    draw_text(painter, QPointF(36 + width / 2, 18), text, colour, 12)
    painter.save()
    painter.translate(19, 18)
    painter.rotate(math.degrees(wind.source))
    for line in (((0, -10), (0, 9)), ((-5, 3), (0, 9), (5, 3))):
        draw_path(painter, np.array(line, float), colour, 2)
    painter.restore()


def _draw_chip(painter: QPainter, at: QPointF, text: str, anchor: float) -> None:
    """`anchor` is the share of the chip that lies left of `at`."""
    colours = theme.current()
    width = 2 * lay_out(text, 11, False)[1].x() + 12
    area = QRectF(at.x() - anchor * width, at.y() - 9, width, 18)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.faded(colours.panel, 0.85))
    painter.drawRoundedRect(area, 3, 3)
    draw_text(painter, area.center(), text, colours.muted)
