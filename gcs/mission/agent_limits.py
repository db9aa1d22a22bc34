"""What the agent accepts. The agent enforces it, and the ground end checks plans against it."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from gcs.mission.abilities import Abilities, Refusal
from gcs.mission.fence import FENCE_COMMANDS
from gcs.mission.model import Command, Frame, MissionItem, plain_frame, takes_location
from gcs.mission.plan import Plan

MAX_ITEMS = 10_000
MAX_FENCE_POINTS = 500
MAX_RALLY_POINTS = 50
MAX_CEILING = 10_000.0  # m
DEFAULT_RANGE = 5000.0  # m
DEFAULT_RETURN_HEIGHT = 15.0  # m
DEFAULT_FENCE_MARGIN = 2.0  # m
FRAMES = frozenset({Frame.SEA_LEVEL, Frame.ABOVE_HOME})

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
COMMANDS = frozenset(_RULES)


class Fault(NamedTuple):
    field: int | str
    """A parameter's number, from 1 to 7, or the name of another field of the item."""
    reason: str


def fault_in(item: MissionItem) -> Fault | None:
    """Why the agent cannot fly `item`. Whether a jump's target exists is left to the caller."""
    rules = _RULES.get(item.command)
    if rules is None:
        return Fault("command", f"command {item.command} is not supported")
    for number, (rule, value) in enumerate(zip(rules, item.params, strict=True), 1):
        if not rule(float(value)):
            return Fault(number, f"parameter {number} cannot be {value:g}")
    if not item.autocontinue:
        return Fault("autocontinue", "autocontinue 0 is not supported")
    return _fault_in_place(item) if item.command in _PLACED else None


def fault_in_marker(item: MissionItem, commands: Collection[int]) -> Fault | None:
    """As `fault_in`, for a point of the fence or a rally point."""
    if item.command not in commands:
        return Fault("command", f"command {item.command} does not belong here")
    return Fault(5, "it has no place") if math.isnan(item.lat + item.lon) else _fault_in_place(item)


def _fault_in_place(item: MissionItem) -> Fault | None:
    if plain_frame(item.frame) not in FRAMES:
        return Fault("frame", f"frame {item.frame} is not supported")
    if math.isnan(item.lat) != math.isnan(item.lon):
        return Fault(5 if math.isnan(item.lat) else 6, "half of the place is missing")
    if abs(item.lat) > 90:
        return Fault(5, "the latitude is out of range")
    if abs(item.lon) > 180:
        return Fault(6, "the longitude is out of range")
    if abs(item.alt) > _MAX_HEIGHT:
        return Fault(7, "the altitude is out of range")
    return None


def refusals(plan: Plan) -> Iterator[Refusal]:
    """Everything in a plan that the agent would refuse at upload."""
    for number, item in enumerate(plan.items, 1):
        if fault := fault_in(item):
            yield Refusal(number, item.label(number), fault.reason)
    if len(plan.items) > MAX_ITEMS:
        yield Refusal(None, "the mission", f"it has {len(plan.items):,} items, and the limit is {MAX_ITEMS:,}")
    if (plan.fence.ceiling or 0) > MAX_CEILING:
        yield Refusal(None, "the ceiling", f"the limit is {MAX_CEILING:,.0f} m")
    for name, points, commands, most in (
        ("fence point", plan.fence.to_items(), FENCE_COMMANDS, MAX_FENCE_POINTS),
        ("rally point", plan.rally, [Command.RALLY_POINT], MAX_RALLY_POINTS),
    ):
        if len(points) > most:
            yield Refusal(None, f"the {name}s", f"there are {len(points):,}, and the limit is {most}")
        for number, point in enumerate(points, 1):
            if fault := fault_in_marker(point, commands):
                yield Refusal(None, f"{name} {number}", fault.reason)


def abilities(name: str) -> Abilities:
    return Abilities(name, COMMANDS, FRAMES, refusals, DEFAULT_RANGE)
