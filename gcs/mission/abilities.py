"""What a firmware can fly."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Abilities:
    name: str
    commands: Collection[int]
    frames: Collection[int]
