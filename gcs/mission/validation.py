"""What any mission item must satisfy before it can be put on the wire."""

import math
from collections.abc import Sequence

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission.model import KNOWN_PLACED, Frame, MissionItem, plain_frame, takes_location

_FLOAT32_MAX = 3.4e38
_INT32_MAX = 2**31 - 1


def check_item(item: MissionItem, where: str) -> None:
    """Raises an InputError that starts with `where`."""
    if not 0 <= item.command <= 65535:
        raise InputError(f"{where}: command {item.command} is outside 0 to 65535")
    if not 0 <= item.frame <= 255:
        raise InputError(f"{where}: frame {item.frame} is outside 0 to 255")
    if item.frame != Frame.NONE and item.command in KNOWN_PLACED and math.isnan(item.lat) != math.isnan(item.lon):
        raise InputError(f"{where}: half of the place is missing")
    if item.is_geographic:
        bounds = {"latitude": 90.0, "longitude": 180.0}
    else:
        in_metres = item.frame != Frame.NONE and takes_location(item.command)
        bounds = dict.fromkeys(("parameter 5", "parameter 6"), _INT32_MAX // (10_000 if in_metres else 1))
    fields = [(f"parameter {index}", value, _FLOAT32_MAX) for index, value in enumerate(item.params, 1)]
    fields += zip(bounds, (item.lat, item.lon), bounds.values(), strict=True)
    for name, value, bound in [*fields, ("altitude", item.alt, _FLOAT32_MAX)]:
        if not math.isnan(value) and abs(value) > bound:
            raise InputError(f"{where}: {name} {value:g} is outside ±{bound:g}")


def depth_below_home(item: MissionItem, home: GeoPoint | None) -> float:
    """More than 0 is usually a height above home that was marked as above sea level."""
    if not item.is_waypoint or item.keeps_height or not item.is_geographic:
        return 0.0
    if plain_frame(item.frame) == Frame.SEA_LEVEL:
        return home.alt - item.alt if home else 0.0
    return -item.alt


def farthest_from(home: GeoPoint, items: Sequence[MissionItem]) -> tuple[float, int]:
    """The metres to the farthest item, and its number; 0, 0 if none has a place."""
    frame = LocalFrame(home)
    ranges = ((frame.range_to(place), number) for number, item in enumerate(items, 1) if (place := item.place))
    return max(ranges, default=(0.0, 0))
