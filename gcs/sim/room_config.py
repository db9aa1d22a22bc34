"""A world's room, as read from YAML. Places are metres north and east of the origin."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gcs.formats.yaml_model import Section
from gcs.mission.walls import FARTHEST, Walls
from gcs.onboard.perception.pole_colours import PAIRS, Colour

_Metres = Annotated[float, Field(ge=-FARTHEST, le=FARTHEST)]
_Length = Annotated[float, Field(gt=0, le=FARTHEST)]
_Spread = Annotated[float, Field(ge=0, le=FARTHEST)]


class Table(Section):
    """A solid box."""

    corners: tuple[_Metres, _Metres, _Metres, _Metres]  # north and east of two opposite ones
    height: _Length
    height_spread: _Spread = 0.0  # the seed makes it up to this much higher
    colour: Colour | None = None


class Person(Section):
    walk: tuple[float, float, float, float]  # to and fro between two places
    speed: Annotated[float, Field(gt=0)] = 1.0


class Pole(Section):
    number: Annotated[int, Field(ge=1, le=len(PAIRS))]  # which gives its colours
    place: tuple[_Metres, _Metres]
    height: _Length = 3.0
    change: _Length = 1.5  # the height at which its colours meet
    radius: _Length = 0.125

    @model_validator(mode="after")
    def _has_two_colours(self) -> Self:
        if self.change >= self.height:
            raise ValueError("its colours must change below its top")
        return self


class Marker(Section):
    """It lies on the floor or on a table, with its top edge toward `heading_deg`."""

    number: Annotated[int, Field(ge=0, le=49)]
    place: tuple[_Metres, _Metres]
    heading_deg: float = 0.0
    side: _Length = 0.45  # without the white margin
    code: Literal["aruco", "qr"] = "aruco"
    upright_at: _Length | None = None
    """The height of its centre, if it hangs instead. It then faces someone who looks toward `heading_deg`."""


class Room(Section):
    walls: Walls = ()
    """As drawn, and as the agent is told them."""
    wall_error: _Spread = 0.005  # by which each wall and pole was built out of place
    height: _Length = 3.0
    tables: Annotated[tuple[Table, ...], Field(max_length=50)] = ()
    people: Annotated[tuple[Person, ...], Field(max_length=50)] = ()
    poles: Annotated[tuple[Pole, ...], Field(max_length=50)] = ()
    markers: Annotated[tuple[Marker, ...], Field(max_length=50)] = ()
    scatter: _Spread = 0.0
    """If above 0, the seed turns each lying marker, and moves it by up to this much north and east."""
    floor_contrast: Annotated[float, Field(ge=0)] = 35.0  # grey levels; walls and tables have the same
