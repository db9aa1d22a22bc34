"""Serves the flight logs in a folder. The disk is read beside the loop."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path

from gcs.clock import Allowance
from gcs.mavlink.dialect import Message, Send, mav
from gcs.mavlink.log_client import BLOCK

_FRAME = 109  # bytes
_LINK_SHARE = 0.4
_FASTEST = 5000.0  # messages a second
_MOST_AT_ONCE = 40
_CHUNK = 256 * BLOCK


class LogServer:
    """One for each link. Logs are numbered from 1, oldest first, as they stood at the last listing.

    It answers only while `may_serve()`: in flight, the link and the loop have better things to do.
    """

    def __init__(
        self, send: Send, folder: Path | None, reader: Executor, bytes_per_second: float, may_serve: Callable[[], bool]
    ) -> None:
        self._send, self._folder, self._reader, self._may_serve = send, folder, reader, may_serve
        self._pace = Allowance(min(_LINK_SHARE * bytes_per_second / _FRAME, _FASTEST), _MOST_AT_ONCE)
        self._paths: list[Path] = []
        self._batches: Iterator[list[Message]] | None = None
        self._reading: Future[list[Message]] | None = None
        self._outbox: deque[Message] = deque()

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, mav.MAVLink_log_request_list_message):
            self._begin(self._listing(message.start, message.end))
        elif isinstance(message, mav.MAVLink_log_request_data_message):
            self._begin(self._data(message.id, message.ofs, message.count))
        elif isinstance(message, mav.MAVLink_log_request_end_message):
            self._begin(None)

    def tick(self, now: float) -> None:
        if (self._batches or self._outbox) and not self._may_serve():
            self._begin(None)
        if self._batches and self._reading is None and len(self._outbox) < _CHUNK // BLOCK:
            self._reading = self._reader.submit(next, self._batches, [])
        if self._reading and self._reading.done():
            batch, self._reading = [] if self._reading.exception() else self._reading.result(), None
            self._outbox.extend(batch)
            self._batches = self._batches if batch else None
        for _ in range(min(self._pace.take(now), len(self._outbox)) if self._outbox else 0):
            self._send(self._outbox.popleft())

    def _begin(self, batches: Iterator[list[Message]] | None) -> None:
        self._batches, self._reading = batches, None
        self._outbox.clear()

    def _find_logs(self) -> list[Path]:
        self._paths = sorted(self._folder.glob("*.ulg"))[-0xFFFF:] if self._folder else []
        return self._paths

    def _listing(self, first: int, last: int) -> Iterator[list[Message]]:
        paths = self._find_logs()
        entries: list[Message] = [
            mav.MAVLink_log_entry_message(number, len(paths), len(paths), int(status.st_mtime), status.st_size % 2**32)
            for number, status in enumerate(map(Path.stat, paths), 1)
            if first <= number <= last
        ]
        yield entries if paths else [mav.MAVLink_log_entry_message(0, 0, 0, 0, 0)]

    def _data(self, number: int, offset: int, count: int) -> Iterator[list[Message]]:
        paths = self._paths or self._find_logs()
        for start in range(offset, offset + count, _CHUNK) if 1 <= number <= len(paths) else ():
            wanted = min(_CHUNK, offset + count - start)
            with paths[number - 1].open("rb") as file:
                file.seek(start)
                chunk = file.read(wanted)
            # A short block, even an empty one, marks the end of the log.
            blocks = ((at, chunk[at : at + BLOCK]) for at in range(0, min(len(chunk) + 1, wanted), BLOCK))
            yield [mav.MAVLink_log_data_message(number, start + at, len(b), b.ljust(BLOCK, b"\0")) for at, b in blocks]
            if len(chunk) < wanted:
                return
