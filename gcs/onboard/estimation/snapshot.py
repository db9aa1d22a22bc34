"""Copies records to bytes and back, so that a replay can start exactly where a log does."""

import zlib
from collections.abc import Sequence
from functools import cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Record


@cache
def _described(layout: np.dtype[Any]) -> bytes:
    return repr(layout.descr).encode()


class Snapshots:
    """For arrays, and records that were made by `new()`. A snapshot fits only the layout that it came from."""

    def __init__(self, parts: Sequence[Record | NDArray[Any]]) -> None:
        arrays = [part if isinstance(part, np.ndarray) else cast(Any, part).base for part in parts]
        self._memory = [np.frombuffer(array, np.uint8) for array in arrays]
        self._layout = zlib.crc32(b"".join(_described(array.dtype) + repr(array.shape).encode() for array in arrays))

    def take(self) -> bytes:
        content = b"".join(memory.data for memory in self._memory)
        return self._seal(content) + content

    def restore(self, snapshot: bytes) -> bool:
        """False, with nothing changed, for a snapshot that is damaged or has another layout."""
        seal, content = snapshot[:4], snapshot[4:]
        if len(content) != sum(map(len, self._memory)) or seal != self._seal(content):
            return False
        for memory in self._memory:
            memory[:], content = np.frombuffer(content, np.uint8, len(memory)), content[len(memory) :]
        return True

    def _seal(self, content: bytes) -> bytes:
        return zlib.crc32(content, self._layout).to_bytes(4, "little")
