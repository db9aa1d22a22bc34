"""Recognises a flight log by its content, and decodes it."""

import contextlib
import re
from collections.abc import Callable, Iterator
from io import BufferedIOBase, BytesIO
from pathlib import Path

from gcs.errors import InputError, os_reason
from gcs.logs.tables import DecodedLog
from gcs.logs.ulog_encoding import MAGIC
from gcs.text import read_text

MAX_BYTES = 1_000_000_000
_MAX_TEXT_BYTES = 200_000_000
_HEAD = 1 << 16
_DATAFLASH_FORMAT = b"\xa3\x95\x80"
_TEXT_FORMAT = re.compile(rb"\bFMT\s*,\s*\d+\s*,\s*\d+\s*,")


def is_tlog(head: bytes) -> bool:
    return head[:1] == b"\0" and head[8:9] in (b"\xfd", b"\xfe")


def is_ulog(head: bytes) -> bool:
    return head.startswith(MAGIC)


def is_dataflash(head: bytes) -> bool:
    """A tlog may hold the download of one."""
    return head.count(_DATAFLASH_FORMAT) > (0 if head.startswith(_DATAFLASH_FORMAT) else 2) and not is_tlog(head)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[bytes]:
    """Gives the start of a file of a readable size, and puts its name before any complaint."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError("not a regular file")
        with path.open("rb") as file:
            head = file.read(_HEAD)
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
    with reading(path) as head, path.open("rb") as file:
        if not (log := _decode(path, file, head, progress)).tables:
            raise InputError(f"a {log.format} file without one readable message")
        return log


def _decode(path: Path, file: BufferedIOBase, head: bytes, progress: Callable[[float], None] | None) -> DecodedLog:
    # Each decoder is imported when needed, as it brings a compiler along.
    if is_ulog(head):
        from gcs.logs.ulog_tables import decode_ulog

        return decode_ulog(file, progress)
    if is_dataflash(head):
        from gcs.logs.dataflash_tables import decode_dataflash

        return decode_dataflash(file, progress)
    if not is_tlog(head) and _TEXT_FORMAT.search(head.replace(b"\0", b"")):
        from gcs.logs.dataflash_text import decode_text

        return decode_text(_text_despite_damage(path), progress)
    from gcs.logs.tlog_tables import decode_tlog

    if is_tlog(head) or _has_stamped_frames(decode_tlog(BytesIO(head))):
        return decode_tlog(file, progress)
    raise InputError("not a flight log: neither a tlog, nor ArduPilot DataFlash, nor ULog")


def _text_despite_damage(path: Path) -> str:
    """A stretch of zeros or noise makes a file no text, but should cost only its own lines."""
    try:
        return read_text(path, _MAX_TEXT_BYTES)
    except InputError:
        if path.stat().st_size > _MAX_TEXT_BYTES:
            raise
        return path.read_bytes().decode("utf-8-sig", "replace")


def _has_stamped_frames(start: DecodedLog) -> bool:
    """A tlog has no header, and its first bytes may be damaged."""
    return start.clock_start > 0 and sum(len(table) for table in start.tables if table.fields) > 2
