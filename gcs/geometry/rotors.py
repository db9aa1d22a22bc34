"""Where the rotors of each supported layout sit, and which way they turn."""

import math
from enum import IntEnum
from typing import NamedTuple


class Rotor(NamedTuple):
    forward: float
    right: float
    spin: float
    """+1 turns clockwise seen from above, which yaws the body to the left."""


class Layout(IntEnum):
    QUAD_PLUS = 0
    QUAD_X = 1
    HEXA = 2

    def rotors(self, arm_length: float) -> list[Rotor]:
        """Clockwise from the nose. The first turns anticlockwise, and neighbours turn opposite ways."""
        count = 6 if self is Layout.HEXA else 4
        first = math.pi / 4 if self is Layout.QUAD_X else 0.0
        angles = [first + math.tau * index / count for index in range(count)]
        return [
            Rotor(arm_length * math.cos(angle), arm_length * math.sin(angle), 1.0 if index % 2 else -1.0)
            for index, angle in enumerate(angles)
        ]
