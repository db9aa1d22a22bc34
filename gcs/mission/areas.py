"""Reads the area of a survey from KML or GeoJSON."""

from pathlib import Path

from gcs.errors import InputError
from gcs.formats.json_tree import load_json
from gcs.formats.xml_tree import load_xml
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.files import MAX_FILE_BYTES
from gcs.mission.formats import geojson, kml
from gcs.mission.formats.features import Shape
from gcs.text import read_text

Ring = tuple[GeoPoint, ...]


def read_area(path: Path) -> tuple[Ring, tuple[Ring, ...]]:
    """The outline and the holes of the file's one polygon. A closed line will do for a polygon."""
    text = read_text(path, MAX_FILE_BYTES)
    try:
        if text.lstrip()[:1] not in ("<", "{"):
            raise InputError("neither KML nor GeoJSON")
        features = list(
            kml.features_in(load_xml(text)) if text.lstrip()[0] == "<" else geojson.features_in(load_json(text))
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    flat = [(f.shape, [[GeoPoint(p.lat, p.lon) for p in ring] for ring in f.rings]) for f in features if f.rings]
    areas = [rings for shape, rings in flat if shape is Shape.AREA]
    areas = areas or [rings for _, rings in flat if len(rings[0]) > 3 and rings[0][0] == rings[0][-1]]
    if len(areas) != 1:
        raise InputError(f"{path}: holds {len(areas)} polygons, and a survey takes exactly one")
    outline, *holes = (tuple(ring[:-1] if ring[:1] == ring[-1:] else ring) for ring in areas[0])
    return outline, tuple(holes)
