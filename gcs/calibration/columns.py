"""Which three columns of a table hold a sensor. Where that is not certain, the user is asked."""

import re
from collections.abc import Sequence
from enum import Enum

import numpy as np

from gcs.calibration.accelerometer import fit_accelerometer
from gcs.calibration.magnetometer import fit_magnetometer
from gcs.calibration.quality import Grade, Unfit, worst
from gcs.calibration.rests import find_rests
from gcs.calibration.samples import Array
from gcs.calibration.table import Table
from gcs.errors import InputError
from gcs.text import quoted

Columns = tuple[int, int, int]


class Sensor(Enum):
    MAGNETOMETER = "mag"
    ACCELEROMETER = "acc"


_QUALIFIER = r"(?:raw|uncal\w*|cal\w*|imu|\d| )*"
_STEMS = {
    Sensor.MAGNETOMETER: re.compile(rf"{_QUALIFIER}[mbh]{_QUALIFIER}|.*(mag|compass|field).*"),
    Sensor.ACCELEROMETER: re.compile(rf"{_QUALIFIER}a{_QUALIFIER}|.*(acc|force).*"),
    None: re.compile(rf"{_QUALIFIER}[gwq]{_QUALIFIER}|.*(gyr|rate|omega|angular|quat|bias|offset).*"),
}
# The axis is a word of its own, or the last letter of a word, or the first.
_AXES = (re.compile(r"\b[xyz]\b"), re.compile(r"[xyz]\b"), re.compile(r"\b[xyz]"))
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z\d])")
_SELDOM = 0.05  # share of the rows at which a column changes, such as the bias that Android adds
_ASK = "name x, y and z with --columns I,J,K, counting from 0"


def parse_columns(text: str) -> Columns:
    match = re.fullmatch(r"\s*(\d{1,4})\s*,\s*(\d{1,4})\s*,\s*(\d{1,4})\s*", text, re.ASCII)
    if not match or len(set(map(int, match.groups()))) < 3:
        raise InputError(f"--columns {quoted(text)}: expected three different numbers from 0 up, such as 1,2,3")
    return int(match[1]), int(match[2]), int(match[3])


def choose_columns(table: Table, sensor: Sensor) -> Columns:
    for headings in table.headers:
        if triples := _named_triples(headings):
            return _by_name(triples, sensor)
    return _by_content(table.preview(), sensor)


def _named_triples(headings: Sequence[str]) -> list[tuple[str, Columns]]:
    """Each set of headings that differ only in x, y and z, with what they have in common."""
    names = [_WORD_BREAK.sub(" ", heading).lower() for heading in headings]
    found: dict[Columns, str] = {}
    for pattern in _AXES:
        groups: dict[str, dict[str, list[int]]] = {}
        for column, name in enumerate(names):
            if axis := pattern.search(name):
                stem = f"{name[: axis.start()]} {name[axis.end() :]}".strip()
                groups.setdefault(stem, {"x": [], "y": [], "z": []})[axis[0]].append(column)
        for stem, axes in groups.items():
            found |= dict.fromkeys(zip(axes["x"], axes["y"], axes["z"], strict=False), stem)
    return [(stem, columns) for columns, stem in sorted(found.items())]


def _by_name(triples: list[tuple[str, Columns]], sensor: Sensor) -> Columns:
    kinds = {columns: {kind for kind in _STEMS if _STEMS[kind].fullmatch(stem)} for stem, columns in triples}
    fitting = [columns for columns in kinds if kinds[columns] == {sensor}]
    fitting = fitting or [columns for columns in kinds if not kinds[columns]]
    if not fitting:
        raise InputError(f"the header names no {sensor.name.lower()}; if there is one, {_ASK}")
    if len(fitting) > 1:
        raise _ambiguous(" or ".join(",".join(map(str, columns)) for columns in fitting[:4]), sensor)
    return fitting[0]


def _by_content(preview: Array, sensor: Sensor) -> Columns:
    steps = {index: np.diff(column[np.isfinite(column)]) for index, column in enumerate(preview.T)}
    left = [index for index, step in steps.items() if len(step) + 1 >= len(preview) / 2]
    if len(left) < 3:
        raise InputError("fewer than three columns hold finite numbers")
    clocks = [index for index in left if steps[index].any() and np.mean(steps[index] >= 0) > 0.98]
    idle = [index for index in left if np.count_nonzero(steps[index]) <= _SELDOM * len(steps[index])]
    for unlike_a_sensor in (clocks[:1], idle, clocks):
        if len(others := [index for index in left if index not in unlike_a_sensor]) >= 3:
            left = others
    triples = list(zip(left, left[1:], left[2:], strict=False))
    # Six columns could be two sensors, and the wrong one may be the one that fits.
    if 3 < len(left) < 6:
        triples = [triple for triple in triples if _fits(preview[:, triple], sensor)]
    if len(triples) != 1:
        raise _ambiguous(f"any three of {', '.join(map(str, left[:12]))}{' and more' if left[12:] else ''}", sensor)
    return triples[0]


def _fits(samples: Array, sensor: Sensor) -> bool:
    try:
        fit = fit_magnetometer(samples) if sensor is Sensor.MAGNETOMETER else None
        return worst((fit or fit_accelerometer(find_rests(samples), any_unit=True)).findings) < Grade.POOR
    except Unfit:
        return False


def _ambiguous(choices: str, sensor: Sensor) -> InputError:
    return InputError(f"the columns are ambiguous: the {sensor.name.lower()} could be {choices}; {_ASK}")
