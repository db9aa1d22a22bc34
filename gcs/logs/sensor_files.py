"""Opens a log of sensors, recognising its format by its content."""

from pathlib import Path

import numpy as np

from gcs.errors import InputError
from gcs.logs.log_files import is_dataflash, is_tlog, is_ulog, reading
from gcs.logs.sensor_log import SensorLog
from gcs.text import read_text

_MAX_TEXT_BYTES = 200_000_000
_ZIP = b"PK\x03\x04"


def read_sensor_log(path: Path) -> SensorLog:
    """Gives what can be read of a damaged log, and lists what was skipped in `warnings`."""
    with reading(path) as head, np.errstate(all="ignore"):  # damage makes NaN, which the filters pass over
        return _read(path, head)


def is_binary_log(head: bytes) -> bool:
    """Whether a file that begins so is ULog, DataFlash or NumPy's."""
    return head.startswith(_ZIP) or is_ulog(head) or is_dataflash(head)


def _read(path: Path, head: bytes) -> SensorLog:
    # Each reader is imported when needed: two of them bring a compiler along.
    if is_ulog(head):
        from gcs.logs.ulog_sensors import read_ulog
        from gcs.logs.ulog_tables import decode_ulog

        with path.open("rb") as file:
            return read_ulog(decode_ulog(file))
    if head.startswith(_ZIP):
        from gcs.logs.sensor_arrays import read_arrays

        return read_arrays(path)
    if is_dataflash(head):
        from gcs.logs.dataflash_sensors import read_dataflash
        from gcs.logs.dataflash_tables import decode_dataflash

        with path.open("rb") as file:
            return read_dataflash(decode_dataflash(file))
    if is_tlog(head):
        raise InputError("a telemetry log, whose sensors are too slow to replay; use the vehicle's own log")
    from gcs.logs.sensor_table import read_table

    return read_table(read_text(path, _MAX_TEXT_BYTES))
