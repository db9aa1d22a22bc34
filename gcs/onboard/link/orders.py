"""Turns MAVLink commands into orders for the commander."""

import math
from collections.abc import Callable
from functools import partial

from gcs.clock import Clock
from gcs.errors import PerchError, Refused
from gcs.geometry.vector import Vec3
from gcs.mavlink.commands import FORCE, VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.mavlink.perch import ARMING_REFUSAL, LANDINGS, REFUSAL, Mode, mode_parts
from gcs.mavlink.text import Severity
from gcs.mavlink.trials import COMMAND as TRIAL
from gcs.mavlink.trials import Signal
from gcs.mission.model import Command, Frame, MissionItem, plain_frame
from gcs.onboard.agent import Agent
from gcs.onboard.guidance.mission_rules import objection_to
from gcs.onboard.link.camera import CameraServer
from gcs.onboard.link.streams import Streams
from gcs.onboard.tuning.trial import Unsteady

_DO_SET_STANDARD_MODE = 262  # newer than our dialect
_STANDARD_MODES = {1: Mode.HOLD, 4: Mode.ALTITUDE, 5: Mode.RETURN, 6: Mode.MISSION, 7: Mode.LAND, 8: Mode.TAKEOFF}
_CUSTOM_MODES: dict[tuple[float, float], Mode] = {mode_parts(mode): mode for mode in Mode}
_RESENDING_TIME = 15.0  # s
_STEERING = {
    mav.MAV_CMD_NAV_RETURN_TO_LAUNCH,
    mav.MAV_CMD_DO_REPOSITION,
    mav.MAV_CMD_MISSION_START,
    mav.MAV_CMD_DO_PAUSE_CONTINUE,
    mav.MAV_CMD_DO_SET_MODE,
    _DO_SET_STANDARD_MODE,
}
_MAX_SPEED = 20.0  # m/s


def is_protective(command: VehicleCommand) -> bool:
    """It lands the vehicle or stops its motors, and so is never held back as stale."""
    mode = _CUSTOM_MODES.get((command.p2, command.p3)) if command.number == mav.MAV_CMD_DO_SET_MODE else None
    disarms = command.number == mav.MAV_CMD_COMPONENT_ARM_DISARM and command.p1 == 0
    return command.number == mav.MAV_CMD_NAV_LAND or mode in LANDINGS or disarms


def _whole(value: float) -> int:
    if not value.is_integer():
        raise Refused(f"{value:g} is not a whole number")
    return int(value)


class Orders:
    def __init__(self, agent: Agent, camera: CameraServer, streams: Streams, clock: Clock) -> None:
        self._commander = commander = agent.commander
        self._trials, self._motor_test, self._streams, self._clock = agent.trials, agent.motor_test, streams, clock
        self._last_order = ("", -math.inf)
        orders: dict[int, Callable[[VehicleCommand], int | None]] = {
            mav.MAV_CMD_COMPONENT_ARM_DISARM: self._arm_or_disarm,
            mav.MAV_CMD_NAV_TAKEOFF: self._take_off,
            mav.MAV_CMD_NAV_LAND: lambda _: commander.land(),
            mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: lambda _: commander.return_home(),
            mav.MAV_CMD_DO_REPOSITION: self._reposition,
            mav.MAV_CMD_DO_CHANGE_SPEED: self._change_speed,
            mav.MAV_CMD_MISSION_START: self._start_mission,
            mav.MAV_CMD_DO_PAUSE_CONTINUE: lambda c: commander.fly_mission() if c.p1 == 1 else commander.hold(),
            mav.MAV_CMD_DO_SET_MISSION_CURRENT: lambda c: commander.skip_to(_whole(c.p1)),
            mav.MAV_CMD_DO_SET_MODE: lambda c: self._set_mode(_CUSTOM_MODES.get((c.p2, c.p3))),
            _DO_SET_STANDARD_MODE: lambda c: self._set_mode(_STANDARD_MODES.get(_whole(c.p1))),
            TRIAL: self._try,
            mav.MAV_CMD_DO_MOTOR_TEST: self._test_motor,
            mav.MAV_CMD_IMAGE_START_CAPTURE: camera.capture,
            mav.MAV_CMD_SET_MESSAGE_INTERVAL: self._set_interval,
            mav.MAV_CMD_REQUEST_MESSAGE: lambda c: self._request(_whole(c.p1)),
            mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES: lambda _: self._request(mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION),
        }
        self.handlers: dict[int, Callable[[VehicleCommand], int]] = {
            number: partial(self._obey, order) for number, order in orders.items()
        }

    def _obey(self, order: Callable[[VehicleCommand], int | None], command: VehicleCommand) -> int:
        try:
            if command.number in _STEERING and not is_protective(command):
                self._refuse_if_older_than_failsafe(command)
            result = order(command)
        except PerchError as refusal:
            self._commander.say(Severity.WARNING, f"{REFUSAL}{refusal}")
            return mav.MAV_RESULT_DENIED
        return mav.MAV_RESULT_ACCEPTED if result is None else result

    def _refuse_if_older_than_failsafe(self, command: VehicleCommand) -> None:
        """A station that hears nothing keeps resending, and must not overrule a failsafe that it never saw."""
        now, failsafe_at, (last, first_heard) = self._clock(), self._commander.failsafe_at, self._last_order
        repeats_last = repr(command) == last and first_heard <= failsafe_at < first_heard + _RESENDING_TIME
        # COMMAND_INT does not say whether it is a resend.
        if now - failsafe_at < _RESENDING_TIME and (command.is_resend or (repeats_last and command.frame is not None)):
            raise Refused("a failsafe took over; give the order again to overrule it")
        if repr(command) != last or now - first_heard > _RESENDING_TIME:
            self._last_order = (repr(command), now)

    def _arm_or_disarm(self, command: VehicleCommand) -> int | None:
        if command.p1 == 0:
            self._commander.disarm(force=command.p2 == FORCE)
            return None
        if command.p1 != 1:
            raise Refused("arm takes 0 or 1")
        try:
            self._commander.arm(force=command.p2 == FORCE)
        except Refused as refusal:
            for objection in str(refusal).split("; "):
                self._commander.say(Severity.CRITICAL, ARMING_REFUSAL + objection)
            return mav.MAV_RESULT_FAILED
        return None

    def _take_off(self, command: VehicleCommand) -> None:
        site, height = self._commander.site, command.p7
        # COMMAND_LONG has no frame. MAVSDK and ArduPilot's tools then mean a height above home.
        frame = Frame.ABOVE_HOME if command.frame is None else plain_frame(command.frame)
        if frame not in (Frame.ABOVE_HOME, Frame.SEA_LEVEL):
            raise Refused(f"frame {frame} is not supported")
        if site and frame == Frame.SEA_LEVEL:
            height -= site.home_point.alt
        self._commander.take_off(None if math.isnan(height) or command.p7 == 0 else height)

    def _reposition(self, command: VehicleCommand) -> None:
        commander = self._commander
        frame = Frame.SEA_LEVEL if command.frame is None else command.frame
        item = MissionItem(Command.WAYPOINT, frame, lat=command.p5, lon=command.p6, alt=command.p7)
        if objection := objection_to(item, 1):
            raise Refused(objection.reason)
        if command.p1 > _MAX_SPEED or math.isinf(command.p4):
            raise Refused("the speed or heading is out of range")
        if (site := commander.site) is None:
            raise Refused("there is no position")
        here = Vec3(*commander.pilot.reference.position.tolist())
        try:
            target = site.target_of(item, here, commander.pilot.settings.max_range, commander.pilot.settings.max_depth)
        except Refused as refusal:
            raise Refused(f"the target is {refusal}") from None
        yaw = None if math.isnan(command.p4) else command.p4
        commander.go_to(target, yaw, command.p1 if command.p1 > 0 else None)

    def _change_speed(self, command: VehicleCommand) -> None:
        if objection := objection_to(MissionItem(Command.CHANGE_SPEED, params=(command.p1, command.p2, 0, 0)), 1):
            raise Refused(objection.reason)
        if command.p2 != -1:
            self._commander.change_speed(command.p2 if command.p2 > 0 else None)

    def _start_mission(self, command: VehicleCommand) -> None:
        self._commander.fly_mission(None if math.isnan(command.p1) else _whole(command.p1))

    def _set_mode(self, mode: Mode | None) -> None:
        if mode is None:
            raise Refused("there is no such mode")
        commander = self._commander
        orders: dict[Mode, Callable[[], None]] = {
            Mode.HOLD: commander.hold,
            Mode.TAKEOFF: commander.take_off,
            Mode.GUIDED: lambda: commander.go_to(None),
            Mode.MISSION: commander.fly_mission,
            Mode.RETURN: commander.return_home,
            Mode.LAND: commander.land,
            Mode.SURFACE_LANDING: partial(commander.land, gently=True),
            Mode.SLAM_START: commander.start_slam,
            Mode.CONTEST: commander.fly_contest,
        }
        orders.get(mode, partial(commander.fly_by_sticks, mode))()

    def _try(self, command: VehicleCommand) -> int | None:
        if command.p1 == 0:
            self._trials.stop("cancelled")
            return None
        try:
            self._trials.start(_whole(command.p4), Signal.from_command(command))
        except Unsteady:
            return mav.MAV_RESULT_TEMPORARILY_REJECTED
        return None

    def _test_motor(self, command: VehicleCommand) -> None:
        if command.p2 != mav.MOTOR_TEST_THROTTLE_PERCENT:
            raise Refused("give the test's throttle in per cent")
        self._motor_test.start(_whole(command.p1), command.p3 / 100, command.p4)

    def _set_interval(self, command: VehicleCommand) -> int:
        message_id = _whole(command.p1)
        # Without heartbeats every station would think the vehicle gone.
        allowed = math.isfinite(command.p2) and message_id != mav.MAVLINK_MSG_ID_HEARTBEAT
        known = allowed and self._streams.set_period(message_id, command.p2 / 1e6)
        return mav.MAV_RESULT_ACCEPTED if known else mav.MAV_RESULT_DENIED

    def _request(self, message_id: int) -> int:
        return mav.MAV_RESULT_ACCEPTED if self._streams.send_now(message_id) else mav.MAV_RESULT_DENIED
