"""Tells `gcs deploy`, on loopback, that the loop runs and whether the vehicle is armed. It takes no orders."""

import contextlib
import json
import math
import os
import socket
import time
from collections.abc import Callable
from pathlib import Path

from gcs.clock import Interval
from gcs.errors import PerchError, os_reason
from gcs.storage import write_atomically

_HOLD_TIME = 30.0  # s


class StatusPort:
    """It also keeps a second agent from the same folder, and so from the same motors."""

    def __init__(self, folder: Path) -> None:
        self._held_until, self._serving = -math.inf, Interval(0.1)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = (folder / "agent.lock").open("w")
            self._claim(folder)
            self._socket = socket.socket(type=socket.SOCK_DGRAM)
            self._socket.bind(("127.0.0.1", 0))
            self._socket.setblocking(False)
        except OSError as error:
            raise PerchError(f"{folder}: {os_reason(error)}") from None
        with contextlib.suppress(OSError):  # a full disk must not ground the vehicle
            write_atomically(folder / "status-port", str(self._socket.getsockname()[1]).encode())

    def objection(self) -> str | None:
        return "a new release is being installed" if time.monotonic() < self._held_until else None

    def serve(self, state: Callable[[], tuple[bool, str | None]]) -> None:
        if not self._serving.due(time.monotonic()):
            return
        with contextlib.suppress(OSError):
            question, asker = self._socket.recvfrom(16)
            armed, trouble = state()
            if question == b"hold" and not armed:
                self._held_until = time.monotonic() + _HOLD_TIME
            self._socket.sendto(json.dumps({"armed": armed, "trouble": trouble, "pid": os.getpid()}).encode(), asker)

    def close(self) -> None:
        self._socket.close()
        self._lock.close()

    def _claim(self, folder: Path) -> None:
        if os.name == "posix":
            import fcntl

            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._lock.close()
                raise PerchError(f"{folder}: another agent is running there") from None
