"""Fences. The vehicle must be inside every keep-in zone, outside every keep-out zone, and under the ceiling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint
from gcs.mission.model import Command, Foreign, Frame, MissionItem

FENCE_COMMANDS = range(Command.FENCE_RETURN_POINT, Command.FENCE_KEEP_OUT_CIRCLE + 1)
MAX_RADIUS = 100_000.0  # m


@dataclass(frozen=True, slots=True)
class Polygon:
    keep_in: bool
    points: tuple[GeoPoint, ...]
    foreign: Foreign | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Circle:
    keep_in: bool
    centre: GeoPoint
    radius: float
    foreign: Foreign | None = field(default=None, compare=False, repr=False)

    @property
    def points(self) -> tuple[GeoPoint, ...]:
        return (self.centre,)


Zone = Polygon | Circle


def zone_title(zone: Zone) -> str:
    return f"Keep-{'in' if zone.keep_in else 'out'} {type(zone).__name__.lower()}"


@dataclass(frozen=True, slots=True)
class Fence:
    zones: tuple[Zone, ...] = ()
    ceiling: float | None = None
    """Metres above home."""
    return_point: GeoPoint | None = None
    """Kept for the planes that use it. Its altitude is above home."""

    def __bool__(self) -> bool:
        return bool(self.zones or self.ceiling or self.return_point)

    def to_items(self) -> tuple[MissionItem, ...]:
        """As MAVLink carries it, which is without the ceiling."""
        items = [item for zone in self.zones for item in _zone_items(zone)]
        if point := self.return_point:
            items.append(MissionItem(Command.FENCE_RETURN_POINT, lat=point.lat, lon=point.lon, alt=point.alt))
        return tuple(items)

    @classmethod
    def from_items(
        cls, items: Sequence[MissionItem], ceiling: float | None = None, lines: Sequence[str] = ()
    ) -> "Fence":
        """`lines` says where each item stands in its file, for errors."""
        zones: list[Zone] = []
        index, return_point = 0, None
        while index < len(items):
            item, where = items[index], ", ".join((*lines[index : index + 1], f"fence point {index + 1}"))
            if item.command == Command.FENCE_RETURN_POINT:
                return_point = GeoPoint(item.lat, item.lon, item.alt)
            elif item.command in (Command.FENCE_KEEP_IN_CIRCLE, Command.FENCE_KEEP_OUT_CIRCLE):
                keep_in = item.command == Command.FENCE_KEEP_IN_CIRCLE
                zones.append(checked(Circle(keep_in, GeoPoint(item.lat, item.lon), item.params[0]), where))
            else:
                zones.append(checked(_polygon_at(items, index, where), where))
                index += len(zones[-1].points) - 1
            index += 1
        return cls(tuple(zones), ceiling, return_point)


def checked(zone: Zone, where: str) -> Zone:
    if not all(point.valid for point in zone.points):
        raise InputError(f"{where}: a point is not a place on Earth")
    if isinstance(zone, Circle) and not 0 < zone.radius <= MAX_RADIUS:
        raise InputError(f"{where}: the radius {zone.radius:g} m is not above 0 and at most {MAX_RADIUS:g} m")
    if isinstance(zone, Polygon) and len(zone.points) < 3:
        raise InputError(f"{where}: a polygon needs 3 corners, and this has {len(zone.points)}")
    return zone


def _polygon_at(items: Sequence[MissionItem], index: int, where: str) -> Polygon:
    first, count = items[index], items[index].params[0]
    if first.command not in FENCE_COMMANDS:
        raise InputError(f"{where}: command {first.command} is not part of a fence")
    corners = items[index : index + int(count)] if 1 <= count <= len(items) else ()
    if len(corners) != count or any((c.command, c.params[0]) != (first.command, count) for c in corners):
        raise InputError(f"{where}: starts a polygon of {count:g} corners, and that many do not follow")
    return Polygon(first.command == Command.FENCE_KEEP_IN_VERTEX, tuple(GeoPoint(c.lat, c.lon) for c in corners))


def _zone_items(zone: Zone) -> Iterator[MissionItem]:
    if isinstance(zone, Circle):
        command, size = Command.FENCE_KEEP_IN_CIRCLE if zone.keep_in else Command.FENCE_KEEP_OUT_CIRCLE, zone.radius
    else:
        command = Command.FENCE_KEEP_IN_VERTEX if zone.keep_in else Command.FENCE_KEEP_OUT_VERTEX
        size = float(len(zone.points))
    for point in zone.points:
        yield MissionItem(command, Frame.SEA_LEVEL, (size, 0.0, 0.0, 0.0), point.lat, point.lon)
