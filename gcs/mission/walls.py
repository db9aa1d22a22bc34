"""A wall map: straight walls in the room's frame, in metres."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from gcs.errors import InputError
from gcs.formats.cells import number_text
from gcs.formats.yaml_model import read_model

MAX_WALLS = 2000
SHORTEST, FARTHEST = 0.05, 1000.0  # m


class Wall(NamedTuple):
    north: float
    east: float
    end_north: float
    end_east: float

    @property
    def flaw(self) -> str | None:
        if not all(abs(each) <= FARTHEST for each in self):
            return f"a wall must lie within {FARTHEST:g} m of the origin"
        return f"a wall must be at least {SHORTEST:g} m long" if math.dist(self[:2], self[2:]) < SHORTEST else None


def _sound(numbers: tuple[float, float, float, float]) -> Wall:
    if flaw := Wall(*numbers).flaw:
        raise ValueError(flaw)
    return Wall(*numbers)


if TYPE_CHECKING:
    Walls = tuple[Wall, ...]
else:
    _Checked = Annotated[tuple[float, float, float, float], AfterValidator(_sound)]
    Walls = Annotated[tuple[_Checked, ...], Field(max_length=MAX_WALLS)]


class _Holder(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)
    walls: Walls | None = None


class _File(_Holder):
    """A map, or a world of the simulator."""

    version: Literal[1]
    room: _Holder = _Holder()


def read_walls(path: Path) -> Walls:
    content = read_model(_File, path)
    if (walls := content.room.walls if content.walls is None else content.walls) is None:
        raise InputError(f"{path}: it has no list called walls")
    return walls


def dump_walls(walls: Sequence[Wall]) -> bytes:
    lines = (f"  - [{', '.join(number_text(round(each, 4)) for each in wall)}]\n" for wall in walls)
    head = "# Each wall: metres north and east of one end, then of the other.\nversion: 1\nwalls:"
    return (head + ("\n" + "".join(lines) if walls else " []\n")).encode()
