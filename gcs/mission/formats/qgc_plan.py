"""Reads QGroundControl's JSON plan, in its present layout and the older ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gcs.errors import InputError
from gcs.formats.json_tree import Node
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.fence import Circle, Fence, Polygon, Zone, checked
from gcs.mission.formats.foreign import CARRIED, QGC, TRANSECTS, with_carried
from gcs.mission.formats.jumps import resolve_jumps
from gcs.mission.formats.spans import StoredSpan, fitting, read_point, read_points, read_span
from gcs.mission.model import Command, MissionItem, plain_frame
from gcs.mission.patterns import Corridor, Pattern, Survey
from gcs.mission.plan import Plan, Span
from gcs.mission.validation import check_item
from gcs.text import printable, quoted

_ITEM_KEYS = ("type", "command", "frame", "params", "coordinate", "autoContinue", "perchNote", "perchPattern", CARRIED)
_OLDEST_PARAMS = ("param1", "param2", "param3", "param4")
_MISSION_KEYS = ("items", "plannedHomePosition", "version", "perchIndoor", "complexItems", CARRIED)
_FENCE_KEYS = ("polygon", "polygons", "circles", "version", "breachReturn", "perchCeiling")
_BEYOND_OUR_PATTERNS = ("FollowTerrain", "HoverAndCapture", "Refly90Degrees")
_HEIGHTS_FROM_TERRAIN = 3  # a DistanceMode, which replaced FollowTerrain


def parse(root: Node) -> Plan:
    mission = root.get("mission") or root
    if mission.get("items") is None:
        raise InputError("not a QGroundControl plan: it has no mission items")
    nodes: list[Node] = []
    spans = []
    for entry in mission.each("items") + mission.each("complexItems"):
        if entry["type"].value == "ComplexItem":
            stored = _stored_items(entry)
            spans.append(StoredSpan(_foreign_span(entry, stored, len(nodes))))
            nodes += stored
            continue
        if pattern := entry.get("perchPattern"):
            spans.append(read_span(pattern, len(nodes)))
        nodes.append(entry)
    labels = [label.number() if (label := node.get("doJumpId") or node.get("id")) else None for node in nodes]
    items, warnings = resolve_jumps([_item(node) for node in nodes], labels, [node.path for node in nodes])
    kept, unfit = fitting(spans, items)
    fence, rally = root.get("geoFence") or Node({}), root.get("rallyPoints") or Node({})
    foreign = {
        "top": {} if mission is root else root.others("mission", "geoFence", "rallyPoints"),
        "mission": mission.others(*_MISSION_KEYS, *(("groundStation",) if mission is root else ())),
        "geoFence": fence.others(*_FENCE_KEYS),
        "rallyPoints": rally.others("points", "version", "perchDetails"),
    }
    return Plan(
        items,
        _home(mission),
        _fence(fence),
        _rally_points(rally),
        kept,
        mission.flag("perchIndoor", False),
        (*warnings, *unfit),
        with_carried(mission, foreign),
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
    return Span(start, len(stored), pattern, {QGC: source})


def _editable(entry: Node, stored: list[Node]) -> Pattern | None:
    """None where laying it out afresh would lose something, such as heights that follow the terrain."""
    items, camera = list(map(_item, stored)), entry[TRANSECTS]["CameraCalc"]
    first = next((item for item in items if item.place), None)
    heights = {(plain_frame(item.frame), item.alt) for item in items if item.place}
    special = any(entry[TRANSECTS].flag(name, False) for name in _BEYOND_OUR_PATTERNS)
    if first is None or len(heights) > 1 or special or camera.members().get("DistanceMode") == _HEIGHTS_FROM_TERRAIN:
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
    item = MissionItem(
        node["command"].whole(),
        node["frame"].whole(),
        (p1, p2, p3, p4),
        lat,
        lon,
        alt,
        node.flag("autoContinue"),
        _note(node),
        with_carried(node, node.others(*_ITEM_KEYS, *_OLDEST_PARAMS)),
    )
    check_item(item, node.path)
    return item


def _note(node: Node) -> str:
    return printable(str(note.value)) if (note := node.get("perchNote")) else ""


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
        foreign = with_carried(area, area.others("inclusion", "polygon", CARRIED))
        yield checked(replace(polygon, foreign=foreign), area.path)
    for area in fence.each("circles"):
        circle = Circle(area.flag("inclusion"), read_point(area["circle"]["center"]), area["circle"]["radius"].number())
        yield checked(replace(circle, foreign={QGC: area.others("inclusion", "circle")}), area.path)


def _rally_points(rally: Node) -> tuple[MissionItem, ...]:
    points, details = rally.each("points"), rally.each("perchDetails")
    return tuple(map(_rally_point, points, details if len(details) == len(points) else [Node({})] * len(points)))


def _rally_point(node: Node, details: Node) -> MissionItem:
    point = read_point(node)
    item = MissionItem(Command.RALLY_POINT, lat=point.lat, lon=point.lon, alt=point.alt)
    check_item(item, node.path)
    return replace(item, note=_note(details), foreign=with_carried(details, {}))
