"""The first accelerometer or compass in a telemetry log."""

from io import BufferedIOBase
from typing import NamedTuple

from gcs.errors import InputError
from gcs.logs.sensor_log import Array

_UNITS = {
    "RAW_IMU": {"acc": "", "mag": ""},
    "SCALED_IMU": {"acc": "mg", "mag": "mG"},
    "HIGHRES_IMU": {"acc": "m/s²", "mag": "G"},
}


class Readings(NamedTuple):
    values: Array
    message: str
    unit: str
    """Empty where the message does not define one."""


def read_tlog_sensor(file: BufferedIOBase, stem: str) -> Readings:
    """`stem` is "acc" or "mag", as in the fields' names. Of several messages, the most frequent is taken."""
    from gcs.logs.tlog_tables import decode_tlog  # it brings a compiler along

    log = decode_tlog(file)
    if not (tables := [table for table in log.tables if table.name in _UNITS and not table.instance]):
        raise InputError("a telemetry log without RAW_IMU, SCALED_IMU or HIGHRES_IMU messages")
    if len(systems := sorted({table.source[0] for table in tables if table.source})) > 1:
        raise InputError(f"it holds the sensors of systems {', '.join(map(str, systems))}; record one vehicle alone")
    table = max(tables, key=len)
    return Readings(table.numbers(*(axis + stem for axis in "xyz")), table.name, _UNITS[table.name][stem])
