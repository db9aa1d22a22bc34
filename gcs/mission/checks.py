"""Finds what would go wrong with a plan, before it is flown."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcs.geometry.geodesy import GeoPoint, distance, leg_lengths, middle, rows_of
from gcs.mission.abilities import Abilities
from gcs.mission.fence_checks import check_fence
from gcs.mission.findings import Finding, Level, distance_text, error, warning
from gcs.mission.jump_routes import jump_routes
from gcs.mission.model import Command, Frame, MissionItem, command_title, plain_frame, takes_location
from gcs.mission.plan import Plan
from gcs.mission.route import Route, Tracer, plan_route
from gcs.mission.sequence import jump_target, visited
from gcs.mission.terrain import Terrain
from gcs.mission.terrain_checks import check_terrain
from gcs.mission.validation import depth_below_home, farthest_from

CLEARANCE = 10.0  # m over the terrain; SRTM is itself good to about that

_FAR = 1000.0  # m; a waypoint is far from the rest at this distance or at the factor below, whichever is more
_FAR_FACTOR = 10.0
_FAR_INDOORS = 30.0  # m
_LAST_NAVIGATION_COMMAND = 95
_HOME_MOVED = 30.0  # m
_HOME_RAISED = 10.0  # m
_HIGH_RALLY = 30.0  # m above the mission
_HIGH_RALLY_INDOORS = 0.5  # m
_MISTYPED_RALLY = 100.0  # m
_USUAL_TOP = 120.0  # m; stands in for the mission, where a plan has none


def check_plan(
    plan: Plan,
    abilities: Abilities | None = None,
    terrain: Terrain | None = None,
    clearance: float = CLEARANCE,
    vehicle_home: GeoPoint | None = None,
) -> list[Finding]:
    """In the order of the items. The firmware, the terrain and the vehicle's home count only if they are given."""
    terrain, vehicle_home = (None, None) if plan.indoor else (terrain, vehicle_home)
    findings = list(_check_home(plan, vehicle_home)) if vehicle_home else []
    plan = flown_from(plan, vehicle_home)
    paths = [plan_route(plan, terrain), *jump_routes(plan, terrain)]
    findings += [*_check_shape(plan), *_check_items(plan, vehicle_home is not None), *_check_distances(plan)]
    findings += [*check_fence(plan, paths), *_check_rally_heights(plan, paths[0], terrain)]
    if plan.indoor:
        findings += _check_indoors(plan)
    if abilities:
        findings += _check_firmware(plan, abilities)
    if terrain:
        findings += (finding for path in paths for finding in check_terrain(plan, path, terrain, clearance))
    return sorted(dict.fromkeys(findings), key=lambda finding: finding.item or 0)


def flown_from(plan: Plan, vehicle_home: GeoPoint | None) -> Plan:
    """A vehicle takes off from its own home, measures heights from it and returns to it, whatever the plan's."""
    return replace(plan, home=vehicle_home) if vehicle_home and not plan.indoor else plan


def _is_above_sea_level(item: MissionItem) -> bool:
    return item.is_geographic and plain_frame(item.frame) == Frame.SEA_LEVEL and not item.keeps_height


def _check_home(plan: Plan, home: GeoPoint) -> Iterator[Finding]:
    if plan.home is None:
        return
    if (apart := distance(plan.home, home)) > _HOME_MOVED:
        level = Level.ERROR if apart > _FAR else Level.WARNING
        yield Finding(level, "home-differs", None, f"the vehicle's home is {distance_text(apart)} from the plan's")
    rise = home.alt - plan.home.alt
    if abs(rise) > _HOME_RAISED and any(map(_is_above_sea_level, (*plan.items, *plan.rally))):
        side = "above" if rise > 0 else "below"
        text = f"the vehicle's home is {abs(rise):.0f} m {side} the plan's, and some heights are above sea level"
        yield warning("home-differs", None, text)


def _check_shape(plan: Plan) -> Iterator[Finding]:
    items = plan.items
    if not items:
        if not (plan.fence or plan.rally):
            yield error("empty", None, "the plan is empty")
        return
    first = next((n for n, item in enumerate(items, 1) if 0 < item.command <= _LAST_NAVIGATION_COMMAND), 1)
    if items[first - 1].command != Command.TAKEOFF:
        yield error("no-takeoff", first, "the mission does not begin with a take-off")
    reachable = visited(items)
    if not any(items[number - 1].command in (Command.LAND, Command.RETURN) for number in reachable):
        yield error("no-ending", max(reachable), "the mission never lands or returns")
    if unreachable := sorted(set(range(1, len(items) + 1)) - reachable):
        more = f", nor are {len(unreachable) - 1} more" if len(unreachable) > 1 else ""
        yield warning("unreachable", unreachable[0], f"this item is never reached{more}")


def _check_items(plan: Plan, home_is_measured: bool) -> Iterator[Finding]:
    for number, item in enumerate(plan.items, 1):
        if item.command == 0:
            yield warning("no-command", number, "command 0 does nothing")
        elif item.command == Command.JUMP and jump_target(plan.items, item) is None:
            yield error("jump-nowhere", number, f"it jumps to item {item.params[0]:g}, which does not exist")
        elif item.command == Command.TAKEOFF and item.keeps_height:
            yield warning("no-height", number, "the take-off has no height")
        elif (depth := depth_below_home(item, plan.home)) > 0:
            # A negative height is typed on purpose. One above sea level is not meant to be under the vehicle.
            level = Level.ERROR if home_is_measured and _is_above_sea_level(item) else Level.WARNING
            home = "the vehicle's home" if home_is_measured else "home"
            yield Finding(level, "below-home", number, f"it is {depth:.4g} m below {home}")
        if item.lacks_place:
            yield warning("no-place", number, "it has no place: 0, 0 or none means wherever the vehicle is")
        if not item.autocontinue:
            yield warning("no-autocontinue", number, "autocontinue is off, which each firmware treats differently")


def _check_distances(plan: Plan) -> Iterator[Finding]:
    placed = {number: place for number, item in enumerate(plan.items, 1) if (place := item.place)}
    if not placed:
        return
    places = rows_of([*placed.values(), *([plan.home] if plan.home else [])])
    centre = middle(places) if len(places) > 2 else GeoPoint(*places[-1])
    spokes = np.insert(places, range(len(places)), (centre.lat, centre.lon), axis=0)
    distances = leg_lengths(spokes)[::2]
    typical = np.sort(distances)[(len(distances) - 1) // 2]
    limit = max(_FAR_INDOORS if plan.indoor else _FAR, _FAR_FACTOR * typical)
    for number, metres in zip([*placed, None], distances.tolist(), strict=False):
        if metres > limit:
            yield error(
                "far-waypoint", number, f"{'it' if number else 'home'} is {distance_text(metres)} from the rest"
            )


def _check_rally_heights(plan: Plan, path: Route, terrain: Terrain | None) -> Iterator[Finding]:
    heights, tracer = path.heights[(path.numbers > 0) & ~path.returning], Tracer(plan, terrain)
    top, what = (heights.max(), "the mission's top") if len(heights) else (_USUAL_TOP, f"the usual {_USUAL_TOP:g} m")
    for number, point in enumerate(plan.rally, 1):
        if point.place is None or point.keeps_height or (plan.home is None and _is_above_sea_level(point)):
            continue
        excess = tracer.height_of(point, point.lat, point.lon) - top
        if excess > (_HIGH_RALLY_INDOORS if plan.indoor else _HIGH_RALLY):
            text = f"rally point {number} is {excess:.4g} m above {what}, and a return climbs towards that"
            yield Finding(Level.ERROR if excess > _MISTYPED_RALLY else Level.WARNING, "rally-height", None, text)


def _check_indoors(plan: Plan) -> Iterator[Finding]:
    if plan.items and not plan.fence.ceiling:
        yield warning("no-ceiling", None, "an indoor plan needs a ceiling, or a failsafe's return may climb into it")
    for number, item in enumerate(plan.items, 1):
        if item.command == Command.RETURN:
            yield warning("indoor-return", number, "a return climbs first; indoors, end with a landing")


def _check_firmware(plan: Plan, abilities: Abilities) -> Iterator[Finding]:
    unsupported = {finding.item: finding for finding in _check_support(plan.items, abilities)}
    yield from unsupported.values()
    for refusal in abilities.refusals(plan):
        if refusal.item not in unsupported:
            what = "it" if refusal.item else refusal.what
            yield error("refused", refusal.item, f"{abilities.name} refuses {what}: {refusal.reason}")
    metres, number = farthest_from(plan.home, plan.items) if plan.home else (0.0, 0)
    if metres > abilities.default_range:
        limit = f"{abilities.name}'s default range of {distance_text(abilities.default_range)}"
        yield warning("range", number, f"it is {distance_text(metres)} from home, beyond {limit}")


def _check_support(items: Sequence[MissionItem], abilities: Abilities) -> Iterator[Finding]:
    for number, item in enumerate(items, 1):
        if item.command not in abilities.commands:
            name = f"{command_title(item.command).lower()} (command {int(item.command)})"
            yield error("unsupported-command", number, f"{abilities.name} cannot fly {name}")
        elif (
            takes_location(item.command)
            and item.command <= _LAST_NAVIGATION_COMMAND
            and plain_frame(item.frame) not in abilities.frames
        ):
            frame = "heights above terrain" if plain_frame(item.frame) == Frame.ABOVE_TERRAIN else f"frame {item.frame}"
            yield error("unsupported-frame", number, f"{abilities.name} cannot fly {frame}")
