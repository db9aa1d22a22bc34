"""Spreads the window's periodic work over time."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer

Piece = Callable[[], None]

_FRAME = 0.04  # s


class Pacer:
    """Does and paints one piece of a frame at a time, so that a click never waits for a whole frame.

    It rests as long as it has worked, up to a frame. The station's thread shares the interpreter's lock with it,
    so a busy computer must lose frames of the picture, and not of the link.
    """

    def __init__(self, owner: QObject, next_frame: Callable[[], Sequence[Piece]]) -> None:
        self._next_frame, self._pieces, self._slot = next_frame, deque[Piece](), _FRAME
        self._timer = QTimer(owner, interval=round(1e3 * _FRAME), timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._work)
        self._timer.start()

    @property
    def is_running(self) -> bool:
        return self._timer.isActive()

    def stop(self) -> None:
        self._timer.stop()

    def _work(self) -> None:
        began = time.perf_counter()
        if not self._pieces:
            self._pieces.extend(self._next_frame())
            self._slot = _FRAME / len(self._pieces)
        self._pieces.popleft()()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)
        worked = time.perf_counter() - began
        if self.is_running:
            self._timer.start(round(1e3 * max(self._slot - worked, min(worked, _FRAME))))
