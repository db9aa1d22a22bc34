"""Plays a telemetry log as if it were a link."""

from pathlib import Path

from gcs.clock import Clock
from gcs.errors import InputError, os_reason
from gcs.logs.tlog import read_tlog
from gcs.mavlink.transports.base import Chunk

_LONGEST_GAP = 6.0  # s; long enough to show a lost link, short enough to sit through
_MAX_FRAMES_PER_READ = 300


class Replay:
    """`speed` and `paused` may be set from any thread."""

    def __init__(self, path: Path, clock: Clock) -> None:
        try:
            self._size = path.stat().st_size
            self._file = path.open("rb")
            self._entries = read_tlog(self._file)
            self._next = next(self._entries, None)
        except OSError as error:
            raise InputError(f"{path}: {os_reason(error)}") from None
        if self._next is None:
            self._file.close()
            raise InputError(f"{path}: not a telemetry log: it holds no MAVLink frame")
        self.speed = 1.0
        self.paused = False
        self.elapsed = 0.0
        """Seconds of the log played so far."""
        self._clock = clock
        self._read_at: float | None = None
        self._stamp: float | None = None
        self._credit = 0.0
        self._played = 0

    @property
    def finished(self) -> bool:
        return self._next is None

    @property
    def progress(self) -> float:
        return 1.0 if self.finished else self._played / self._size

    def read(self) -> list[Chunk]:
        now = self._clock()
        if self._read_at is not None and not self.paused and now > self._read_at:
            self._credit = min(self._credit + (now - self._read_at) * self.speed, _LONGEST_GAP + self.speed)
        self._read_at = now
        frames: list[bytes] = []
        while self._next and not self.paused and len(frames) < _MAX_FRAMES_PER_READ:
            stamp, frame = self._next
            gap = min(max(stamp - self._stamp, 0.0), _LONGEST_GAP) if stamp and self._stamp else 0.0
            if gap > self._credit:
                break
            self._credit -= gap
            self.elapsed += gap
            self._stamp = stamp or self._stamp
            self._played += len(frame) + 8
            frames.append(frame)
            self._next = next(self._entries, None)
        return [Chunk(None, b"".join(frames))] if frames else []

    def write(self, frame: bytes) -> None:
        """A recording hears nothing."""

    def close(self) -> None:
        self._next = None
        self._file.close()
