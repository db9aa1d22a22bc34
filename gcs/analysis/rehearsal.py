"""Flies a plan on the simulated agent, to learn what the flight will do."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gcs.errors import InputError, Refused
from gcs.geometry.geodesy import GeoPoint, Rows
from gcs.mavlink.perch import Mode
from gcs.mavlink.text import Severity
from gcs.mission import agent_limits
from gcs.mission.airspace import Airspace
from gcs.mission.model import Command, Frame, MissionItem, plain_frame, takes_location
from gcs.mission.plan import Plan
from gcs.mission.sequence import waypoints_visited
from gcs.mission.terrain import Terrain
from gcs.mission.validation import farthest_from
from gcs.onboard.guidance import mission_rules
from gcs.sim.config import Airframe, Origin, Wind, World, load_world
from gcs.sim.simulation import Simulation
from gcs.station.firmware.perch import PerchAgent
from gcs.station.mission_transfer import check_items

MAX_DURATION = 4 * 3600.0  # s
MAX_WIND = 30.0  # m/s

_SAMPLE_PERIOD = 0.2  # s
_GUST_SHARE = 0.3
_OVER_HOME = 3.0  # m
_SET_FOR_A_ROOM = ("NAV_RETURN_ALT", "NAV_RADIUS", "FENCE_MARGIN")  # by the simulator; a real vehicle may lack them
_NOTHING = MissionItem(Command.CHANGE_SPEED, Frame.NONE, (1, -1, -1, 0))


@dataclass(frozen=True, eq=False)
class Rehearsal:
    completed: bool
    """The one verdict: all of it was flown, to a landing, with no failsafe, inside the fence and above the terrain."""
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
    """What went otherwise than planned, and then what the rehearsal had to assume."""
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
    """`wind_from` is in degrees. The simulator's ground is flat, so the flown path is tested against `terrain`."""
    if not (0 <= wind_speed <= MAX_WIND and math.isfinite(wind_from)):
        raise InputError(f"wind of {wind_speed:g} m/s from {wind_from:g}°: the speed must be from 0 to {MAX_WIND:g}")
    world = load_world(usual_world(plan)).model_copy(update={"wind": gusty(wind_speed, wind_from)})
    return rehearse_in(world, plan, airframe, seed, terrain, on_progress)


def usual_world(plan: Plan) -> str:
    return "mocap" if plan.indoor else "field"


def gusty(speed: float, from_deg: float) -> Wind:
    return Wind(speed=speed, from_deg=from_deg, gusts=_GUST_SHARE * speed)


def check_flyable(plan: Plan) -> None:
    """Raises what would stop a rehearsal in any world."""
    if not plan.items:
        raise InputError("the plan has no mission items")
    check_items(plan.items)
    _flyable(plan.with_ending(), _home(plan, None), None, [])
    if refusal := next(agent_limits.refusals(replace(plan, items=())), None):
        raise Refused(f"the agent would refuse {refusal.what}: {refusal.reason}")


def rehearse_in(
    world: World,
    plan: Plan,
    airframe: Airframe,
    seed: int = 0,
    terrain: Terrain | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
    on_armed: Callable[[Simulation], None] = lambda simulation: None,
) -> Rehearsal:
    """The world is moved to the plan's home."""
    check_flyable(plan)
    terrain = None if plan.indoor else terrain
    home, caveats = _home(plan, terrain), list[str]()
    if (whole := plan.with_ending()) is not plan:
        caveats.append(f"The plan has no ending, so a {'landing' if plan.indoor else 'return'} was added")
    origin = Origin(lat_deg=home.lat, lon_deg=home.lon, altitude=min(max(home.alt, -500), 9000))
    simulation = Simulation(airframe, world.model_copy(update={"origin": origin}), seed)
    simulation.run_until_ready()
    _load(simulation, whole, _flyable(whole, home, terrain, caveats), world.parameters)
    on_armed(simulation)
    flown = _fly(simulation, whole, terrain, on_progress)
    return replace(flown, events=[*flown.events, *caveats, *_assumptions(whole, home)])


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
        events.append(f"Not simulated: {_listed(skipped)}")
    if flattened:
        events.append("With no terrain data, heights above terrain were taken as above home")
    return items


def _assumptions(plan: Plan, home: GeoPoint) -> Iterator[str]:
    metres, number = farthest_from(home, plan.items)
    if metres > agent_limits.DEFAULT_RANGE:
        yield (
            f"Item {number} is {metres / 1000:.1f} km from home, so NAV_RANGE_MAX was raised;"
            f" at its default of {agent_limits.DEFAULT_RANGE:g} m the agent would not start"
        )
    if refusal := next(agent_limits.refusals(plan), None):
        yield f"As it stands, the agent would refuse {refusal.what}: {refusal.reason}"
    if placeless := [f"item {number}" for number, item in enumerate(plan.items, 1) if item.lacks_place]:
        yield f"Flown on the spot, for lack of a place: {_listed(placeless)}"
    if plan.indoor and any(item.command == Command.RETURN for item in plan.items):
        yield "Indoors a return climbs too, unless the vehicle's NAV_RETURN_ALT is 0"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")


def _load(simulation: Simulation, plan: Plan, items: list[MissionItem], chosen: Mapping[str, float]) -> None:
    agent, fence = simulation.agent, plan.fence.to_items()
    for name in _SET_FOR_A_ROOM:
        agent.parameters.set(name, agent.parameters.declarations[name].default)
    agent.commander.mission.replace(items)
    agent.commander.pilot.geofence.replace(fence, plan.rally)
    agent.parameters.set("FENCE_CEILING", plan.fence.ceiling or 0)
    agent.parameters.set("NAV_RANGE_MAX", agent.parameters.declarations["NAV_RANGE_MAX"].high)
    agent.parameters.set_all(chosen)
    try:
        agent.commander.arm()
        agent.commander.fly_mission()
    except Refused as reason:
        raise Refused(f"the agent would not start: {reason}") from None


def _fly(
    simulation: Simulation, plan: Plan, terrain: Terrain | None, on_progress: Callable[[float], None]
) -> Rehearsal:
    commander, aircraft, truth = simulation.agent.commander, simulation.aircraft, simulation.aircraft.truth
    mission, pilot, start = commander.mission, commander.pilot, aircraft.time
    rows, reached, farthest = [(0.0, *truth.position.tolist())], set[int](), 0
    events, en_route = list[str](), [0]  # for each row, the item being flown; 0 on the ground and while landing
    while commander.armed and aircraft.time - start < MAX_DURATION:
        simulation.run(_SAMPLE_PERIOD)
        elapsed = aircraft.time - start
        rows.append((elapsed, *truth.position.tolist()))
        en_route.append(mission.index + 1 if pilot.airborne and not pilot.descending_to_land else 0)
        while mission.reached:
            reached.add(mission.reached.popleft())
        while commander.notices:
            if (notice := commander.notices.popleft()).severity <= Severity.WARNING:
                events.append(_event(elapsed, mission.index + 1, notice.text))
        if mission.index > farthest:
            farthest = mission.index
            on_progress(farthest / len(mission.items))
        if commander.mode is Mode.HOLD and commander.armed:  # it would hover until the battery ran down
            break
    track, frame = np.array(rows), aircraft.frame
    waypoints = {number - 1 for number in waypoints_visited(plan.items)}
    landed = not commander.armed and truth.touching and float(truth.attitude[1] ** 2 + truth.attitude[2] ** 2) < 0.1
    path = np.column_stack((track[:, 0], frame.from_plane(track[:, 1:3]), -track[:, 3]))
    margin, failures = _least_margin(plan, simulation, track[:, 1:]), []
    if terrain:
        # Over home it is taking off, and on a slope the least drift would count as a strike.
        numbers = np.where(np.hypot(track[:, 1], track[:, 2]) > _OVER_HOME, en_route, 0)
        clearance = path[:, 3] - (terrain.heights(path[:, 1:3]) - terrain.height_at(frame.origin))
        if len(inside := np.flatnonzero((numbers > 0) & (clearance < 0))):
            text = f"it hits the terrain, and the path goes {-clearance[inside].min():.0f} m into it"
            failures.append(_event(path[inside[0], 0], numbers[inside[0]], text))
        if np.isnan(clearance).any():
            events.append("Part of the flight has no terrain data, and was not tested against the ground")
    if margin is not None and margin < 0:
        failures.append(f"It went {-margin:.2f} m beyond the fence")
    return Rehearsal(
        completed=bool(landed and mission.complete and not failures),
        waypoints=len(waypoints),
        reached=len(waypoints & reached),
        landed=bool(landed),
        duration=float(track[-1, 0]),
        distance=float(np.linalg.norm(np.diff(track[::5, 1:3], axis=0), axis=1).sum()),
        battery_left=max(float(truth.charge), 0.0),
        fence_margin=margin,
        photos=len(aircraft.photos),
        events=failures + events,
        path=path,
    )


def _event(elapsed: float, number: int, text: str) -> str:
    minutes, seconds = divmod(round(elapsed), 60)
    return f"At {minutes}:{seconds:02}, item {number}: {text}"


def _least_margin(plan: Plan, simulation: Simulation, positions: Rows) -> float | None:
    margins = []
    if plan.fence.zones:
        margins.append(float(Airspace(plan.fence, simulation.aircraft.frame).margins(positions).min()))
    if plan.fence.ceiling:
        margins.append(plan.fence.ceiling + float(positions[:, 2].min()))
    return min(margins, default=None)
