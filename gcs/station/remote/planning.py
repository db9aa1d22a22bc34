"""Turns a movement into a mission, and refuses it unless it passes the checks, the fence and the limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gcs.errors import InputError, Refused
from gcs.geometry.geodesy import GeoPoint, LocalFrame, Rows, distance, leg_lengths
from gcs.mission import Fence, Frame, MissionItem, Plan, editing, indoor, read_plan
from gcs.mission.checks import check_plan
from gcs.mission.findings import Level, distance_text
from gcs.mission.model import Command as Item
from gcs.mission.route import plan_route
from gcs.mission.terrain import Terrain
from gcs.station.remote.language import Command, Keyword
from gcs.station.remote.settings import Limits, Settings
from gcs.station.rules import Order
from gcs.station.state import Position, fresh
from gcs.station.vehicle import Vehicle
from gcs.storage import data_folder

STEP_LIMIT = 1.5  # m on each axis (Esteves A.3)

_CRUISE = 5.0  # m/s
_LOWEST = 0.25  # m
_HOME_DRIFT = 3.0  # m; on the ground, home wanders with the GPS
_NO_HEADING = (0.0, 0.0, 0.0, math.nan)
_CIRCLE_CORNERS = 12
_MOST_TURNS = 20
_MISSION_ENDINGS = {".plan", ".waypoints", ".txt", ".mission", ".kml", ".gpx", ".geojson", ".csv"}


class Withheld(Refused):
    """Its text is for the operator only, as it may name this computer's files."""


@dataclass(frozen=True, eq=False)
class Proposal:
    summary: str
    path: Rows
    """Latitudes and longitudes, from where the vehicle is."""
    items: tuple[MissionItem, ...] = ()
    """They replace the vehicle's mission."""
    target: GeoPoint | None = None
    """Of a setpoint, with its height above home."""
    warnings: tuple[str, ...] = ()
    takes_off: bool = False
    lands: bool = False

    def keeps_to(self, shown: "Proposal", exactly: bool) -> bool:
        """Whether to approve `shown` was to approve this. Points are measured from home, which may have moved."""
        if self.takes_off and not shown.takes_off:
            return False
        if exactly:
            return repr(self.items) == repr(shown.items)  # NaN is not equal to itself
        now, then = ([item.place for item in each.items if item.place] for each in (self, shown))
        return len(now) == len(then) and all(distance(a, b) < _HOME_DRIFT for a, b in zip(now, then, strict=True))


def missions_folder(settings: Settings) -> Path:
    return Path(settings.missions).expanduser() if settings.missions else data_folder() / "missions"


def propose(
    command: Command, vehicle: Vehicle, settings: Settings, now: float, base: GeoPoint | None, is_busy: bool
) -> Proposal:
    """`base` is where remote commands first launched it, so that a chain of landings cannot creep out of range.

    It `is_busy` while an earlier movement runs.
    """
    keyword, state = command.keyword, vehicle.state
    if reason := vehicle.obstacle(Order.SET_MODE):
        raise Refused(reason)
    if state.status.armed and state.status.in_failsafe and keyword is not Keyword.LAND:
        raise Refused("the vehicle is in a failsafe")
    if keyword is Keyword.LAND or (keyword is Keyword.SETPOINT and command.points[0][2] < 0):
        if keyword is Keyword.SETPOINT:
            _setpoint(command, vehicle, now)
        return Proposal("Land where it is, and stop the motors", np.zeros((0, 2)), lands=True)
    if keyword in (Keyword.HOLD, Keyword.RETURN) and is_busy and not state.airborne:
        return Proposal("Stay on the ground", np.zeros((0, 2)), lands=keyword is Keyword.RETURN)
    if keyword in (Keyword.HOLD, Keyword.RETURN, Keyword.SETPOINT) and not state.airborne:
        raise Refused("the vehicle is on the ground")
    if keyword is Keyword.HOLD:
        return Proposal("Stop and hover", np.zeros((0, 2)))
    flight = _Flight(vehicle, settings, now, base)
    if keyword is Keyword.RETURN:
        return Proposal("Return and land", flight.way_home(), lands=True)
    if keyword is Keyword.SETPOINT:
        target = _setpoint(command, vehicle, now)
        checked = flight.checked([_waypoint(target, "the setpoint")], "Step")
        return replace(checked, items=(), target=target)
    if keyword is Keyword.MISSION:
        return flight.checked(flight.stored(command.name), f"Fly the mission {command.name}:")
    return flight.checked(list(flight.through(command)), "Fly" if state.airborne else "Take off and fly")


def local_position(vehicle: Vehicle, now: float) -> tuple[LocalFrame, tuple[float, float, float]]:
    """The frame of setpoints, and north, east and up in it."""
    position, origin = _position(vehicle, now), vehicle.state.origin or vehicle.state.home
    frame = LocalFrame(origin or position.point)
    return frame, (*frame.to_local(position.point)[:2], position.height)


def _position(vehicle: Vehicle, now: float) -> Position:
    if not ((position := fresh(vehicle.state.position, now)) and vehicle.state.home):
        raise Refused("the vehicle has no position")
    return position


def _setpoint(command: Command, vehicle: Vehicle, now: float) -> GeoPoint:
    (frame, here), (wanted,) = local_position(vehicle, now), command.points
    for axis, step in zip(("north", "east", "down"), np.abs(np.subtract(wanted, here)), strict=True):
        if not step < STEP_LIMIT:
            raise Refused(f"the step {axis} is {step:.2f} m, and must be under {STEP_LIMIT:g} m")
    return replace(frame.to_geo(*wanted[:2]), alt=wanted[2])


def _waypoint(place: GeoPoint, note: str, hover: float = 0.0, kind: Item = Item.WAYPOINT) -> MissionItem:
    lat, lon, _ = GeoPoint(place.lat, place.lon).to_wire()
    if lat == lon == 0:
        raise Refused(f"{note} is at 0, 0, which vehicles take for no place")
    return MissionItem(kind, params=(hover, *_NO_HEADING[1:]), lat=lat / 1e7, lon=lon / 1e7, alt=place.alt, note=note)


def _speed(speed: float) -> MissionItem:
    return MissionItem(Item.CHANGE_SPEED, Frame.NONE, (1.0, speed, -1.0, 0.0))


class _Flight:
    def __init__(self, vehicle: Vehicle, settings: Settings, now: float, base: GeoPoint | None) -> None:
        state, position = vehicle.state, _position(vehicle, now)
        self._vehicle, self._settings, self._airborne = vehicle, settings, state.airborne
        self._here = replace(position.point, alt=position.height)
        self._home = state.home if state.home and state.status.armed else position.point  # arming sets it
        self._base, self._cruise = base or self._home, min(_CRUISE, settings.limits.speed_m_s)

    def through(self, command: Command) -> Iterator[MissionItem]:
        frame = LocalFrame(self._home)
        if any(math.hypot(north, east) > 1e5 for north, east, _ in command.points):
            raise Refused(f"a point is beyond the limit of {distance_text(self._settings.limits.range_m)}")
        places = [replace(frame.to_geo(north, east), alt=up) for north, east, up in command.points]
        places, speed = [command.place] if command.place else places, command.speed or self._cruise
        landing = places.pop() if command.points and places[-1].alt == 0 else None
        if not (places or self._airborne):
            raise Refused("a flight needs a point in the air before its landing")
        if not self._airborne:
            yield MissionItem(Item.TAKEOFF, params=_NO_HEADING, alt=places[0].alt, note="the take-off")
        yield _speed(speed)
        for number, place in enumerate(places, 1):
            if place.alt < _LOWEST:
                raise Refused(f"point {number} is lower than {_LOWEST:g} m; only a last waypoint at height 0 lands")
            if command.radius:
                turns = round((command.hover or 0) * speed / (math.tau * command.radius))
                yield from self._circles(place, command.radius, min(max(turns, 1), _MOST_TURNS), f"point {number}")
            else:
                yield _waypoint(place, f"point {number}", command.hover or 0.0)
        if landing:
            yield _waypoint(landing, f"point {len(places) + 1}", kind=Item.LAND)

    def _circles(self, centre: GeoPoint, radius: float, turns: int, note: str) -> Iterator[MissionItem]:
        abilities, frame = self._vehicle.firmware.abilities, LocalFrame(centre)
        if abilities and Item.LOITER_TURNS in abilities.commands:
            yield replace(_waypoint(centre, note), command=Item.LOITER_TURNS, params=(turns, 0.0, radius, math.nan))
            return
        for angle in np.arange(turns * _CIRCLE_CORNERS + 1) * math.tau / _CIRCLE_CORNERS:
            yield _waypoint(frame.to_geo(radius * math.cos(angle), radius * math.sin(angle)), note)

    def stored(self, name: str) -> tuple[MissionItem, ...]:
        """The name is only ever compared, so it cannot lead out of the folder."""
        folder, origin = missions_folder(self._settings), self._vehicle.state.origin
        files = [path for path in folder.glob("*") if path.suffix.lower() in _MISSION_ENDINGS]
        found = [path for path in files if name in (path.stem.casefold(), path.name.casefold())]
        if len(found) != 1:
            raise Refused("several missions have that name" if found else "there is no mission of that name")
        try:
            plan = read_plan(found[0]).with_ending()
        except InputError as error:
            raise Withheld(str(error)) from None
        if plan.indoor and origin is None:
            raise Refused("that is an indoor plan, and the vehicle has no origin")
        plan = indoor.anchored(plan, origin) if plan.indoor and origin else plan
        if plan.fence and "fence" in (self._vehicle.differences_from(plan) or ()):
            raise Refused("that mission has another fence than the vehicle, and only the operator may change it")
        items = [replace(item, note=f"item {number}") for number, item in enumerate(plan.items, 1)]
        items = [_speed(self._cruise) if _restores_speed(item) else item for item in items]
        after_take_off = next((n for n, item in enumerate(items, 1) if item.command == Item.TAKEOFF), 0)
        return editing.insert(Plan(tuple(items)), after_take_off, _speed(self._cruise)).items

    def way_home(self) -> Rows:
        plan = self._whole([MissionItem(Item.RETURN, Frame.NONE)], self._vehicle.fence or Fence())
        route = plan_route(plan)
        return route.lat_lon[route.numbers >= 2]

    def checked(self, items: Sequence[MissionItem], opening: str) -> Proposal:
        if (fence := self._vehicle.fence) is None:
            raise Refused("the vehicle's fence has not been read yet")
        plan, skipped = self._whole(items, fence), 2 * self._airborne
        try:
            terrain = Terrain(Path(self._settings.terrain).expanduser()) if self._settings.terrain else None
            findings = check_plan(plan, self._vehicle.firmware.abilities, terrain, vehicle_home=self._home)
        except InputError as error:
            raise Withheld(str(error)) from None
        route = plan_route(plan, terrain)
        flown = (route.numbers > skipped) & ~route.returning
        self._keep_within(self._settings.limits, items, route.lat_lon[flown], route.heights[flown])
        warnings = []
        for finding in findings:
            if finding.code != "no-ending" and (finding.item or math.inf) > skipped:
                note = plan.items[finding.item - 1].note if finding.item else ""
                warnings.append(f"{note}: {finding.text}" if note else finding.text)
                if finding.level is Level.ERROR:
                    raise Refused(warnings[-1])
        path = route.lat_lon[route.numbers >= skipped]
        lands = items[-1].command in (Item.LAND, Item.RETURN)
        metres, top = leg_lengths(path).sum(), route.heights[flown].max(initial=0)
        length = f"{metres:.1f} m" if metres < 10 else distance_text(metres)
        summary = f"{opening} {length}, up to {top:.3g} m high, then {'land' if lands else 'hover'}"
        return Proposal(
            summary, path, tuple(items), warnings=tuple(warnings), takes_off=not self._airborne, lands=lands
        )

    def _whole(self, items: Sequence[MissionItem], fence: Fence) -> Plan:
        """The checks start from home. In the air, two items lead from there to where the vehicle is."""
        plan = Plan(tuple(items), self._home, fence, self._vehicle.mission.rally or ())
        if self._airborne:
            height = max(self._here.alt, _LOWEST)
            plan = editing.insert(plan, 0, _waypoint(replace(self._here, alt=height), "the vehicle"))
            plan = editing.insert(plan, 0, MissionItem(Item.TAKEOFF, alt=height))
        return plan

    def _keep_within(self, limits: Limits, items: Sequence[MissionItem], corners: Rows, heights: Rows) -> None:
        for centre, what in ((self._home, "home"), (self._base, "its first take-off")):
            metres = np.linalg.norm(LocalFrame(centre).to_plane(corners), axis=1).max(initial=0)
            if not metres <= limits.range_m:
                raise Refused(f"it goes beyond the limit of {distance_text(limits.range_m)} from {what}")
        if not (top := heights.max(initial=0)) <= limits.height_m:
            raise Refused(f"it climbs to {top:.4g} m, and the limit is {limits.height_m:g} m")
        speed = max((item.params[1] for item in items if item.command == Item.CHANGE_SPEED), default=0)
        if not speed <= limits.speed_m_s:
            raise Refused(f"it flies at {speed:g} m/s, and the limit is {limits.speed_m_s:g} m/s")


def _restores_speed(item: MissionItem) -> bool:
    """To the firmware's own, which may be over the limit."""
    return item.command == Item.CHANGE_SPEED and item.params[1] == -2
