"""The camera's last picture, with the corners found in it, and shaded where the board has not been yet."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gcs.station.calibration.model import Snapshot

from .. import theme
from ..widgets.painting import pen, polygon


class PictureView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self._image = QImage()
        self.setAccessibleName("The camera's picture")

    def display(self, snapshot: Snapshot) -> None:
        if snapshot is not self._snapshot:
            grey, (height, width) = np.ascontiguousarray(snapshot.image), snapshot.image.shape
            self._snapshot, self._image = (
                snapshot,
                QImage(grey.data, width, height, width, QImage.Format.Format_Grayscale8).copy(),
            )
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if (snapshot := self._snapshot) is None:
            return
        colours, area = theme.current(), QRectF()
        area.setSize(self._image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio).toSizeF())
        area.moveCenter(QRectF(self.rect()).center())
        height, width = (area.height(), area.width()) / np.array(snapshot.covered.shape)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(area, self._image)
            for row, column in np.argwhere(~snapshot.covered):
                cell = QRectF(area.left() + column * width, area.top() + row * height, width, height)
                painter.fillRect(cell.adjusted(1, 1, -1, -1), theme.faded(colours.window, 0.55))
            if snapshot.corners is not None:
                painter.setPen(pen(colours.good, 5))
                painter.drawPoints(
                    polygon(snapshot.corners * area.width() / self._image.width() + area.topLeft().toTuple())
                )
