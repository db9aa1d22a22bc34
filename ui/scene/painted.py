"""Draws the scene with QPainter, which needs no OpenGL."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QPainter, QPen

from ..widgets.painting import Array, draw_path, draw_text, pen, polygon
from .camera import Camera
from .shapes import LEAST_DOT, Caption, Dots, Face, Path, Segments, Shape


def paint_shapes(painter: QPainter, shapes: Sequence[Shape], camera: Camera, width: int, height: int) -> None:
    for shape in shapes:
        seen = camera.to_view(shape.point[np.newaxis] if isinstance(shape, Caption) else shape.points)
        in_front = seen[:, 0] >= camera.near
        match shape:
            case Path():
                for stretch in _stretches_in_front(seen, camera.near):
                    draw_path(painter, camera.to_screen(stretch, width, height), shape.colour, shape.width)
            case Segments():
                ends = camera.to_screen(_clipped_pairs(seen, camera.near), width, height)
                painter.setPen(pen(shape.colour, shape.width))
                painter.drawLines([QLineF(*line) for line in np.clip(ends, -1e6, 1e6).reshape(-1, 4).tolist()])
            case Face() if in_front.all():
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(shape.colour)
                painter.drawPolygon(polygon(camera.to_screen(seen, width, height)))
            case Dots():
                _paint_dots(painter, shape, seen[in_front], camera, width, height)
            case Caption() if in_front.all():
                draw_text(
                    painter, QPointF(*camera.to_screen(seen, width, height)[0]), shape.text, shape.colour, 11, True
                )


def _paint_dots(painter: QPainter, dots: Dots, seen: Array, camera: Camera, width: int, height: int) -> None:
    """One call for each size, without smoothing: there may be tens of thousands."""
    at = camera.to_screen(seen, width, height)
    sizes = np.clip(np.rint(dots.size * camera.focal_length(width, height) / seen[:, 0]), LEAST_DOT, 64)
    sizes[((at < 0) | (at > (width, height))).any(axis=1)] = 0
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for size in filter(None, np.unique(sizes).tolist()):
        painter.setPen(QPen(dots.colour, size, Qt.PenStyle.SolidLine, Qt.PenCapStyle.SquareCap))
        painter.drawPoints(polygon(at[sizes == size]))
    painter.restore()


def _onto_near_plane(behind: Array, ahead: Array, near: float) -> Array:
    share = (near - behind[..., :1]) / (ahead[..., :1] - behind[..., :1])
    return np.asarray(behind + share * (ahead - behind))


def _clipped_pairs(seen: Array, near: float) -> Array:
    pairs = seen.reshape(-1, 2, 3)
    pairs = pairs[pairs[:, :, 0].max(axis=1) > near]
    for end in (0, 1):
        cut = pairs[:, end, 0] < near
        pairs[cut, end] = _onto_near_plane(pairs[cut, end], pairs[cut, 1 - end], near)
    return np.asarray(pairs.reshape(-1, 3))


def _stretches_in_front(seen: Array, near: float) -> list[Array]:
    edges = np.flatnonzero(np.diff(seen[:, 0] >= near, prepend=False, append=False))
    stretches = []
    for start, stop in edges.reshape(-1, 2):
        before = [_onto_near_plane(seen[start - 1], seen[start], near)] if start > 0 else []
        after = [_onto_near_plane(seen[stop], seen[stop - 1], near)] if stop < len(seen) else []
        stretches.append(np.vstack((*before, seen[start:stop], *after)))
    return stretches
