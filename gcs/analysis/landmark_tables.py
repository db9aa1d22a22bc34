"""Tables of odometry and of sightings, however they were saved."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gcs.analysis.landmark_survey import Flags
from gcs.calibration.table import Table
from gcs.errors import InputError
from gcs.kernels import Array
from gcs.mission.landmarks import FARTHEST, MAX_NUMBER
from gcs.text import quoted, read_text

MAX_BYTES = 60_000_000
FASTEST = 1000.0  # m/s or rad/s

_ODOMETRY = ("t", "vx", "vy", "vz", "yaw_rate")
_SIGHTINGS = ("t", "id", "range", "azimuth", "elevation")
_OTHER_NAMES = {"time": "t", "timestamp": "t", "yawrate": "yaw_rate", "bearing": "azimuth", "distance": "range"}
_HEAD = 5000  # characters
_WITH_UNIT = re.compile(r"(yaw[ _-]?rate|[a-z]+) *[(\[]([^()\[\]\n]*)[)\]]")
_DEGREE = math.pi / 180
_SPEEDS = {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001}
_ANGLES = {"rad": 1.0, "deg": _DEGREE, "°": _DEGREE}
_UNITS = {
    "t": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
    "range": {"m": 1.0, "cm": 0.01, "mm": 0.001},
    "yaw_rate": {f"{unit}/s": factor for unit, factor in _ANGLES.items()},
    **dict.fromkeys(("vx", "vy", "vz"), _SPEEDS),
    **dict.fromkeys(("azimuth", "elevation"), _ANGLES),
}


def read_odometry(path: Path, warnings: list[str]) -> Array:
    """Rows of t, vx, vy, vz and yaw_rate, in order of time."""
    rows = _read(path, _ODOMETRY, len(_ODOMETRY), warnings)
    usable = np.isfinite(rows[:, 0]) & (np.abs(rows[:, 1:]) <= FASTEST).all(axis=1)
    rows = _kept(path, rows, usable, f"a time, and speeds within {FASTEST:g}", warnings)
    if rows[0, 0] == rows[-1, 0]:
        raise InputError(f"{path}: all rows have the same time")
    return rows


def read_sightings(path: Path, warnings: list[str]) -> Array:
    """Rows of t, id, range, azimuth and elevation, in order of time. An elevation that is not given is NaN."""
    rows = _read(path, _SIGHTINGS, len(_SIGHTINGS) - 1, warnings)
    time, number, distance, azimuth, elevation = rows.T
    if (np.abs(azimuth) > 2 * math.tau).mean() > 0.1 or (np.abs(elevation) > math.pi).mean() > 0.1:
        raise InputError(f"{path}: the angles are too large for radians; if they are degrees, write azimuth (deg)")
    usable = np.isfinite(time + azimuth) & ~np.isinf(elevation) & (distance > 0) & (distance <= FARTHEST)
    usable &= (number == np.clip(number, 0, MAX_NUMBER).round()) & (np.abs(azimuth) <= 2 * math.tau)
    return _kept(path, rows, usable, "a time, a whole id from 0 up, a range above 0 and an azimuth", warnings)


def _read(path: Path, names: Sequence[str], required: int, warnings: list[str]) -> Array:
    text, notes = read_text(path, MAX_BYTES), list[str]()
    try:
        table, head = Table(text), text[:_HEAD].lower()
        columns = _columns(table, head, names, required, notes)
        found = table.read(list(columns.values()), notes) * _factors(head, list(columns))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warnings += (f"{path}: {note}" for note in notes)
    return np.pad(found, ((0, 0), (0, len(names) - len(columns))), constant_values=math.nan)


def _name(heading: str) -> str:
    name = re.sub(r"[\s_-]+", "_", heading.strip().lower())
    return _OTHER_NAMES.get(name, name)


def _columns(table: Table, head: str, names: Sequence[str], required: int, notes: list[str]) -> dict[str, int]:
    expected = f"expected the columns {','.join(names[:required])}"
    for header in table.headers:
        headings = [_name(cell) for cell in header]
        if len(set(headings) & set(names)) < 2:
            continue
        for name in names:
            if headings.count(name) > 1:
                raise InputError(f"two columns mean {name}")
            if name not in headings and name in names[:required]:
                raise InputError(f"no column {name}; {expected}")
        if len(headings) > required and names[-1] not in headings:
            notes.append(f"no column is called {names[-1]}, so it is taken to be 0")
        return {name: headings.index(name) for name in names if name in headings}
    # A header over an empty last column is wider than the rows. Any other may mean another order.
    is_in_order = re.search(r"\W+".join(names), head)
    if not required <= table.width <= len(names):
        raise InputError(f"{expected}, but the rows have {table.width} values")
    if re.search(r"(?m)^[^#\n]*[a-df-z]{2}", head) and not is_in_order:
        raise InputError(expected)
    if not is_in_order:
        notes.append(f"no header: the columns are taken to be {','.join(names[: table.width])}")
    return {name: index for index, name in enumerate(names[: table.width])}


def _factors(head: str, names: Sequence[str]) -> list[float]:
    """To SI units, from any that the headings name."""
    factors = dict.fromkeys(names, 1.0)
    for heading, unit in _WITH_UNIT.findall(head):
        if (name := _name(heading)) in factors and name in _UNITS:
            if unit.strip() not in _UNITS[name]:
                raise InputError(f"the unit of {name}, {quoted(unit)}, is none of {', '.join(_UNITS[name])}")
            factors[name] = _UNITS[name][unit.strip()]
    return list(factors.values())


def _kept(path: Path, rows: Array, usable: Flags, needs: str, warnings: list[str]) -> Array:
    if not usable.any():
        raise InputError(f"{path}: no row has {needs}")
    if not usable.all():
        warnings.append(f"{path}: skipped {np.count_nonzero(~usable)} of {len(rows)} rows; each needs {needs}")
    return np.asarray(rows[usable][np.argsort(rows[usable, 0], kind="stable")])
