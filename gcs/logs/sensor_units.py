"""Refuses tables whose numbers cannot be in the units that we take them for."""

from collections.abc import Collection

import numpy as np

from gcs.errors import InputError
from gcs.logs.sensor_log import Array, SensorLog

_FASTEST_TURN = 40.0  # rad/s; common gyros end at 35
_GRAVITY = (2.0, 200.0)  # m/s²: the median reading of any motion lies well inside


def check_units(log: SensorLog, stated: Collection[str], remedy: str) -> None:
    """`stated` holds "t", "g" or "a" where the file has named the unit of time, gyro or accelerometer."""
    steps = np.diff(log.time)
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        raise InputError("time runs backwards; sort the rows by it")
    if len(steps) and not steps.any():
        raise InputError("time stands still: every row has the same")
    if "t" not in stated and len(steps) and (step := np.median(steps[steps > 0])) >= 1:
        raise InputError(f"time rises by {step:g} a row, which may be seconds or a smaller unit; {remedy}")
    if "g" not in stated and (rate := _magnitude(log.gyro, 95)) > _FASTEST_TURN:
        raise InputError(f"the gyro often reads {rate:.0f}, too much for rad/s; {remedy}")
    if "a" not in stated and (force := _magnitude(log.accel, 50)) and not _GRAVITY[0] < force < _GRAVITY[1]:
        raise InputError(f"the accelerometer mostly reads {force:.3g}, not gravity's 9.8 m/s²; {remedy}")


def _magnitude(vectors: Array, percentile: float) -> float:
    lengths = np.linalg.norm(vectors, axis=1)
    lengths = lengths[np.isfinite(lengths)]
    return float(np.percentile(lengths, percentile)) if len(lengths) else 0.0
