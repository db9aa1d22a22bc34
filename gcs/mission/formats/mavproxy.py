"""MAVProxy's old fence file: rows of latitude and longitude. A return point, then a closed polygon."""

from collections.abc import Iterator
from itertools import islice

from gcs.errors import InputError
from gcs.formats.cells import Cells
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.fence import Fence, Polygon, checked
from gcs.mission.model import MAX_ITEMS
from gcs.mission.plan import Plan
from gcs.text import parse_number

_ROWS_SAMPLED = 5


def _rows(text: str) -> Iterator[tuple[str, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if cells := line.partition("#")[0].split():
            yield f"line {number}", cells


def recognises(text: str) -> bool:
    """By the first row, or by most of the first few, so that a slip in the first is refused with its line."""
    pairs = [_is_pair(row) for _, row in islice(_rows(text), _ROWS_SAMPLED)]
    return any(pairs[:1]) or 2 * sum(pairs) > len(pairs)


def _is_pair(row: list[str]) -> bool:
    return len(row) == 2 and all(parse_number(cell) is not None and not cell.endswith(",") for cell in row)


def parse(text: str) -> Plan:
    cells, points, where = Cells(), list[GeoPoint](), ""
    for where, row in _rows(text):
        if len(row) != 2:
            raise InputError(f"{where}: {len(row)} columns where a MAVProxy fence has 2")
        points.append(GeoPoint(cells.number(row[0], "latitude", where), cells.number(row[1], "longitude", where)))
        if not points[-1].valid:
            raise InputError(f"{where}: {' '.join(row)} is not a place on Earth")
        if len(points) > MAX_ITEMS:
            raise InputError(f"{where}: more than {MAX_ITEMS:,} items")
    cells.settle()
    if len(points) < 2 or points[1] != points[-1]:
        raise InputError(
            f"{where}: a MAVProxy fence ends on its second row. For waypoints, add the header 'latitude longitude'"
        )
    return Plan(fence=Fence((checked(Polygon(True, tuple(points[1:-1])), where),), return_point=points[0]))
