"""Indoor flight on the wire: the wall map, the estimator's health, and the last scan.

The map goes by the mission protocol, under a type of our own: a wall is an item, with its ends in the four
parameters. Health rides in TUNNEL and the scan in V2_EXTENSION, under types from the ranges kept for local use.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from gcs.geometry.geodesy import Triple
from gcs.mavlink.dialect import Message, mav
from gcs.mission.model import Frame, MissionItem
from gcs.mission.walls import Wall

WALLS = 200
"""A MAV_MISSION_TYPE."""
FLOOR_PICTURE = "floor.jpg"
SOURCE_NAMES = (
    "GPS and barometer", "Motion capture", "Laser and sonar", "Camera, UKF", "Camera, EKF",
    "Landmark SLAM", "Monocular SLAM", "GPS, model EKF",
)  # fmt: skip
CONTEST_STOPS = tuple(f"ARENA_MARKER{place}" for place in range(1, 6))
SENSORS = ("Fixes", "Sonar", "Barometer")
MOST_POINTS, MOST_LINES = 44, 6

_WALL_COMMAND = mav.MAV_CMD_USER_3
_HEALTH_TYPE, _SCAN_TYPE = 40_001, 40_002
_HEALTH, _COUNTS = struct.Struct("<bb?10f"), struct.Struct("<IIff")
_SCAN, _POINT, _LINE = struct.Struct("<3fBB"), struct.Struct("<2h"), struct.Struct("<4h?")


class Source(IntEnum):
    GPS = 0
    MOTION_CAPTURE = 1
    LASER = 2
    UKF = 3
    EKF = 4
    LANDMARKS = 5
    MONOCULAR = 6
    MODEL = 7


BY_THE_FLOOR = (Source.UKF, Source.EKF, Source.LANDMARKS)
OUTDOORS = frozenset((Source.GPS, Source.MODEL))
IN_A_ROOM = frozenset(Source) - {*OUTDOORS, Source.MOTION_CAPTURE}
"""Those that find the position by the vehicle's own eyes."""


def wall_item(wall: Wall) -> MissionItem:
    return MissionItem(_WALL_COMMAND, Frame.NONE, wall)


def wall_in(item: MissionItem) -> Wall | None:
    return Wall(*(round(each, 4) for each in item.params)) if item.command == _WALL_COMMAND else None


class Counts(NamedTuple):
    accepted: int
    rejected: int
    innovation: float
    sigmas: float


@dataclass(frozen=True, slots=True)
class Health:
    source: int
    shadow: int
    """−1 if there is none."""
    on_barometer: bool
    position: Triple
    shadow_position: Triple
    """Both in the frame of the one that flies; NaN where unknown."""
    covariance: tuple[float, float, float, float]
    """North, north with east, east, down. NaN for an estimator that keeps none."""
    counts: Sequence[Counts]
    """For each of SENSORS."""

    def to_message(self) -> Message:
        numbers = (*self.position, *self.shadow_position, *self.covariance)
        payload = _HEALTH.pack(self.source, self.shadow, self.on_barometer, *numbers)
        payload += b"".join(_COUNTS.pack(*each) for each in self.counts)
        return mav.MAVLink_tunnel_message(0, 0, _HEALTH_TYPE, len(payload), list(payload.ljust(128, b"\0")))

    @classmethod
    def from_message(cls, message: Message) -> "Health | None":
        if not isinstance(message, mav.MAVLink_tunnel_message) or message.payload_type != _HEALTH_TYPE:
            return None
        source, shadow, on_barometer, *v = _HEALTH.unpack_from(payload := bytes(message.payload))
        if not (0 <= source < len(SOURCE_NAMES) and -1 <= shadow < len(SOURCE_NAMES)):
            return None
        v = [each if abs(each) < 1e6 else math.nan for each in v]
        counts = _COUNTS.iter_unpack(payload[_HEALTH.size :][: len(SENSORS) * _COUNTS.size])
        place, other, covariance = (v[0], v[1], v[2]), (v[3], v[4], v[5]), (v[6], v[7], v[8], v[9])
        return cls(source, shadow, on_barometer, place, other, covariance, [Counts(*each) for each in counts])


@dataclass(frozen=True, slots=True)
class Sweep:
    """In the room's frame. Centimetres on the wire."""

    origin: Triple
    points: Sequence[tuple[float, float]]
    lines: Sequence[tuple[Wall, bool]]
    """Each says whether it was matched to a wall."""

    def to_message(self) -> Message:
        def packed(numbers: Sequence[float]) -> list[int]:
            return [round(100 * min(max(v - self.origin[i % 2], -300), 300)) for i, v in enumerate(numbers)]

        points, lines = self.points[:MOST_POINTS], self.lines[:MOST_LINES]
        payload = _SCAN.pack(*self.origin, len(points), len(lines))
        payload += b"".join(_POINT.pack(*packed(point)) for point in points)
        payload += b"".join(_LINE.pack(*packed(line), matched) for line, matched in lines)
        return mav.MAVLink_v2_extension_message(0, 0, 0, _SCAN_TYPE, list(payload.ljust(249, b"\0")))

    @classmethod
    def from_message(cls, message: Message) -> "Sweep | None":
        if not isinstance(message, mav.MAVLink_v2_extension_message) or message.message_type != _SCAN_TYPE:
            return None
        north, east, down, count, line_count = _SCAN.unpack_from(payload := bytes(message.payload))
        if count > MOST_POINTS or line_count > MOST_LINES or not math.hypot(north, east, down) < 1e6:
            return None
        at = _SCAN.size + count * _POINT.size
        points = [(north + x / 100, east + y / 100) for x, y in _POINT.iter_unpack(payload[_SCAN.size : at])]
        lines = [
            (Wall(north + a / 100, east + b / 100, north + c / 100, east + d / 100), matched)
            for a, b, c, d, matched in _LINE.iter_unpack(payload[at : at + line_count * _LINE.size])
        ]
        return cls((north, east, down), points, lines)
