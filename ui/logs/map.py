"""The map of a logged flight. A click on the path moves the cursor there."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent

from gcs.geometry.geodesy import GeoPoint

from .. import theme
from ..map import layers
from ..map.canvas import MapCanvas
from ..map.tile_layer import TileLayer
from ..widgets.painting import draw_notice, draw_path, pen, polygon
from .recording import Recording, Track
from .study import Study

_ARROW = np.array(((0, -10), (7, 8), (0, 4), (-7, 8)), float)
_REACH, _SCALE_HEIGHT = 20, 24  # pixels
_SAME_FIELD = 5000.0  # m; a second flight further away would shrink the first to a dot


class LogMap(MapCanvas):
    def __init__(self, study: Study, tiles: TileLayer) -> None:
        super().__init__(tiles)
        self._study = study
        self._shown: object = None
        self._fitted_to: object = None
        self._is_fitted = True
        self.setMinimumSize(240, 110)

    @property
    def _track(self) -> Track | None:
        return self._study.first.track if self._study.first else None

    def refresh(self) -> None:
        study = self._study
        if (study.first, study.second) != self._fitted_to:
            self._fitted_to = (study.first, study.second)
            self.fit()
        if (shown := (study.second, study.offset, study.timeline.cursor, self._tiles.revision)) != self._shown:
            self._shown = shown
            self.update()

    def fit(self) -> None:
        self._is_fitted = True
        if track := self._track:
            places, second = track.lat_lon, self._study.second
            if second and second.track and abs(track.frame.to_plane(second.track.lat_lon)).max() < _SAME_FIELD:
                places = np.vstack((places, second.track.lat_lon))
            self.view.fit(places, least_metres=4 if track.indoor else 10)
            self.view.pan(0, -_SCALE_HEIGHT / 2)
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._is_fitted:
            self.fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        study, colours = self._study, theme.current()
        with QPainter(self) as painter:
            if not (study.first and (track := study.first.track)):
                painter.fillRect(self.rect(), colours.canvas)
                draw_notice(painter, QRectF(self.rect()), "No position", "This log holds none.")
                return
            credit = self._paint_ground(painter, track.frame.origin, track.indoor)
            if study.second:
                self._paint_flight(painter, study.second, study.timeline.cursor - study.offset, colours.reference)
            self._paint_flight(painter, study.first, study.timeline.cursor, colours.accent)
            layers.draw_scale(painter, self.view, credit)

    def _paint_flight(self, painter: QPainter, recording: Recording, time: float, colour: QColor) -> None:
        if (track := recording.track) is None:
            return
        colours, attitude = theme.current(), recording.attitude_at(time)
        recent = self.view.to_screen(track.frame.from_plane(track.just_flown(time)[:, :2]))
        draw_path(painter, self.view.to_screen(track.lat_lon), theme.faded(colour, 0.6), 1)
        draw_path(painter, recent, colour, 2.5)
        painter.save()
        painter.translate(QPointF(*np.clip(recent[-1], -1e6, 1e6)))
        painter.rotate(math.degrees(attitude.yaw) if attitude else 0)
        painter.setPen(pen(colours.text, 1.5))
        painter.setBrush(colour if track.knows(time) else colours.panel)
        painter.drawPolygon(polygon(_ARROW))
        painter.restore()

    def _on_click(self, place: GeoPoint) -> None:
        if track := self._track:
            distances = np.hypot(*(self.view.to_screen(track.lat_lon) - self.view.to_screen((place.lat, place.lon))).T)
            if distances.min() < _REACH:
                self._study.timeline.seek(float(track.time[distances.argmin()]))

    def _pan(self, dx: float, dy: float) -> None:
        self._is_fitted = False
        super()._pan(dx, dy)

    def _zoom(self, levels: float, x: float, y: float) -> None:
        self._is_fitted = False
        super()._zoom(levels, x, y)
