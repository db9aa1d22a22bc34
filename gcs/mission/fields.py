"""The names and units of each command's parameters, from MAVLink's own definitions."""

from dataclasses import dataclass
from functools import cache
from importlib import resources

from defusedxml import ElementTree

from gcs.mission.model import Command, MissionItem


@dataclass(frozen=True, slots=True)
class Field:
    index: int
    """Into `MissionItem.numbers`."""
    label: str
    unit: str = ""
    help: str = ""


# Where MAVLink's words are unclear, or name what no multirotor uses.
_OUR_WORDS: dict[int, tuple[Field, ...]] = {
    Command.WAYPOINT: (
        Field(0, "Hold", "s"),
        Field(1, "Acceptance radius", "m", "0 uses the vehicle's own"),
        Field(3, "Heading", "°", "Empty faces along the leg"),
    ),
    Command.SPLINE_WAYPOINT: (Field(0, "Hold", "s"),),
    Command.TAKEOFF: (),
    Command.LAND: (Field(3, "Heading", "°", "Empty keeps the heading"),),
    Command.LOITER_UNLIMITED: (Field(3, "Heading", "°", "Empty keeps the heading"),),
    Command.LOITER_TIME: (Field(0, "Time", "s"),),
    Command.LOITER_TURNS: (Field(0, "Turns"), Field(2, "Radius", "m", "Negative circles anticlockwise")),
    Command.JUMP: (Field(0, "To item"), Field(1, "Repeats", "", "−1 repeats for ever")),
    Command.CHANGE_SPEED: (
        Field(1, "Speed", "m/s"),
        Field(0, "Kind", "", "1 is over the ground"),
        Field(2, "Throttle", "%"),
    ),
}


def fields_of(item: MissionItem) -> list[Field]:
    """Leaves out the place. A parameter with no name is listed only if it holds something."""
    named = {field.index: field for field in _OUR_WORDS.get(item.command, definitions().get(item.command, ()))}
    known = item.command in definitions()
    for index, value in enumerate(item.numbers()):
        if index not in named and (abs(value) > 0 or not known):
            named[index] = Field(index, f"Parameter {index + 1}")
    return [field for field in named.values() if field.index < 4 or not item.is_geographic]


@cache
def definitions() -> dict[int, tuple[Field, ...]]:
    """Reads two files, so call it once before the window opens."""
    found = {}
    for name in ("common.xml", "ardupilotmega.xml"):
        root = ElementTree.fromstring((resources.files("pymavlink.dialects.v20") / name).read_bytes())
        for entry in root.iterfind("enums/enum[@name='MAV_CMD']/entry"):
            found[int(entry.attrib["value"])] = tuple(
                Field(
                    int(each.attrib["index"]) - 1, each.attrib["label"], _unit(each.get("units", "")), each.text or ""
                )
                for each in entry.iterfind("param[@label]")
            )
    return found


def _unit(name: str) -> str:
    return name.replace("deg", "°")
