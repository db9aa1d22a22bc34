"""The tools beside the map: what a click, or a shape drawn with clicks, adds to the plan."""

from collections.abc import Callable
from dataclasses import dataclass

from gcs.mission import Circle, Polygon
from gcs.mission.patterns import Corridor, ExpandingSquare, Orbit, SectorSearch, Survey

from ..units import round_step
from .actions import Actions, Ring

_AREA = "Click the corners, then press Enter or double-click"


@dataclass(frozen=True)
class Tool:
    name: str
    icon: str
    hint: str
    use: Callable[[Actions, Ring, float], None]
    """Gets the points, and the metres in a pixel, from which sizes that suit the view are chosen."""
    least_points: int = 1
    stays: bool = False


def _size(metres_per_pixel: float, pixels: float) -> float:
    return min(max(round_step(pixels * metres_per_pixel), 0.2), 500.0)


SELECT = Tool(
    "Select",
    "cursor-default-outline",
    "Drag to move · Shift-drag selects many · + inserts on a leg",
    lambda *_: None,
    stays=True,
)
TOOLS = (
    SELECT,
    Tool(
        "Waypoint",
        "map-marker-plus-outline",
        "Click to add a waypoint",
        lambda a, p, _: a.add_waypoint(p[0]),
        stays=True,
    ),
    Tool("Survey", "texture-box", _AREA, lambda a, p, m: a.add_pattern(Survey(p, spacing=_size(m, 12))), 3),
    Tool("Hole", "vector-difference", f"On a survey: {_AREA.lower()}", lambda a, p, _: a.add_hole(p), 3),
    Tool(
        "Corridor",
        "road-variant",
        "Click along its middle, then press Enter or double-click",
        lambda a, p, m: a.add_pattern(Corridor(p, spacing=_size(m, 8), width=3 * _size(m, 8))),
        2,
    ),
    Tool("Orbit", "orbit-variant", "Click the centre", lambda a, p, m: a.add_pattern(Orbit(p, radius=_size(m, 35)))),
    Tool(
        "Square",
        "square-circle",
        "Click the datum of an expanding-square search",
        lambda a, p, m: a.add_pattern(ExpandingSquare(p, spacing=_size(m, 12))),
    ),
    Tool(
        "Sector",
        "radioactive",
        "Click the datum of a sector search",
        lambda a, p, m: a.add_pattern(SectorSearch(p, radius=_size(m, 45))),
    ),
    Tool("Fence", "vector-polygon", _AREA, lambda a, p, _: a.add_zone(Polygon(True, p)), 3),
    Tool(
        "Circle",
        "vector-circle-variant",
        "Click the centre of a round fence",
        lambda a, p, m: a.add_zone(Circle(True, p[0], _size(m, 25))),
    ),
    Tool("Rally", "helicopter", "Click a safe place to land", lambda a, p, _: a.add_rally_point(p[0])),
)
