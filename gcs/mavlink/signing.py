"""MAVLink 2 signing. It proves who sent a frame, and that the frame is new. It hides nothing.

Time counts in steps of 10 µs from 2015. A restart must not forget how far it had come, so a *lease* a little ahead
of it is kept on the disk, and after a start nothing older than the lease is accepted.
"""

import hashlib
import hmac
import itertools
import json
import re
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from enum import Enum
from pathlib import Path

from gcs.clock import Clock
from gcs.errors import InputError
from gcs.mavlink.framing import SIGNATURE, is_signed, reframe
from gcs.storage import write_atomically
from gcs.text import read_text

_VERSION = 1
_EPOCH, _SECOND = 1_420_070_400, 100_000
_NEW_STREAM_AGE = 60 * _SECOND
_LEASE = 20 * _SECOND
_DISK_PATIENCE = 1.0  # s; a vehicle that cannot be commanded is worse than a short chance of a replay
_LEAST_PASSPHRASE = 12


class Verdict(Enum):
    GENUINE = "signed"
    UNSIGNED = "unsigned"
    FORGED = "signed with another key"
    REPLAYED = "old"


def key_from(text: str) -> bytes:
    """64 hexadecimal digits, or a passphrase, hashed as other ground stations do."""
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text)
    if len(text) < _LEAST_PASSPHRASE:
        raise InputError(
            f"the signing passphrase needs {_LEAST_PASSPHRASE} characters: one recorded frame lets it be guessed"
        )
    return hashlib.sha256(text.encode(errors="surrogateescape")).digest()


class Signing:
    """One end's key and time, shared by its links so that a frame cannot be replayed on another.

    With `keeps_key` the key is stored beside the lease, readable by its owner only. That is for a vehicle.
    """

    def __init__(self, path: Path | None = None, keeps_key: bool = False, unix_clock: Clock = time.time) -> None:
        self.key: bytes | None = None
        self.report: Callable[[str], None] = lambda _: None
        """Told, on another thread, when the file cannot be written."""
        self._path, self._keeps_key, self._unix_clock = path, keeps_key, unix_clock
        self._time = self._floor = self._asked = self._leased = 0
        self._streams: dict[bytes, int] = {}
        self._link_ids = itertools.count()
        self._writer = ThreadPoolExecutor(1, "signing lease")
        self._writing: tuple[Future[None], float] | None = None
        if path and path.exists():
            self._load(path)

    def new_link_id(self) -> int:
        return next(self._link_ids) % 256

    def set_key(self, key: bytes | None, timestamp: int = 0) -> None:
        self.key, self._time = key, max(self._time, min(timestamp, 2**47))
        self._renew(self.now() + _LEASE)

    def now(self) -> int:
        self._time = max(self._time, int((self._unix_clock() - _EPOCH) * _SECOND))
        return self._time

    def sign(self, frame: bytes, link_id: int) -> bytes:
        if (key := self.key) is None or frame[0] != 0xFD:
            return frame
        self._time = self.now() + 1
        self._keep_lease_ahead()
        signed = reframe(frame, signed=True) + bytes((link_id,)) + self._time.to_bytes(6, "little")
        return signed + hashlib.sha256(key + signed).digest()[:6]

    def judge(self, frame: bytes) -> Verdict:
        if not is_signed(frame):
            return Verdict.UNSIGNED
        if not (self.key and hmac.compare_digest(hashlib.sha256(self.key + frame[:-6]).digest()[:6], frame[-6:])):
            return Verdict.FORGED
        stream, stamp = frame[5:7] + frame[-SIGNATURE:][:1], int.from_bytes(frame[-12:-6], "little")
        # Only a vehicle takes orders. A station must hear one whose clock has not been set.
        oldest = max(self._floor, self.now() - _NEW_STREAM_AGE) if self._keeps_key else 0
        if stamp <= self._streams.get(stream, oldest):
            return Verdict.REPLAYED
        self._time, self._streams[stream] = max(self._time, stamp), stamp
        self._keep_lease_ahead()
        return Verdict.GENUINE if stamp <= self._leased or not self._waits_for_disk else Verdict.REPLAYED

    def close(self) -> None:
        self._writer.shutdown()

    @property
    def _waits_for_disk(self) -> bool:
        writing = self._writing if self._keeps_key else None
        return bool(writing and not writing[0].done() and time.monotonic() - writing[1] < _DISK_PATIENCE)

    def _keep_lease_ahead(self) -> None:
        if self._time > self._asked - _LEASE // 2:
            self._renew(self._time + _LEASE)

    def _renew(self, lease: int) -> None:
        self._asked, key = lease, self.key if self._keeps_key else None
        if self._path:
            since = self._writing[1] if self._writing and not self._writing[0].done() else time.monotonic()
            self._writing = (self._writer.submit(self._store, self._path, lease, key), since)

    def _store(self, path: Path, lease: int, key: bytes | None) -> None:
        try:
            document = {"version": _VERSION, "lease": lease, "key": key and key.hex()}
            write_atomically(path, json.dumps(document).encode(), private=True)
            self._leased = lease
        except OSError as error:
            self.report(f"Could not save {path.name}: {error.strerror}")

    def _load(self, path: Path) -> None:
        text = read_text(path, 10_000)
        try:
            stored = json.loads(text)
            if (
                stored["version"] != _VERSION
                or not 0 <= stored["lease"] < 2**48
                or len(stored["key"] or "0" * 64) != 64
            ):
                raise ValueError
            self._time = self._floor = int(stored["lease"])
            self.key = bytes.fromhex(stored["key"]) if stored["key"] else None
        except (ValueError, KeyError, TypeError, RecursionError):  # never quote it
            raise InputError(f"{path}: damaged, or from a newer Perch. Move it away to switch signing off") from None
