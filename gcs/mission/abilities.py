"""What a firmware can fly."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gcs.mission.plan import Plan


class Refusal(NamedTuple):
    item: int | None
    """The item's number; None for any other part of the plan."""
    what: str
    reason: str


@dataclass(frozen=True)
class Abilities:
    name: str
    commands: Collection[int]
    frames: Collection[int]
    refusals: Callable[[Plan], Iterable[Refusal]] = lambda plan: ()
    """What it is certain to refuse at upload."""
    default_range: float = math.inf
    """Metres from home beyond which it starts no mission, unless a parameter is changed."""
