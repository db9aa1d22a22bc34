"""Writes one flight of the agent as ULog, a block of ticks at a time."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gcs import __version__
from gcs.logs import agent_topics, ulog_encoding
from gcs.logs.log_folder import LogFolder
from gcs.logs.ulog_encoding import Topic

_BLOCKS_PER_SYNC = 10


@dataclass(frozen=True)
class Block:
    """Consecutive ticks, with all that a replay needs to start at the first."""

    first_tick: int
    rows: NDArray[np.float64]
    """The values of the topics that come on every tick. The first column is the time."""
    parameters: Mapping[str, float]
    snapshot: bytes
    changes: Iterable[tuple[int, str, float]]
    """The row before which each was made, the name and the value."""
    measurements: Iterable[tuple[int, Topic, Sequence[float]]]


class FlightFile:
    """A block is written whole or not at all. Blocks that are missing between two others become a dropout."""

    def __init__(self, folder: LogFolder, topics: Sequence[Topic], period: float) -> None:
        self._folder, self._topics, self._period = folder, topics, period
        self._file: FileIO | None = None
        self._size = self._blocks = self._next_tick = 0
        self._parameters: dict[str, float] = {}

    def write(self, block: Block) -> None:
        """After an OSError the file is as it was, and later blocks may be tried."""
        stamps = np.rint(block.rows[:, 0] * 1e6).astype(np.int64)
        changes = list(block.changes)
        self._append(self._preface(block, int(stamps[0])) + self._ticks(block, stamps, changes) + ulog_encoding.SYNC)
        self._next_tick = block.first_tick + len(block.rows)
        self._parameters = {**block.parameters, **{name: value for _, name, value in changes}}
        self._blocks += 1
        if self._file and self._blocks % _BLOCKS_PER_SYNC == 0:  # against a loss of power
            os.fsync(self._file.fileno())

    def close(self, end_tick: int) -> None:
        if self._file is None:
            return
        with self._file as file:
            if self._size and end_tick > self._next_tick:
                with contextlib.suppress(OSError):  # the loss has been reported, and the disk is still full
                    self._append(ulog_encoding.dropout((end_tick - self._next_tick) * self._period))
            os.fsync(file.fileno())
        if not self._size:
            Path(str(file.name)).unlink()

    def _append(self, content: bytes) -> None:
        file = self._file = self._file or self._folder.create()
        self._folder.make_room(self._size + len(content))
        try:
            rest = memoryview(content)
            while rest:
                rest = rest[file.write(rest) :]
        except OSError:
            file.truncate(file.seek(self._size))
            raise
        self._size += len(content)

    def _preface(self, block: Block, stamp: int) -> bytes:
        if self._size and block.first_tick == self._next_tick:
            return b""
        news = [(name, value) for name, value in block.parameters.items() if self._parameters.get(name) != value]
        parts = [ulog_encoding.parameter(name, value) for name, value in news]
        if self._size:
            parts.insert(0, ulog_encoding.dropout((block.first_tick - self._next_tick) * self._period))
        else:
            topics = (*self._topics, *agent_topics.SLOW)
            about = {"sys_name": agent_topics.SYSTEM, "ver_sw": __version__, agent_topics.PERIOD: repr(self._period)}
            parts = [
                ulog_encoding.header(max(stamp - 1, 0)),  # the stamp of any change before the first tick
                *(ulog_encoding.information(name, text) for name, text in about.items()),
                *(topic.definition for topic in topics),
                *parts,
                *(topic.subscription for topic in topics),
            ]
        if block.snapshot:
            parts.append(ulog_encoding.attachment(agent_topics.SNAPSHOT, stamp.to_bytes(8, "little") + block.snapshot))
        return b"".join(parts)

    def _ticks(self, block: Block, stamps: NDArray[np.int64], changes: list[tuple[int, str, float]]) -> bytes:
        tables = np.hsplit(block.rows, np.cumsum([topic.width for topic in self._topics]))
        ticks = np.hstack([topic.many(stamps, table) for topic, table in zip(self._topics, tables, strict=False)])
        # A change has no stamp of its own: readers give it the last one before it.
        inserts = [(row, 0, ulog_encoding.parameter(name, value)) for row, name, value in changes]
        inserts += [(row, 1, topic.one(int(stamps[row]), values)) for row, topic, values in block.measurements]
        parts, done = [], 0
        for row, _, message in sorted(inserts, key=lambda insert: insert[:2]):
            parts += [ticks[done:row].tobytes(), message]
            done = row
        return b"".join([*parts, ticks[done:].tobytes()])
