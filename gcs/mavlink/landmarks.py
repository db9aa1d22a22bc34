"""Landmark maps on the wire. They go by the mission protocol, under types of our own, as three items for each."""

import math
from collections.abc import Sequence

from gcs.errors import InputError
from gcs.mavlink.dialect import mav
from gcs.mission.landmarks import Kind, Landmark, LandmarkMap
from gcs.mission.model import Frame, MissionItem

GIVEN, MAPPED = 201, 202
"""MAV_MISSION_TYPEs: the map that the agent starts from, and, to be read only, the one that it has now."""
CAPACITY = 48
ITEMS_EACH = 3

_COMMAND = mav.MAV_CMD_USER_4
_MOST_NUMBER = 2**24  # what a parameter holds exactly
_FARTHEST = 1000.0  # m
_SURVEYED = 128  # added to the kind


def flaw_of(landmarks: LandmarkMap) -> str | None:
    """Why the agent cannot hold them."""
    if len(landmarks) > CAPACITY:
        return f"{len(landmarks):,} landmarks are more than the agent's limit of {CAPACITY}"
    for index, each in enumerate(landmarks):
        name = f"{each.kind.name.lower()} {each.number}"
        if not 0 <= each.number <= _MOST_NUMBER:
            return f"{name}: its number must be from 0 to {_MOST_NUMBER:,}"
        if not all(abs(value) <= _FARTHEST for value in (*each.position, *each.attitude, *each.error)):
            return f"{name}: it must lie within {_FARTHEST:g} m of the origin"
        if any((other.kind, other.number) == (each.kind, each.number) for other in landmarks[:index]):
            return f"{name} is listed twice"
    return None


def items_of(landmarks: LandmarkMap) -> list[MissionItem]:
    return [
        MissionItem(_COMMAND, Frame.NONE, params)
        for each in landmarks
        for params in (
            (*each.position, float(each.number)),
            (*each.attitude, float(each.kind + _SURVEYED * each.known)),
            (*each.error, 0.0),
        )
    ]


def landmarks_in(items: Sequence[MissionItem]) -> LandmarkMap:
    if len(items) % ITEMS_EACH or any(
        item.command != _COMMAND or not math.isfinite(sum(item.params)) for item in items
    ):
        raise InputError("those items are not a landmark map")
    landmarks = tuple(_landmark(*(each.params for each in items[at : at + 3])) for at in range(0, len(items), 3))
    if flaw := flaw_of(landmarks):
        raise InputError(flaw)
    return landmarks


def _landmark(*rows: Sequence[float]) -> Landmark:
    position, attitude, error = ((round(x, 5), round(y, 5), round(z, 5)) for x, y, z, _ in rows)
    known, kind = divmod(int(rows[1][3]), _SURVEYED)
    if kind not in list(Kind) or min(error) < 0:
        raise InputError("those items are not a landmark map")
    return Landmark(Kind(kind), int(rows[0][3]), position, attitude, error, bool(known))
