"""Flies a plan on the simulated agent, to learn what the flight will do."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gcs.errors import InputError, Refused
from gcs.geometry.geodesy import GeoPoint, Rows
from gcs.mavlink.perch import Mode
from gcs.mavlink.text import Severity
from gcs.mission.airspace import Airspace
from gcs.mission.model import Command, Frame, MissionItem, plain_frame, takes_location
from gcs.mission.plan import Plan
from gcs.mission.sequence import waypoints_visited
from gcs.mission.terrain import Terrain
from gcs.onboard.guidance import geofence, mission_rules
from gcs.sim.config import Airframe, Origin, Wind, load_world
from gcs.sim.simulation import Simulation
from gcs.station.firmware.perch import PerchAgent
from gcs.station.mission_transfer import check_items

MAX_DURATION = 4 * 3600.0  # s
MAX_WIND = 30.0  # m/s

_SAMPLE_PERIOD = 0.2  # s
_GUST_SHARE = 0.3
_NOTHING = MissionItem(Command.CHANGE_SPEED, Frame.NONE, (1, -1, -1, 0))


@dataclass(frozen=True, eq=False)
class Rehearsal:
    completed: bool
    """The whole mission was flown, to a landing, with no failsafe."""
    waypoints: int
    reached: int
    landed: bool
    duration: float
    distance: float
    battery_left: float
    """The true share of a full pack."""
    fence_margin: float | None
    """The least true distance to a zone's edge or the ceiling, negative beyond it; None without a fence."""
    photos: int
    events: list[str]
    """What went otherwise than planned."""
    path: Rows
    """Rows of time, latitude, longitude and height above home."""


def rehearse(
    plan: Plan,
    airframe: Airframe,
    wind_speed: float = 0.0,
    wind_from: float = 0.0,
    seed: int = 0,
    terrain: Terrain | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Rehearsal:
    """`wind_from` is in degrees. The ground is flat, at the height of home."""
    if not (0 <= wind_speed <= MAX_WIND and math.isfinite(wind_from)):
        raise InputError(f"wind of {wind_speed:g} m/s from {wind_from:g}°: the speed must be from 0 to {MAX_WIND:g}")
    if not plan.items:
        raise InputError("the plan has no mission items")
    check_items(plan.items)
    home, events = _home(plan, terrain), list[str]()
    if (whole := plan.with_ending()) is not plan:
        events.append("The plan does not end with a landing, so a return was added")
    world = load_world("mocap" if plan.indoor else "field").model_copy(
        update={
            "origin": Origin(lat_deg=home.lat, lon_deg=home.lon, altitude=min(max(home.alt, -500), 9000)),
            "wind": Wind(speed=wind_speed, from_deg=wind_from, gusts=_GUST_SHARE * wind_speed),
        }
    )
    simulation = Simulation(airframe, world, seed)
    simulation.run_until_ready()
    _load(simulation, whole, _flyable(whole, home, terrain, events))
    return _fly(simulation, whole, events, on_progress)


def _home(plan: Plan, terrain: Terrain | None) -> GeoPoint:
    home = plan.home or next((item.place for item in plan.items if item.place), None)
    if home is None:
        raise InputError("the plan has no home and no place to start from")
    ground = terrain.height_at(home) if terrain else math.nan
    return replace(home, alt=ground) if math.isfinite(ground) else home


def _flyable(plan: Plan, home: GeoPoint, terrain: Terrain | None, events: list[str]) -> list[MissionItem]:
    """A plan for another firmware can be rehearsed too, as long as what is left out does not move the vehicle."""
    items, skipped, flattened = [], [], False
    for number, item in enumerate(PerchAgent().to_wire(plan.items, home), 1):
        if item.is_geographic and plain_frame(item.frame) == Frame.ABOVE_TERRAIN:
            rise = terrain.height_at(item.place) - home.alt if terrain and item.place else math.nan
            flattened |= math.isnan(rise)
            item = replace(
                item, frame=Frame.ABOVE_HOME, alt=item.alt + (0 if math.isnan(rise) or item.keeps_height else rise)
            )
        item = replace(item, autocontinue=True)
        if objection := mission_rules.objection_to(item, len(plan.items)):
            if item.command in (Command.JUMP, Command.CHANGE_SPEED) or (
                0 < item.command < 90 and takes_location(item.command)
            ):
                raise Refused(f"the agent cannot fly {item.label(number)}: {objection.reason}")
            skipped.append(item.label(number))
            item = _NOTHING
        items.append(item)
    if skipped:
        events.append(
            f"Not simulated: {', '.join(skipped[:5])}" + (f" and {len(skipped) - 5} more" if skipped[5:] else "")
        )
    if flattened:
        events.append("With no terrain data, heights above terrain were taken as above home")
    return items


def _load(simulation: Simulation, plan: Plan, items: list[MissionItem]) -> None:
    agent, fence = simulation.agent, plan.fence.to_items()
    if len(fence) > geofence.MAX_FENCE_POINTS:
        raise Refused(f"the agent holds at most {geofence.MAX_FENCE_POINTS} fence points, and this has {len(fence)}")
    agent.commander.mission.replace(items)
    agent.commander.pilot.geofence.replace(fence, plan.rally)
    agent.parameters.set("FENCE_CEILING", plan.fence.ceiling or 0)
    agent.parameters.set("NAV_RANGE_MAX", agent.parameters.declarations["NAV_RANGE_MAX"].high)
    try:
        agent.commander.arm()
        agent.commander.fly_mission()
    except Refused as refusal:
        raise Refused(f"the agent would not start: {refusal}") from None


def _fly(simulation: Simulation, plan: Plan, events: list[str], on_progress: Callable[[float], None]) -> Rehearsal:
    commander, aircraft, truth = simulation.agent.commander, simulation.aircraft, simulation.aircraft.truth
    mission, start = commander.mission, aircraft.time
    rows, reached, farthest = [(0.0, *truth.position.tolist())], set[int](), 0
    while commander.armed and aircraft.time - start < MAX_DURATION:
        simulation.run(_SAMPLE_PERIOD)
        elapsed = aircraft.time - start
        rows.append((elapsed, *truth.position.tolist()))
        while mission.reached:
            reached.add(mission.reached.popleft())
        while commander.notices:
            if (notice := commander.notices.popleft()).severity <= Severity.WARNING:
                events.append(f"At {elapsed // 60:.0f}:{elapsed % 60:02.0f}, item {mission.index + 1}: {notice.text}")
        if mission.index > farthest:
            farthest = mission.index
            on_progress(farthest / len(mission.items))
        if commander.mode is Mode.HOLD and commander.armed:  # it would hover until the battery ran down
            break
    track, frame = np.array(rows), aircraft.frame
    waypoints = {number - 1 for number in waypoints_visited(plan.items)}
    landed = not commander.armed and truth.touching and float(truth.attitude[1] ** 2 + truth.attitude[2] ** 2) < 0.1
    return Rehearsal(
        completed=bool(landed and mission.complete),
        waypoints=len(waypoints),
        reached=len(waypoints & reached),
        landed=bool(landed),
        duration=float(track[-1, 0]),
        distance=float(np.linalg.norm(np.diff(track[::5, 1:3], axis=0), axis=1).sum()),
        battery_left=max(float(truth.charge), 0.0),
        fence_margin=_least_margin(plan, simulation, track[:, 1:]),
        photos=len(aircraft.photos),
        events=events,
        path=np.column_stack((track[:, 0], frame.from_plane(track[:, 1:3]), -track[:, 3])),
    )


def _least_margin(plan: Plan, simulation: Simulation, positions: Rows) -> float | None:
    margins = []
    if plan.fence.zones:
        margins.append(float(Airspace(plan.fence, simulation.aircraft.frame).margins(positions).min()))
    if plan.fence.ceiling:
        margins.append(plan.fence.ceiling + float(positions[:, 2].min()))
    return min(margins, default=None)
