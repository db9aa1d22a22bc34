"""What is typed at the station itself: the same commands, and Esteves's local setpoints (A.3)."""

import math
from collections.abc import Callable

from gcs.errors import InputError
from gcs.geometry.geodesy import Triple
from gcs.station.remote.language import TAG, Command, Keyword, parse
from gcs.station.remote.words import number, words_of
from gcs.text import quoted

CONFIRM = "confirm"
HELP = "Here the tag and the number are optional. Also: where, setpoint NORTH EAST DOWN [HEADING], confirm, reject."

_AXES = ("setpointx", "setpointy", "setpointz")


class Console:
    def __init__(self) -> None:
        self._count = 0
        self._variables: dict[str, float] = {}

    def read(self, text: str, here: Callable[[], Triple]) -> Command | str:
        """A command, or a word: confirm, reject, where or noted. `here` gives north, east and up."""
        word, *rest = words_of(text.replace('"', " ").replace("“", " ").replace("”", " ")) or [""]
        if word in (CONFIRM, "reject", "where") and not rest:
            return word
        if word == "setvar":
            return self._set_variable(rest, here)
        if word == Keyword.SETPOINT.value:
            if len(rest) not in (3, 4):
                raise InputError("setpoint takes north, east and down in metres, and perhaps a heading in degrees")
            north, east, down = (number(each, "the distance", "m") for each in rest[:3])
            heading = math.radians(number(rest[3], "the heading", "°")) if rest[3:] else None
            return self._setpoint((north, east, -down), heading)
        tagged, numbered = word.startswith(TAG), word[:1].isdigit()
        command = parse(text if tagged else f"{TAG} {text}" if numbered else f"{TAG} {self._count + 1} {text}")
        self._count = command.sequence % 999_999_999
        return command

    def _set_variable(self, words: list[str], here: Callable[[], Triple]) -> Command | str:
        """In millimetres and milliradians. `sendsetpoint 1` proposes them, and `offboardcommand 1` confirms."""
        if len(words) != 2:
            raise InputError("setvar takes a name and a number")
        name, value = words[0], number(words[1], words[0], "mm")
        if name in (*_AXES, "setpointyaw"):
            if name == "setpointyaw" and abs(value) > 1000 * math.tau:
                raise InputError(f"setpointyaw {value:g} is more than a full turn")
            self._variables[name] = value / 1000
            return "noted"
        if name not in ("sendsetpoint", "offboardcommand", "offboardmode") or value not in (0, 1):
            raise InputError(f"{quoted(name)} is no variable, or cannot be {value:g}")
        if name == "sendsetpoint" and value:
            north, east, up = here()
            north, east, down = map(self._variables.get, _AXES, (north, east, -up))
            return self._setpoint((north, east, -down), self._variables.get("setpointyaw"))
        if name == "offboardcommand" and value:
            return CONFIRM
        return Command(self._count, Keyword.HOLD) if name == "offboardmode" and not value else "noted"

    def _setpoint(self, point: Triple, heading: float | None) -> Command:
        self._count += 1
        return Command(self._count, Keyword.SETPOINT, (point,), heading=heading)
