"""Drawing helpers for the map, the 3D view and the instruments."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF, QStaticText

from .. import theme

Array = NDArray[np.float64]

CENTRE = Qt.AlignmentFlag.AlignCenter

_FAR_OFF_SCREEN = 1e6  # pixels; Qt's rasteriser overflows not far beyond
_PIECE = 24  # points; the time to stroke a wide line grows faster than its length


def pen(colour: QColor, width: float = 1.0) -> QPen:
    return QPen(_pen(colour.rgba(), width))


@lru_cache(maxsize=200)
def _pen(rgba: int, width: float) -> QPen:
    return QPen(QColor.fromRgba(rgba), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.BevelJoin)


def polygon(points: Array) -> QPolygonF:
    if not len(points):
        return QPolygonF()
    result: QPolygonF = create_qpolygonf(len(points))
    np.minimum(np.maximum(points, -_FAR_OFF_SCREEN), _FAR_OFF_SCREEN, out=ndarray_from_qpolygonf(result))
    return result


def draw_path(painter: QPainter, points: Array, colour: QColor, width: float) -> None:
    """Joins screen points, leaving out those too close together to see and stretches out of view."""
    if len(points) < 2:
        return
    if len(points) > _PIECE:
        travelled = np.concatenate(([0.0], np.cumsum(np.abs(np.diff(points, axis=0)).sum(axis=1))))
        keep = np.diff(travelled // 4, prepend=-1) > 0
        keep[-1] = True
        points = points[keep]
    painter.setPen(pen(colour, width))
    size = (painter.window().width(), painter.window().height())
    for start in range(0, len(points) - 1, _PIECE):
        piece = points[start : start + _PIECE + 1]
        if (piece.max(axis=0) >= 0).all() and (piece.min(axis=0) <= size).all():
            painter.drawPolyline(polygon(piece))


def draw_text(painter: QPainter, at: QPointF, text: str, colour: QColor, size: int = 11, bold: bool = False) -> None:
    """Centred on `at`."""
    laid_out, half = lay_out(text, size, bold)
    painter.setFont(theme.font(size, bold))
    painter.setPen(colour)
    painter.drawStaticText(at - half, laid_out)


@lru_cache(maxsize=1000)
def lay_out(text: str, size: int, bold: bool = False) -> tuple[QStaticText, QPointF]:
    """With half of its width and height. Shaping a text takes longer than painting it."""
    laid_out = QStaticText(text)
    laid_out.setTextFormat(Qt.TextFormat.PlainText)
    laid_out.prepare(font=theme.font(size, bold))
    return laid_out, QPointF(laid_out.size().width(), laid_out.size().height()) / 2


def draw_notice(painter: QPainter, area: QRectF, title: str, advice: str = "") -> None:
    """What an empty view says."""
    colours = theme.current()
    draw_text(painter, area.center() - QPointF(0, 14 if advice else 0), title, colours.text, 15, bold=True)
    painter.setFont(theme.font(13))
    painter.setPen(colours.muted)
    below = QRectF(area.left() + 24, area.center().y() + 4, area.width() - 48, 80)
    painter.drawText(below, Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap, advice)
