"""A folder of numbered flight logs that stays under a limit on its size."""

import contextlib
import errno
import re
import time
from io import FileIO
from pathlib import Path

from gcs.clock import Clock

_NAME = re.compile(r"(\d{6})_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d\.ulg")


class LogFolder:
    """Names start with a number, and so sort by age even if the clock is wrong. Other files are left alone."""

    def __init__(self, path: Path, max_bytes: int, unix_clock: Clock) -> None:
        self._path, self._max_bytes, self._clock = path, max_bytes, unix_clock
        self._older: list[tuple[Path, int]] = []

    def create(self) -> FileIO:
        self._path.mkdir(parents=True, exist_ok=True)
        logs = sorted(path for path in self._path.iterdir() if _NAME.fullmatch(path.name))
        self._older = [(path, path.stat().st_size) for path in logs]
        number = int(logs[-1].name[:6]) + 1 if logs else 1
        date = time.strftime("%Y-%m-%d_%H-%M-%S", time.gmtime(self._clock()))
        return FileIO(self._path / f"{number:06}_{date}.ulg", "x")

    def make_room(self, size: int) -> None:
        """Deletes the oldest logs until the newest can grow to `size` bytes."""
        if size > self._max_bytes:
            raise OSError(errno.EFBIG, f"the folder's limit of {self._max_bytes / 1e6:g} MB is reached")
        while size + sum(taken for _, taken in self._older) > self._max_bytes:
            with contextlib.suppress(FileNotFoundError):
                self._older[0][0].unlink()
            del self._older[0]
