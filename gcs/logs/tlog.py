"""Telemetry logs: each MAVLink frame follows an 8-byte big-endian Unix time in microseconds."""

import os
import re
import time
from collections.abc import Iterator
from io import FileIO
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gcs.clock import Clock
from gcs.errors import os_reason
from gcs.mavlink.dialect import mav
from gcs.mavlink.framing import MAX_FRAME, Header, is_intact, read_header

_STAMP = 8
_BLOCK = 1 << 16
_MARKER = re.compile(b"[\xfd\xfe]")
_LATEST_STAMP = 4_102_444_800e6  # the year 2100
_SAME_FLIGHT = 60e6  # µs


class Entry(NamedTuple):
    time: float | None
    """Unix seconds; None where damage has taken the stamp but spared the frame."""
    frame: bytes


class TlogWriter:
    """Hands each frame straight to the operating system, so a killed process loses none.

    The file appears with the first frame. A full disk stops the recording and nothing else.
    """

    def __init__(self, folder: Path, label: str, unix_clock: Clock = time.time) -> None:
        self.path: Path | None = None
        self.problem: str | None = None
        self._folder, self._clock = folder, unix_clock
        self._label = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[:60]
        self._file: FileIO | None = None

    def write(self, *frames: bytes) -> None:
        """Frames that were read together go in one call, since each call may wait for the interpreter's lock."""
        if self.problem:
            return
        try:
            file = self._file or self._create()
            stamp = round(self._clock() * 1e6).to_bytes(_STAMP, "big")
            file.write(b"".join(stamp + frame for frame in frames))
        except OSError as error:
            self.problem = f"recording to {self.path or self._folder} stopped: {os_reason(error)}"

    def close(self) -> None:
        if self._file is None or self._file.closed:
            return
        try:
            with self._file:
                os.fsync(self._file.fileno())
        except OSError as error:
            self.problem = f"{self.path} may be incomplete: {os_reason(error)}"

    def _create(self) -> FileIO:
        self._folder.mkdir(parents=True, exist_ok=True)
        stem = f"{time.strftime('%Y-%m-%d_%H-%M-%S', time.localtime(self._clock()))}_{self._label}"
        for attempt in count(1):
            path = self._folder / (f"{stem}.tlog" if attempt == 1 else f"{stem}_{attempt}.tlog")
            try:
                self._file = FileIO(path, "x")
            except FileExistsError:
                continue
            self.path = path
            break
        assert self._file is not None
        return self._file


def read_tlog(file: BinaryIO) -> Iterator[Entry]:
    """Every readable frame, in constant memory. Damaged stretches and a cut-off end are passed over.

    This is for a replay, whose first frame must come at once and on the link's thread. `tlog_frames` is much
    faster, but loads numba and scans the whole file first. A test holds the two to the same frames.
    """
    buffer, at, last_stamp, last_end = b"", _STAMP, None, 0
    while True:
        block = file.read(_BLOCK)
        buffer += block
        limit = len(buffer) - 2 * MAX_FRAME if block else len(buffer)
        while marker := _MARKER.search(buffer, at, max(limit, 0)):
            at = marker.start()
            header = read_header(buffer, at)
            stamp = int.from_bytes(buffer[at - _STAMP : at], "big")
            stamped = at - last_end >= _STAMP and stamp < _LATEST_STAMP
            # An unknown id has no checksum that we can test; a believable stamp vouches for it instead.
            vouched = stamped and at - last_end == _STAMP and last_stamp and abs(stamp - last_stamp) < _SAME_FLIGHT
            if header and (is_intact(header, buffer, at) or (vouched and _is_unknown(header, buffer, at))):
                yield Entry(stamp / 1e6 if stamped else None, buffer[at : at + header.size])
                last_stamp = stamp if stamped else last_stamp
                last_end = at = at + header.size
            else:
                at += 1
        if not block:
            return
        at = max(at, limit)
        cut = at - _STAMP
        buffer, at, last_end = buffer[cut:], _STAMP, last_end - cut


def _is_unknown(header: Header, buffer: bytes, at: int) -> bool:
    """What damage makes look like an unknown frame must not swallow a sound one."""
    if header.message_id in mav.mavlink_map or at + header.size > len(buffer):
        return False
    starts = (marker.start() for marker in _MARKER.finditer(buffer, at + 1, at + header.size))
    return not any((inner := read_header(buffer, start)) and is_intact(inner, buffer, start) for start in starts)
