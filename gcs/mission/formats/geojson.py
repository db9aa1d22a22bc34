"""GeoJSON (RFC 7946)."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from gcs.formats.json_tree import Node, dump_json
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.formats.features import Feature, Shape, from_features, to_features
from gcs.mission.formats.foreign import FEATURES, lost_fields
from gcs.mission.model import Frame
from gcs.mission.plan import Plan
from gcs.text import quoted

_SHAPES = {"Point": Shape.POINT, "LineString": Shape.LINE, "Polygon": Shape.AREA}


def parse(root: Node) -> Plan:
    return from_features(features_in(root))


def features_in(node: Node, properties: dict[str, Any] | None = None) -> Iterator[Feature]:
    kind = str(node["type"].value)
    if kind in ("FeatureCollection", "GeometryCollection"):
        for child in node["features" if kind == "FeatureCollection" else "geometries"].elements():
            yield from features_in(child, properties)
    elif kind == "Feature":
        own, geometry = node.get("properties"), node.get("geometry")
        properties = own.members() if own else {}
        yield from (
            features_in(geometry, properties) if geometry else [Feature(Shape.NONE, (), properties, where=node.path)]
        )
    elif shape := _SHAPES.get(kind.removeprefix("Multi")):
        for part in node["coordinates"].elements() if kind.startswith("Multi") else [node["coordinates"]]:
            rings = (
                [[part]]
                if shape is Shape.POINT
                else [part.elements()]
                if shape is Shape.LINE
                else [r.elements() for r in part.elements()]
            )
            yield Feature(
                shape, [list(map(_point, ring)) for ring in rings], properties or {}, Frame.SEA_LEVEL, part.path
            )
    else:
        raise node.fault(f"{quoted(kind)} is not a GeoJSON type")


def _point(node: Node) -> GeoPoint:
    lon, lat, *rest = node.numbers(2, 3, 4)
    if not GeoPoint(lat, lon).valid:
        raise node.fault(f"{lon:g}, {lat:g} is not a longitude and latitude; GeoJSON must be in WGS 84 degrees")
    return GeoPoint(lat, lon, rest[0] if rest else math.nan)


def write(plan: Plan) -> tuple[str, list[str]]:
    features = [
        {"type": "Feature", "properties": dict(feature.properties), "geometry": _geometry(feature)}
        for feature in to_features(plan, drawn=True)
    ]
    lines = ",\n".join(map(dump_json, features))
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', lost_fields(
        plan, FEATURES, keeps_zones=True
    )


def _geometry(feature: Feature) -> dict[str, Any] | None:
    def positions(ring: Sequence[GeoPoint]) -> list[list[float]]:
        # GeoJSON has no heights above home; those are in the properties.
        absolute = feature.frame == Frame.SEA_LEVEL
        return [[p.lon, p.lat, p.alt] if absolute and math.isfinite(p.alt) else [p.lon, p.lat] for p in ring]

    if feature.shape is Shape.NONE:
        return None
    ring = positions(feature.rings[0])
    kind = next(name for name, shape in _SHAPES.items() if shape is feature.shape)
    return {
        "type": kind,
        "coordinates": {Shape.POINT: ring[0], Shape.LINE: ring}.get(feature.shape, [[*ring, ring[0]]]),
    }
