"""NumPy archives of `t`, `gyr`, `acc` and optionally `mag`, `quat_ref` (sensor to ENU) and `movement`."""

import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

import numpy as np

from gcs.errors import InputError
from gcs.logs.sensor_log import MAX_SAMPLES, Array, SensorLog, Series, Track, attitudes, each_row
from gcs.logs.sensor_units import check_units
from gcs.text import quoted

_WIDTHS = {"t": (), "gyr": (3,), "acc": (3,), "mag": (3,), "quat_ref": (4,), "movement": ()}
_MAX_ARRAY_BYTES = MAX_SAMPLES * 4 * 8 + 1024
# The product (0, √½, √½, 0) ⊗ q, as a matrix.
_ENU_TO_NED = math.sqrt(0.5) * np.array([[0, -1, -1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, -1, 1, 0]])
_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, EOFError, MemoryError, RuntimeError, SyntaxError, TokenError)


def read_arrays(path: Path) -> SensorLog:
    arrays = _load(path)
    if missing := [name for name in ("t", "gyr", "acc") if name not in arrays]:
        raise InputError(f"an archive without the arrays {', '.join(missing)}; save a spreadsheet as CSV")
    time = arrays["t"]
    for name, array in arrays.items():
        if array.shape != (shape := (time.size, *_WIDTHS[name])):
            raise InputError(f"array {name}: its shape is {array.shape}, not {shape}")
    if not np.isfinite(time).all():
        raise InputError(f"array t: element {np.argmin(np.isfinite(time))} is not finite")
    tracks = []
    if "quat_ref" in arrays:
        attitude = attitudes(each_row(arrays["quat_ref"] @ _ENU_TO_NED.T))
        if "movement" in arrays:
            attitude = attitude.where(arrays["movement"][attitude.rows] != 0)
        tracks = [Track("the file's quat_ref", True, attitude)] if len(attitude) else []
    compass = each_row(arrays["mag"]) if "mag" in arrays else Series()
    log = SensorLog("NumPy arrays", time, arrays["gyr"], arrays["acc"], compass, tracks=tracks)
    check_units(log, stated=(), remedy="store seconds, rad/s and m/s²")
    return log


def _load(path: Path) -> dict[str, Array]:
    arrays, place = {}, "the archive"
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if (name := member.filename.removesuffix(".npy")) not in _WIDTHS:
                    continue
                place = f"array {name}"
                if member.file_size > _MAX_ARRAY_BYTES:
                    raise ValueError(f"over {MAX_SAMPLES:,} samples")
                with archive.open(member) as file:
                    array = np.lib.format.read_array(file, allow_pickle=False)
                if array.dtype.kind not in "biuf":
                    raise ValueError("it does not hold real numbers")
                arrays[name] = np.array(array, float, order="C")
    except _DAMAGE as error:
        raise InputError(f"{place} cannot be read: {quoted(str(error))}") from None
    return arrays
