"""The command language: `@account #quad_com <number> <keyword> [parameters]` (Hayajneh 4.3)."""

import re
from dataclasses import dataclass, replace
from enum import Enum

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, Triple
from gcs.station.remote.words import number, plain, words_of
from gcs.text import quoted

TAG = "#quad_com"
MAX_POINTS = 50
HELP = (
    "After the tag and a rising number: report, camera, goto LAT LON ALT, waypoint COUNT SPEED then N E UP in cm,"
    " hold, return, land, mission NAME. Goto and waypoint take: hover SECONDS, radius METRES."
)

_HEAD = re.compile(r"(\d{1,9})[.:)]?(?:\s+|(?=[a-z])|$)(.*)", re.ASCII)
_NEARLY_TAG = re.compile(r"(# ?quad[ _-]{0,2}com|(?<![\w@/])quad_com)(?![^\W\d])")
_HEMISPHERES = re.compile(r"^([\d.,]+) ?°? ?([ns]) ([\d.,]+) ?°? ?([ew])(?= |$)")
_BRACKETS = re.compile(r"^\(([^()]+)\),?(?= |$)")
_SPELLINGS = {"waypoints": "waypoint", "re-port": "report"}  # both as table 4.2 prints them
_OPTIONS = {"hover": ("s", 0, 3600), "radius": ("m", 1, 250), "speed": ("m/s", 0.1, 20)}
_UNITS = {"s", "m", "m/s", "cm", "°"}


class Keyword(Enum):
    REPORT = "report"
    CAMERA = "camera"
    HELP = "help"
    WAYPOINT = "waypoint"
    GOTO = "goto"
    MISSION = "mission"
    HOLD = "hold"
    RETURN = "return"
    LAND = "land"
    SETPOINT = "setpoint"
    """Only the console has it."""

    @property
    def moves(self) -> bool:
        return self not in (Keyword.REPORT, Keyword.CAMERA, Keyword.HELP)


@dataclass(frozen=True)
class Command:
    sequence: int
    keyword: Keyword
    points: tuple[Triple, ...] = ()
    """Metres north, east and up."""
    place: GeoPoint | None = None
    """With its height above home."""
    name: str = ""
    speed: float | None = None
    hover: float | None = None
    radius: float | None = None
    heading: float | None = None


def is_addressed(text: str) -> bool:
    """A mistyped tag counts, so that its sender is told."""
    return _NEARLY_TAG.search(plain(text[:10_000])) is not None


def parse(text: str) -> Command:
    words = re.sub(f"{TAG}:?", f"{TAG} ", " ".join(words_of(text))).split()
    if TAG not in words:
        raise InputError(f"a command begins with {TAG}")
    if words[0] != TAG or words.count(TAG) > 1:  # "do not send #quad_com 5 land"
        raise InputError("a post holds one command, with only mentions before it")
    head = _HEAD.fullmatch(" ".join(words[1:]))
    if head is None:
        raise InputError("after the tag comes a whole number of up to nine digits")
    word, *rest = re.sub(r"^(re- port|go to)\b", lambda m: m[0].replace(" ", ""), head[2]).split() or [""]
    keyword = next((each for each in Keyword if each.value == _SPELLINGS.get(word, word)), Keyword.SETPOINT)
    if keyword is Keyword.SETPOINT:
        raise InputError(f"{quoted(word)} is no keyword; send help for the list" if word else "the keyword is missing")
    command = Command(int(head[1]), keyword)
    if keyword is Keyword.MISSION:
        if not rest:
            raise InputError("mission takes a name")
        return replace(command, name=" ".join(rest))
    if keyword in (Keyword.WAYPOINT, Keyword.GOTO):
        return _with_parameters(command, _with_units_joined(_plain_place(rest) if keyword is Keyword.GOTO else rest))
    if rest:
        raise InputError(f"{keyword.value} takes nothing after it, and has {quoted(rest[0])}")
    return command


def _plain_place(words: list[str]) -> list[str]:
    """Map apps copy a place as (47.39, -8.54) or as 47.39° N, 8.54° W."""
    text = _BRACKETS.sub(r"\1", " ".join(words))
    return _HEMISPHERES.sub(lambda m: f"{'-' * (m[2] == 's')}{m[1]} {'-' * (m[4] == 'w')}{m[3]}", text).split()


def _with_units_joined(words: list[str]) -> list[str]:
    joined: list[str] = []
    for word in words:
        if joined and word in _UNITS:
            joined[-1] += word
        else:
            joined.append("radius" if word == "loiter" else word)
    return joined


def _with_parameters(command: Command, words: list[str]) -> Command:
    first = next((index for index, word in enumerate(words) if word in _OPTIONS), len(words))
    command = (_waypoints if command.keyword is Keyword.WAYPOINT else _goto)(command, words[:first])
    for index in range(first, len(words), 2):
        name, *value = words[index : index + 2]
        if name not in _OPTIONS or not value:
            raise InputError(f"{quoted(name)} is not one of {', '.join(_OPTIONS)} with a number after it")
        if getattr(command, name) is not None:
            raise InputError(f"{name} is given twice")
        command = replace(command, **{name: _option(name, value[0])})  # type: ignore[arg-type]
    return command


def _option(name: str, word: str) -> float:
    unit, low, high = _OPTIONS[name]
    if not low <= (value := number(word, name, unit)) <= high:
        raise InputError(f"{name} {value:g} is outside {low:g} to {high:g} {unit}")
    return value


def _waypoints(command: Command, words: list[str]) -> Command:
    if len(words) < 2 or not re.fullmatch(r"\d{1,3}", words[0], re.ASCII) or not 0 < int(words[0]) <= MAX_POINTS:
        raise InputError(f"waypoint takes a count from 1 to {MAX_POINTS}, a speed, and three numbers for each point")
    values = [number(word, "the distance", "cm") / 100 for word in words[2:]]
    if len(values) != 3 * int(words[0]):
        raise InputError(f"a count of {int(words[0])} needs {3 * int(words[0])} distances, and there are {len(values)}")
    if fraction := next((word for word in words[2:] if re.search("[.,]", word)), None):  # probably meant as metres
        raise InputError(f"the distance {quoted(fraction)} is not whole centimetres")
    points = tuple(zip(values[::3], values[1::3], values[2::3], strict=True))
    return replace(command, speed=_option("speed", words[1]), points=points)


def _goto(command: Command, words: list[str]) -> Command:
    if len(words) != 3:
        raise InputError("goto takes a latitude, a longitude and a height above home in metres")
    lat, lon = number(words[0], "the latitude", "°"), number(words[1], "the longitude", "°")
    if not (place := GeoPoint(lat, lon, number(words[2], "the height", "m"))).valid:
        raise InputError("the latitude or the longitude is out of range")
    return replace(command, place=place)
