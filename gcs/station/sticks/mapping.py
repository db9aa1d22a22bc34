"""Which of a gamepad's axes and buttons does what, and where its sticks rest and end."""

import json
from collections.abc import Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gcs.errors import InputError, PerchError, os_reason
from gcs.formats.yaml_model import Section, validated
from gcs.mavlink.sticks import Deflection
from gcs.storage import data_folder, write_atomically
from gcs.text import read_text

LEAST_TRAVEL = 0.3

_Index = Annotated[int, Field(ge=0, le=255)]
_Level = Annotated[float, Field(ge=-1, le=1)]


class Action(Enum):
    POSITION = "Position"
    ALTITUDE = "Altitude"
    ATTITUDE = "Attitude"
    HOLD = "Hold"
    RETURN = "Return"
    LAND = "Land"
    KILL = "Kill motors"


class Axis(Section):
    index: _Index
    low: _Level
    """Its reading at full back, left or down, which may be the greater one."""
    centre: _Level
    high: _Level

    @model_validator(mode="after")
    def _travels_both_ways(self) -> Self:
        up, down = self.high - self.centre, self.centre - self.low
        if up * down <= 0 or min(abs(up), abs(down)) < LEAST_TRAVEL:
            raise ValueError("the stick does not travel both ways from its centre")
        return self

    def read(self, axes: Sequence[float], dead_zone: float) -> float:
        offset = axes[self.index] - self.centre
        share = offset / (self.high - self.centre)
        share = min(share, 1.0) if share >= 0 else max(offset / (self.centre - self.low), -1.0)
        beyond = max(abs(share) - dead_zone, 0.0) / (1 - dead_zone)
        return beyond if share > 0 else -beyond + 0.0


class Layout(Section):
    axes: tuple[Axis, Axis, Axis, Axis]
    """In the order of a Deflection."""
    buttons: dict[Action, _Index] = Field(default_factory=dict)
    dead_zone: Annotated[float, Field(ge=0.01, le=0.4)] = 0.08

    @model_validator(mode="after")
    def _uses_each_once(self) -> Self:
        if len({axis.index for axis in self.axes}) < 4 or len(set(self.buttons.values())) < len(self.buttons):
            raise ValueError("an axis or a button has two jobs")
        return self

    def deflection(self, axes: Sequence[float]) -> Deflection | None:
        """None if the device lacks one of the axes."""
        fits = max(axis.index for axis in self.axes) < len(axes)
        return Deflection(*(axis.read(axes, self.dead_zone) for axis in self.axes)) if fits else None


class _Stored(Section):
    version: Literal[1]
    layouts: dict[str, Layout]


def _path() -> Path:
    return data_folder() / "gamepads.json"


def load() -> dict[str, Layout]:
    """By the device's GUID."""
    if not _path().exists():
        return {}
    text = read_text(_path(), 1_000_000)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{_path()}: {error}. Mend the file or move it away") from None
    return validated(_Stored, content, str(_path())).layouts


def save(layouts: Mapping[str, Layout]) -> None:
    """Adds to those that are stored."""
    text = _Stored(version=1, layouts=load() | dict(layouts)).model_dump_json(indent=1)
    try:
        write_atomically(_path(), text.encode())
    except OSError as error:
        raise PerchError(f"{_path()}: {os_reason(error)}") from None
