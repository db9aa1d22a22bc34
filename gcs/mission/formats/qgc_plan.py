"""Reads QGroundControl's JSON plan, in its present layout and the older ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.fence import Circle, Fence, Polygon, Zone, checked
from gcs.mission.formats.json_tree import Node
from gcs.mission.formats.jumps import resolve_jumps
from gcs.mission.formats.spans import fitting, read_point, read_points, read_span
from gcs.mission.model import Command, MissionItem, plain_frame
from gcs.mission.patterns import Corridor, Pattern, Survey
from gcs.mission.plan import Plan, Span
from gcs.mission.validation import check_item
from gcs.text import printable, quoted

FAMILY = "qgc"
TRANSECTS = "TransectStyleComplexItem"

_ITEM_KEYS = ("type", "command", "frame", "params", "coordinate", "autoContinue", "perchNote", "perchPattern")
_OLDEST_PARAMS = ("param1", "param2", "param3", "param4")
_MISSION_KEYS = ("items", "plannedHomePosition", "version", "perchIndoor", "complexItems")
_FENCE_KEYS = ("polygon", "polygons", "circles", "version", "breachReturn", "perchCeiling")


def parse(root: Node) -> Plan:
    mission = root.get("mission") or root
    if mission.get("items") is None:
        raise InputError("not a QGroundControl plan: it has no mission items")
    nodes: list[Node] = []
    spans = []
    for entry in mission.each("items") + mission.each("complexItems"):
        if entry["type"].value == "ComplexItem":
            stored = _stored_items(entry)
            spans.append(_foreign_span(entry, stored, len(nodes)))
            nodes += stored
            continue
        if pattern := entry.get("perchPattern"):
            spans.append(read_span(pattern, len(nodes)))
        nodes.append(entry)
    labels = [label.number() if (label := node.get("doJumpId") or node.get("id")) else None for node in nodes]
    items, warnings = resolve_jumps([_item(node) for node in nodes], labels, [node.path for node in nodes])
    kept, unfit = fitting(spans, len(items))
    fence, rally = root.get("geoFence") or Node({}), root.get("rallyPoints") or Node({})
    foreign = {
        "top": {} if mission is root else root.others("mission", "geoFence", "rallyPoints"),
        "mission": mission.others(*_MISSION_KEYS, *(("groundStation",) if mission is root else ())),
        "geoFence": fence.others(*_FENCE_KEYS),
        "rallyPoints": rally.others("points", "version"),
    }
    return Plan(
        items,
        _home(mission),
        _fence(fence),
        tuple(_rally_point(point) for point in rally.each("points")),
        kept,
        mission.flag("perchIndoor", False),
        (*warnings, *unfit),
        {FAMILY: foreign},
    )


def _stored_items(entry: Node) -> list[Node]:
    stored = (entry.get(TRANSECTS) or entry).each("Items")
    if not stored:
        pattern = quoted(entry["complexItemType"].value)
        raise entry.fault(f"the pattern {pattern} stores no waypoints, and Perch cannot expand it")
    return stored


def _foreign_span(entry: Node, stored: list[Node], start: int) -> Span:
    """It is written back as it came, until it is edited."""
    source = entry.others("Items")
    if transects := entry.get(TRANSECTS):
        source[TRANSECTS] = transects.others("Items")
    try:
        pattern = _editable(entry, stored)
    except InputError:  # its stored items can still be flown
        pattern = None
    return Span(start, len(stored), pattern, {FAMILY: source})


def _editable(entry: Node, stored: list[Node]) -> Pattern | None:
    items, camera = list(map(_item, stored)), entry[TRANSECTS]["CameraCalc"]
    first = next((item for item in items if item.place), None)
    if first is None:
        return None
    triggers = any(item.command == Command.PHOTOS_BY_DISTANCE for item in items)
    shared: dict[str, Any] = {
        "frame": plain_frame(first.frame),
        "height": first.alt,
        "spacing": camera["AdjustedFootprintSide"].number(),
        "photo_distance": camera["AdjustedFootprintFrontal"].number() if triggers else 0.0,
    }
    kind = entry["complexItemType"].value
    if kind == "survey" and len(points := read_points(entry["polygon"])) >= Survey.least_points:
        return Survey(points, angle=entry["angle"].number(), **shared)
    if kind == "CorridorScan" and len(points := read_points(entry["polyline"])) >= Corridor.least_points:
        return Corridor(points, width=entry["CorridorWidth"].number(), **shared)
    return None


def _item(node: Node) -> MissionItem:
    if coordinate := node.get("coordinate"):
        params = node.get("params")
        values = params.numbers(4) if params else [node[name].number() for name in _OLDEST_PARAMS]
        values += coordinate.numbers(3)
    else:
        values = node["params"].numbers(7)
    p1, p2, p3, p4, lat, lon, alt = values
    note = node.get("perchNote")
    item = MissionItem(
        node["command"].whole(),
        node["frame"].whole(),
        (p1, p2, p3, p4),
        lat,
        lon,
        alt,
        node.flag("autoContinue"),
        printable(str(note.value)) if note else "",
        {FAMILY: node.others(*_ITEM_KEYS, *_OLDEST_PARAMS)},
    )
    check_item(item, node.path)
    return item


def _home(mission: Node) -> GeoPoint | None:
    node = mission.get("plannedHomePosition")
    if node and isinstance(node.value, dict):
        node = node["coordinate"]
    if node is None or node.value in ([], [None] * 3):
        return None
    point = read_point(node)
    return point if point.lat or point.lon else None


def _fence(fence: Node) -> Fence:
    ceiling, return_point = fence.get("perchCeiling"), fence.get("breachReturn")
    if ceiling and not 0 < ceiling.number() < 1e5:
        raise ceiling.fault("the ceiling must be above 0")
    return Fence(
        tuple(_zones(fence)), ceiling.number() if ceiling else None, read_point(return_point) if return_point else None
    )


def _zones(fence: Node) -> Iterator[Zone]:
    if fence.each("polygon"):  # version 1 has its one polygon at the top
        yield checked(Polygon(True, read_points(fence["polygon"])), fence.path)
    for area in fence.each("polygons"):
        polygon = Polygon(area.flag("inclusion"), read_points(area["polygon"]))
        yield checked(replace(polygon, foreign={FAMILY: area.others("inclusion", "polygon")}), area.path)
    for area in fence.each("circles"):
        circle = Circle(area.flag("inclusion"), read_point(area["circle"]["center"]), area["circle"]["radius"].number())
        yield checked(replace(circle, foreign={FAMILY: area.others("inclusion", "circle")}), area.path)


def _rally_point(node: Node) -> MissionItem:
    point = read_point(node)
    item = MissionItem(Command.RALLY_POINT, lat=point.lat, lon=point.lon, alt=point.alt)
    check_item(item, node.path)
    return item
