"""Which mission items the agent can fly. Anything else is refused at upload, never skipped in the air."""

import math
from collections.abc import Callable, Collection

from gcs.mavlink.dialect import mav
from gcs.mavlink.mission_server import Objection
from gcs.mission.model import Command, Frame, MissionItem, plain_frame, takes_location

MAX_ITEMS = 10_000
_MAX_HEIGHT = 10_000.0  # m
_MAX_SPEED = 20.0  # m/s

_Rule = Callable[[float], bool]


def _within(low: float, high: float) -> _Rule:
    """Also passes NaN, which means "not given"."""
    return lambda value: math.isnan(value) or low <= value <= high


def _one_of(*choices: float) -> _Rule:
    return lambda value: math.isnan(value) or value in choices


def _is_speed(value: float) -> bool:
    return value in (-2, -1) or 0.1 <= value <= _MAX_SPEED  # −1 keeps the speed, −2 restores the default


_SECONDS, _DEGREES, _ANY = _within(0, 86_400), _within(-3600, 3600), _within(-math.inf, math.inf)
_RULES: dict[int, tuple[_Rule, _Rule, _Rule, _Rule]] = {
    Command.WAYPOINT: (_SECONDS, _within(0, 1000), _ANY, _DEGREES),
    Command.SPLINE_WAYPOINT: (_SECONDS, _ANY, _ANY, _ANY),
    Command.LOITER_TURNS: (_within(0, 1000), _ANY, _within(-5000, 5000), _ANY),
    Command.LOITER_TIME: (_SECONDS, _ANY, _ANY, _ANY),
    Command.LOITER_UNLIMITED: (_ANY, _ANY, _ANY, _DEGREES),
    Command.TAKEOFF: (_ANY, _ANY, _ANY, _ANY),
    Command.LAND: (_ANY, _ANY, _ANY, _DEGREES),
    Command.RETURN: (_ANY, _ANY, _ANY, _ANY),
    Command.YAW: (lambda angle: abs(angle) <= 3600, _within(0, 360), _one_of(-1, 0, 1), _one_of(0, 1)),
    Command.CHANGE_SPEED: (_one_of(0, 1), _is_speed, _ANY, _ANY),
    Command.JUMP: (float.is_integer, lambda repeats: repeats >= -1 and repeats.is_integer(), _ANY, _ANY),
    Command.CAMERA_CONTROL: (_ANY, _ANY, _ANY, _ANY),
    Command.PHOTOS_BY_DISTANCE: (_within(-1, 100_000), _ANY, _one_of(-1, 0, 1), _ANY),
    Command.CAMERA_MODE: (_ANY, _one_of(0, 2), _ANY, _ANY),  # it takes photos, and so is in that mode already
    Command.START_PHOTOS: (
        _ANY,
        _SECONDS,
        lambda count: math.isnan(count) or (count >= 0 and count.is_integer()),
        _ANY,
    ),
    Command.STOP_PHOTOS: (_ANY, _ANY, _ANY, _ANY),
}
_PLACED = {command for command in _RULES if takes_location(command)}
CAMERA_COMMANDS = frozenset(command for command in _RULES if command >= Command.CAMERA_CONTROL)
COMMANDS = frozenset(_RULES)


def objection_to(item: MissionItem, count: int) -> Objection | None:
    """Why the agent cannot fly `item`, one of `count`. A jump's target counts from 0, as on the wire."""
    rules = _RULES.get(item.command)
    if rules is None:
        return Objection(mav.MAV_MISSION_UNSUPPORTED, f"command {item.command} is not supported")
    for index, (rule, value) in enumerate(zip(rules, item.params, strict=True)):
        if not rule(float(value)):
            return Objection(mav.MAV_MISSION_INVALID_PARAM1 + index, f"parameter {index + 1} cannot be {value:g}")
    if item.command == Command.JUMP and not 0 <= item.params[0] < count:
        return Objection(mav.MAV_MISSION_INVALID_PARAM1, "it jumps to no item")
    if not item.autocontinue:
        return Objection(mav.MAV_MISSION_UNSUPPORTED, "autocontinue 0 is not supported")
    return _objection_to_place(item) if item.command in _PLACED else None


def objection_to_marker(item: MissionItem, commands: Collection[int]) -> Objection | None:
    """As `objection_to`, for a point of the fence or a rally point."""
    if item.command not in commands:
        return Objection(mav.MAV_MISSION_UNSUPPORTED, f"command {item.command} does not belong here")
    if math.isnan(item.lat + item.lon):
        return Objection(mav.MAV_MISSION_INVALID_PARAM5_X, "it has no place")
    return _objection_to_place(item)


def _objection_to_place(item: MissionItem) -> Objection | None:
    if plain_frame(item.frame) not in (Frame.SEA_LEVEL, Frame.ABOVE_HOME):
        return Objection(mav.MAV_MISSION_UNSUPPORTED_FRAME, f"frame {item.frame} is not supported")
    if abs(item.lat) > 90:
        return Objection(mav.MAV_MISSION_INVALID_PARAM5_X, "the latitude is out of range")
    if abs(item.lon) > 180:
        return Objection(mav.MAV_MISSION_INVALID_PARAM6_Y, "the longitude is out of range")
    if abs(item.alt) > _MAX_HEIGHT:
        return Objection(mav.MAV_MISSION_INVALID_PARAM7, "the altitude is out of range")
    return None
