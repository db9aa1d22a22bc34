"""Walls, the scan, its lines, the uncertainty and the shadow, on a map."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission.walls import Wall
from gcs.station import Vehicle

from .. import theme
from ..room import ellipse
from ..widgets.painting import Array, draw_path, pen
from .viewport import Viewport


def on_earth(origin: GeoPoint, metres: ArrayLike) -> Array:
    """Latitudes and longitudes. A room is small enough to be flat."""
    corner = LocalFrame(origin).to_geo(1.0, 1.0)
    per_metre = (corner.lat - origin.lat, (corner.lon - origin.lon + 180) % 360 - 180)
    return np.asarray(np.reshape(metres, (-1, 2)) * per_metre + (origin.lat, origin.lon))


def corners(origin: GeoPoint | None, walls: Sequence[Wall]) -> Array:
    return on_earth(origin, walls) if origin else np.empty((0, 2))


def draw_lines(painter: QPainter, ends: Array, colour: QColor, width: float) -> None:
    painter.setPen(pen(colour, width))
    painter.drawLines([QLineF(*each) for each in np.clip(ends, -1e6, 1e6).reshape(-1, 4).tolist()])


def draw(painter: QPainter, view: Viewport, vehicle: Vehicle, walls: Sequence[Wall]) -> None:
    origin, sweep, health, colours = (
        vehicle.state.origin,
        vehicle.indoors.sweep,
        vehicle.indoors.health,
        theme.current(),
    )
    if origin is None or health is None:
        return

    def screen(metres: ArrayLike) -> Array:
        return view.to_screen(on_earth(origin, metres))

    draw_lines(painter, screen(walls), colours.muted, 6)
    if sweep:
        for matched, colour, width in ((True, colours.good, 3), (False, colours.warning, 1)):
            draw_lines(painter, screen([line for line, fits in sweep.lines if fits == matched]), colour, width)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colours.text)
        for x, y in screen(sweep.points).tolist():
            painter.drawEllipse(QPointF(x, y), 1.6, 1.6)
    draw_path(painter, screen(ellipse(health)), colours.accent, 1.5)
    if np.isfinite(health.shadow_position).all():
        painter.setPen(pen(colours.traces[4], 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(QPointF(*screen(health.shadow_position[:2])[0]), 18, 18)
