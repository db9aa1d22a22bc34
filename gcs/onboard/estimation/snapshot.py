"""Copies records to bytes and back, so that a replay can start exactly where a log does."""

import zlib
from collections.abc import Sequence

import numpy as np

from gcs.kernels import Record


class Snapshots:
    """For records that were made by `new()`. A snapshot fits only the layout and byte order that it came from."""

    def __init__(self, records: Sequence[Record]) -> None:
        self._memory = [np.frombuffer(record.base, np.uint8) for record in records]  # type: ignore[attr-defined]
        self._layout = zlib.crc32(repr([record.layout.descr for record in records]).encode())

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
