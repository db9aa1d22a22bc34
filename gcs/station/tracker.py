"""Keeps the picture of one vehicle true: takes in its messages, and resynchronises after any break."""

from gcs.clock import Interval
from gcs.mavlink.dialect import Message, Node, is_for, mav, sender
from gcs.mavlink.text import Severity, TextAssembler
from gcs.station import mission_transfer
from gcs.station.calibration.manager import Calibrations
from gcs.station.calibration.practice import Practice
from gcs.station.connection import Connection
from gcs.station.context import Context
from gcs.station.history import Series, Trails
from gcs.station.indoors import Indoors
from gcs.station.jobs import Runner
from gcs.station.mailbox import Mailbox
from gcs.station.mapping import Mapping
from gcs.station.mission_state import Knowledge
from gcs.station.parameters import Parameters
from gcs.station.plan_transfer import PlanTransfer
from gcs.station.state import fresh
from gcs.station.sticks.stream import StickStream
from gcs.station.streams import StreamKeeper
from gcs.station.tuning.scope import Scope

MISSION_GROUP = "mission"

_REBOOT_STEP = 3000  # ms; reordering moves the vehicle's clock back by less
_BOOT_CLOCKED = (mav.MAVLink_attitude_message, mav.MAVLink_global_position_int_message)
_REREAD_PERIOD = 2.0  # s


class Tracker:
    def __init__(self, context: Context, identity: Node) -> None:
        self.context = context
        self.runner = Runner()
        self.parameters = Parameters(context, self.runner)
        self.plans = PlanTransfer(context, self.parameters)
        self.calibrations, self.practice = Calibrations(context, self.runner, self.parameters), Practice(context)
        self.sticks = StickStream(context, self.runner, self.parameters)
        self.mailbox, self.indoors = Mailbox(context), Indoors(context, self.runner)
        self.mapping = Mapping(context, self.runner, self.indoors)
        self.scope = Scope(context.state)
        self.parameters.listeners.append(self.scope.mark)
        self.series = Series()
        self.trails = Trails()
        self.leads_elsewhere: set[Connection] = set()
        """Links on which this system id belongs to another aircraft."""
        self._identity = identity
        self._texts = TextAssembler()
        self._streams = StreamKeeper(context)
        self._reread = Interval(_REREAD_PERIOD)
        self._boot_ms = 0
        self._was_connected = True
        self._route = context.autopilot.routes.active

    def receive(self, message: Message, now: float) -> None:
        source = sender(message)
        if source == self.context.autopilot.node:
            self._from_autopilot(message, now)
        else:
            self.series.add(message, now, prefix=f"{source.component}:")
            if isinstance(message, mav.MAVLink_heartbeat_message):
                self.parameters.table(source.component)
        if isinstance(message, mav.MAVLink_statustext_message):
            for notice in self._texts.add(message, now):
                self.context.journal.add(notice, now)
        elif isinstance(message, mav.MAVLink_param_value_message):
            self.parameters.on_value(message)
        if is_for(message, self._identity):
            self.runner.receive(message, now)

    def tick(self, now: float) -> None:
        context = self.context
        for notice in self._texts.overdue(now):
            context.journal.add(notice, now)
        if not context.is_replay:
            self._watch_link(now)
            self.sticks.tick(now)
            self.mailbox.tick()
            if self._was_connected:
                self._streams.tick(now, self.scope.streams | self.calibrations.streams | self.practice.streams)
                self.parameters.tick(now)
                self.calibrations.tick()
                self.practice.tick(now, self.calibrations.wizard if self.calibrations.is_running else None)
                if self._reread.due(now):
                    self._read_what_is_missing()
        self.runner.tick(now)

    def _from_autopilot(self, message: Message, now: float) -> None:
        context, state = self.context, self.context.state
        mode, reached = state.status.mode, context.mission.reached
        state.update(message, now)
        self.series.add(message, now)
        self._streams.heard(message.get_msgId())
        if context.is_replay:
            context.mission.overhear(message)
        elif isinstance(message, mav.MAVLink_mission_ack_message) and not is_for(message, self._identity):
            context.mission.doubt()  # another station has been at it
        context.mission.update(message, state, now)
        self._note_changes(mode, reached)
        if isinstance(message, _BOOT_CLOCKED):
            if message.time_boot_ms < self._boot_ms - _REBOOT_STEP:
                self._on_reboot()
            self._boot_ms = message.time_boot_ms
        self.scope.receive(message, now)
        self.calibrations.receive(message, now)
        self.practice.receive(message)
        self.indoors.receive(message, now)
        if isinstance(message, mav.MAVLink_global_position_int_message) and (position := fresh(state.position, now)):
            reference = fresh(state.reference, now) if state.airborne else None
            self.trails.add(position, fresh(state.true_position, now), reference)

    def _note_changes(self, old_mode: str, old_reached: frozenset[int]) -> None:
        context, mission = self.context, self.context.mission
        if mission.reached is not old_reached:
            for number in sorted((mission.reached - old_reached) & mission.waypoints):
                context.note(Severity.INFO, f"Reached waypoint {number}")
        if context.state.status.mode != old_mode:
            context.note(Severity.INFO, f"Mode: {context.state.status.mode}")

    def _on_reboot(self) -> None:
        context = self.context
        context.note(Severity.WARNING, "The vehicle has restarted")
        context.state.home = context.state.origin = None
        context.mission.reset_progress()
        self.parameters.forget()
        self.scope.clear()
        self.mapping.forget()
        self._resynchronise()

    def _watch_link(self, now: float) -> None:
        context, routes = self.context, self.context.autopilot.routes
        routes.choose(now)
        if routes.active is not self._route:
            self._route = routes.active
            context.note(Severity.WARNING, f"Now using {routes.active.connection.name}")
            self._streams.restart()  # ArduPilot keeps stream rates link by link
        connected = context.connected
        if connected and not self._was_connected:
            context.note(Severity.NOTICE, "Link regained")
            self._resynchronise()
        elif self._was_connected and not connected:
            context.note(Severity.CRITICAL, "Link lost")
        self._was_connected = connected

    def _resynchronise(self) -> None:
        self._streams.restart()
        if not self.context.is_replay:
            self.context.mission.doubt()
            self.parameters.doubt()
            self.indoors.doubt()
            self._reread.expire()

    def _read_what_is_missing(self) -> None:
        context = self.context
        frame_parameter = context.firmware.plus_frame_parameter
        if frame_parameter and self.parameters.value(frame_parameter) is None:
            autopilot = context.autopilot
            autopilot.send(mav.MAVLink_param_request_read_message(*autopilot.node, frame_parameter.encode(), -1))
        mission = context.mission
        if not context.firmware.can_be_flown or self.runner.is_running(MISSION_GROUP):
            return
        if mission.knowledge is Knowledge.NOT_READ:
            self.runner.submit("Read mission", lambda _: mission_transfer.download(context), MISSION_GROUP)
        elif mission.knowledge is Knowledge.KNOWN and mission.rally is None and self.plans.keeps_fences:
            self.runner.submit("Read fence", lambda _: self.plans.read_fence_and_rally(), MISSION_GROUP)
