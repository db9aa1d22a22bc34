"""A whole plan."""

import math
from dataclasses import dataclass, field, replace

from gcs.geometry.geodesy import GeoPoint
from gcs.mission.fence import Fence
from gcs.mission.model import ENDINGS, Command, Foreign, Frame, MissionItem
from gcs.mission.patterns import Pattern


@dataclass(frozen=True, slots=True)
class Span:
    """A run of items that one pattern made. The items are what flies; they change only when it is edited."""

    start: int
    """Counted from 0."""
    count: int
    pattern: Pattern | None
    """None for another program's pattern that we cannot edit."""
    foreign: Foreign | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Plan:
    items: tuple[MissionItem, ...] = ()
    home: GeoPoint | None = None
    fence: Fence = field(default_factory=Fence)
    rally: tuple[MissionItem, ...] = ()
    spans: tuple[Span, ...] = ()
    indoor: bool = False
    """Its places mean metres from `home`, and are moved to the vehicle's own origin at upload."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What was odd about the file."""
    foreign: Foreign | None = field(default=None, compare=False, repr=False)

    def with_ending(self) -> "Plan":
        """The same plan, with an ending added if it would end in the air. Indoors a return would climb, so it lands."""
        if self.items and self.items[-1].command in ENDINGS:
            return self
        landing = MissionItem(Command.LAND, params=(0.0, 0.0, 0.0, math.nan))
        return replace(self, items=(*self.items, landing if self.indoor else MissionItem(Command.RETURN, Frame.NONE)))
