"""A map of landmarks in the room's frame, and its YAML file."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gcs.formats.cells import number_text
from gcs.formats.yaml_model import Section, read_model
from gcs.text import parse_number, quoted

MAX_LANDMARKS = 5000
MAX_NUMBER = 2**31 - 1
FARTHEST = 100_000.0  # m

_HEAD = """\
# Metres north (x), east (y) and down (z). A marker's roll, pitch and yaw are in degrees.
# error: standard deviations along x, y and z. known: surveyed, and so never moved.
version: 1
landmarks:"""

Triple = tuple[float, float, float]


class Kind(IntEnum):
    POINT = 0
    POLE = 1
    MARKER = 2


@dataclass(frozen=True, slots=True)
class Landmark:
    kind: Kind
    number: int
    """Unique within its kind."""
    position: Triple
    """North, east and down."""
    attitude: Triple = (0.0, 0.0, 0.0)
    """A marker's roll, pitch and yaw. All are zero when it lies flat with its top to the north."""
    error: Triple = (0.0, 0.0, 0.0)
    """The position's standard deviation along each axis, or 0 where none is stated."""
    known: bool = False
    """Surveyed: the filter never moves it."""


LandmarkMap = tuple[Landmark, ...]


def _kind(name: object) -> Kind:
    if (kind := Kind.__members__.get(str(name).strip().upper())) is None:
        raise ValueError(f"{quoted(name)} is none of {', '.join(each.name.lower() for each in Kind)}")
    return kind


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value if not isinstance(value, str) or (number := parse_number(value)) is None else number


def _for_each_axis(value: object) -> object:
    return value if isinstance(value, list) else [value] * 3


_Metres = Annotated[float, BeforeValidator(_number), Field(ge=-FARTHEST, le=FARTHEST)]
_Degrees = Annotated[float, BeforeValidator(_number), Field(ge=-360, le=360)]
_Error = Annotated[float, BeforeValidator(_number), Field(ge=0, le=FARTHEST)]


class _Entry(Section):
    id: Annotated[int, BeforeValidator(_number), Field(ge=0, le=MAX_NUMBER)]
    kind: Annotated[Kind, BeforeValidator(_kind)] = Kind.POINT
    x: _Metres
    y: _Metres
    z: _Metres
    roll: _Degrees = 0.0
    pitch: _Degrees = 0.0
    yaw: _Degrees = 0.0
    error: Annotated[tuple[_Error, _Error, _Error], BeforeValidator(_for_each_axis)] = (0.0, 0.0, 0.0)
    known: bool | None = None

    @model_validator(mode="after")
    def _only_markers_turn(self) -> Self:
        if self.kind != Kind.MARKER and (self.roll or self.pitch or self.yaw):
            raise ValueError("only a marker has roll, pitch and yaw; add kind: marker")
        return self

    def landmark(self) -> Landmark:
        attitude = math.radians(self.roll), math.radians(self.pitch), math.radians(self.yaw)
        known = self.kind == Kind.POLE if self.known is None else self.known
        return Landmark(self.kind, self.id, (self.x, self.y, self.z), attitude, self.error, known)


class _File(Section):
    version: Annotated[Literal[1], BeforeValidator(_number)] = 1
    landmarks: Annotated[list[_Entry], Field(max_length=MAX_LANDMARKS)]

    @model_validator(mode="after")
    def _ids_are_unique(self) -> Self:
        for (kind, number), count in Counter((each.kind, each.id) for each in self.landmarks).items():
            if count > 1:
                raise ValueError(f"{kind.name.lower()} {number} is listed {count} times")
        return self


def read_landmarks(path: Path) -> LandmarkMap:
    return tuple(entry.landmark() for entry in read_model(_File, path).landmarks)


def dump_landmarks(landmarks: Iterable[Landmark]) -> bytes:
    """One landmark to a line, to a tenth of a millimetre."""
    lines = "".join(f"  - {{{', '.join(_fields(each))}}}\n" for each in landmarks)
    return (_HEAD + ("\n" + lines if lines else " []\n")).encode()


def _fields(landmark: Landmark) -> list[str]:
    fields = [f"id: {landmark.number}", f"kind: {Kind(landmark.kind).name.lower()}"]
    fields += (f"{axis}: {_text(value)}" for axis, value in zip("xyz", landmark.position, strict=True))
    if landmark.kind == Kind.MARKER:
        angles = zip(("roll", "pitch", "yaw"), landmark.attitude, strict=True)
        fields += (f"{name}: {_text(math.degrees(math.remainder(angle, math.tau)))}" for name, angle in angles)
    if any(landmark.error):
        fields.append(f"error: [{', '.join(map(_text, landmark.error))}]")
    return [*fields, f"known: {str(landmark.known).lower()}"]


def _text(value: float) -> str:
    return number_text(round(float(value), 4) + 0.0)
