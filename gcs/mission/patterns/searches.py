"""Patterns about a centre: the orbit, and the two visual searches of the IAMSAR manual."""

import math
from dataclasses import dataclass

import numpy as np

from gcs.geometry.geodesy import LocalFrame, Rows
from gcs.mission.model import Command, Frame, MissionItem
from gcs.mission.patterns.base import Pattern, setting


def _directions(degrees: Rows) -> Rows:
    return np.column_stack((np.cos(np.radians(degrees)), np.sin(np.radians(degrees))))


def _walk(headings: Rows, lengths: Rows) -> Rows:
    return np.vstack(((0.0, 0.0), np.cumsum(_directions(headings) * lengths[:, np.newaxis], axis=0)))


@dataclass(frozen=True)
class Orbit(Pattern):
    """Waypoints that face the centre. Unlike loiter turns, every firmware can fly them."""

    kind = "orbit"
    title = "Orbit"

    radius: float = setting(20.0, "Radius", "m", 0.2, 5000)
    stops: int = setting(12, "Points per turn", "", 3, 360)
    turns: int = setting(1, "Turns", "", 1, 20)
    bearing: float = setting(0.0, "Start bearing", "°", -360, 360)
    clockwise: bool = setting(True, "Clockwise")
    photos: bool = setting(False, "Photo at each point")

    def _path(self, frame: LocalFrame) -> Rows:
        steps = np.arange(self.stops * self.turns + 1) * (360 / self.stops)
        return self.radius * _directions(self.bearing + (steps if self.clockwise else -steps))

    def _headings(self, path: Rows) -> list[float]:
        return [round(math.degrees(math.atan2(-east, -north)), 3) % 360 for north, east in path.tolist()]

    def _with_actions(self, waypoints: list[MissionItem]) -> list[MissionItem]:
        if not self.photos:
            return waypoints
        photo = MissionItem(Command.START_PHOTOS, Frame.NONE, (0.0, 0.0, 1.0, 0.0))
        return [*(item for waypoint in waypoints[:-1] for item in (waypoint, photo)), waypoints[-1]]


@dataclass(frozen=True)
class ExpandingSquare(Pattern):
    """From the datum, with right turns; every second leg is one spacing longer."""

    kind = "expanding_square"
    title = "Expanding square"

    spacing: float = setting(20.0, "Track spacing", "m", 0.1, 500)
    legs: int = setting(12, "Legs", "", 2, 200)
    heading: float = setting(0.0, "First heading", "°", -360, 360)

    def _path(self, frame: LocalFrame) -> Rows:
        legs = np.arange(self.legs)
        return _walk(self.heading + 90.0 * legs, self.spacing * (legs // 2 + 1.0))


@dataclass(frozen=True)
class SectorSearch(Pattern):
    """Three triangles through the datum, with right turns of 120°. A second pass is turned by 30°."""

    kind = "sector_search"
    title = "Sector search"

    radius: float = setting(50.0, "Radius", "m", 0.2, 10_000)
    heading: float = setting(0.0, "First heading", "°", -360, 360)
    second_pass: bool = setting(False, "Second pass")

    def _path(self, frame: LocalFrame) -> Rows:
        turns, lengths = 120.0 * np.arange(7), np.array((1.0, 1, 2, 1, 2, 1, 1))
        if self.second_pass:
            turns, lengths = np.concatenate((turns, turns + 30)), np.tile(lengths, 2)
        return _walk(self.heading + turns, self.radius * lengths)
