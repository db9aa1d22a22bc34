"""One sensor's samples from a table or a flight log, whose format is recognised by its content."""

from dataclasses import dataclass
from pathlib import Path

from gcs.calibration.columns import Columns, Sensor, choose_columns
from gcs.calibration.samples import Array, readable, vectors
from gcs.calibration.table import Table
from gcs.errors import InputError, os_reason
from gcs.logs.log_files import is_tlog
from gcs.logs.sensor_files import is_binary_log, read_sensor_log
from gcs.logs.tlog_sensors import read_tlog_sensor
from gcs.text import read_text

MAX_TABLE_BYTES = 50_000_000
MAX_TLOG_BYTES = 100_000_000

_HEAD = 1 << 16
_ON_TOP = "an autopilot logs what it has already corrected, so this result comes on top of its own calibration"


@dataclass(frozen=True, eq=False)
class Samples:
    values: Array
    """Finite rows of x, y and z."""
    source: str
    """Where in the file they were found."""
    unit: str
    """Empty if it is not known."""
    columns: Columns | None
    warnings: tuple[str, ...]


def read_samples(path: Path, sensor: Sensor | str, columns: Columns | None = None) -> Samples:
    """`sensor` may be spelled "mag" or "accel". `columns` count from 0."""
    kind = sensor if isinstance(sensor, Sensor) else Sensor(sensor[:3])
    try:
        return _read(path, kind, columns)
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _read(path: Path, sensor: Sensor, columns: Columns | None) -> Samples:
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("not a regular file")
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if not (is_tlog(head) or is_binary_log(head)):
        table, warnings = Table(read_text(path, MAX_TABLE_BYTES)), list[str]()
        columns = columns or choose_columns(table, sensor)
        values = table.read(columns, warnings)
        return _finite(values, f"columns {','.join(map(str, columns))}", "", columns, warnings)
    if columns:
        raise InputError("a log has no columns to choose; leave out --columns")
    return _from_tlog(path, sensor) if is_tlog(head) else _from_log(path, sensor)


def _from_tlog(path: Path, sensor: Sensor) -> Samples:
    if path.stat().st_size > MAX_TLOG_BYTES:
        raise InputError(f"larger than the limit of {MAX_TLOG_BYTES / 1e6:g} MB")
    with path.open("rb") as file:
        readings = read_tlog_sensor(file, sensor.value)
    return _finite(readings.values, readings.message, readings.unit, None, [_ON_TOP])


def _from_log(path: Path, sensor: Sensor) -> Samples:
    log = read_sensor_log(path)
    values, unit = (log.compass.values, "T") if sensor is Sensor.MAGNETOMETER else (log.accel, "m/s²")
    if not len(values):
        raise InputError(f"it holds no {sensor.name.lower()} samples")
    if log.format == "NumPy arrays":
        return _finite(values, log.format, "", None, list(log.warnings))
    return _finite(values, log.format, unit, None, [*log.warnings, _ON_TOP])


def _finite(values: Array, source: str, unit: str, columns: Columns | None, warnings: list[str]) -> Samples:
    finite = readable(vectors(values))
    if not finite.any():
        raise InputError(f"{source}: no row holds three finite numbers")
    if gaps := int((~finite).sum()):
        warnings.append(f"skipped {gaps} of {len(values)} rows, which lack a finite number")
    return Samples(values[finite], source, unit, columns, tuple(warnings))
