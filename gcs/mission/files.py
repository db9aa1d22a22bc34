"""Opens a mission file, recognising its format by content, and saves one in the format that its name asks for."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gcs.errors import InputError, os_reason
from gcs.formats import xml_tree
from gcs.formats.json_tree import load_json
from gcs.mission import indoor
from gcs.mission.formats import csv_table, geojson, gpx, kml, mavproxy, qgc_plan, qgc_writer, wpl
from gcs.mission.model import MAX_ITEMS
from gcs.mission.plan import Plan
from gcs.storage import write_atomically
from gcs.text import quoted, read_text

MAX_FILE_BYTES = 50_000_000

Writer = Callable[[Plan], tuple[str, list[str]]]
"""Gives the text, and what the format could not hold."""

WRITERS: dict[str, Writer] = {
    ".plan": qgc_writer.write,
    ".waypoints": wpl.write,
    ".txt": wpl.write,
    ".fence": lambda plan: wpl.write(plan, "fence"),
    ".rally": lambda plan: wpl.write(plan, "rally points"),
    ".kml": kml.write,
    ".gpx": gpx.write,
    ".geojson": geojson.write,
    ".csv": csv_table.write,
}


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """An InputError names the file, the place and the cause of any fault."""
    text = read_text(Path(path), MAX_FILE_BYTES)
    try:
        return parse_plan(text)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def write_plan(plan: Plan, path: str | os.PathLike[str]) -> list[str]:
    """Returns a warning for each part of the plan that the format cannot hold. `.plan` holds everything."""
    path = Path(path)
    text, left_out = writer_for(path)(indoor.in_metres(plan))
    try:
        write_atomically(path.resolve(), text.encode("utf-8", errors="replace"))
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    return [f"{path.name} cannot hold the plan's {part}" for part in left_out]


def writer_for(path: Path) -> Writer:
    writer = WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name must end in one of {', '.join(WRITERS)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    return writer


def parse_plan(text: str) -> Plan:
    plan = _parse(text)
    if max(len(plan.items), len(plan.rally), len(plan.fence.to_items())) > MAX_ITEMS:
        raise InputError(f"more than {MAX_ITEMS:,} items")
    odd = [f"item {number}: command 0 does nothing" for number, item in enumerate(plan.items, 1) if item.command == 0]
    return indoor.from_metres(replace(plan, warnings=(*plan.warnings, *odd)))


def _parse(text: str) -> Plan:
    start = text.lstrip()[:1]
    if not start:
        raise InputError("the file is empty")
    if start in "{[":
        root = load_json(text)
        return geojson.parse(root) if root.get("type") and not root.get("mission") else qgc_plan.parse(root)
    if start == "<":
        tree = xml_tree.load_xml(text)
        if tree.tag not in ("kml", "gpx", "Document"):
            raise InputError(f"the XML is neither KML nor GPX: it starts with {quoted(tree.tag)}")
        return gpx.parse(tree) if tree.tag == "gpx" else kml.parse(tree)
    if wpl.recognises(text):
        return wpl.parse(text)
    is_fence = mavproxy.recognises(text) and not csv_table.recognises(text)
    return mavproxy.parse(text) if is_fence else csv_table.parse(text)
