"""A pattern's settings as JSON. They ride on the first of its items, which any other program can still read."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

from gcs.geometry.geodesy import GeoPoint
from gcs.mission.formats.json_tree import Node
from gcs.mission.patterns import KINDS, Pattern
from gcs.mission.plan import Span
from gcs.text import quoted

_VERSION = 1


def span_json(span: Span, pattern: Pattern) -> dict[str, Any]:
    points, *holes = ([[point.lat, point.lon] for point in ring] for ring in (pattern.points, *pattern.holes))
    head = {"version": _VERSION, "kind": pattern.kind, "items": span.count, "frame": int(pattern.frame)}
    return head | {name: getattr(pattern, name) for name in pattern.settings()} | {"points": points, "holes": holes}


def read_span(node: Node, start: int) -> Span:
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
    return Span(start, node["items"].whole(), kind(points, holes, node["frame"].whole(), **settings))


def read_points(node: Node) -> tuple[GeoPoint, ...]:
    return tuple(map(read_point, node.elements()))


def read_point(node: Node) -> GeoPoint:
    """From latitude, longitude and perhaps an altitude."""
    lat, lon, *rest = node.numbers(2, 3)
    point = GeoPoint(lat, lon, rest[0] if rest and node.value[2] is not None else 0.0)
    if not point.valid:
        raise node.fault(f"{lat:g}, {lon:g} is not a place on Earth")
    return point


def fitting(spans: Iterable[Span], count: int) -> tuple[tuple[Span, ...], Sequence[str]]:
    """Where rows were cut by hand, a pattern no longer matches its items. The items are what counts."""
    kept: list[Span] = []
    warnings, end = [], 0
    for span in spans:
        if span.start >= end and 0 < span.count <= count - span.start:
            kept.append(span)
            end = span.start + span.count
        else:
            warnings.append(f"item {span.start + 1}: its pattern no longer fits, so the items are now plain ones")
    return tuple(kept), warnings
