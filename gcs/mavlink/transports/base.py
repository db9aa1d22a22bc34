"""What a link needs from the pipe beneath it."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

_MAX_BACKLOG = 8192  # bytes; more would only deliver stale orders


class Chunk(NamedTuple):
    source: Hashable
    """Tells apart the peers that share one port."""
    data: bytes


class Transport(Protocol):
    """No call blocks. An OSError means that the pipe is broken and must be opened again."""

    def read(self) -> list[Chunk]: ...

    def write(self, frame: bytes) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Endpoint:
    name: str
    open: Callable[[], Transport]
    opens_slowly: bool = False
    """Opening may block, so it is done beside the loop."""
    redial_after: float | None = None
    """Seconds of silence after which the pipe is presumed dead, for pipes that would not notice."""
    bytes_per_second: float = math.inf


class Outbox:
    """Holds what a stream could not take yet. When it is full it drops whole frames, never parts."""

    def __init__(self, write_some: Callable[[bytes], int]) -> None:
        self._write_some = write_some
        self._backlog = b""

    def put(self, frame: bytes) -> None:
        if len(self._backlog) + len(frame) <= _MAX_BACKLOG:
            self._backlog += frame
        self.flush()

    def flush(self) -> None:
        if self._backlog:
            self._backlog = self._backlog[self._write_some(self._backlog) :]
