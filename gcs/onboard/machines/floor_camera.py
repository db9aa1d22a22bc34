"""A camera that looks down, through OpenCV."""

import threading
import time
from collections.abc import Callable

from gcs.onboard.hardware import Measurement, Picture
from gcs.onboard.machines.config import FloorCamera

_WIDTH = 160  # pixels
_SHORTEST_PERIOD = 0.05  # s


def watch(settings: FloorCamera, deliver: Callable[[Measurement], None], stop: threading.Event) -> None:
    """Runs until `stop`, and opens the camera again whenever it fails."""
    import cv2

    while not stop.is_set():
        capture, due = cv2.VideoCapture(settings.source), 0.0
        while not stop.is_set() and capture.grab():
            if (now := time.monotonic()) < due or (frame := capture.retrieve()[1]) is None:
                continue
            due, size = now + _SHORTEST_PERIOD, (_WIDTH, round(_WIDTH * frame.shape[0] / frame.shape[1]))
            small = cv2.resize(frame, size, interpolation=cv2.INTER_AREA)
            age = now - capture.get(cv2.CAP_PROP_POS_MSEC) / 1e3  # V4L2 stamps by the monotonic clock
            age = (age if 0 <= age < 1 else settings.latency_s) + time.monotonic() - now
            deliver(Picture((cv2.cvtColor(small, cv2.COLOR_BGR2GRAY) if small.ndim == 3 else small).astype("u1"), age))
        capture.release()
        stop.wait(0.5)
