"""A map of landmarks in the room's frame."""

from enum import IntEnum


class Kind(IntEnum):
    POINT = 0
    POLE = 1
    MARKER = 2
