"""The bulky transfers of one link, which go only to the link that asked, at a pace that it can bear."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path

from gcs.mavlink.dialect import Message
from gcs.mavlink.ftp_server import FtpServer
from gcs.mavlink.link import Link
from gcs.mavlink.log_server import LogServer


class Transfers:
    def __init__(
        self, link: Link, files: Mapping[str, bytes], logs: Path | None, reader: Executor, is_armed: Callable[[], bool]
    ) -> None:
        self._version = 2
        self._link = link
        self._servers = (
            FtpServer(self._send, files, link.bytes_per_second),
            LogServer(self._send, logs, reader, link.bytes_per_second, lambda: not is_armed()),
        )

    def receive(self, message: Message, version: int, now: float) -> None:
        self._version = version
        for server in self._servers:
            server.receive(message, now)

    def tick(self, now: float) -> None:
        for server in self._servers:
            server.tick(now)

    def _send(self, message: Message) -> None:
        self._link.send(message, self._version)
