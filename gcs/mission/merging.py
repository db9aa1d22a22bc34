"""Joins the separate mission, fence and rally files of Mission Planner into one plan."""

from dataclasses import replace

from gcs.geometry.geodesy import GeoPoint, distance, middle, rows_of
from gcs.mission import indoor
from gcs.mission.fence import Fence
from gcs.mission.plan import Plan

_ANOTHER_SITE = 10_000.0  # m


def merged(plan: Plan, opened: Plan) -> Plan | None:
    """`plan` with the parts of `opened`; None if `opened` is a plan in its own right, and should replace it."""
    if plan.indoor != opened.indoor or bool(opened.items) == bool(opened.fence or opened.rally):
        return None
    if not opened.items:
        return _with_markers(_at_the_site_of(opened, plan), opened)
    if (plan.fence or plan.rally) and not any(item.place for item in plan.items):  # the fence was opened first
        joined = _with_markers(opened, plan)
        return joined if _is_near(opened.home or _site(opened), _site(plan)) else None
    return None


def _with_markers(plan: Plan, source: Plan) -> Plan:
    """Adds the zones and rally points that the plan lacks, so that nothing is lost and nothing is doubled."""
    if plan.indoor and plan.home:
        source = indoor.anchored(source, plan.home)
    ours, theirs = plan.fence, source.fence
    known_zones, known_points = set(ours.zones), {(point.lat, point.lon) for point in source.rally}
    zones = (*ours.zones, *(zone for zone in theirs.zones if zone not in known_zones))
    rally = (*(point for point in plan.rally if (point.lat, point.lon) not in known_points), *source.rally)
    fence = Fence(zones, theirs.ceiling or ours.ceiling, theirs.return_point or ours.return_point)
    return replace(plan, fence=fence, rally=rally)


def _at_the_site_of(opened: Plan, plan: Plan) -> Plan:
    """A plan with nothing drawn in it has no reason to keep a home on another continent."""
    site = opened.home or _site(opened)
    return plan if plan.indoor or _site(plan) or _is_near(plan.home, site) else replace(plan, home=site)


def _site(plan: Plan) -> GeoPoint | None:
    places = [place for item in (*plan.items, *plan.fence.to_items(), *plan.rally) if (place := item.place)]
    return middle(rows_of(places)) if places else None


def _is_near(one: GeoPoint | None, other: GeoPoint | None) -> bool:
    return one is None or other is None or distance(one, other) < _ANOTHER_SITE
