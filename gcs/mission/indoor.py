"""Indoor plans: places in metres from a room's origin.

In memory they are ordinary places around `Plan.home`, so fences, patterns and checks need no second form, and
ArduPilot and PX4, which refuse local frames in missions, can fly them. Files hold the items in metres.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission.fence import Circle, Zone
from gcs.mission.model import Frame, MissionItem, plain_frame, takes_location
from gcs.mission.plan import Plan

NOWHERE = GeoPoint(45.0, -30.0)
"""The home of an indoor plan that names none: open ocean, so that it is never mistaken for a site."""

Move = Callable[[GeoPoint], GeoPoint]


def _is_local(item: MissionItem) -> bool:
    return item.frame == Frame.LOCAL and takes_location(item.command)


def from_metres(plan: Plan) -> Plan:
    """A plan whose places are all in the local frame becomes an indoor plan. Any other is left as it is."""
    if not (plan.indoor or any(map(_is_local, plan.items))) or any(item.place for item in plan.items):
        return plan
    frame = LocalFrame(plan.home or NOWHERE)

    def placed(item: MissionItem) -> MissionItem:
        here = math.isnan(item.lat + item.lon)
        place = GeoPoint(math.nan, math.nan) if here else frame.to_geo(item.lat, item.lon)
        return replace(item, frame=Frame.ABOVE_HOME, lat=place.lat, lon=place.lon, alt=0.0 - item.alt)

    items = tuple(placed(item) if _is_local(item) else item for item in plan.items)
    return replace(plan, items=items, home=frame.origin, indoor=True)


def in_metres(plan: Plan) -> Plan:
    """The form in which files hold a plan: an indoor plan's items as north, east and down."""
    if not plan.indoor:
        return plan
    frame = LocalFrame(plan.home or NOWHERE)

    def local(item: MissionItem) -> MissionItem:
        north, east, _ = frame.to_local(item.place) if item.place else (math.nan,) * 3
        down = frame.origin.alt - item.alt if plain_frame(item.frame) == Frame.SEA_LEVEL else 0.0 - item.alt
        return replace(item, frame=Frame.LOCAL, lat=round(north, 6) + 0, lon=round(east, 6) + 0, alt=down)

    items = tuple(local(item) if item.is_geographic else item for item in plan.items)
    return replace(plan, items=items, home=None if plan.home == NOWHERE else plan.home)


def anchored(plan: Plan, origin: GeoPoint) -> Plan:
    """The plan with its home at `origin`, and every place as far north and east of it as before."""
    old, new = LocalFrame(plan.home or NOWHERE), LocalFrame(origin)

    def move(point: GeoPoint) -> GeoPoint:
        return replace(new.to_geo(*old.to_local(point)[:2]), alt=point.alt)

    fence = replace(
        plan.fence,
        zones=tuple(moved_zone(zone, move) for zone in plan.fence.zones),
        return_point=plan.fence.return_point and move(plan.fence.return_point),
    )
    return replace(
        plan,
        home=origin,
        items=tuple(moved_item(item, move) for item in plan.items),
        fence=fence,
        rally=tuple(moved_item(item, move) for item in plan.rally),
        spans=tuple(replace(span, pattern=span.pattern and span.pattern.moved(move)) for span in plan.spans),
    )


def moved_item(item: MissionItem, move: Move) -> MissionItem:
    place = item.place and move(item.place)
    return replace(item, lat=place.lat, lon=place.lon) if place else item


def moved_zone(zone: Zone, move: Move) -> Zone:
    if isinstance(zone, Circle):
        return replace(zone, centre=move(zone.centre))
    return replace(zone, points=tuple(map(move, zone.points)))
