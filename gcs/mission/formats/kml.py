"""KML, as Google Earth saves it."""

import math
import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from gcs.errors import InputError
from gcs.formats.cells import number_text
from gcs.formats.xml_tree import add, dump_xml, line_of
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.formats.features import Feature, Shape, from_features, property_text, to_features
from gcs.mission.formats.foreign import FEATURES, lost_fields
from gcs.mission.model import Frame
from gcs.mission.plan import Plan
from gcs.text import parse_number, quoted

_FRAMES = {"absolute": Frame.SEA_LEVEL, "relativeToGround": Frame.ABOVE_TERRAIN}
_TUPLE = re.compile(r"(?=\S)[^\s,]*+(?:\s*+,\s*+[^\s,]*+)*+")  # people put spaces round the commas
_SHAPES = {"Point": Shape.POINT, "LineString": Shape.LINE, "Track": Shape.LINE, "Polygon": Shape.AREA}


def parse(root: Element) -> Plan:
    return from_features(features_in(root))


def features_in(root: Element) -> Iterator[Feature]:
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        properties = {tag: text.strip() for tag in ("name", "description") if (text := placemark.findtext(tag))}
        properties |= {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
        properties |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
        where = f"line {line_of(placemark)}, placemark {number}"
        geometries = [element for element in placemark.iter() if element.tag in _SHAPES]
        for geometry in geometries:
            frame = _FRAMES.get(geometry.findtext("altitudeMode", "").strip())
            rings = [
                [_point(text, line, number, frame is not None) for line, text in ring] for ring in _tuples(geometry)
            ]
            if not (rings and rings[0]):
                raise InputError(f"{where}: its {geometry.tag} has no coordinates")
            yield Feature(_SHAPES[geometry.tag], rings, properties, Frame.ABOVE_HOME if frame is None else frame, where)
        if not geometries:
            yield Feature(Shape.NONE, (), properties, where=where)


def _tuples(geometry: Element) -> list[list[tuple[int, str]]]:
    """For each ring, the line and the text of each point."""
    if geometry.tag == "Track":
        return [[(line_of(coord), ",".join((coord.text or "").split())) for coord in geometry.iter("coord")]]
    rings = [*geometry.iterfind("outerBoundaryIs//coordinates"), *geometry.iterfind("innerBoundaryIs//coordinates")]
    return [list(_ring_tuples(ring)) for ring in rings or geometry.iter("coordinates")]


def _ring_tuples(ring: Element) -> Iterator[tuple[int, str]]:
    text, line, counted = ring.text or "", line_of(ring), 0
    for found in _TUPLE.finditer(text):
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        yield line, "".join(found[0].split())


def _point(text: str, line: int, placemark: int, has_height: bool) -> GeoPoint:
    numbers = [number for part in text.split(",") if (number := parse_number(part)) is not None]
    if len(numbers) not in (2, 3) or len(numbers) != text.count(",") + 1 or not GeoPoint(*numbers[1::-1]).valid:
        raise InputError(f"line {line}, placemark {placemark}: {quoted(text)} is not longitude,latitude,altitude")
    return GeoPoint(numbers[1], numbers[0], numbers[2] if has_height and len(numbers) == 3 else math.nan)


def write(plan: Plan) -> tuple[str, list[str]]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    for feature in to_features(plan, drawn=True):
        placemark, properties = add(document, "Placemark"), dict(feature.properties)
        for tag in ("name", "description"):
            if tag in properties:
                add(placemark, tag, property_text(properties.pop(tag)))
        data = add(placemark, "ExtendedData")
        for name, value in properties.items():
            add(add(data, "Data", name=name), "value", property_text(value))
        _add_geometry(placemark, feature)
    return dump_xml(root), lost_fields(plan, FEATURES, keeps_zones=True)


def _add_geometry(placemark: Element, feature: Feature) -> None:
    if feature.shape is Shape.NONE:
        return
    ring: Sequence[GeoPoint] = feature.rings[0]
    holder = add(placemark, next(tag for tag, shape in _SHAPES.items() if shape is feature.shape))
    if feature.shape is Shape.AREA:
        holder, ring = add(add(holder, "outerBoundaryIs"), "LinearRing"), [*ring, ring[0]]
    else:
        add(holder, "altitudeMode", "absolute" if feature.frame == Frame.SEA_LEVEL else "relativeToGround")
    tuples = (",".join(map(number_text, (p.lon, p.lat, 0 if math.isnan(p.alt) else p.alt))) for p in ring)
    add(holder, "coordinates", " ".join(tuples))
