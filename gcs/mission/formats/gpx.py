"""GPX. Routes are used if there are any; otherwise waypoints, and otherwise tracks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from gcs.errors import InputError
from gcs.formats.cells import Cells, number_text
from gcs.formats.xml_tree import add, dump_xml, line_of
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.formats.features import Feature, Shape, from_features, property_text, to_features
from gcs.mission.formats.foreign import FEATURES, lost_fields
from gcs.mission.model import Frame
from gcs.mission.plan import Plan

_KINDS = {"rtept": "route points", "wpt": "waypoints", "trkpt": "track points"}
_NAMESPACE = "urn:perch:mission:1"
_AFTER_ELEVATION = ("time", "name", "cmt", "desc", "src", "sym", "type")  # in the schema's order


def parse(root: Element) -> Plan:
    present = [tag for tag in _KINDS if root.find(f".//{tag}") is not None]
    plan = from_features(_features(root, present[0] if present else "rtept"))
    left_out = [f"the file's {_KINDS[present[0]]} are used; its {_KINDS[tag]} are left out" for tag in present[1:]]
    return replace(plan, warnings=(*plan.warnings, *left_out))


def _features(root: Element, tag: str) -> Iterator[Feature]:
    cells = Cells()
    for number, point in enumerate(root.iter(tag), 1):
        where = f"line {line_of(point)}, {tag} {number}"
        yield from _placeless(point.iterfind("extensions/before"))
        lat, lon = (cells.number(point.get(name, ""), name, where) for name in ("lat", "lon"))
        if not GeoPoint(lat, lon).valid:
            raise InputError(f"{where}: {lat:g}, {lon:g} is not a place on Earth")
        elevation = point.findtext("ele", "").strip()
        place = GeoPoint(lat, lon, cells.number(elevation, "ele", where) if elevation else math.nan)
        properties = {name: text.strip() for name in _AFTER_ELEVATION if (text := point.findtext(name))}
        yield Feature(
            Shape.POINT, [[place]], properties | _properties(point.find("extensions")), Frame.SEA_LEVEL, where
        )
    yield from _placeless(root.iterfind("extensions/last"))


def _placeless(holders: Iterator[Element]) -> Iterator[Feature]:
    return (Feature(Shape.NONE, (), _properties(holder), where=f"line {line_of(holder)}") for holder in holders)


def _properties(holder: Element | None) -> dict[str, str]:
    return {} if holder is None else {data.get("name", ""): data.text or "" for data in holder.iterfind("data")}


def write(plan: Plan) -> tuple[str, list[str]]:
    """One route. An item with no place rides in the extensions of the next point that has one."""
    root = Element("gpx", {"version": "1.1", "creator": "Perch", "xmlns": "http://www.topografix.com/GPX/1/1"})
    root.set("xmlns:perch", _NAMESPACE)
    route, waiting = add(root, "rte"), list[Feature]()
    for feature in to_features(plan, drawn=False):
        if feature.shape is Shape.NONE:
            waiting.append(feature)
            continue
        place, properties = feature.rings[0][0], dict(feature.properties)
        point = add(route, "rtept", lat=number_text(place.lat), lon=number_text(place.lon))
        if feature.frame == Frame.SEA_LEVEL and math.isfinite(place.alt):
            add(point, "ele", number_text(place.alt))
        for tag in (tag for tag in _AFTER_ELEVATION if tag in properties):
            add(point, tag, property_text(properties.pop(tag)))
        extensions = add(point, "extensions")
        while waiting:
            _add_properties(add(extensions, "perch:before"), dict(waiting.pop(0).properties))
        _add_properties(extensions, properties)
    extensions = add(root, "extensions")
    for feature in waiting:
        _add_properties(add(extensions, "perch:last"), dict(feature.properties))
    return dump_xml(root), lost_fields(plan, FEATURES)


def _add_properties(holder: Element, properties: dict[str, object]) -> None:
    for name, value in properties.items():
        add(holder, "perch:data", property_text(value), name=name)
