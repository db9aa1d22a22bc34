"""A mission item, in a form that belongs to no firmware and no file format."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from pymavlink.dialects.v20.ardupilotmega import enums

from gcs.geometry.geodesy import GeoPoint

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
    CAMERA_CONTROL = 203
    PHOTOS_BY_DISTANCE = 206
    CAMERA_MODE = 530
    START_PHOTOS = 2000
    STOP_PHOTOS = 2001
    FENCE_RETURN_POINT = 5000
    FENCE_KEEP_IN_VERTEX = 5001
    FENCE_KEEP_OUT_VERTEX = 5002
    FENCE_KEEP_IN_CIRCLE = 5003
    FENCE_KEEP_OUT_CIRCLE = 5004
    RALLY_POINT = 5100


class Frame(IntEnum):
    """The MAV_FRAME numbers that Perch gives a meaning."""

    SEA_LEVEL = 0
    LOCAL = 1
    NONE = 2
    ABOVE_HOME = 3
    ABOVE_TERRAIN = 10


GLOBAL_FRAMES = frozenset({Frame.SEA_LEVEL, Frame.ABOVE_HOME, Frame.ABOVE_TERRAIN})
_INT_TWINS = {5: Frame.SEA_LEVEL, 6: Frame.ABOVE_HOME, 11: Frame.ABOVE_TERRAIN}
_GEOGRAPHIC_FRAMES = GLOBAL_FRAMES | set(_INT_TWINS)
KNOWN_PLACED = frozenset(command for command, entry in enums["MAV_CMD"].items() if entry.has_location)
_PLACELESS = frozenset(enums["MAV_CMD"]) - KNOWN_PLACED
_WAYPOINTS = frozenset({Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TURNS, Command.LOITER_TIME})
ENDINGS = frozenset({Command.LAND, Command.RETURN, Command.LOITER_UNLIMITED})
_TITLES: dict[int, str] = {
    Command.RETURN: "Return",
    Command.TAKEOFF: "Take off",
    Command.YAW: "Turn",
    Command.LOITER_UNLIMITED: "Loiter",
    Command.CAMERA_CONTROL: "Take a photo",
    Command.PHOTOS_BY_DISTANCE: "Photos by distance",
    Command.START_PHOTOS: "Photos by time",
    Command.STOP_PHOTOS: "Stop photos",
}

Foreign = Mapping[str, Mapping[str, Any]]
"""Fields of a file that Perch has no use for, by the family of formats that they came from."""


def plain_frame(frame: int) -> int:
    """Each `_INT` frame means the same as its older twin."""
    return int(_INT_TWINS.get(frame, frame))


def takes_location(command: int) -> bool:
    """Whether parameters 5 to 7 are a place. A command that we do not know is taken to have one."""
    return command not in _PLACELESS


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
    note: str = ""
    """A name or a comment. It stays on the ground."""
    foreign: Foreign | None = field(default=None, compare=False, repr=False)

    @property
    def is_geographic(self) -> bool:
        return self.frame in _GEOGRAPHIC_FRAMES and self.command not in _PLACELESS

    @property
    def place(self) -> GeoPoint | None:
        """Where the item is, at altitude 0. None also for 0, 0, which means "where the vehicle is"."""
        unset = math.isnan(self.lat) or math.isnan(self.lon) or (self.lat == 0 and self.lon == 0)
        return GeoPoint(self.lat, self.lon) if self.is_geographic and not unset else None

    @property
    def is_waypoint(self) -> bool:
        """Whether the vehicle flies to it and then goes on."""
        return self.command in _WAYPOINTS

    @property
    def lacks_place(self) -> bool:
        """Whether it is meant to be flown to, yet is flown wherever the vehicle is. A timed loiter is only a wait."""
        return self.is_waypoint and self.command != Command.LOITER_TIME and self.is_geographic and self.place is None

    def label(self, number: int) -> str:
        return f"item {number} ({command_title(self.command).lower()}, command {int(self.command)})"

    @property
    def keeps_height(self) -> bool:
        """NaN says so, and so does 0 above home, as in ArduPilot's files."""
        return math.isnan(self.alt) or (self.alt == 0 and plain_frame(self.frame) != Frame.SEA_LEVEL)

    def numbers(self) -> tuple[float, ...]:
        """Parameters 1 to 7."""
        return (*self.params, self.lat, self.lon, self.alt)

    def wire_fields(self) -> dict[str, Any]:
        """What MAVLink carries of it, by name."""
        return {
            name: getattr(self, name) for name in ("command", "frame", "params", "lat", "lon", "alt", "autocontinue")
        }
