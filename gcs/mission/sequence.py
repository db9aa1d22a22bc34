"""Which items a mission really visits, once its jumps are followed."""

from collections import Counter
from collections.abc import Sequence

from gcs.mission.model import ENDINGS, Command, MissionItem

_MOST_STEPS = 100_000


def jump_target(items: Sequence[MissionItem], item: MissionItem) -> int | None:
    """The number of the item that a jump leads to, if it is a jump and there is one."""
    target = item.params[0]
    return int(target) if item.command == Command.JUMP and 1 <= target <= len(items) and target % 1 == 0 else None


def visited(items: Sequence[MissionItem]) -> set[int]:
    """By number, from 1. A loop too long to follow is taken to end."""
    seen: set[int] = set()
    made: Counter[int] = Counter()
    endless: set[int] = set()  # taken since any count last changed
    number, steps = 1, 0
    while number <= len(items) and number not in endless:
        item, steps = items[number - 1], steps + 1
        seen.add(number)
        if item.command in ENDINGS:
            break
        target, repeats = jump_target(items, item), item.params[1]
        if target and repeats == -1:
            endless.add(number)
        elif target and made[number] < repeats and steps < _MOST_STEPS:
            made[number] += 1
            endless.clear()
        else:
            target = number + 1
        number = target
    return seen


def waypoints_visited(items: Sequence[MissionItem]) -> frozenset[int]:
    return frozenset(number for number in visited(items) if items[number - 1].is_waypoint)
