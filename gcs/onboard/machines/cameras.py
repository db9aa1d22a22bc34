"""The cameras that the agent navigates by, through OpenCV. Each runs on a thread of its own until `stop`."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gcs.geometry.lens import Lens
from gcs.onboard.hardware import Depth, Measurement, Picture, View
from gcs.onboard.machines.config import Camera, FloorCamera

logger = logging.getLogger(__name__)

_FLOOR_WIDTH = 160  # pixels
_FLOOR_RATE = 20.0  # Hz


def watch_floor(settings: FloorCamera, deliver: Callable[[Measurement], None], stop: threading.Event) -> None:
    import cv2

    for frame, taken_at in _frames(settings, _FLOOR_RATE, False, stop):
        size = (_FLOOR_WIDTH, round(_FLOOR_WIDTH * frame.shape[0] / frame.shape[1]))
        small = cv2.resize(frame, size, interpolation=cv2.INTER_AREA)
        grey = cv2.cvtColor(small, cv2.COLOR_BGR2GRAY) if small.ndim == 3 else small
        deliver(Picture(grey.astype("u1"), time.monotonic() - taken_at))


def watch(settings: Camera, deliver: Callable[[Measurement], None], stop: threading.Event) -> None:
    import cv2

    lens, is_depth = Lens(*settings.lens, math.radians(settings.dip_deg)), settings.kind == "depth"
    matrix, wanted, has_complained = lens.matrix, np.uint16 if is_depth else np.uint8, False
    maps = cv2.initUndistortRectifyMap(
        matrix, np.array(settings.distortion), np.eye(3), matrix, settings.size, cv2.CV_32F
    )
    for frame, taken_at in _frames(settings, settings.rate, is_depth, stop, settings.size):
        if frame.shape[1::-1] != settings.size or frame.dtype != wanted:  # its lens would be another
            if not has_complained:
                found = f"{frame.shape[1]} by {frame.shape[0]} pixels of {8 * frame.itemsize} bits"
                logger.error("camera %s gives %s, which is not what was set", settings.source, found)
            has_complained = True
            continue
        grey = settings.kind == "grey" and frame.ndim == 3
        pixels: Any = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) if grey else frame
        if any(settings.distortion):
            pixels = cv2.remap(pixels, *maps, cv2.INTER_NEAREST if is_depth else cv2.INTER_LINEAR)
        deliver((Depth if is_depth else View)(pixels, lens, time.monotonic() - taken_at))


def _frames(
    settings: FloorCamera, rate: float, is_raw: bool, stop: threading.Event, size: tuple[int, int] | None = None
) -> Iterator[tuple[Any, float]]:
    """Each with when it was taken. It opens the camera again whenever that fails."""
    import cv2

    while not stop.is_set():
        capture, due = cv2.VideoCapture(settings.source), 0.0
        for setting, value in zip((cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT), size or (), strict=False):
            capture.set(setting, value)
        if is_raw:
            capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        while not stop.is_set() and capture.grab():
            if (now := time.monotonic()) >= due and (frame := capture.retrieve()[1]) is not None:
                age = now - capture.get(cv2.CAP_PROP_POS_MSEC) / 1e3  # V4L2 stamps by the monotonic clock
                due = max(due + 1 / rate, now + 0.5 / rate)
                yield frame, now - (age if 0 <= age < 1 else settings.latency_s)
        capture.release()
        stop.wait(0.5)
