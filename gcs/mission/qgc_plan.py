"""QGroundControl's JSON plan, in its present layout and the older one with `coordinate`."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.model import MAX_ITEMS, Command, Frame, MissionItem, Plan
from gcs.mission.validation import check_item
from gcs.text import quoted


@dataclass(frozen=True)
class _Node:
    """A JSON value that knows its own place, for error messages."""

    value: Any
    path: str = ""

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path or 'top level'}: {cause}")

    def get(self, key: str) -> "_Node | None":
        if not isinstance(self.value, dict):
            raise self.fault(f"expected an object, found {quoted(self.value)}")
        found = self.value.get(key)
        return None if found is None else _Node(found, f"{self.path}.{key}".lstrip("."))

    def __getitem__(self, key: str) -> "_Node":
        if (child := self.get(key)) is None:
            raise self.fault(f"'{key}' is missing")
        return child

    def elements(self) -> list["_Node"]:
        if not isinstance(self.value, list):
            raise self.fault(f"expected a list, found {quoted(self.value)}")
        if len(self.value) > MAX_ITEMS:
            raise self.fault(f"more than {MAX_ITEMS} entries")
        return [_Node(element, f"{self.path}[{index}]") for index, element in enumerate(self.value)]

    def each(self, key: str) -> list["_Node"]:
        child = self.get(key)
        return child.elements() if child else []

    def number(self) -> float:
        if self.value is None:
            return math.nan
        if not isinstance(self.value, float):
            raise self.fault(f"{quoted(self.value)} is not a number")
        return self.value

    def whole(self) -> int:
        if not self.number().is_integer():
            raise self.fault(f"{quoted(self.value)} is not a whole number")
        return int(self.value)

    def numbers(self, count: int) -> list[float]:
        values = [element.number() for element in self.elements()]
        if len(values) != count:
            raise self.fault(f"{len(values)} numbers where {count} are expected")
        return values

    def flag(self, key: str) -> bool:
        """True unless it says otherwise."""
        child = self.get(key)
        if child and child.value not in (True, False):
            raise child.fault(f"{quoted(child.value)} is not true or false")
        return bool(child.value) if child else True


def parse(text: str) -> Plan:
    try:
        root = _Node(json.loads(text, parse_int=float))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    mission = root.get("mission") or root
    if mission.get("items") is None:
        raise InputError("not a QGroundControl plan: it has no mission items")
    fence, rally = root.get("geoFence"), root.get("rallyPoints")
    return Plan(
        items=_items([node for entry in mission.each("items") for node in _expanded(entry)]),
        home=_home(mission),
        fence=tuple(_fence(fence)) if fence else (),
        rally=tuple(_rally_point(point) for point in rally.each("points")) if rally else (),
    )


def _expanded(entry: _Node) -> list[_Node]:
    if entry["type"].value != "ComplexItem":
        return [entry]
    stored = (entry.get("TransectStyleComplexItem") or entry).each("Items")
    if not stored:
        pattern = quoted(entry["complexItemType"].value)
        raise entry.fault(f"the pattern {pattern} stores no waypoints, and Perch cannot generate them")
    return stored


def _items(nodes: list[_Node]) -> tuple[MissionItem, ...]:
    numbers: dict[float, list[int]] = {}
    for number, node in enumerate(nodes, 1):
        if jump_id := node.get("doJumpId"):
            numbers.setdefault(jump_id.number(), []).append(number)
    items = []
    for node in nodes:
        item = _item(node)
        if item.command == Command.JUMP:
            targets = numbers.get(item.params[0], [])
            if len(targets) != 1:
                raise node.fault(f"jumps to doJumpId {item.params[0]:g}, which {len(targets)} items have")
            item = replace(item, params=(float(targets[0]), *item.params[1:]))
        items.append(item)
    return tuple(items)


def _item(node: _Node) -> MissionItem:
    coordinate = node.get("coordinate")
    values = node["params"].numbers(4) + coordinate.numbers(3) if coordinate else node["params"].numbers(7)
    p1, p2, p3, p4, lat, lon, alt = values
    command, frame = node["command"].whole(), node["frame"].whole()
    return _checked(MissionItem(command, frame, (p1, p2, p3, p4), lat, lon, alt, node.flag("autoContinue")), node)


def _checked(item: MissionItem, node: _Node) -> MissionItem:
    check_item(item, node.path)
    return item


def _home(mission: _Node) -> GeoPoint | None:
    node = mission.get("plannedHomePosition")
    if node is None:
        return None
    lat, lon, alt = node.numbers(3)
    place = _checked(MissionItem(Command.WAYPOINT, Frame.SEA_LEVEL, lat=lat, lon=lon, alt=alt), node).place
    return place and replace(place, alt=0.0 if math.isnan(alt) else alt)


def _fence(fence: _Node) -> Iterator[MissionItem]:
    for area in [fence, *fence.each("polygons")]:  # version 1 has its one polygon at the top
        command = Command.FENCE_KEEP_IN_VERTEX if area.flag("inclusion") else Command.FENCE_KEEP_OUT_VERTEX
        corners = area.each("polygon")
        yield from (_fence_item(command, len(corners), corner) for corner in corners)
    for area in fence.each("circles"):
        command = Command.FENCE_KEEP_IN_CIRCLE if area.flag("inclusion") else Command.FENCE_KEEP_OUT_CIRCLE
        yield _fence_item(command, area["circle"]["radius"].number(), area["circle"]["center"])


def _fence_item(command: Command, size: float, place: _Node) -> MissionItem:
    lat, lon = place.numbers(2)
    return _checked(MissionItem(command, Frame.SEA_LEVEL, (float(size), 0.0, 0.0, 0.0), lat, lon), place)


def _rally_point(place: _Node) -> MissionItem:
    lat, lon, alt = place.numbers(3)
    return _checked(MissionItem(Command.RALLY_POINT, lat=lat, lon=lon, alt=alt), place)
