"""A camera through OpenCV, on a thread of its own."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import Any

from gcs.errors import PerchError
from gcs.storage import write_atomically

_STALE_FRAMES = 4  # that a driver holds
_QUALITY = 85
_MOST_WAITING = 4

logger = logging.getLogger(__name__)


class Webcam:
    def __init__(self, source: int | str, folder: Path) -> None:
        """`source` is a device's number or path. A mission's photos go into `folder`."""
        self._source, self._folder, self._numbers = source, folder, count(1)
        self._capture: Any = None
        self._worker, self._saving = ThreadPoolExecutor(1, "camera"), list[Future[None]]()
        self._worker.submit(self._open)  # now, as loading OpenCV holds the interpreter for a while

    def photograph(self) -> Future[bytes]:
        return self._worker.submit(self._take)

    def save(self) -> None:
        self._saving = [each for each in self._saving if not each.done()]
        if len(self._saving) < _MOST_WAITING:
            self._saving.append(self._worker.submit(self._save, next(self._numbers)))

    def close(self) -> None:
        self._worker.shutdown()
        if self._capture:
            self._capture.release()

    def _open(self) -> None:
        import cv2

        self._capture = cv2.VideoCapture(self._source)

    def _take(self) -> bytes:
        import cv2

        for _ in range(2):  # it may have been unplugged meanwhile
            if (
                all(self._capture.grab() for _ in range(_STALE_FRAMES))
                and (frame := self._capture.read()[1]) is not None
            ):
                return bytes(cv2.imencode(".jpg", frame, (cv2.IMWRITE_JPEG_QUALITY, _QUALITY))[1])
            self._capture.release()
            self._open()
        raise PerchError(f"camera {self._source} gives no picture")

    def _save(self, number: int) -> None:
        try:
            write_atomically(self._folder / f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{number:05}.jpg", self._take())
        except (OSError, PerchError) as error:
            logger.error("photo %d is lost: %s", number, error)
