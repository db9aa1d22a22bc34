"""Which orders make sense now. The window greys a button, and a procedure refuses, for the same reason."""

from collections.abc import Iterator
from enum import Enum

from gcs.errors import Refused
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.station.context import Context
from gcs.station.mission_state import Knowledge
from gcs.station.state import fresh

MAX_FIRST_LEG = 5000.0  # m; farther, and it is surely a plan or a click meant for another site
FLIGHT_GROUP = "flight"
"""Of the jobs that steer the vehicle. Each cancels the one before."""


class Order(Enum):
    ARM = "Arm"
    DISARM = "Disarm"
    KILL = "Kill motors"
    TAKE_OFF = "Take off"
    START = "Start mission"
    HOLD = "Hold"
    RETURN = "Return"
    LAND = "Land"
    GO_TO = "Go to"
    SET_MODE = "Set mode"
    UPLOAD = "Upload mission"
    DOWNLOAD = "Download mission"
    TRIAL = "Trial"
    LOGS = "Logs"
    CALIBRATE = "Calibrate"
    RESTART = "Restart"
    SIGNING = "Set signing up"
    STICKS = "Fly by sticks"


# Only the downlink may have failed, so these are always worth sending.
RESCUES = {Order.KILL, Order.HOLD, Order.RETURN, Order.LAND}
_ONLY_THE_AUTOPILOT = {Order.TAKE_OFF, Order.DISARM, Order.CALIBRATE, Order.RESTART, Order.STICKS, Order.SIGNING}
_MISSION_OBSTACLES = {
    Knowledge.NOT_READ: "the mission has not been read from the vehicle yet",
    Knowledge.TRANSFERRING: "the mission is being transferred",
    Knowledge.UNKNOWN: "the mission is unknown after a failed upload; upload it again or download it",
}


def obstacle(context: Context, order: Order) -> str | None:
    """Why the order cannot be given now, or None."""
    if context.is_replay:
        return "this is a replay"
    if not context.firmware.can_be_flown:
        return "Perch does not know this firmware, and only watches it"
    if order in RESCUES:
        return None
    if not context.connected:
        return "the link is lost"
    return next(_obstacles(context, order), None)


def require(context: Context, order: Order) -> None:
    if reason := obstacle(context, order):
        raise Refused(reason)


def too_far(context: Context, place: GeoPoint) -> str | None:
    position = context.state.position
    distance = LocalFrame(position.point).range_to(place) if position else 0.0
    return f"{distance / 1000:.1f} km from the vehicle" if distance > MAX_FIRST_LEG else None


def mission_obstacle(context: Context) -> str | None:
    mission = context.mission
    if mission.knowledge is not Knowledge.KNOWN:
        return _MISSION_OBSTACLES[mission.knowledge]
    if not mission.items:
        return "the vehicle has no mission"
    places = (item.place for item in mission.items if item.is_waypoint)
    first = next(filter(None, places), None)
    if first and not mission.started and (distance := too_far(context, first)):
        return f"the first waypoint is {distance}"
    return None


def _obstacles(context: Context, order: Order) -> Iterator[str]:
    state = context.state
    if context.firmware.is_companion and order in _ONLY_THE_AUTOPILOT:
        yield "choose the autopilot for this"
    if order is Order.START and (reason := mission_obstacle(context)):
        yield reason
    if order in (Order.TAKE_OFF, Order.START, Order.GO_TO, Order.STICKS) and not state.status.armed:
        yield "take control first" if context.firmware.is_companion else "arm first"
    if order in (Order.ARM, Order.TAKE_OFF, Order.DISARM) and state.airborne:
        yield "the vehicle is flying"
    if order in (Order.ARM, Order.CALIBRATE, Order.RESTART) and state.calibrating:
        yield "a calibration is under way"
    if order in (Order.LOGS, Order.CALIBRATE, Order.RESTART, Order.SIGNING) and state.status.armed:
        yield "disarm first"
    if order is Order.TRIAL and not context.firmware.takes_trials:
        yield "only a vehicle flown by the Perch agent injects signals"
    if order is Order.TRIAL and state.airborne and state.status.mode not in (context.firmware.hold_mode, "Guided"):
        yield "press Hold first"
    if order in (Order.GO_TO, Order.TRIAL) and not state.airborne:
        yield "take off first"
    if order in (Order.TAKE_OFF, Order.GO_TO) and not (state.home and fresh(state.position, context.clock())):
        yield "the vehicle has no position"
    if order is Order.UPLOAD and context.flying_mission:
        yield "pause the mission before replacing it"
