"""A plan, in a form that belongs to no firmware and no file format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

from pymavlink.dialects.v20.ardupilotmega import enums

from gcs.geometry.geodesy import GeoPoint, distance

MAX_ITEMS = 65_534  # MAVLink counts in 16 bits, and ArduPilot spends one item on home


class Command(IntEnum):
    """The MAV_CMD numbers that Perch gives a meaning. An item may hold any other."""

    WAYPOINT = 16
    LOITER_UNLIMITED = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN = 20
    LAND = 21
    TAKEOFF = 22
    SPLINE_WAYPOINT = 82
    YAW = 115
    JUMP = 177
    CHANGE_SPEED = 178
    FENCE_KEEP_IN_VERTEX = 5001
    FENCE_KEEP_OUT_VERTEX = 5002
    FENCE_KEEP_IN_CIRCLE = 5003
    FENCE_KEEP_OUT_CIRCLE = 5004
    RALLY_POINT = 5100


class Frame(IntEnum):
    """The MAV_FRAME numbers that Perch gives a meaning."""

    SEA_LEVEL = 0
    NONE = 2
    ABOVE_HOME = 3
    ABOVE_TERRAIN = 10


GLOBAL_FRAMES = frozenset({Frame.SEA_LEVEL, Frame.ABOVE_HOME, Frame.ABOVE_TERRAIN})
_INT_TWINS = {5: Frame.SEA_LEVEL, 6: Frame.ABOVE_HOME, 11: Frame.ABOVE_TERRAIN}
_WAYPOINTS = frozenset({Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TURNS, Command.LOITER_TIME})
_ON_ROUTE = _WAYPOINTS | {Command.LOITER_UNLIMITED, Command.LAND}
_TITLES: dict[int, str] = {Command.RETURN: "Return", Command.TAKEOFF: "Take off", Command.YAW: "Turn"}


def plain_frame(frame: int) -> int:
    """Each `_INT` frame means the same as its older twin."""
    return int(_INT_TWINS.get(frame, frame))


def takes_location(command: int) -> bool:
    """Whether parameters 5 to 7 are a place. A command that we do not know is taken to have one."""
    entry = enums["MAV_CMD"].get(command)
    return entry is None or entry.has_location


def command_title(command: int) -> str:
    if command in _TITLES:
        return _TITLES[command]
    entry = enums["MAV_CMD"].get(command)
    if entry is None:
        return f"Command {command}"
    name = entry.name.removeprefix("MAV_CMD_").removeprefix("NAV_").removeprefix("DO_")
    return str(name.replace("_", " ").capitalize())


@dataclass(frozen=True, slots=True)
class MissionItem:
    """One MAVLink mission command. NaN means "not given".

    Items are numbered from 1, as in QGroundControl and Mission Planner; a jump names such a number.
    """

    command: int
    frame: int = Frame.ABOVE_HOME
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    lat: float = 0.0
    lon: float = 0.0
    alt: float = 0.0
    autocontinue: bool = True

    @property
    def is_geographic(self) -> bool:
        return plain_frame(self.frame) in GLOBAL_FRAMES and takes_location(self.command)

    @property
    def place(self) -> GeoPoint | None:
        """Where the item is, at altitude 0. None also for 0, 0, which means "where the vehicle is"."""
        unset = math.isnan(self.lat) or math.isnan(self.lon) or (self.lat == 0 and self.lon == 0)
        return GeoPoint(self.lat, self.lon) if self.is_geographic and not unset else None

    @property
    def is_waypoint(self) -> bool:
        """Whether the vehicle flies to it and then goes on."""
        return self.command in _WAYPOINTS

    def label(self, number: int) -> str:
        return f"item {number} ({command_title(self.command).lower()}, command {int(self.command)})"

    def height_above(self, home: GeoPoint) -> float:
        """Terrain is taken to be as high as home."""
        return self.alt - home.alt if plain_frame(self.frame) == Frame.SEA_LEVEL else self.alt


@dataclass(frozen=True, slots=True)
class Plan:
    items: tuple[MissionItem, ...]
    home: GeoPoint | None = None
    fence: tuple[MissionItem, ...] = ()
    rally: tuple[MissionItem, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def length(self) -> float:
        """Metres over the ground along the route, with jumps not followed."""
        return sum(distance(a.point, b.point) for a, b in pairwise(route(self.items, self.home)))


@dataclass(frozen=True, slots=True)
class RoutePoint:
    number: int | None
    """The item that stands here, if one does."""
    point: GeoPoint
    """Its altitude is the height above home."""


def route(items: Sequence[MissionItem], home: GeoPoint | None) -> list[RoutePoint]:
    """The corners of the path from home through the items, in the order written."""
    corners = [RoutePoint(None, GeoPoint(home.lat, home.lon))] if home else []
    for number, item in enumerate(items, 1):
        last = corners[-1].point if corners else None
        height = item.height_above(home or GeoPoint(0, 0))
        if item.command == Command.LAND or not height or math.isnan(height):
            height = last.alt if last else 0.0
        if item.command == Command.TAKEOFF and last:
            corners.append(RoutePoint(None, GeoPoint(last.lat, last.lon, height)))
        elif item.command == Command.RETURN and home:
            corners += [RoutePoint(None, GeoPoint(home.lat, home.lon, alt)) for alt in (last.alt if last else 0, 0)]
        elif item.command in _ON_ROUTE and (place := item.place or last):
            corners.append(RoutePoint(number if item.place else None, GeoPoint(place.lat, place.lon, height)))
            if item.command == Command.LAND:
                corners.append(RoutePoint(None, GeoPoint(place.lat, place.lon)))
    return corners
