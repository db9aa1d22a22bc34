"""Files name a jump's target by a row index or an id. Plans name it by its number."""

from collections.abc import Sequence
from dataclasses import replace

from gcs.errors import InputError
from gcs.mission.model import Command, MissionItem


def resolve_jumps(
    items: Sequence[MissionItem], labels: Sequence[float | None], places: Sequence[str]
) -> tuple[tuple[MissionItem, ...], list[str]]:
    """`labels` are what the file calls each item. A jump to none of them is kept, with a warning."""
    numbers: dict[float | None, list[int]] = {}
    for number, label in enumerate(labels, 1):
        numbers.setdefault(label, []).append(number)
    resolved, warnings = list(items), []
    for index, item in enumerate(items):
        if item.command != Command.JUMP:
            continue
        wanted = item.params[0]
        targets = numbers.get(wanted, [])
        if len(targets) > 1:
            raise InputError(f"{places[index]}: jumps to {wanted:g}, and {len(targets)} items are called that")
        if not targets:
            warnings.append(f"{places[index]}: jumps to {wanted:g}, which does not exist")
        # Left as it is, a lost target might name some other item by chance.
        target = targets[0] if targets else 0 if 1 <= wanted <= len(items) else wanted
        resolved[index] = replace(item, params=(float(target), *item.params[1:]))
    return tuple(resolved), warnings
