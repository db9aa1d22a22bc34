"""Finds what would go wrong with a plan, before it is flown."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from gcs.geometry.geodesy import GeoPoint, LocalFrame, leg_lengths, middle, rows_of
from gcs.mission.abilities import Abilities
from gcs.mission.airspace import Airspace, outline
from gcs.mission.fence import zone_title
from gcs.mission.model import Command, Frame, command_title, plain_frame, takes_location
from gcs.mission.plan import Plan
from gcs.mission.profile import profile
from gcs.mission.route import Route, route
from gcs.mission.sequence import jump_target, visited
from gcs.mission.terrain import Terrain
from gcs.mission.validation import depth_below_home

CLEARANCE = 10.0  # m over the terrain; SRTM is itself good to about that

_FAR = 1000.0  # m; a waypoint is far from the rest at this distance or at the factor below, whichever is more
_FAR_FACTOR = 10.0
_FAR_INDOORS = 30.0  # m
_LAST_NAVIGATION_COMMAND = 95


class Level(Enum):
    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True, slots=True)
class Finding:
    level: Level
    code: str
    """A stable name for the kind of finding."""
    item: int | None
    """The number of the item at fault; None if it is about the fence, home or a rally point."""
    text: str


def check_plan(
    plan: Plan, abilities: Abilities | None = None, terrain: Terrain | None = None, clearance: float = CLEARANCE
) -> list[Finding]:
    """In the order of the items. The firmware and the terrain are checked only if they are given."""
    terrain = None if plan.indoor else terrain
    path = route(plan.items, plan.home, terrain)
    findings = [*_check_shape(plan), *_check_items(plan), *_check_distances(plan), *_check_fence(plan, path)]
    if abilities:
        findings += _check_firmware(plan, abilities)
    if terrain:
        findings += _check_terrain(plan, path, terrain, clearance)
    return sorted(findings, key=lambda finding: finding.item or 0)


def _error(code: str, item: int | None, text: str) -> Finding:
    return Finding(Level.ERROR, code, item, text)


def _warning(code: str, item: int | None, text: str) -> Finding:
    return Finding(Level.WARNING, code, item, text)


def _check_shape(plan: Plan) -> Iterator[Finding]:
    items = plan.items
    if not items:
        if not (plan.fence or plan.rally):
            yield _error("empty", None, "the plan is empty")
        return
    first = next((n for n, item in enumerate(items, 1) if 0 < item.command <= _LAST_NAVIGATION_COMMAND), 1)
    if items[first - 1].command != Command.TAKEOFF:
        yield _error("no-takeoff", first, "the mission does not begin with a take-off")
    reachable = visited(items)
    if not any(items[number - 1].command in (Command.LAND, Command.RETURN) for number in reachable):
        yield _error("no-ending", max(reachable), "the mission never lands or returns")
    if unreachable := sorted(set(range(1, len(items) + 1)) - reachable):
        more = f", nor are {len(unreachable) - 1} more" if len(unreachable) > 1 else ""
        yield _warning("unreachable", unreachable[0], f"this item is never reached{more}")


def _check_items(plan: Plan) -> Iterator[Finding]:
    for number, item in enumerate(plan.items, 1):
        if item.command == 0:
            yield _warning("no-command", number, "command 0 does nothing")
        elif item.command == Command.JUMP and jump_target(plan.items, item) is None:
            yield _error("jump-nowhere", number, f"it jumps to item {item.params[0]:g}, which does not exist")
        elif item.command == Command.TAKEOFF and item.keeps_height:
            yield _warning("no-height", number, "the take-off has no height")
        elif (depth := depth_below_home(item, plan.home)) > 0:
            yield _warning("below-home", number, f"it is {depth:.4g} m below home")
        if not item.autocontinue:
            yield _warning("no-autocontinue", number, "autocontinue is off, which each firmware treats differently")


def _check_distances(plan: Plan) -> Iterator[Finding]:
    placed = {number: item.place for number, item in enumerate(plan.items, 1) if item.place}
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
            amount = f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.0f} m"
            yield _error("far-waypoint", number, f"{'it' if number else 'home'} is {amount} from the rest")


def _check_firmware(plan: Plan, abilities: Abilities) -> Iterator[Finding]:
    for number, item in enumerate(plan.items, 1):
        if item.command not in abilities.commands:
            name = f"{command_title(item.command).lower()} (command {int(item.command)})"
            yield _error("unsupported-command", number, f"{abilities.name} cannot fly {name}")
        elif (
            takes_location(item.command)
            and item.command <= _LAST_NAVIGATION_COMMAND
            and plain_frame(item.frame) not in abilities.frames
        ):
            frame = "heights above terrain" if plain_frame(item.frame) == Frame.ABOVE_TERRAIN else f"frame {item.frame}"
            yield _error("unsupported-frame", number, f"{abilities.name} cannot fly {frame}")


def _check_fence(plan: Plan, path: Route) -> Iterator[Finding]:
    fence = plan.fence
    if fence.ceiling:
        for number in np.unique(path.numbers[path.heights >= fence.ceiling]).tolist():
            yield _error("ceiling", number, f"it reaches the ceiling of {fence.ceiling:g} m")
    if not fence.zones:
        return
    frame = LocalFrame(middle(rows_of(point for zone in fence.zones for point in zone.points)))
    for index, zone in enumerate(fence.zones, 1):
        if not outline(zone, frame).is_valid:
            yield _error(
                "bad-fence", None, f"fence zone {index} ({zone_title(zone).lower()}) crosses itself or is flat"
            )
    airspace = Airspace(fence, frame)
    spots = [("home", plan.home), *((f"rally point {n}", point.place) for n, point in enumerate(plan.rally, 1))]
    for name, place in spots:
        if place and not airspace.contains(*frame.to_plane(rows_of([place]))[0]):
            yield _error("outside-fence", None, f"{name} is beyond the fence")
    for number in _items_crossing(plan, path, airspace, frame):
        # Firmwares differ in how they go home, and the agent goes round.
        level = Level.WARNING if plan.items[number - 1].command == Command.RETURN else Level.ERROR
        yield Finding(
            level,
            "fence",
            number,
            "the straight way home crosses the fence" if level is Level.WARNING else "the leg to it crosses the fence",
        )


def _items_crossing(plan: Plan, path: Route, airspace: Airspace, frame: LocalFrame) -> list[int]:
    corners = frame.to_plane(path.lat_lon)
    starts, ends = np.arange(len(corners))[:-1], np.arange(len(corners))[1:]
    owners = path.numbers[1:]
    if len(corners) and path.numbers[0]:  # with no home, the first corner has no leg to answer for it
        starts, ends, owners = np.append(starts, 0), np.append(ends, 0), np.append(owners, path.numbers[0])
    for number, item in enumerate(plan.items, 1):
        if (target := jump_target(plan.items, item)) and item.params[1] != 0:
            start = np.searchsorted(path.numbers, number) - 1
            first = np.searchsorted(path.numbers, target)
            if start >= 0 and first < len(corners):
                end = np.searchsorted(path.numbers, path.numbers[first], side="right") - 1
                starts, ends, owners = np.append(starts, start), np.append(ends, end), np.append(owners, number)
    if not len(starts):
        return []
    return [int(number) for number in np.unique(owners[~airspace.legs_inside(corners[starts], corners[ends])])]


def _check_terrain(plan: Plan, path: Route, terrain: Terrain, wanted: float) -> Iterator[Finding]:
    heights = profile(path, plan.home, terrain)
    if heights is None:
        return
    unknown = np.isnan(heights.ground)
    if unknown.any():
        where = "here" if not unknown.all() else "at home, or along the route"
        yield _warning("no-terrain", int(heights.numbers[unknown.argmax()]), f"there is no terrain data {where}")
    clearance = np.where(heights.airborne & ~unknown, heights.flight - heights.ground, math.inf)
    least = np.full(len(plan.items) + 1, math.inf)
    # Flying low over flat ground is a choice. It is the ground's rising that surprises.
    np.minimum.at(
        least, heights.numbers, np.where((clearance < heights.flight - 1) | (clearance < 0), clearance, math.inf)
    )
    for number in np.flatnonzero(least < wanted).tolist():
        if least[number] < 0:
            yield _error("terrain", number, f"the leg to it runs {-least[number]:.0f} m into the terrain")
        else:
            yield _warning("clearance", number, f"the leg to it clears the terrain by only {least[number]:.0f} m")
