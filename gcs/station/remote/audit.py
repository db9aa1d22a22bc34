"""The audit log: one JSON object to a line, only ever appended to."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path

from gcs.clock import Clock
from gcs.errors import PerchError, os_reason

_VERSION = 1


class Audit:
    def __init__(self, path: Path, unix_clock: Clock) -> None:
        self.path, self._unix_clock = path, unix_clock

    def add(self, event: str, **details: object) -> None:
        time = datetime.fromtimestamp(self._unix_clock(), UTC).isoformat(timespec="milliseconds")
        line = json.dumps({"version": _VERSION, "time": time, "event": event, **details}).encode() + b"\n"
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b", buffering=0) as file:
                file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
                line = b"\n" * (file.read(1) not in (b"", b"\n")) + line  # after a line that a power cut broke off
                if file.write(line) < len(line):
                    raise OSError("the disk is full")
                os.fsync(file.fileno())
        except OSError as error:
            raise PerchError(f"{self.path}: {os_reason(error)}") from None
