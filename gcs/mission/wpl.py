"""The `QGC WPL` text format of Mission Planner and MAVProxy."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.model import MAX_ITEMS, Command, Frame, MissionItem, Plan, plain_frame
from gcs.mission.validation import check_item
from gcs.text import quoted

_HEADER = re.compile(r"[\s\"]*QGC\s+WPL\s+(\w+)[\s\",;]*", re.IGNORECASE)
_VERSIONS = ("110", "120")
_COLUMNS = (
    "index", "current", "frame", "command", "parameter 1", "parameter 2", "parameter 3", "parameter 4",
    "latitude", "longitude", "altitude", "autocontinue",
)  # fmt: skip
_WHOLE_COLUMNS = {"index", "current", "frame", "command", "autocontinue"}
_NUMBER = re.compile(r"[+-]?(nan|(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?)", re.IGNORECASE | re.ASCII)
_FENCE_COMMANDS = range(5000, 5005)


def parse(text: str) -> Plan:
    rows: list[tuple[int, int, MissionItem]] = []
    for line_number, line in _lines_after_header(text):
        if len(rows) > MAX_ITEMS:
            raise InputError(f"line {line_number}: more than {MAX_ITEMS} items")
        rows.append((line_number, *_row(line, f"line {line_number}")))

    fence = tuple(item for *_, item in rows if item.command in _FENCE_COMMANDS)
    rally = tuple(item for *_, item in rows if item.command == Command.RALLY_POINT)
    rows = [row for row in rows if row[2].command not in (*_FENCE_COMMANDS, Command.RALLY_POINT)]
    home, warnings = None, []
    if rows and _is_home(*rows[0][1:]):
        first = rows.pop(0)[2]
        home = GeoPoint(first.lat, first.lon, first.alt) if first.place else None
        if home and not home.valid:
            home = replace(home, alt=0.0)
        if home and plain_frame(first.frame) != Frame.SEA_LEVEL:
            warnings.append("row 0 is taken as home and is not flown, although its height is relative")
    elif rows:
        warnings.append("the file has no home row")
    warnings += [f"line {line}: command 0 does nothing" for line, _, item in rows if item.command == 0]
    return Plan(_with_jumps_resolved(rows), home, fence, rally, tuple(warnings))


def _lines_after_header(text: str) -> Iterator[tuple[int, str]]:
    seen_header = False
    for number, whole_line in enumerate(text.split("\n"), 1):
        line = whole_line.partition("#")[0].strip()
        if header := _HEADER.fullmatch(line):
            if seen_header:
                raise InputError(f"line {number}: a second QGC WPL header; keep one mission to a file")
            if header[1] not in _VERSIONS:
                raise InputError(f"line {number}: QGC WPL version {quoted(header[1])} is not 110 or 120")
            seen_header = True
        elif seen_header and line.strip(' \t,;"'):
            yield number, line
        elif len(_cells(line)) == len(_COLUMNS) and line[0].isdigit():
            raise InputError(f"line {number}: a mission row comes before the header 'QGC WPL 110'")
    if not seen_header:
        raise InputError("not a mission: expected a QGroundControl plan or the header 'QGC WPL 110'")


def _cells(line: str) -> list[str]:
    line = line.replace('"', "").rstrip(" \t,;")
    if ";" in line:
        return [cell.strip() for cell in line.split(";")]
    if line.count(",") >= len(_COLUMNS) - 1 and "\t" not in line and len(line.replace(", ", ",").split()) == 1:
        return [cell.strip() for cell in line.split(",")]
    return line.split()


def _row(line: str, where: str) -> tuple[int, MissionItem]:
    cells = _cells(line)
    if len(cells) != len(_COLUMNS):
        raise InputError(f"{where}: {len(cells)} columns where {len(_COLUMNS)} are expected")
    index, _, frame, command, p1, p2, p3, p4, lat, lon, alt, proceed = (
        _number(cell, column, where) for cell, column in zip(cells, _COLUMNS, strict=True)
    )
    item = MissionItem(int(command), int(frame), (p1, p2, p3, p4), lat, lon, alt, bool(proceed))
    check_item(item, where)
    return int(index), item


def _number(cell: str, column: str, where: str) -> float:
    cell = cell.replace("−", "-")
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"{where}: {column} {quoted(cell)} is not a number")
    value = float(cell.replace(",", "."))
    if column in _WHOLE_COLUMNS and not value.is_integer():
        raise InputError(f"{where}: {column} {quoted(cell)} is not a whole number")
    return value


def _is_home(index: int, item: MissionItem) -> bool:
    return index == 0 and item.command in (Command.WAYPOINT, 0)


def _with_jumps_resolved(rows: list[tuple[int, int, MissionItem]]) -> tuple[MissionItem, ...]:
    """A jump names a row's index, which is our item number only if no row was added or cut by hand."""
    numbers: dict[float, list[int]] = {}
    for number, (_, index, _) in enumerate(rows, 1):
        numbers.setdefault(index, []).append(number)
    items = []
    for line, _, item in rows:
        if item.command == Command.JUMP:
            targets = numbers.get(item.params[0], [])
            if len(targets) != 1:
                found = f"{len(targets)} rows have" if targets else "no mission row has"
                raise InputError(f"line {line}: jumps to index {item.params[0]:g}, which {found}")
            item = replace(item, params=(float(targets[0]), *item.params[1:]))
        items.append(item)
    return tuple(items)
