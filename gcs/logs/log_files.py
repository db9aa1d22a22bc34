"""Recognises a flight log by its content, and decodes it."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from gcs.errors import InputError, os_reason
from gcs.logs.tables import DecodedLog
from gcs.logs.ulog_encoding import MAGIC

MAX_BYTES = 1_000_000_000
HEAD_BYTES = 1 << 16
_DATAFLASH_FORMAT = b"\xa3\x95\x80"


def is_tlog(head: bytes) -> bool:
    return head[:1] == b"\0" and head[8:9] in (b"\xfd", b"\xfe")


def is_ulog(head: bytes) -> bool:
    return head.startswith(MAGIC)


def is_dataflash(head: bytes) -> bool:
    return head.count(_DATAFLASH_FORMAT) > (0 if head.startswith(_DATAFLASH_FORMAT) else 2)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[bytes]:
    """Gives the start of a file of a readable size, and puts its name before any complaint."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError("not a regular file")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES / 1e6:g} MB")
        if not head:
            raise InputError("the file is empty")
        yield head
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def decode_log(path: Path, progress: Callable[[float], None] | None = None) -> DecodedLog:
    """`progress` is told the share that is done; to cancel, it raises."""
    # Each decoder is imported when needed, as it brings a compiler along.
    with reading(path) as head:
        content = np.fromfile(path, np.uint8)
        log: DecodedLog
        if is_ulog(head):
            from gcs.logs.ulog_tables import decode_ulog

            log = decode_ulog(content, progress)
        elif is_dataflash(head) and not is_tlog(head):  # a tlog may hold the download of a DataFlash log
            from gcs.logs.dataflash_tables import decode_dataflash

            log = decode_dataflash(content, progress)
        else:
            from gcs.logs.tlog_tables import decode_tlog

            log = decode_tlog(content, progress)  # it has no header, and its start may be damaged
            stamped = log.duration or log.clock_start
            if not (is_tlog(head) or (stamped and 2 * log.damage.size < len(content))):
                raise InputError("not a flight log: neither a tlog, nor ArduPilot DataFlash, nor ULog")
        if not log.tables:
            raise InputError(f"a {log.format} file without one readable message")
        return log
