"""Lists and downloads a vehicle's own flight logs."""

from dataclasses import dataclass

from gcs.errors import Refused
from gcs.mavlink.dialect import Message, mav, sender
from gcs.mavlink.exchange import Peer, Request

BLOCK = 90
MAX_LOG_BYTES = 1_000_000_000

_WINDOW = 2048  # blocks in one request
_BRIDGE = 32  # blocks that are fetched again, rather than spend a round trip on the gap behind them


@dataclass(frozen=True, slots=True)
class LogEntry:
    number: int
    size: int
    time: float | None
    """Unix time, where the vehicle knew it."""


class LogList(Request[list[LogEntry]]):
    patience = 12.0

    def __init__(self, peer: Peer) -> None:
        super().__init__(peer)
        self.resource = ("logs", peer.node)
        self._entries: dict[int, LogEntry] = {}
        self._count = 0

    def receive(self, message: Message, now: float) -> None:
        if not isinstance(message, mav.MAVLink_log_entry_message) or sender(message) != self._peer.node:
            return
        self._asked_at, self._count = now, message.num_logs
        if message.num_logs and message.id not in self._entries:
            self._entries[message.id] = LogEntry(message.id, message.size, message.time_utc or None)
            self._progressed_at, self.progress = now, len(self._entries) / message.num_logs
        if len(self._entries) >= message.num_logs:
            self._succeed([entry for _, entry in sorted(self._entries.items())])

    def _ask(self) -> None:
        # PX4 numbers its logs from 0 and ArduPilot from 1, so the first gap shows only in the count.
        gaps = [number for number in range(1, self._count) if number not in self._entries]
        self._peer.send(mav.MAVLink_log_request_list_message(*self._peer.node, min(gaps, default=0), 0xFFFF))

    def _silence(self) -> str:
        return "the list of logs stalled" if self._entries else "no answer to the request for logs"


class LogDownload(Request[bytes]):
    """Sweeps the log again and again for what is missing. Both autopilots serve one range at a time."""

    def __init__(self, peer: Peer, entry: LogEntry) -> None:
        super().__init__(peer)
        if entry.size > MAX_LOG_BYTES:
            raise Refused(f"log {entry.number} is larger than the limit of {MAX_LOG_BYTES / 1e9:g} GB")
        self.resource = ("logs", peer.node)
        self._number, self._content = entry.number, bytearray(entry.size)
        self._have = bytearray(-(-entry.size // BLOCK))
        self._missing, self._range_end = len(self._have), 0

    def start(self, now: float) -> None:
        super().start(now) if self._missing else self._succeed(b"")

    def cancel(self) -> None:
        """ArduPilot logs nothing, and will not arm, until it hears this."""
        self._peer.send(mav.MAVLink_log_request_end_message(*self._peer.node))

    def receive(self, message: Message, now: float) -> None:
        if not isinstance(message, mav.MAVLink_log_data_message) or sender(message) != self._peer.node:
            return
        index, misfit = divmod(message.ofs, BLOCK)
        if message.id != self._number or misfit or index >= len(self._have):
            return
        self._asked_at, wanted = now, min(BLOCK, len(self._content) - message.ofs)
        if message.count >= wanted and not self._have[index]:
            self._content[message.ofs : message.ofs + wanted] = bytes(message.data[:wanted])
            self._have[index], self._missing, self._progressed_at = 1, self._missing - 1, now
            self.progress = 1 - self._missing / len(self._have)
        if not self._missing:
            self._succeed(bytes(self._content))
            self.cancel()
        elif index == self._range_end - 1 and message.count >= wanted:
            self._ask()

    def _ask(self) -> None:
        have = self._have
        start = have.find(0, self._range_end)
        start = have.find(0) if start < 0 else start
        limit = min(start + _WINDOW, len(have))
        quiet = have.find(b"\1" * _BRIDGE, start, limit)
        self._range_end = have.rfind(0, start, limit if quiet < 0 else quiet) + 1
        count = (self._range_end - start) * BLOCK
        self._peer.send(mav.MAVLink_log_request_data_message(*self._peer.node, self._number, start * BLOCK, count))

    def _give_up(self) -> None:
        super()._give_up()
        self.cancel()

    def _silence(self) -> str:
        return f"log {self._number} stalled at {1 - self._missing / len(self._have):.0%}"
