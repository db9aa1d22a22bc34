"""How a pole's two colours give its number."""

from itertools import permutations
from typing import Literal, get_args

Colour = Literal["red", "yellow", "green", "blue"]
COLOURS: tuple[Colour, ...] = get_args(Colour)
PAIRS = dict(enumerate(permutations(COLOURS, 2), start=1))
"""The upper and the lower colour of each number: 1 is red over yellow, 2 red over green, and 12 blue over green."""
NUMBERS = {pair: number for number, pair in PAIRS.items()}
HUES: dict[Colour, float] = {"red": 0.0, "yellow": 55.0, "green": 130.0, "blue": 220.0}  # degrees
