"""Waypoint tables, as spreadsheets save them. The header says what each column is."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, product
from typing import NamedTuple

from gcs.errors import InputError
from gcs.formats.cells import COMMENT_MARK, FORMULA_STARTS, Cells, number_text, text_cell
from gcs.mission.formats.features import KEYS, PARAMS, Feature, Shape, from_features, property_text, to_features
from gcs.mission.formats.foreign import FEATURES, lost_fields
from gcs.mission.model import Command, Frame
from gcs.mission.plan import Plan
from gcs.text import parse_number, quoted

_SEPARATORS = ",;\t| "
_TITLE_LINES = 50
_FOOT = 0.3048
_NAMES = {
    "latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon", "altitude": "alt", "height": "alt",
    "up": "alt", "elevation": "ele", "note": "name", "label": "name", "hold": "p1", "heading": "p4", "yaw": "p4",
    "param1": "p1", "param2": "p2", "param3": "p3", "param4": "p4", "cmd": "command",
}  # fmt: skip
_HEADING = re.compile(r"([a-z]+\d?)(?:[\s_(\[]+(m|metres|meters|ft|feet|deg|degrees|°|s)[)\]]?)?")
_UNDERSTOOD = {*KEYS, "ele", "north", "east"}
_NUMERIC = {*PARAMS, "command", "frame", "lat", "lon", "alt", "ele", "north", "east", "autocontinue"}
_WORDS = {
    "command": {name.replace("_", "").lower(): int(value) for name, value in Command.__members__.items()} | {"rtl": 20},
    "frame": {"relative": 3, "abovehome": 3, "absolute": 0, "amsl": 0, "sealevel": 0, "terrain": 10, "agl": 10},
    "autocontinue": {"true": 1, "yes": 1, "false": 0, "no": 0},
}


def _column(heading: str) -> tuple[str, float]:
    """Our name for a column, and the factor to metres."""
    found = _HEADING.fullmatch(heading.strip().lower())
    name = _NAMES.get(found[1], found[1]) if found else ""
    if found is None or name not in _UNDERSTOOD:
        return _unguarded(heading.strip()), 1.0
    return name, _FOOT if found[2] in ("ft", "feet") else 1.0


def _reader(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


class _Header(NamedTuple):
    line: int
    separator: str
    columns: list[tuple[str, float]]


def _is_comment(line: str) -> bool:
    return bool(re.match(COMMENT_MARK, line.lstrip()))


def _header(text: str) -> _Header | None:
    """A header may start with #, but one that does not comes first: a comment may speak of "lat" and "lon"."""
    lines = sorted(enumerate(islice(io.StringIO(text), _TITLE_LINES), 1), key=lambda each: _is_comment(each[1]))
    for (number, line), separator in product(lines, _SEPARATORS):
        columns = [_column(heading) for heading in next(_reader(iter([line[:10_000].lstrip("#")]), separator), [])]
        names = {name for name, _ in columns}
        if {"lat", "lon"} <= names or {"north", "east"} <= names:
            return _Header(number, separator, columns)
    return None


def recognises(text: str) -> bool:
    return _header(text) is not None


def parse(text: str) -> Plan:
    header = _header(text)
    if header is None:
        raise InputError(
            "not a mission: expected a QGroundControl plan, 'QGC WPL 110', KML, GPX, GeoJSON, or a table whose header"
            " names latitude and longitude, or north and east"
        )
    commented_out: list[int] = []
    plan = from_features(_features(_rows(text, header, commented_out), header))
    if not commented_out:
        return plan
    # A name such as #1 in the first column looks the same, so this is not done in silence.
    more = f", as are {len(commented_out) - 1} more" * (len(commented_out) > 1)
    return replace(
        plan, warnings=(*plan.warnings, f"line {commented_out[0]}: the row starts with # and is left out{more}")
    )


def _rows(text: str, header: _Header, commented_out: list[int]) -> Iterator[tuple[str, list[str]]]:
    """Notes the comments that look like rows. They are dropped unparsed, as one may hold a stray quotation mark."""
    lines = islice(enumerate(io.StringIO(text), 1), header.line, None)
    places = [at for at, (name, _) in enumerate(header.columns) if name in ("lat", "lon", "north", "east")]
    for number, line in lines:
        if _is_comment(line):
            cells = line.lstrip(" \t#").split(header.separator)
            commented_out += [number] * any(parse_number(cells[at]) is not None for at in places if at < len(cells))
            continue
        try:  # a quoted cell may run on over further lines
            row = next(_reader(chain([line], (further for _, further in lines)), header.separator), [])
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
        is_quoted_comment = bool(row) and _is_comment(row[0]) and not "".join(row[1:]).strip()
        if "".join(row).strip() and not is_quoted_comment:
            yield f"line {number}", row


def _features(rows: Iterator[tuple[str, list[str]]], header: _Header) -> Iterator[Feature]:
    cells, columns = Cells(), header.columns
    names = [name for name, _ in columns if name]
    if twice := next((name for name in names if name in _UNDERSTOOD and names.count(name) > 1), None):
        raise InputError(f"line {header.line}: two columns mean {quoted(twice)}")
    for where, row in rows:
        if "".join(row[len(columns) :]).strip():
            raise InputError(f"{where}: {len(row)} cells under {len(columns)} headings; is there a decimal comma?")
        yield _feature(dict(_values(row, columns, cells, where)), where)
    cells.settle()


def _values(
    row: list[str], columns: list[tuple[str, float]], cells: Cells, where: str
) -> Iterator[tuple[str, str | float]]:
    for (name, factor), cell in zip(columns, map(str.strip, row), strict=False):
        if not (name and cell):
            continue
        word = re.sub(r"[\s_-]", "", cell.lower()) if name in _WORDS else ""
        if word in _WORDS.get(name, ()):
            yield name, float(_WORDS[name][word])
        else:
            yield name, cells.number(cell, name, where) * factor if name in _NUMERIC else _unguarded(cell)


def _feature(values: dict[str, str | float], where: str) -> Feature:
    if "ele" in values and "alt" not in values:
        values |= {"alt": values.pop("ele"), "frame": values.get("frame", Frame.SEA_LEVEL)}
    if "north" in values and "east" in values and "lat" not in values:
        down = 0.0 - float(values.get("alt", 0.0))
        values |= {"lat": values.pop("north"), "lon": values.pop("east"), "alt": down, "frame": Frame.LOCAL}
    halved = ("lat" in values) != ("lon" in values) or ("lat" not in values and bool({"north", "east"} & set(values)))
    if halved or not {"lat", "command", "role"} & set(values):
        raise InputError(f"{where}: half or all of the place is missing")
    default = Command.RALLY_POINT if values.get("role") == "rally" else Command.WAYPOINT
    return Feature(Shape.NONE, (), {"command": default} | values, where=where)


def write(plan: Plan) -> tuple[str, list[str]]:
    rows = []
    for feature in to_features(plan, drawn=False):
        row = dict(feature.properties)
        if feature.rings:
            place = feature.rings[0][0]
            row |= {"lat": place.lat, "lon": place.lon, "alt": place.alt}
        elif row.get("frame") == Frame.LOCAL and not math.isnan(row["lat"] + row["lon"]):
            row |= {"north": row.pop("lat"), "east": row.pop("lon"), "alt": 0.0 - row["alt"]}
        rows.append(row)
    names = dict.fromkeys([*KEYS[:-1], *(name for row in rows for name in row)])
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(map(_cell, names))
    writer.writerows([_cell(row.get(name, "")) for name in names] for row in rows)
    return table.getvalue(), lost_fields(plan, FEATURES)


def _cell(value: object) -> str:
    return number_text(value) if isinstance(value, int | float) else text_cell(property_text(value))


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text
