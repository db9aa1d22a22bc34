"""Height against distance, over the terrain and under the ceiling."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from .. import theme, units
from ..units import length_text, round_length
from ..widgets.painting import Array, draw_notice, draw_path, draw_text, pen, polygon
from .review import Review

_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 24, 30, 22  # pixels
_LABEL_GAP = 18  # pixels


class ProfileView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.review: Review | None = None
        self.setMinimumHeight(120)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.review is None or self.review.route.length < 0.1:
                draw_notice(painter, QRectF(self.rect()), "No route yet", "Click the map to add a waypoint.")
            else:
                self._paint(painter, self.review)

    def _paint(self, painter: QPainter, review: Review) -> None:
        colours, route, ceiling = theme.current(), review.route, review.plan.fence.ceiling
        distances, ground = route.distances, review.ground
        terrain = np.column_stack((ground.distances, ground.ground)) if ground else np.zeros((0, 2))
        terrain = terrain[:: len(terrain) // 4000 + 1]
        heights = np.concatenate((route.heights, terrain[np.isfinite(terrain[:, 1]), 1], (0, 1, ceiling or 0)))
        low, high = heights.min(), heights.max()
        area = QRectF(_LEFT, _TOP, self.width() - _LEFT - _RIGHT, self.height() - _TOP - _BOTTOM)
        scale = np.array((area.width() / distances[-1], -area.height() / (high - low)))

        def pixels(points: Array) -> Array:
            return np.asarray((points - (0, low)) * scale + (area.left(), area.bottom()))

        across, up = round_length(80 / scale[0]), round_length(-22 / scale[1])
        for metres in np.arange(0, distances[-1], across):
            x = pixels(np.array((metres, 0)))[0]
            self._rule(
                painter, QLineF(x, area.top(), x, area.bottom()), QPointF(x, area.bottom() + 11), length_text(metres)
            )
        for metres in np.arange(np.ceil(low / up), np.floor(high / up) + 1) * up:
            y = pixels(np.array((0, metres)))[1]
            self._rule(
                painter, QLineF(area.left(), y, area.right(), y), QPointF(_LEFT / 2, y), units.text(metres, style="g")
            )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colours.ground)
        for start, stop in np.flatnonzero(np.diff(np.isfinite(terrain[:, 1]), prepend=False, append=False)).reshape(
            -1, 2
        ):
            known = terrain[start:stop]
            painter.drawPolygon(polygon(pixels(np.vstack(((known[0, 0], low), known, (known[-1, 0], low))))))
        if ceiling:
            line = pixels(np.array(((0, ceiling), (distances[-1], ceiling))))
            draw_path(painter, line, colours.danger, 1.5)
            draw_text(painter, QPointF(line[1, 0] - 20, line[1, 1] + 9), "ceiling", colours.danger)
        corners, labelled_at = pixels(np.column_stack((distances, route.heights))), -np.inf
        draw_path(painter, corners, colours.mission, 2 if len(corners) < 1000 else 1)
        for index in np.flatnonzero(route.marked) if route.marked.sum() < 100 else ():
            if corners[index, 0] - labelled_at > _LABEL_GAP:
                labelled_at = corners[index, 0]
                draw_text(
                    painter, QPointF(labelled_at, corners[index, 1] - 9), str(route.numbers[index]), colours.mission
                )
        summary = f"{length_text(distances[-1])} long · up to {units.text(route.heights.max())} above home"
        draw_text(painter, QPointF(area.center().x(), 8), summary, colours.muted)

    @staticmethod
    def _rule(painter: QPainter, line: QLineF, label_at: QPointF, label: str) -> None:
        painter.setPen(pen(theme.current().grid_major))
        painter.drawLine(line)
        draw_text(painter, label_at, label, theme.current().muted)
