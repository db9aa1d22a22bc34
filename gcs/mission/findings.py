"""What a check finds."""

from dataclasses import dataclass
from enum import Enum

from gcs.mission.model import Command
from gcs.mission.plan import Plan
from gcs.mission.route import Route


class Level(Enum):
    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True, slots=True)
class Finding:
    level: Level
    code: str
    """A stable name for the kind of finding."""
    item: int | None
    """The number of the item at fault; None if it is about the fence, home or a rally point."""
    text: str


def error(code: str, item: int | None, text: str) -> Finding:
    return Finding(Level.ERROR, code, item, text)


def warning(code: str, item: int | None, text: str) -> Finding:
    return Finding(Level.WARNING, code, item, text)


def leg_name(plan: Plan, path: Route, number: int) -> str:
    """What a finding calls the part of `path` that an item answers for."""
    if haven := path.returns.get(number):
        return "the way home" if haven == "home" else f"the way to {haven}"
    return "the leg after the jump" if plan.items[number - 1].command == Command.JUMP else "the leg to it"


def distance_text(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.0f} m"
