"""Serves one agent on any number of links. Poll it between ticks, on the loop's own thread."""

import logging
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path

from gcs.clock import Clock, Interval
from gcs.errors import PerchError
from gcs.mavlink.commands import CommandServer, VehicleCommand
from gcs.mavlink.dialect import ComponentMetadata, Message, Node, is_for, mav, sender
from gcs.mavlink.framing import Frame
from gcs.mavlink.link import Link
from gcs.mavlink.mission_server import MissionServer
from gcs.mavlink.parameter_server import ParameterServer
from gcs.mavlink.perch import COMPANION, REFUSAL, mode_parts
from gcs.mavlink.signing import Signing
from gcs.mavlink.sticks import Deflection
from gcs.mavlink.text import Severity, text_messages
from gcs.mavlink.transports.base import Endpoint
from gcs.onboard.agent import Agent
from gcs.onboard.link.camera import CameraServer
from gcs.onboard.link.estimator_reports import EstimatorReports
from gcs.onboard.link.files import Files
from gcs.onboard.link.holders import holders
from gcs.onboard.link.orders import Orders, is_protective
from gcs.onboard.link.outside import measurement_in
from gcs.onboard.link.streams import Streams
from gcs.onboard.link.telemetry import Telemetry
from gcs.onboard.link.transfers import Transfers

logger = logging.getLogger(__name__)

_PREARM_REPORT_PERIOD = 10.0  # s
_REMINDERS, _REMINDER_PERIOD = 2, 4.0  # s
_STICK_REORDERING, _STICK_MEMORY = 32, 0.3  # frames, s
_FOR_EVERY_COMPONENT = {
    mav.MAVLINK_MSG_ID_HEARTBEAT, mav.MAVLINK_MSG_ID_PARAM_REQUEST_LIST, mav.MAVLINK_MSG_ID_ODOMETRY,
    mav.MAVLINK_MSG_ID_ATT_POS_MOCAP, mav.MAVLINK_MSG_ID_VISION_POSITION_ESTIMATE,
}  # fmt: skip
_STATUS_MESSAGES = (
    mav.MAVLINK_MSG_ID_HEARTBEAT,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE,
    mav.MAVLINK_MSG_ID_MISSION_CURRENT,
    mav.MAVLINK_MSG_ID_HOME_POSITION,
)


class MavlinkService:
    def __init__(
        self,
        agent: Agent,
        endpoints: Sequence[Endpoint],
        clock: Clock,
        system_id: int = 1,
        logs: Path | None = None,
        signing: Signing | None = None,
        is_companion: bool = False,
    ) -> None:
        self.identity = Node(system_id, COMPANION if is_companion else mav.MAV_COMP_ID_AUTOPILOT1)
        self.signing, self._is_companion = signing or Signing(keeps_key=True), is_companion
        self.signing.report = lambda text: agent.commander.say(Severity.ERROR, text)
        self.links = [Link(endpoint, self.identity, clock, self.signing, strict=True) for endpoint in endpoints]
        self.overhear: Callable[[Frame], None] = lambda _: None
        """Gets every frame that a link has admitted."""
        self.motors_turn: Callable[[], bool] = lambda: agent.commander.armed
        self.streams = Streams(self._send)
        self._agent, self._commander, self._clock = agent, agent.commander, clock
        self._versions = dict.fromkeys(self.links, 2)
        self._telemetry = Telemetry(agent, self.streams, is_companion)
        EstimatorReports(agent, self.streams)
        files, self._reader = Files(agent, clock), ThreadPoolExecutor(1, "agent log reader")
        self._camera = CameraServer(agent, files, self._send)
        self.handlers = Orders(agent, self._camera, self.streams, clock).handlers
        """By command number. Each gives a MAV_RESULT."""
        # Each link numbers its own frames, so each needs its own memory of them.
        self._commands = {link: CommandServer(self._send, self.handlers, is_protective) for link in self.links}
        self._mission = MissionServer(self._send, holders(agent.commander, agent.navigator))
        self._parameters = ParameterServer(self._send, agent.parameters, self._write_parameters)
        agent.parameters.listeners.append(self._parameters.changed)
        self.streams.add(mav.MAVLINK_MSG_ID_CAMERA_IMAGE_CAPTURED, self._camera.last_report, rate=0)
        self.streams.add(ComponentMetadata.id, files.announcement, rate=0)
        self._transfers = {
            link: Transfers(link, files, logs, self._reader, lambda: agent.commander.armed) for link in self.links
        }
        self._verdict, self._reminders, self._reminding = "", 0, Interval(_REMINDER_PERIOD)
        self._text_ids = cycle(range(1, 65536))
        self._prearm_report = Interval(_PREARM_REPORT_PERIOD)
        self._last_sticks = (self.identity, 0, -math.inf)
        self._last_status: tuple[object, ...] = ()
        self._last_objections: list[str] = []

    def poll(self) -> None:
        """Never raises: no message, and no fault in serving one, may stop the flight."""
        now = self._clock()
        for link in self.links:
            for frame in link.poll():
                try:
                    self.overhear(frame)
                    if frame.message and self._is_ours(frame.message):
                        self._receive(frame.message, link, frame.header.version, now)
                except Exception:
                    logger.exception("could not handle message %d", frame.header.message_id)
        try:
            self._mission.tick(now)
            self._camera.tick()
            self._report_events(now)  # first, so that a station knows why a parameter has changed
            self._parameters.tick(now)
            for transfers in self._transfers.values():
                transfers.tick(now)
            self.streams.tick(now)
        except Exception:
            logger.exception("could not send telemetry")

    def close(self) -> None:
        self._reader.shutdown(cancel_futures=True)
        self.signing.close()
        for link in self.links:
            link.close()

    def _send(self, message: Message) -> None:
        for link, version in self._versions.items():
            link.send(message, version)

    def _is_ours(self, message: Message) -> bool:
        """Stations send much to "any component", and mean the autopilot."""
        if not self._is_companion:
            return is_for(message, self.identity)
        if isinstance(message, mav.MAVLink_setup_signing_message):  # the companion signs for the whole vehicle
            return message.target_system == self.identity.system
        named = getattr(message, "target_component", 0) == COMPANION
        return is_for(message, self.identity) and (named or message.get_msgId() in _FOR_EVERY_COMPONENT)

    def _set_key(self, message: mav.MAVLink_setup_signing_message) -> None:
        if self.motors_turn():
            self._commander.say(Severity.WARNING, f"{REFUSAL}disarm before changing the key")
        else:
            self.signing.set_key(
                bytes(message.secret_key) if any(message.secret_key) else None, message.initial_timestamp
            )

    def _receive(self, message: Message, link: Link, version: int, now: float) -> None:
        if sender(message).system != self.identity.system and _is_from_station(message):
            self._versions[link] = version
            self._commander.safety.heard_station()
            self._remind_of_guard(now)
        if isinstance(message, mav.MAVLink_timesync_message) and message.tc1 == 0:
            boot_ns = max(round(self._agent.samples.time * 1e9), 1)
            link.send(mav.MAVLink_timesync_message(boot_ns, message.ts1), version)
        elif isinstance(message, mav.MAVLink_setup_signing_message):
            self._set_key(message)
        elif measurement := measurement_in(message):
            self._agent.from_links.append(measurement)
        elif isinstance(message, mav.MAVLink_manual_control_message):
            self._on_sticks(message, now)
        elif isinstance(message, mav.MAVLink_set_mode_message):
            main, sub = mode_parts(message.custom_mode)
            self._run_unacknowledged(VehicleCommand(mav.MAV_CMD_DO_SET_MODE, p2=main, p3=sub))
        elif isinstance(message, mav.MAVLink_mission_set_current_message):
            self._run_unacknowledged(VehicleCommand(mav.MAV_CMD_DO_SET_MISSION_CURRENT, float(message.seq)))
        self._commands[link].receive(message, now)
        self._mission.receive(message, now)
        self._parameters.receive(message, now)
        self._transfers[link].receive(message, version, now)

    def _on_sticks(self, message: mav.MAVLink_manual_control_message, now: float) -> None:
        """One station at a time, and never a frame that a newer one has overtaken."""
        source, sequence, heard_at = self._last_sticks
        stale = sender(message) != source or (sequence - message.get_seq()) % 256 < _STICK_REORDERING
        if message.target == self.identity.system and not (stale and now - heard_at < _STICK_MEMORY):
            self._last_sticks = (sender(message), message.get_seq(), now)
            self._commander.sticks.hear(Deflection.from_message(message))

    def _remind_of_guard(self, now: float) -> None:
        """The link may have been down when the guard acted, so that is told again once a station is heard."""
        if (verdict := self._agent.guard.verdict) is not self._verdict:
            self._verdict, self._reminders = verdict, _REMINDERS if verdict else 0
            self._reminding = Interval(_REMINDER_PERIOD, stagger=1.0)
        if self._reminders and self._reminding.due(now):
            self._reminders -= 1
            self._commander.say(Severity.CRITICAL, verdict)

    def _run_unacknowledged(self, command: VehicleCommand) -> None:
        """For the older messages that commands have replaced."""
        self.handlers[command.number](command)

    def _write_parameters(self, values: dict[str, float]) -> None:
        try:
            self._agent.parameters.set_all(values)
        except PerchError as error:
            self._commander.say(Severity.WARNING, f"{REFUSAL}{error}")

    def _report_events(self, now: float) -> None:
        commander, mission = self._commander, self._commander.mission
        if self._prearm_report.due(now) and not (commander.armed or self._is_companion):
            objections = commander.safety.arming_objections()
            for objection in objections:
                if objection in self._last_objections:  # more than a passing stage of start-up
                    commander.say(Severity.WARNING, f"PreArm: {objection}")
            self._last_objections = objections
        while commander.notices:
            for message in text_messages(commander.notices.popleft(), next(self._text_ids)):
                self._send(message)
        while mission.reached:
            self._send(mav.MAVLink_mission_item_reached_message(mission.reached.popleft()))
        while mission.shutter.taken:
            for report in self._telemetry.photo_reports(mission.shutter.taken.popleft()):
                self._send(report)
        status = (commander.armed, commander.mode, commander.pilot.airborne, mission.index, mission.complete)
        if status != self._last_status:
            self._last_status = status
            for message_id in _STATUS_MESSAGES:
                self.streams.send_now(message_id)


def _is_from_station(message: Message) -> bool:
    """A station's heartbeat, or anything addressed to us by name. Other vehicles send neither."""
    if isinstance(message, mav.MAVLink_heartbeat_message):
        return message.type == mav.MAV_TYPE_GCS
    return bool(getattr(message, "target_system", 0))
