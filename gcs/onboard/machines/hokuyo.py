"""A Hokuyo scanner, by SCIP 2.0.

A reply is lines, each ending in a checksum, and then an empty line. Numbers are six bits to a character.
"""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from gcs.mavlink.transports.address import parse_address
from gcs.onboard.hardware import MAX_RAYS, Measurement, Scan
from gcs.onboard.machines.config import Laser

_LONGEST_REPLY = 20_000  # bytes
_SILENCE = 1.5  # s
_NEEDED = (b"DMIN", b"DMAX", b"ARES", b"AMIN", b"AMAX", b"AFRT", b"SCAN")


def _checksum(line: bytes) -> int:
    return (sum(line) & 0x3F) + 0x30


class Scip:
    """No I/O: `outbox` holds what is to be sent."""

    def __init__(self, settings: Laser) -> None:
        self.outbox: list[bytes] = []
        self._settings, self._buffer, self._cluster = settings, b"", 1
        self._specification: dict[bytes, int] = {}
        self._heard_at, self._offsets = -math.inf, deque[float](maxlen=50)

    def feed(self, data: bytes, now: float) -> Iterator[Scan]:
        *replies, rest = (self._buffer + data).split(b"\n\n")
        self._buffer = rest[-_LONGEST_REPLY:]
        for lines in (reply.split(b"\n") for reply in replies):
            if lines[0].endswith(b"PP"):
                self._start(lines[2:])
            elif (
                self._specification and b"99b" in lines and (scan := self._scan(lines[lines.index(b"99b") + 1 :], now))
            ):
                self._heard_at = now
                yield scan
        if now - self._heard_at > _SILENCE:  # an URG-04LX wakes up in SCIP 1.1
            self._heard_at = now
            self.outbox += (b"SCIP2.0\n", b"QT\n", b"PP\n")

    def _start(self, lines: list[bytes]) -> None:
        pairs = (line[:-2].partition(b":") for line in lines if line and line[-1] == _checksum(line[:-2]))
        found = {name: int(value) for name, _, value in pairs if value.isdigit() and len(value) < 9}
        if (
            all(name in found for name in _NEEDED)
            and found[b"ARES"]
            and found[b"SCAN"]
            and found[b"AMIN"] < found[b"AMAX"]
        ):
            self._specification, self._cluster = found, (found[b"AMAX"] - found[b"AMIN"]) // MAX_RAYS + 1
            self.outbox.append(b"MD%04d%04d%02d000\n" % (found[b"AMIN"], found[b"AMAX"], self._cluster))

    def _scan(self, lines: list[bytes], now: float) -> Scan | None:
        spec, settings = self._specification, self._settings
        rays = (spec[b"AMAX"] - spec[b"AMIN"]) // self._cluster + 1
        digits = np.frombuffer(b"".join(line[:-1] for line in lines), np.uint8).astype(int) - 0x30
        if len(digits) != 4 + 3 * rays or any(not line or line[-1] != _checksum(line[:-1]) for line in lines):
            return None
        ranges = digits[4:].reshape(-1, 3) @ (4096, 64, 1)
        ranges *= (ranges >= max(spec[b"DMIN"], 20)) & (ranges < min(spec[b"DMAX"], 2**16))  # under 20 are error codes
        step = math.tau / spec[b"ARES"] * (1 if settings.upside_down else -1)  # its steps turn left
        first = math.radians(settings.yaw_deg) + step * (spec[b"AMIN"] - spec[b"AFRT"])
        half_sweep = 30 / spec[b"SCAN"] * (spec[b"AMAX"] - spec[b"AMIN"]) / spec[b"ARES"]
        age = half_sweep + self._lateness(float(digits[:4] @ (2**18, 4096, 64, 1)) / 1e3, now)
        return Scan(first, step * self._cluster, ranges.astype(np.uint16), age)

    def _lateness(self, stamp: float, now: float) -> float:
        """Against the quickest of the last scans, which is taken to have come as its sweep ended."""
        if self._offsets and abs(now - stamp - self._offsets[-1]) > _SILENCE:  # its clock has wrapped or restarted
            self._offsets.clear()
        self._offsets.append(now - stamp)
        return now - stamp - min(self._offsets)


def listen(settings: Laser, deliver: Callable[[Measurement], None], stop: threading.Event) -> None:
    """Runs until `stop`, and opens the port again whenever it fails."""
    while not stop.is_set():
        scanner = Scip(settings)
        with contextlib.suppress(OSError), contextlib.closing(parse_address(settings.link).open()) as port:
            while not stop.wait(0.004):
                for scan in scanner.feed(b"".join(chunk.data for chunk in port.read()), time.monotonic()):
                    deliver(scan)
                while scanner.outbox:
                    port.write(scanner.outbox.pop(0))
            port.write(b"QT\n")
        stop.wait(0.5)
