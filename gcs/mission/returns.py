"""A plan's Return items, as the agent flies them with its default parameters."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from gcs.geometry.geodesy import GeoPoint, LocalFrame, rows_of
from gcs.mission.agent_limits import DEFAULT_FENCE_MARGIN, DEFAULT_RETURN_HEIGHT, MAX_FENCE_POINTS
from gcs.mission.airspace import Airspace
from gcs.mission.fence import Fence, Zone
from gcs.mission.homing import Homing, headroom, return_height


class Haven(NamedTuple):
    name: str
    place: GeoPoint
    height: float | None = None
    """Of the way there, above home; None for the vehicle's own."""


class WayBack(NamedTuple):
    haven: Haven
    corners: Sequence[GeoPoint]
    """Those after the start, ending with the haven."""
    height: float


def way_back(start: GeoPoint, height: float, havens: Sequence[Haven], fence: Fence) -> WayBack | None:
    """None if the fence bars the way to every haven."""
    # A fence too large for the agent can only be for a firmware that goes straight.
    zones = fence.zones if sum(len(zone.points) for zone in fence.zones) <= MAX_FENCE_POINTS else ()
    found = _shortest_way(start, tuple(haven.place for haven in havens), zones)
    if found is None:
        return None
    haven, corners = havens[found[0]], found[1]
    height = return_height(height, LocalFrame(start).range_to(haven.place), DEFAULT_RETURN_HEIGHT, haven.height)
    top = fence.ceiling - headroom(fence.ceiling, DEFAULT_FENCE_MARGIN) if fence.ceiling else math.inf
    return WayBack(haven, corners, min(height, top))


@lru_cache(maxsize=16)  # most edits leave it as it was, and an intricate fence takes long to search
def _shortest_way(
    start: GeoPoint, places: tuple[GeoPoint, ...], zones: tuple[Zone, ...]
) -> tuple[int, tuple[GeoPoint, ...]] | None:
    frame = LocalFrame(places[0])
    here, *ends = ((north, east) for north, east in frame.to_plane(rows_of((start, *places))).tolist())
    way = Homing(Airspace(Fence(zones), frame) if zones else None, DEFAULT_FENCE_MARGIN).way(here, ends)
    if way is None:
        return None
    return way.haven, (*(frame.to_geo(*corner) for corner in way.corners[:-1]), places[way.haven])
