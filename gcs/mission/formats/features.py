"""A plan as a list of geographic features with named properties: the common ground of KML, GPX, GeoJSON and CSV.

We write one feature for each item, with its command in the properties, so nothing is lost. A feature with no
properties, from a program that knows nothing of missions, is a plain waypoint, route or area.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

from gcs.errors import InputError
from gcs.formats.cells import Cells, number_text
from gcs.formats.json_tree import dump_json, load_json
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.fence import FENCE_COMMANDS, Circle, Fence, Polygon, Zone, checked
from gcs.mission.formats.foreign import FEATURES
from gcs.mission.formats.spans import StoredSpan, fitting, read_span, span_json
from gcs.mission.model import MAX_ITEMS, Command, Frame, MissionItem, plain_frame
from gcs.mission.plan import Plan
from gcs.mission.route import plan_route
from gcs.mission.validation import check_item
from gcs.text import printable, quoted

PARAMS = ("p1", "p2", "p3", "p4")
KEYS = ("role", "name", "command", "frame", *PARAMS, "lat", "lon", "alt", "autocontinue", "pattern")

_SAME_HEIGHT = 0.01  # m
_ROLES = ("item", "home", "fence", "rally", "ceiling", "keep-in", "keep-out", "drawing")


class Shape(Enum):
    NONE = "none"
    POINT = "point"
    LINE = "line"
    AREA = "area"


@dataclass(frozen=True, slots=True)
class Feature:
    shape: Shape
    rings: Sequence[Sequence[GeoPoint]] = ()
    """One point, one line, or an outline and its holes. Altitudes are NaN where there are none."""
    properties: Mapping[str, Any] = field(default_factory=dict)
    frame: int = Frame.ABOVE_HOME
    """What the geometry's altitudes mean."""
    where: str = ""

    @property
    def role(self) -> str:
        role = str(self.properties.get("role", "")).lower()
        return role if role in _ROLES else ""


def to_features(plan: Plan, drawn: bool) -> list[Feature]:
    """`drawn` is for formats that have lines and areas."""
    features = []
    if home := plan.home:
        features.append(Feature(Shape.POINT, [[home]], {"role": "home", "name": "Home"}, Frame.SEA_LEVEL))
    patterns = {
        span.start: dump_json(span_json(span.pattern, plan.items[span.start : span.start + span.count]))
        for span in plan.spans
        if span.pattern
    }
    for index, item in enumerate(plan.items):
        features.append(_item_feature(item, "item", {"pattern": patterns[index]} if index in patterns else {}))
    for zone in plan.fence.zones:
        if drawn and isinstance(zone, Polygon):
            kept = (zone.foreign or {}).get(FEATURES, {})
            features.append(
                Feature(Shape.AREA, [zone.points], {**kept, "role": "keep-in" if zone.keep_in else "keep-out"})
            )
        else:
            features += [_item_feature(item, "fence", {}) for item in Fence((zone,)).to_items()]
    features += [_item_feature(item, "fence", {}) for item in Fence(return_point=plan.fence.return_point).to_items()]
    if plan.fence.ceiling:
        features.append(Feature(Shape.NONE, (), {"role": "ceiling", "alt": plan.fence.ceiling}))
    features += [_item_feature(point, "rally", {}) for point in plan.rally]
    path = plan_route(plan) if drawn and not plan.indoor else None
    if path and len(path.heights) > 1:
        corners = [
            GeoPoint(lat, lon, height)
            for (lat, lon), height in zip(path.lat_lon.tolist(), path.heights.tolist(), strict=True)
        ]
        features.append(
            Feature(Shape.LINE, [corners], {"role": "drawing", "name": "Route (a picture; edit the points)"})
        )
    return features


def _item_feature(item: MissionItem, role: str, more: Mapping[str, Any]) -> Feature:
    properties = {**(item.foreign or {}).get(FEATURES, {}), "role": role, **({"name": item.note} if item.note else {})}
    properties |= {
        "command": int(item.command),
        "frame": int(item.frame),
        **dict(zip(PARAMS, item.params, strict=True)),
    }
    properties |= {"autocontinue": int(item.autocontinue), "alt": item.alt, **more}
    if item.place:
        return Feature(Shape.POINT, [[GeoPoint(item.lat, item.lon, item.alt)]], properties, plain_frame(item.frame))
    return Feature(Shape.NONE, (), properties | {"lat": item.lat, "lon": item.lon})


def from_features(features: Iterable[Feature]) -> Plan:
    reader = _Reader()
    for feature in features:
        reader.add(feature)
        if reader.size > 3 * MAX_ITEMS or len(reader.items) > MAX_ITEMS:
            raise InputError(f"{feature.where}: more than {MAX_ITEMS:,} items")
    return reader.finish()


class _Reader:
    def __init__(self) -> None:
        self.items: list[MissionItem] = []
        self.size = 0
        self._cells = Cells()
        self._home: GeoPoint | None = None
        self._ceiling: float | None = None
        self._fence_items: list[MissionItem] = []
        self._fence_lines: list[str] = []
        self._other_heights: list[str] = []
        self._zones: list[Zone] = []
        self._rally: list[MissionItem] = []
        self._spans: list[StoredSpan] = []
        self._lines: list[Feature] = []
        self._warnings: dict[str, None] = {}

    def add(self, feature: Feature) -> None:
        role, where = feature.role, feature.where
        self.size += max(sum(map(len, feature.rings)), 1) * (role != "drawing")
        if role == "ceiling":
            self._ceiling = self._number(feature, "alt", math.nan)
            if not 0 < self._ceiling < 1e5:
                raise InputError(f"{where}: the ceiling must be above 0")
        elif role == "drawing" or (feature.shape is Shape.NONE and "command" not in feature.properties):
            pass
        elif feature.shape is Shape.AREA:
            self._zones += self._area(feature)
        elif feature.shape is Shape.LINE:
            self._lines.append(feature)
        else:
            self._sort(feature, self._item(feature, feature.rings[0][0] if feature.rings else None))

    def finish(self) -> Plan:
        if self._lines and self.items:
            self._warnings[f"the file's points are the waypoints; its {len(self._lines)} lines are left out"] = None
        elif self._lines:
            for line in self._lines:
                first = len(self.items)
                self.items += [self._item(replace(line, properties={}), point) for point in line.rings[0]]
                if len(self.items) > first:  # the line's name and properties go to its first waypoint
                    self.items[first] = self._item(line, line.rings[0][0])
        self._cells.settle()
        fence = Fence.from_items(self._fence_items, self._ceiling, self._fence_lines)
        fence = replace(fence, zones=(*self._zones, *fence.zones))
        spans, unfit = fitting(self._spans, self.items)
        if others := self._other_heights:
            self._warnings[others[0] + f" (and {len(others) - 1} more like it)" * (len(others) > 1)] = None
        if not (self.size or self.items):
            self._warnings["the file holds no point, line or area"] = None
        return Plan(tuple(self.items), self._home, fence, tuple(self._rally), spans, warnings=(*self._warnings, *unfit))

    def _sort(self, feature: Feature, item: MissionItem) -> None:
        if feature.role == "home":
            self._home = item.place and GeoPoint(item.lat, item.lon, 0.0 if math.isnan(item.alt) else item.alt)
        elif item.command == Command.RALLY_POINT:
            self._rally.append(item)
        elif item.command in FENCE_COMMANDS:
            self._fence_items.append(item)
            self._fence_lines.append(feature.where)
        else:
            if pattern := feature.properties.get("pattern") if feature.role else None:
                self._spans.append(read_span(load_json(str(pattern), f"{feature.where}, pattern"), len(self.items)))
            self.items.append(item)

    def _area(self, feature: Feature) -> Iterator[Polygon | Circle]:
        if not feature.role:
            self._warnings["the file's areas are taken as keep-in fences, and their holes as keep-out"] = None
        kept = {key: value for key, value in feature.properties.items() if key != "role" or not feature.role}
        for index, ring in enumerate(feature.rings):
            corners = [GeoPoint(point.lat, point.lon) for point in ring]
            corners = corners[:-1] if len(corners) > 1 and corners[0] == corners[-1] else corners
            if index and feature.role == "keep-out":
                raise InputError(f"{feature.where}: a keep-out zone cannot have holes")
            keep_in = index == 0 and feature.role != "keep-out"
            yield checked(Polygon(keep_in, tuple(corners), {FEATURES: kept}), feature.where)

    def _item(self, feature: Feature, point: GeoPoint | None) -> MissionItem:
        number, properties = self._number, feature.properties
        command = number(feature, "command", Command.RALLY_POINT if feature.role == "rally" else Command.WAYPOINT)
        frame, alt = feature.frame, point.alt if point else math.nan
        if math.isnan(alt) or feature.role in ("item", "fence", "rally"):
            # Map programs drop or flatten heights, so for our own items the property counts.
            alt, frame = number(feature, "alt", alt), frame if "alt" not in properties else Frame.ABOVE_HOME
        if math.isnan(alt) and "alt" not in properties:
            alt, frame = 0.0, Frame.ABOVE_HOME
            if command == Command.WAYPOINT and feature.role != "home":
                self._warnings["some waypoints have no height; the vehicle will keep the one that it has"] = None
        frame_number = number(feature, "frame", frame)
        if not (command.is_integer() and frame_number.is_integer()):
            raise InputError(f"{feature.where}: the command and the frame must be whole numbers")
        p1, p2, p3 = (number(feature, name, 0.0) for name in PARAMS[:3])
        params = (p1, p2, p3, number(feature, "p4", math.nan if command == Command.WAYPOINT else 0.0))
        if point is None and ("lat" in properties) != ("lon" in properties):
            raise InputError(f"{feature.where}: half of the place is missing")
        lat, lon = (point.lat, point.lon) if point else (number(feature, "lat", 0.0), number(feature, "lon", 0.0))
        kept = {key: value for key, value in properties.items() if key not in KEYS}
        name, proceeds = printable(str(properties.get("name") or "")), number(feature, "autocontinue", 1) != 0
        item = MissionItem(int(command), int(frame_number), params, lat, lon, alt, proceeds, name, {FEATURES: kept})
        check_item(item, feature.where)
        if point and feature.role != "home":
            self._compare_heights(feature, point.alt, item)
        return item

    def _compare_heights(self, feature: Feature, drawn: float, item: MissionItem) -> None:
        """Where the coordinates and the properties both give a height, one of them may have been edited."""
        if math.isnan(drawn + item.alt) or "alt" not in feature.properties:
            return
        absolute = (feature.frame == Frame.SEA_LEVEL, plain_frame(item.frame) == Frame.SEA_LEVEL)
        if abs(drawn - item.alt) > _SAME_HEIGHT or absolute[0] != absolute[1]:
            theirs, ours = (" above sea level" * each for each in absolute)
            self._other_heights.append(
                f"{feature.where}: the coordinates say {drawn:g} m{theirs}, but {item.alt:g} m{ours} is used;"
                " to change a height, edit the property 'alt'"
            )

    def _number(self, feature: Feature, name: str, default: float) -> float:
        value = feature.properties.get(name, default)
        if isinstance(value, str):
            return self._cells.number(value, name, feature.where) if value.strip() else float(default)
        if value is not None and not (isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53)):
            raise InputError(f"{feature.where}: {name} {quoted(value)} is not a number")
        return math.nan if value is None else float(value)


def property_text(value: Any) -> str:
    """For formats whose properties are all text."""
    if isinstance(value, float):
        return number_text(value)
    return value if isinstance(value, str) else dump_json(value)
