"""A picture of the airframe in a pose, solid enough to tell its nose, its top and its feet."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gcs.geometry.angles import rotation_matrix
from gcs.geometry.rotors import Layout

from .. import theme
from ..scene.camera import Camera
from ..scene.painted import paint_shapes
from ..scene.shapes import Caption, Face, Path, Segments, Shape
from ..widgets.painting import Array, draw_text

_TURN = np.linspace(0, math.tau, 33)
_CIRCLE = np.column_stack((np.cos(_TURN), np.sin(_TURN), np.zeros_like(_TURN)))
_HULL = np.array(((0.62, 0), (0.25, 0.24), (-0.36, 0.2), (-0.36, -0.2), (0.25, -0.24)))
_TOP, _BOTTOM, _FEET, _FLOOR = -0.12, 0.08, 0.42, 1.3
_RADIANS_PER_PIXEL = 0.012
_TURNING = 5.0  # rad/s


def spin_arrow(radius: float, clockwise: bool, phase: float) -> Array:
    """Most of a circle that ends in a barb, in the plane of forward and right."""
    sign = 1 if clockwise else -1
    angles = sign * np.append(np.linspace(0, 4.6, 24), (4.15, 4.6, 4.25)) + phase
    radii = radius * np.append(np.ones(24), (1.3, 1, 0.68))
    return np.column_stack((radii * np.cos(angles), radii * np.sin(angles)))


class AirframeView(QWidget):
    """Seen from behind its right shoulder. With `turned`, a drag turns the vehicle and hands over its new attitude."""

    def __init__(self, turned: Callable[[Array], None] | None = None) -> None:
        super().__init__()
        self.attitude: Array = np.eye(3)
        self.caption = ""
        self._layout, self._spins, self._time, self._dim = Layout.QUAD_X, list[float](), 0.0, False
        self._camera = Camera(np.array((0, 0, 0.15)), math.radians(-55), math.radians(24), 4.0)
        self._turned, self._grip = turned, (QPointF(), self.attitude)
        self.setAccessibleName("The vehicle's pose")
        self.setMinimumSize(140, 120)
        if turned:
            self.setCursor(Qt.CursorShape.OpenHandCursor)

    def display(
        self, layout: Layout, attitude: Array, spins: Sequence[float] = (), time: float = 0.0, dim: bool = False
    ) -> None:
        self._layout, self.attitude, self._spins, self._time, self._dim = layout, attitude, list(spins), time, dim
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, camera = theme.current(), self._camera
        parts = sorted(self._parts(), key=lambda shape: -camera.to_view(shape.points)[:, 0].mean())
        floor = Face(_CIRCLE * 1.0 + (0, 0, _FLOOR * 0.8), theme.faded(colours.muted, 0.14))
        nose = Caption(
            self.attitude @ (0.95 if self._layout is Layout.QUAD_X else 1.5, 0, -0.1), "nose", colours.warning
        )
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setOpacity(0.45 if self._dim else 1)
            shapes: list[Shape] = [floor, *parts, nose]
            paint_shapes(painter, shapes, camera, self.width(), self.height())
            painter.setOpacity(1)
            below = min((self.height() + min(self.width(), self.height())) / 2 + 10, self.height() - 10)
            draw_text(painter, QPointF(self.width() / 2, below), self.caption, colours.muted, 12)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = (event.position(), self.attitude)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._turned:
            (start, attitude), eye = self._grip, rotation_matrix(0.0, -self._camera.elevation, self._camera.heading)
            moved = (event.position() - start) * _RADIANS_PER_PIXEL
            self._turned(eye @ rotation_matrix(0.0, moved.y(), -moved.x()) @ eye.T @ attitude)

    def _parts(self) -> Iterator[Face | Path | Segments]:
        colours, turn = theme.current(), self.attitude.T
        top, bottom = (np.column_stack((_HULL, np.full(len(_HULL), height))) for height in (_TOP, _BOTTOM))
        yield Face(top @ turn, colours.text)
        yield Face(bottom @ turn, colours.disabled)
        for index in range(len(_HULL)):
            side = np.array((top[index - 1], top[index], bottom[index], bottom[index - 1]))
            yield Face(side @ turn, colours.warning if index < 2 else colours.muted)
        for index, rotor in enumerate(self._layout.rotors(0.95)):
            hub = np.array((rotor.forward, rotor.right, 0.0))
            colour, disc = (
                colours.warning if rotor.forward > 0.1 else colours.accent,
                hub + 0.36 * _CIRCLE - (0, 0, 0.12),
            )
            yield Segments(np.array((hub * 0.28, hub, hub, hub - (0, 0, 0.12))) @ turn, colours.muted, 4)
            yield Segments(np.array((hub * 0.55, hub * 0.65 + (0, 0, _FEET))) @ turn, colours.disabled, 2.5)
            yield Face(disc @ turn, theme.faded(colour, 0.3))
            yield Path(disc @ turn, colour, 1.5)
            if abs(spin := self._spins[index] if index < len(self._spins) else 0) > _TURNING:
                arrow = spin_arrow(0.24, spin > 0, math.copysign(4 * self._time, spin))
                yield Path((np.pad(arrow, ((0, 0), (0, 1))) + hub - (0, 0, 0.14)) @ turn, colours.text, 2)
