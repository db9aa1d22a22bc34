"""The attitude indicator, with tapes for ground speed, height and heading."""

import math
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent
from PySide6.QtWidgets import QWidget

from gcs.station.state import Attitude, fresh

from .. import theme, units
from ..desk import Desk
from ..widgets.labels import NOTHING
from ..widgets.painting import draw_text, pen, polygon

# Instruments keep the colours that pilots know, in either theme.
_INK = QColor("white")
_SHADE = QColor(0, 0, 0, 90)
_WINDOW = QColor(0, 0, 0, 215)
_WINGS = QColor("#ffd54a")

_TAPE = 54  # pixels wide
_COMPASS = 28  # pixels high
_PITCH_PIXELS = 2.6  # per degree
_TAPE_PIXELS = 14  # per unit of height or speed
_HEADING_PIXELS = 2.2  # per degree
_CARDINALS = {0: "N", 90: "E", 180: "S", 270: "W"}


class Motion(NamedTuple):
    """None where it is not known."""

    ground_speed: float | None = None
    height: float | None = None
    climb: float | None = None


class Instruments(QWidget):
    """Shows what it is given."""

    def __init__(self) -> None:
        super().__init__()
        self.attitude: Attitude | None = None
        self.motion = Motion()
        self.stale_for: float | None = None
        """The age of an attitude that is too old to show."""
        self.setMinimumHeight(200)
        self.setAccessibleName("Attitude indicator")

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            outline = QPainterPath()
            outline.addRoundedRect(QRectF(self.rect()), 6, 6)
            painter.setClipPath(outline)
            # A frozen horizon looks like steady flight, so a stale one is taken away.
            if live := None if self.stale_for else self.attitude:
                self._paint_attitude(painter, live)
            else:
                painter.fillRect(self.rect(), QColor("#39424f"))
                words = f"STALE · {self.stale_for:.0f} s" if self.stale_for else "NO ATTITUDE"
                draw_text(painter, self._centre, words, _WINGS if self.stale_for else _INK, 14, bold=True)
            self._paint_tapes(painter, self.motion)
            self._paint_compass(painter, math.degrees(live.yaw) % 360 if live else None)

    def show_attitude(self, attitude: Attitude | None, now: float) -> None:
        self.attitude = attitude
        self.stale_for = now - attitude.time if attitude and attitude.is_stale(now) else None

    @property
    def _centre(self) -> QPointF:
        return QPointF(self.width() / 2, (self.height() - _COMPASS) / 2)

    def _paint_attitude(self, painter: QPainter, attitude: Attitude) -> None:
        colours, reach = theme.current(), 2.0 * (self.width() + self.height())
        radius, pitch = min(self._centre.y(), self._centre.x() - _TAPE) - 10, math.degrees(attitude.pitch)
        painter.save()
        painter.translate(self._centre)
        painter.rotate(-math.degrees(attitude.roll))
        level = pitch * _PITCH_PIXELS
        painter.fillRect(QRectF(-reach, -reach, 2 * reach, 2 * reach), colours.sky)
        painter.fillRect(QRectF(-reach, level, 2 * reach, reach), colours.ground)
        painter.setPen(pen(_INK, 1.5))
        painter.drawLine(QLineF(-reach, level, reach, level))
        for degrees in range(-90, 91, 5):
            y, half = (pitch - degrees) * _PITCH_PIXELS, 9 if degrees % 10 else 20
            if degrees and abs(y) < radius - 18:
                painter.setPen(pen(_INK, 1))
                painter.drawLine(QLineF(-half, y, half, y))
                for side in () if degrees % 10 else (-1, 1):
                    draw_text(painter, QPointF(side * 32, y), str(abs(degrees)), _INK, 10)
        painter.setPen(pen(_INK, 1.5))
        for degrees in (-60, -45, -30, -20, -10, 0, 10, 20, 30, 45, 60):
            along = QPointF(math.sin(math.radians(degrees)), -math.cos(math.radians(degrees)))
            painter.drawLine(along * radius, along * (radius + (4 if degrees % 30 else 8)))
        painter.rotate(math.degrees(attitude.roll))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(_WINGS)
        painter.drawPolygon(polygon(np.array(((0, 1 - radius), (-6, 11 - radius), (6, 11 - radius)))))
        painter.drawEllipse(QPointF(), 2.5, 2.5)
        painter.setPen(pen(_WINGS, 3))
        for side in (-1, 1):
            painter.drawPolyline(polygon(np.array(((side * 52.0, 0), (side * 16, 0), (side * 16, 7)))))
        painter.restore()

    def _paint_tapes(self, painter: QPainter, motion: Motion) -> None:
        height, right = self.height() - _COMPASS, self.width() - _TAPE
        self._paint_tape(painter, QRectF(0, 0, _TAPE, height), motion.ground_speed, "m/s", 0)
        self._paint_tape(painter, QRectF(right, 0, _TAPE, height), motion.height, "m", -math.inf)
        if motion.climb is not None:
            unit, factor = units.shown("climb")
            climb = f"{round(motion.climb * factor, 1) + 0:+.1f} {unit}"
            draw_text(painter, QPointF(right + _TAPE / 2, height - 10), climb, _INK, 11)

    def _paint_tape(self, painter: QPainter, area: QRectF, value: float | None, unit: str, least: float) -> None:
        painter.fillRect(area, _SHADE)
        unit, factor = units.shown(unit)
        value = None if value is None else value * factor
        middle, on_left = area.center(), area.left() == 0
        draw_text(painter, QPointF(middle.x(), 11), "SPEED" if on_left else "HEIGHT", _INK, 10, bold=True)
        reach = int((area.height() / 2 - 28) / _TAPE_PIXELS) + 1
        for mark in range(round(value) - reach, round(value) + reach + 1) if value is not None else ():
            y = middle.y() + ((value or 0) - mark) * _TAPE_PIXELS
            if mark >= least and 28 < y < area.height() - 28:
                edge, inward = (area.right(), -1) if on_left else (area.left(), 1)
                painter.setPen(pen(_INK, 1))
                painter.drawLine(QLineF(edge, y, edge + inward * (4 if mark % 2 else 8), y))
                if mark % 2 == 0:
                    draw_text(painter, QPointF(middle.x(), y), str(mark), _INK, 11)
        painter.fillRect(QRectF(area.left(), middle.y() - 17, area.width(), 34), _WINDOW)
        text = NOTHING if value is None else f"{round(value, 1) + 0:.{1 if abs(value) < 100 else 0}f}"
        draw_text(painter, middle - QPointF(0, 5), text, _INK, 16, bold=True)
        draw_text(painter, middle + QPointF(0, 9), unit, _INK, 10)

    def _paint_compass(self, painter: QPainter, heading: float | None) -> None:
        area = QRectF(0, self.height() - _COMPASS, self.width(), _COMPASS)
        painter.fillRect(area, QColor(0, 0, 0, 150))
        middle = area.center()
        for mark in range(0, 360, 10) if heading is not None else ():
            x = middle.x() + math.remainder(mark - (heading or 0), 360) * _HEADING_PIXELS
            painter.setPen(pen(_INK, 1))
            painter.drawLine(QLineF(x, area.top(), x, area.top() + (4 if mark % 30 else 7)))
            if mark % 30 == 0 and 34 < abs(x - middle.x()) < middle.x() - 12:
                draw_text(painter, QPointF(x, middle.y() + 4), _CARDINALS.get(mark, str(mark)), _INK, 11)
        painter.fillRect(QRectF(middle.x() - 24, area.top(), 48, _COMPASS), _WINDOW)
        draw_text(painter, middle, NOTHING if heading is None else f"{round(heading) % 360:03d}°", _INK, 15, bold=True)


class Horizon(Instruments):
    """Shows the chosen vehicle."""

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk

    def paintEvent(self, event: QPaintEvent) -> None:
        vehicle, now = self._desk.vehicle, self._desk.now
        self.show_attitude(vehicle.state.attitude if vehicle else None, now)
        position = fresh(vehicle.state.position, now) if vehicle else None
        self.motion = Motion(position.ground_speed, position.height, -position.velocity[2]) if position else Motion()
        super().paintEvent(event)
