"""How a DataFlash log describes itself: FMT gives each type's fields, and FMTU, UNIT and MULT their units."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gcs.logs.tables import Table

_TYPES = {
    "b": "i1", "B": "u1", "M": "u1", "h": "<i2", "H": "<u2", "i": "<i4", "I": "<u4", "q": "<i8", "Q": "<u8",
    "g": "<f2", "f": "<f4", "d": "<f8", "n": "S4", "N": "S16", "Z": "S64", "a": "(32,)<i2",
    "c": "<i2", "C": "<u2", "e": "<i4", "E": "<u4", "L": "<i4",
}  # fmt: skip
DIVISORS = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 1e7}
# In old logs a GPS message's TimeMS is the time of the week, and T the time since boot.
_CLOCKS = (("TimeUS", 1), ("T", 1000), ("TimeMS", 1000))
_INSTANCE_MARK, _INSTANCE_NAMES = "#", ("I", "C")
_PREFIXES = {-6: "µ", -3: "m", -2: "c", -1: "d", 0: ""}
_SPELLINGS = {"deglatitude": "deg", "deglongitude": "deg", "degheading": "deg", "UNKNOWN": "", "instance": ""}
# Logs before 2018 name no units. Those of the commonest messages are known, where no release changed them.
_OLD_UNITS = {
    "ATT|AHR2|[EN]KF1": {"(Des)?(Roll|Pitch|Yaw)": "deg", "V[NED]": "m/s", "P[NED]|Alt": "m"},
    r"IMU\d?": {"Gyr[XYZ]": "rad/s", "Acc[XYZ]": "m/s/s", "Temp": "degC"},
    r"GPS\d?|POS": {"(Rel)?Alt": "m", "Spd|VZ": "m/s", "GCrs": "deg"},
    r"BAR[O\d]": {"Alt": "m", "Press": "Pa", "Temp": "degC", "CRt": "m/s"},
    "CTUN": {"(D|Bar|B)?Alt": "m", "D?CRt": "cm/s"},
    "NTUN": {"D?Pos[XY]": "cm", "D?Vel[XY]": "cm/s"},
    "VIBE": {"Vibe[XYZ]": "m/s/s"},
    "RCIN|RCOU": {r"C(h|han)?\d+": "us"},
}


@dataclass(frozen=True)
class Format:
    name: str
    codes: Mapping[str, str]
    """Each field's type, as a letter."""

    @cached_property
    def layout(self) -> np.dtype[np.void]:
        return np.dtype([(name, _TYPES[code]) for name, code in self.codes.items()])


FMT_TYPE = 0x80
FMT = Format("FMT", {"Type": "B", "Length": "B", "Name": "n", "Format": "N", "Columns": "Z"})


def describe(name: str, codes: str, columns: str) -> Format | None:
    """None for a definition that makes no sense. A field whose name is missing or taken gets a number."""
    names = columns.split(",")
    if not (name and name.isprintable() and codes and set(codes) <= set(_TYPES) and len(names) <= len(codes)):
        return None
    fields: dict[str, str] = {}
    for at, code in enumerate(codes):
        given = names[at].strip() if at < len(names) else ""
        fields[given if given and given.isprintable() and given not in fields else f"Field{at}"] = code
    return Format(name, fields) if len(fields) == len(codes) else None


def clock_of(message: str, layout: np.dtype[np.void]) -> tuple[str, int] | None:
    """The field that holds the time since boot, and the microseconds in its unit."""
    for name, microseconds in _CLOCKS:
        if name in (layout.names or ()) and layout[name].kind in "iu" and (name != "T" or message.startswith("GPS")):
            return name, microseconds
    return None


class Units:
    def __init__(self, tables: Mapping[str, Table]) -> None:
        self._names = {chr(code % 256): label for code, label in _rows(tables.get("UNIT"), "Id", "Label")}
        self._factors = {chr(code % 256): factor for code, factor in _rows(tables.get("MULT"), "Id", "Mult")}
        self._marks = {kind: marks for kind, *marks in _rows(tables.get("FMTU"), "FmtType", "UnitIds", "MultIds")}

    def instance_field(self, kind: int, described: Format) -> str | None:
        if kind in self._marks:
            marks = zip(described.codes, str(self._marks[kind][0]), strict=False)
            names = [name for name, mark in marks if mark == _INSTANCE_MARK]
        else:
            names = list(_INSTANCE_NAMES)
        return next((name for name in names if described.codes.get(name) in ("B", "b")), None)

    def of(self, kind: int, described: Format) -> dict[str, str]:
        """Values stay as the file has them, so a multiplier becomes part of the unit."""
        units = {name: "deg" for name, code in described.codes.items() if code == "L"}
        if kind not in self._marks:
            return _old_units(described) | units
        marks = map(str, self._marks[kind])
        for (name, code), unit_mark, factor_mark in zip(described.codes.items(), *marks, strict=False):
            unit = str(self._names.get(unit_mark, ""))
            if unit := _SPELLINGS.get(unit, unit):
                units[name] = _scaled(unit, 1.0 if code in DIVISORS else self._factors.get(factor_mark))
        return units


def _old_units(described: Format) -> dict[str, str]:
    known = next((fields for names, fields in _OLD_UNITS.items() if re.fullmatch(names, described.name)), {})
    return {name: unit for name in described.codes for names, unit in known.items() if re.fullmatch(names, name)}


def _rows(table: Table | None, number: str, *others: str) -> Iterator[tuple[Any, ...]]:
    if table and all(name in table for name in (number, *others)) and table[number].dtype.kind in "iu":
        yield from zip(*(table[name].tolist() for name in (number, *others)), strict=True)


def _scaled(unit: str, factor: object) -> str:
    if not (isinstance(factor, float) and 0 < factor < math.inf):
        return unit
    power = round(math.log10(factor))
    is_round = power in _PREFIXES and math.isclose(factor, 10.0**power, rel_tol=1e-6)
    return _PREFIXES[power] + unit if is_round and (unit[0].isalpha() or not power) else f"{factor:.6g} {unit}"
