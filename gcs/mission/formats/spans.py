"""A pattern's settings as JSON. They ride on the first of its items, which any other program can still read."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from gcs.formats.json_tree import Node
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.model import Command, MissionItem
from gcs.mission.patterns import KINDS, Pattern
from gcs.mission.plan import Span
from gcs.text import quoted

_VERSION = 1
_PATTERN_COMMANDS = {Command.WAYPOINT, Command.PHOTOS_BY_DISTANCE, Command.START_PHOTOS}


class StoredSpan(NamedTuple):
    span: Span
    digest: str | None = None
    """Of the items that the pattern had when it was saved."""


def span_json(pattern: Pattern, items: Sequence[MissionItem]) -> dict[str, Any]:
    points, *holes = ([[point.lat, point.lon] for point in ring] for ring in (pattern.points, *pattern.holes))
    head = {"version": _VERSION, "kind": pattern.kind, "items": len(items), "digest": _digest(items)}
    head |= {"frame": int(pattern.frame)}
    return head | {name: getattr(pattern, name) for name in pattern.settings()} | {"points": points, "holes": holes}


def read_span(node: Node, start: int) -> StoredSpan:
    kind = KINDS.get(str(node["kind"].value))
    if kind is None or node["version"].whole() != _VERSION:
        raise node.fault(f"the pattern {quoted(node['kind'].value)} is from a newer Perch")
    settings: dict[str, Any] = {}
    for each in fields(kind):
        if each.metadata and (value := node.get(each.name)):
            is_flag, is_count = isinstance(each.default, bool), isinstance(each.default, int)
            settings[each.name] = node.flag(each.name) if is_flag else value.whole() if is_count else value.number()
    points, holes = read_points(node["points"]), tuple(map(read_points, node.each("holes")))
    if len(points) < kind.least_points or any(len(hole) < 3 for hole in holes):
        raise node.fault("the pattern has too few points")
    span = Span(start, node["items"].whole(), kind(points, holes, node["frame"].whole(), **settings))
    return StoredSpan(span, str(digest.value) if (digest := node.get("digest")) else None)


def read_points(node: Node) -> tuple[GeoPoint, ...]:
    return tuple(map(read_point, node.elements()))


def read_point(node: Node) -> GeoPoint:
    """From latitude, longitude and perhaps an altitude."""
    lat, lon, *rest = node.numbers(2, 3)
    point = GeoPoint(lat, lon, rest[0] if rest and node.value[2] is not None else 0.0)
    if not point.valid:
        raise node.fault(f"{lat:g}, {lon:g} is not a place on Earth")
    return point


def fitting(stored: Iterable[StoredSpan], items: Sequence[MissionItem]) -> tuple[tuple[Span, ...], Sequence[str]]:
    """Where rows were edited by hand, a pattern no longer matches its items. The items are what counts."""
    kept: list[Span] = []
    warnings, end = [], 0
    for span, digest in stored:
        own = items[span.start : span.start + span.count]
        in_place = span.start >= end and 0 < span.count == len(own)
        if in_place and (span.foreign or (digest == _digest(own) if digest else _could_be_a_pattern(own))):
            kept.append(span)
            end = span.start + span.count
        else:
            warnings.append(f"item {span.start + 1}: its pattern no longer fits, so the items are now plain ones")
    return tuple(kept), warnings


def _digest(items: Sequence[MissionItem]) -> str:
    """To the precision of the wire, which a spreadsheet that saves the file again will keep."""
    numbers = (number for item in items for number in (item.command, item.frame, item.autocontinue, *item.numbers()))
    return hashlib.sha256(" ".join(f"{number + 0.0:.7f}" for number in numbers).encode()).hexdigest()[:16]


def _could_be_a_pattern(items: Sequence[MissionItem]) -> bool:
    """For a file that has no digest: waypoints at one height, and camera commands."""
    heights = {item.alt for item in items if item.command == Command.WAYPOINT}
    return len(heights) == 1 and all(item.command in _PATTERN_COMMANDS for item in items)
