"""The fence and the rally points: where the vehicle may go, and where it goes when it must come down."""

import math
from collections.abc import Callable, Generator, Sequence

from gcs.errors import Refused
from gcs.geometry.routing import Point
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record
from gcs.mission import agent_limits
from gcs.mission.airspace import Airspace
from gcs.mission.fence import Fence
from gcs.mission.homing import Homing, headroom
from gcs.mission.model import MissionItem
from gcs.onboard.guidance.site import Site
from gcs.onboard.parameters import tunable

MAX_FENCE_POINTS = agent_limits.MAX_FENCE_POINTS
MAX_RALLY_POINTS = agent_limits.MAX_RALLY_POINTS

_HORIZON = 1e6  # m; a local frame means nothing much farther away


class FenceAhead(Refused):
    def __init__(self) -> None:
        super().__init__("the way there crosses the fence")


class FenceSettings(Record):
    ceiling: float = tunable(
        "FENCE_CEILING", 0.0, "m", (0, agent_limits.MAX_CEILING), "Greatest height above home; 0 for none"
    )
    margin: float = tunable(
        "FENCE_MARGIN",
        agent_limits.DEFAULT_FENCE_MARGIN,
        "m",
        (0.05, 50),
        "Distance kept from the fence on the way home",
        disarmed_only=True,
    )


class Geofence:
    """Its geometry is worked out on the ground, so the fence changes only while disarmed."""

    def __init__(self) -> None:
        self.settings = FenceSettings.new()
        self.fence: tuple[MissionItem, ...] = ()
        self.rally: tuple[MissionItem, ...] = ()
        self.listeners: list[Callable[[], None]] = []
        self._site: Site | None = None
        self._airspace: Airspace | None = None
        self._homing = Homing(None, 0.0)
        self._built_from: object = None

    def replace(self, fence: Sequence[MissionItem], rally: Sequence[MissionItem]) -> None:
        Fence.from_items(fence)  # raises if the points do not make up zones
        self.fence, self.rally = tuple(fence), tuple(rally)
        for listener in self.listeners:
            listener()

    def place(self, site: Site) -> None:
        self._site = site
        source = (self.fence, site.frame, float(self.settings.margin))
        if source != self._built_from:
            self._built_from, fence = source, Fence.from_items(self.fence)
            self._airspace = Airspace(fence, site.frame) if fence.zones else None
            self._homing = Homing(self._airspace, float(self.settings.margin))

    @property
    def has_zones(self) -> bool:
        return self._airspace is not None

    @property
    def top(self) -> float:
        """The ceiling, as a down coordinate."""
        ceiling = float(self.settings.ceiling)
        return self._site.home.z - ceiling if ceiling and self._site else -math.inf

    @property
    def top_with_margin(self) -> float:
        return self.top + headroom(float(self.settings.ceiling), float(self.settings.margin))

    def is_breached(self, position: Sequence[float]) -> bool:
        north, east, down = position
        return down < self.top or (self._airspace is not None and not self._airspace.contains(north, east))

    def is_clear(self, path: Array) -> bool:
        """From beyond the fence, a way back in is allowed."""
        top, airspace = self.top - 1e-6, self._airspace
        if path[-1, 2] < top or path[:, 2].min() < min(top, path[0, 2]):
            return False
        if airspace is None or airspace.allows(path):
            return True
        return airspace.contains(*path[-1, :2]) and airspace.only_enters(path)

    def require_clear(self, path: Array) -> None:
        if not self.is_clear(path):
            raise FenceAhead

    def way_to_safety(self, here: Vec3) -> Generator[None, None, tuple[list[Point], float | None] | None]:
        """The corners of the way to the nearest of home and the rally points, and that point's own height.

        None if the fence bars the way to all of them. It searches in small steps, between ticks.
        """
        site, start = self._site, (here.x, here.y)
        if site is None:
            return None
        havens: list[Point] = [(site.home.x, site.home.y)]
        downs: list[float | None] = [None]
        for point in self.rally:
            if point.place and site.frame.range_to(point.place) < _HORIZON:
                havens.append(site.frame.to_local(point.place)[:2])
                downs.append(site.down_of(point))
        way = yield from self._homing.search(start, havens)
        return (way.corners, downs[way.haven]) if way else None
