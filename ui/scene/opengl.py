"""Draws the scene with pyqtgraph's OpenGL view, which spares the processor on a large screen."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from OpenGL import GL
from pyqtgraph import opengl
from PySide6.QtCore import Qt
from PySide6.QtGui import QSurfaceFormat, QVector3D

from .. import theme
from .camera import Camera
from .shapes import LEAST_DOT, Caption, Dots, Face, Segments, Shape

_TO_GL = np.array((1.0, -1.0, -1.0))  # its z points up


class GlCanvas(opengl.GLViewWidget):  # type: ignore[misc]
    """Draws all but the captions."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        smooth = QSurfaceFormat.defaultFormat()
        smooth.setSamples(4)
        self.setFormat(smooth)
        self._pools: defaultdict[Any, list[Any]] = defaultdict(list)

    def display(self, shapes: Sequence[Shape], camera: Camera) -> None:
        self.setBackgroundColor(theme.current().canvas)
        half_width = self.width() / 2 / camera.focal_length(self.width(), self.height())
        self.setCameraParams(
            center=QVector3D(*camera.target * _TO_GL),
            distance=camera.distance,
            elevation=math.degrees(camera.elevation),
            azimuth=180 - math.degrees(camera.heading),
            fov=math.degrees(2 * math.atan(half_width)),
        )
        used = Counter[Any]()
        for order, shape in enumerate(shapes):
            if isinstance(shape, Caption) or len(shape.points) < (1 if isinstance(shape, Dots) else 2):
                continue
            points = (shape.points * _TO_GL).astype(np.float32)
            if isinstance(shape, Face):
                item = self._item(opengl.GLMeshItem, used)
                fan = np.array([(0, corner, corner + 1) for corner in range(1, len(points) - 1)])
                item.setMeshData(vertexes=points, faces=fan, color=shape.colour, computeNormals=False)
            elif isinstance(shape, Dots):
                item, depths = self._item(opengl.GLScatterPlotItem, used), camera.to_view(shape.points)[:, 0]
                sizes = shape.size * camera.focal_length(self.width(), self.height()) / np.maximum(depths, camera.near)
                item.setData(pos=points, color=shape.colour.getRgbF(), size=np.maximum(1.1 * sizes, LEAST_DOT))
            else:
                item = self._item(opengl.GLLinePlotItem, used)
                mode = "lines" if isinstance(shape, Segments) else "line_strip"
                item.setData(pos=points, color=shape.colour, width=shape.width * self.devicePixelRatioF(), mode=mode)
            item.setDepthValue(order)
            item.setVisible(True)
        for kind, pool in self._pools.items():
            for spare in pool[used[kind] :]:
                spare.setVisible(False)

    def _item(self, kind: Any, used: Counter[Any]) -> Any:
        pool = self._pools[kind]
        if used[kind] == len(pool):
            pool.append(kind(glOptions="translucent"))
            pool[-1].updateGLOptions({GL.GL_DEPTH_TEST: False})  # the shapes come back to front
            self.addItem(pool[-1])
        used[kind] += 1
        return pool[used[kind] - 1]
