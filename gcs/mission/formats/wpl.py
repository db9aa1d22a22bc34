"""The `QGC WPL` text format of Mission Planner and MAVProxy. A file holds a mission, a fence or rally points."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gcs.errors import InputError
from gcs.formats.cells import Cells, number_text
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.fence import FENCE_COMMANDS, Fence
from gcs.mission.formats.foreign import WPL, kept, lost_fields
from gcs.mission.formats.jumps import resolve_jumps
from gcs.mission.model import MAX_ITEMS, Command, Frame, MissionItem, plain_frame
from gcs.mission.plan import Plan
from gcs.mission.validation import check_item
from gcs.text import printable, quoted

_HEADER = re.compile(r"[ \t\"]*QGC\s+WPL\s+(\w+)[\s\",;]*", re.IGNORECASE)
_ANY_HEADER = re.compile(r"^[ \t\"]{0,99}QGC\s{1,9}WPL", re.IGNORECASE | re.MULTILINE)
_VERSIONS = ("110", "120")
_NUMBER_COLUMNS = ("parameter 1", "parameter 2", "parameter 3", "parameter 4", "latitude", "longitude", "altitude")
_COLUMNS = 12


@dataclass(frozen=True, slots=True)
class _Row:
    where: str
    index: int
    item: MissionItem


def recognises(text: str) -> bool:
    return _ANY_HEADER.search(text) is not None


def parse(text: str) -> Plan:
    cells, rows = Cells(), list[_Row]()
    for line_number, line, comment in _lines_after_header(text):
        if len(rows) > MAX_ITEMS:
            raise InputError(f"line {line_number}: more than {MAX_ITEMS:,} items")
        rows.append(_row(line, comment, cells, f"line {line_number}"))
    cells.settle()
    corners = [row for row in rows if row.item.command in FENCE_COMMANDS]
    fence = Fence.from_items([row.item for row in corners], lines=[row.where for row in corners])
    rally = tuple(row.item for row in rows if row.item.command == Command.RALLY_POINT)
    rows = [row for row in rows if row.item.command not in FENCE_COMMANDS and row.item.command != Command.RALLY_POINT]
    home, warnings, foreign = None, [], None
    if rows and rows[0].index == 0 and rows[0].item.command in (Command.WAYPOINT, 0):
        first = rows.pop(0).item
        home = first.place and replace(first.place, alt=0.0 if math.isnan(first.alt) else first.alt)
        foreign = {WPL: {"home_note": first.note}}
        if home and plain_frame(first.frame) != Frame.SEA_LEVEL:
            warnings.append("row 0 is taken as home and is not flown, although its height is relative")
    elif rows:
        warnings.append("the file has no home row")
    items, lost = resolve_jumps([r.item for r in rows], [r.index for r in rows], [r.where for r in rows])
    return Plan(items, home, fence, rally, warnings=(*warnings, *lost), foreign=foreign)


def write(plan: Plan, part: str | None = None) -> tuple[str, list[str]]:
    """Unless told, it writes the first of mission, fence and rally points that the plan has."""
    parts = {"mission": plan.items, "fence": plan.fence.to_items(), "rally points": plan.rally}
    part = part or next((name for name, items in parts.items() if items), "mission")
    left_out = [name for name, items in parts.items() if items and name != part]
    left_out += ["ceiling"] * bool(plan.fence.ceiling)
    rows = parts[part]
    if part == "mission":
        home, note = plan.home or GeoPoint(0, 0), str(kept(plan.foreign, WPL).get("home_note", ""))
        rows = (
            MissionItem(Command.WAYPOINT, Frame.SEA_LEVEL, lat=home.lat, lon=home.lon, alt=home.alt, note=note),
            *rows,
        )
        left_out += ["pattern settings; their waypoints are saved"] * bool(plan.spans)
    lines = ["QGC WPL 110"]
    for index, item in enumerate(rows):
        lines += [f"# {printable(item.note)}"] * bool(item.note)
        head = (index, int(index == 0 and part == "mission"), int(item.frame), int(item.command))
        lines.append("\t".join(map(number_text, (*head, *item.numbers(), int(item.autocontinue)))))
    return "\n".join(lines) + "\n", left_out + lost_fields(plan, WPL)


def _lines_after_header(text: str) -> Iterator[tuple[int, str, str]]:
    """Each with the comments that stand above it or behind it."""
    seen_header, comments = False, []
    for number, whole_line in enumerate(text.split("\n"), 1):
        line, _, comment = (part.strip() for part in whole_line.partition("#"))
        comments += [comment] * bool(comment and seen_header)
        if header := _HEADER.fullmatch(line):
            if seen_header:
                raise InputError(f"line {number}: a second QGC WPL header; keep one mission to a file")
            if header[1] not in _VERSIONS:
                raise InputError(f"line {number}: QGC WPL version {quoted(header[1])} is not 110 or 120")
            seen_header = True
        elif seen_header and line.strip(' \t,;"'):
            yield number, line, printable("; ".join(comments))
            comments = []
        elif len(_cells(line)) == _COLUMNS and line[0].isdigit():
            raise InputError(f"line {number}: a mission row comes before the header 'QGC WPL 110'")
    if not seen_header:
        raise InputError("the header is not 'QGC WPL 110'")


def _cells(line: str) -> list[str]:
    line = line.replace('"', "").rstrip(" \t,;")
    if ";" in line:
        return [cell.strip() for cell in line.split(";")]
    if "\t" not in line and line.count(",") >= _COLUMNS - 1 and len(line.replace(", ", ",").split()) == 1:
        return [cell.strip() for cell in line.split(",")]
    return line.split()


def _row(line: str, comment: str, cells: Cells, where: str) -> _Row:
    texts = _cells(line)
    if len(texts) != _COLUMNS:
        raise InputError(f"{where}: {len(texts)} columns where {_COLUMNS} are expected")
    names = ("index", "current", "frame", "command", "autocontinue")
    index, _, frame, command, proceed = (
        cells.whole(text, name, where) for text, name in zip((*texts[:4], texts[-1]), names, strict=True)
    )
    p1, p2, p3, p4, lat, lon, alt = (
        cells.number(text, name, where) for text, name in zip(texts[4:-1], _NUMBER_COLUMNS, strict=True)
    )
    item = MissionItem(command, frame, (p1, p2, p3, p4), lat, lon, alt, bool(proceed), comment)
    check_item(item, where)
    return _Row(where, index, item)
