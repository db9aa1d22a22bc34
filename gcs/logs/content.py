"""The bytes of a log, a window at a time. The file is never in memory as a whole."""

import os
from collections.abc import Iterator
from io import BufferedIOBase
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError

Bytes = NDArray[np.uint8]

_WINDOW = 1 << 21
_BEHIND = 8  # a tlog's stamp
_AHEAD = 1 << 18  # a scan may look through three of ULog's longest messages


class Window(NamedTuple):
    data: Bytes
    origin: int
    """Where in the file `data` begins."""
    end: int
    """The byte of the file at which the next window takes over. `data` runs on for whatever began before."""


class Content:
    """It reads, and does not map: a mapped file that shrinks, or whose card is pulled, kills the process."""

    def __init__(self, file: BufferedIOBase) -> None:
        self._file, self.size = file, file.seek(0, os.SEEK_END)
        """What is added to the file later is left out."""

    @property
    def borders(self) -> list[int]:
        """Of the windows, from 0 to the size."""
        return [*range(0, self.size, _WINDOW), self.size]

    def read(self, at: int, size: int) -> bytes:
        self._file.seek(at)
        return self._file.read(size)

    def windows(self) -> Iterator[Window]:
        """Each overwrites the one before."""
        buffer = np.empty(min(_BEHIND + _WINDOW + _AHEAD, self.size), np.uint8)
        for start in self.borders[:-1]:
            origin, end = max(start - _BEHIND, 0), min(start + _WINDOW, self.size)
            data = buffer[: min(end + _AHEAD, self.size) - origin]
            self._file.seek(origin)
            if self._file.readinto(data.data) < len(data):
                raise InputError("the file shrank while it was being read")
            yield Window(data, origin, end)
