"""Opens a log of sensors, recognising its format by its content."""

from pathlib import Path

import numpy as np

from gcs.errors import InputError, os_reason
from gcs.logs.sensor_log import SensorLog
from gcs.logs.ulog_encoding import MAGIC
from gcs.text import read_text

MAX_BYTES = 1_000_000_000
_MAX_TEXT_BYTES = 200_000_000
_HEAD = 1 << 16
_ZIP = b"PK\x03\x04"
_DATAFLASH_FORMAT = b"\xa3\x95\x80"


def read_sensor_log(path: Path) -> SensorLog:
    """Gives what can be read of a damaged log, and lists what was skipped in `warnings`."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError("not a regular file")
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES / 1e6:g} MB")
        with np.errstate(all="ignore"):  # damage makes NaN and infinity, which the filters pass over
            return _read(path, head)
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def is_tlog(head: bytes) -> bool:
    return head[:1] == b"\0" and head[8:9] in (b"\xfd", b"\xfe")


def is_binary_log(head: bytes) -> bool:
    """Whether a file that begins so is ULog, DataFlash or NumPy's."""
    return head.startswith((MAGIC, _ZIP)) or _is_dataflash(head)


def _is_dataflash(head: bytes) -> bool:
    return head.count(_DATAFLASH_FORMAT) > (0 if head.startswith(_DATAFLASH_FORMAT) else 2)


def _read(path: Path, head: bytes) -> SensorLog:
    # Each reader is imported when needed: two of them bring a compiler or a library along.
    if not head:
        raise InputError("the file is empty")
    if head.startswith(MAGIC):
        from gcs.logs.ulog_sensors import read_ulog

        return read_ulog(path.read_bytes())
    if head.startswith(_ZIP):
        from gcs.logs.sensor_arrays import read_arrays

        return read_arrays(path)
    if _is_dataflash(head):
        from gcs.logs.dataflash_sensors import read_dataflash

        return read_dataflash(path.read_bytes())
    if is_tlog(head):
        raise InputError("a telemetry log, whose sensors are too slow to replay; use the vehicle's own log")
    from gcs.logs.sensor_table import read_table

    return read_table(read_text(path, _MAX_TEXT_BYTES))
