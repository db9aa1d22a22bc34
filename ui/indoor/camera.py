"""What one of the agent's cameras sees. Pictures are fetched only while this is shown."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gcs.station import Job, Vehicle

from .. import theme
from ..desk import Desk
from ..widgets.painting import draw_notice

_PERIOD, _PERIOD_BY_RADIO, _STALE = 0.3, 5.0, 8.0  # s


class CameraView(QWidget):
    def __init__(self, desk: Desk, file: str, title: str) -> None:
        super().__init__()
        self.image, self._file, self._title = QImage(), file, title
        self._desk, self._asked_at, self._came_at = desk, 0.0, 0.0
        self._job: tuple[Vehicle, Job[bytes]] | None = None
        self.setMinimumSize(160, 90)
        self.setAccessibleName(title)

    def refresh(self) -> None:
        vehicle, now = self._desk.vehicle, self._desk.now
        if self._job and (job := self._job[1]).done():
            if self._job[0] is vehicle and not job.cancelled() and not job.exception():
                self.image, self._came_at = QImage.fromData(job.result(), "JPEG"), now  # type: ignore[arg-type]
            self._job = None
        if now - self._came_at > _STALE:
            self.image = QImage()
        if vehicle and vehicle.indoors.health and not (vehicle.is_replay or self._job):
            is_quick = not (vehicle.routes.active.is_slow or (self.image.isNull() and self._asked_at))
            if now - self._asked_at > (_PERIOD if is_quick else _PERIOD_BY_RADIO):
                self._job, self._asked_at = (vehicle, vehicle.indoors.picture(self._file)), now
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.current().canvas)
            if self.image.isNull():
                draw_notice(painter, QRectF(self.rect()), "No picture", f"It needs a {self._title.lower()}.")
                return
            area = QRectF(0, 0, *self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio).toTuple())
            area.moveCenter(QRectF(self.rect()).center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(area, self.image)
