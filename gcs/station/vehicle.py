"""One vehicle, as scripts and the window see it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from gcs.geometry.rotors import Layout
from gcs.mavlink.dialect import mav
from gcs.mavlink.indoor import CONTEST_STOPS
from gcs.mavlink.text import Severity
from gcs.mavlink.trials import Signal
from gcs.mission.fence import Fence
from gcs.mission.model import MissionItem
from gcs.mission.plan import Plan
from gcs.station import flight, keys, mission_transfer, orders, pictures, rules
from gcs.station.context import Context
from gcs.station.firmware.base import StickMode
from gcs.station.jobs import Job, Procedure
from gcs.station.onboard_logs import OnboardLogs
from gcs.station.rules import FLIGHT_GROUP, Order
from gcs.station.tracker import MISSION_GROUP, Tracker
from gcs.station.tuning.trial import Trial, run_trial

T = TypeVar("T")


class Vehicle:
    """Safe to use from any thread. A new flight order cancels one that is still being sent."""

    def __init__(self, tracker: Tracker) -> None:
        context = tracker.context
        self.system_id = context.autopilot.node.system
        self.firmware = context.firmware
        self.state = context.state
        self.mission = context.mission
        self.journal = context.journal
        self.routes = context.autopilot.routes
        self.parameters = tracker.parameters
        self.logs = OnboardLogs(context, tracker.runner)
        self.calibrations, self.practice = tracker.calibrations, tracker.practice
        self.scope, self.sticks = tracker.scope, tracker.sticks
        self.mailbox, self.indoors, self.mapping = tracker.mailbox, tracker.indoors, tracker.mapping
        self.series = tracker.series
        self.trails = tracker.trails
        self.companion: Vehicle | None = None
        """The agent that runs beside this autopilot."""
        self.host = self
        """The vehicle whose motors it is: itself, unless it is a companion."""
        self._context, self._runner, self._plans = context, tracker.runner, tracker.plans

    @property
    def name(self) -> str:
        return f"{self.firmware.name} {self.system_id}" + (" (replay)" if self.is_replay else "")

    @property
    def connected(self) -> bool:
        return self._context.connected

    @property
    def is_replay(self) -> bool:
        return self._context.is_replay

    @property
    def flying_mission(self) -> bool:
        return self._context.flying_mission

    @property
    def mission_is_paused(self) -> bool:
        return self._context.mission_is_paused

    @property
    def layout(self) -> Layout:
        """The nearest of the layouts that Perch can draw."""
        if self.state.status.airframe == mav.MAV_TYPE_HEXAROTOR:
            return Layout.HEXA
        name = self.firmware.plus_frame_parameter
        return Layout.QUAD_PLUS if name and self.parameters.value(name) == 0 else Layout.QUAD_X

    @property
    def fence(self) -> Fence | None:
        """None while that is not known."""
        return self.mission.fence if self._plans.keeps_fences or not self.state.capabilities else Fence()

    def adopt(self, companion: "Vehicle") -> None:
        companion.host, companion.sticks, self.companion = self, self.sticks, companion

    def note(self, severity: Severity, text: str) -> None:
        self._context.note(severity, text)

    def obstacle(self, order: Order) -> str | None:
        """Why the order would be refused now, or None."""
        return rules.obstacle((self.host if order in rules.RESCUES else self)._context, order)

    def arm(self) -> Job[None]:
        return self._order(Order.ARM, orders.arm)

    def disarm(self) -> Job[None]:
        return self._order(Order.DISARM, orders.disarm)

    def kill(self) -> Job[None]:
        """Stops the motors, even in flight."""
        return self.host._order(Order.KILL, lambda context: orders.disarm(context, force=True))

    def take_off(self, height: float) -> Job[None]:
        """Ends once the vehicle is on its way up to `height` metres above home."""
        return self._order(Order.TAKE_OFF, lambda context: orders.take_off(context, height))

    def go_to(self, lat: float, lon: float, height: float | None = None) -> Job[None]:
        """Ends when the vehicle accepts. Without a height above home it keeps the present one."""
        return self._order(Order.GO_TO, lambda context: orders.go_to(context, lat, lon, height))

    def start_mission(self) -> Job[None]:
        """Resumes a mission that was paused in the air; otherwise starts at the first item."""
        return self._order(Order.START, orders.start_mission)

    def hold(self) -> Job[None]:
        return self.host._order(Order.HOLD, orders.hold)

    def return_home(self) -> Job[None]:
        return self.host._order(Order.RETURN, orders.return_home)

    def land(self) -> Job[None]:
        return self.host._order(Order.LAND, orders.land)

    def set_mode(self, name: str) -> Job[None]:
        return self._order(Order.SET_MODE, lambda context: orders.set_mode(context, name))

    def fly_by_sticks(self, mode: StickMode) -> Job[None]:
        return self._order(Order.STICKS, lambda _: self.sticks.take_control(mode))

    def photograph(self) -> Job[bytes]:
        """Gives a JPEG."""
        return self._runner.submit("Take a picture", lambda _: pictures.take((self.companion or self)._context))

    def run_errand(self, title: str, procedure: Callable[[Context, Job[T]], Procedure[T]]) -> Job[T]:
        """A flight order that is not the operator's."""
        return self._runner.submit(title, lambda job: procedure(self._context, job), FLIGHT_GROUP)

    def set_signing(self, on: bool, trusted: bool = False) -> Job[None]:
        """`trusted` sends the key even over a link that others might hear."""
        return self._runner.submit(Order.SIGNING.value, lambda _: keys.set_up(self._context, on, trusted))

    def restart(self) -> Job[None]:
        """Of the autopilot, while disarmed."""
        return self._order(Order.RESTART, orders.restart)

    def upload_mission(self, items: Sequence[MissionItem]) -> Job[list[str]]:
        """Sends, reads back and compares. The result lists the values that the firmware changed."""
        items = tuple(items)
        return self._runner.submit(
            Order.UPLOAD.value, lambda job: mission_transfer.upload(self._context, job, items), MISSION_GROUP
        )

    def upload_plan(self, plan: Plan, *, clear: bool = False) -> Job[list[str]]:
        """Sends the fence, the rally points and the mission. The result is a list of warnings.

        A part that the plan lacks stays as it is on the vehicle, unless `clear` is set.
        """
        return self._runner.submit("Upload plan", lambda job: self._plans.upload(job, plan, clear), MISSION_GROUP)

    def download_plan(self) -> Job[Plan]:
        return self._runner.submit("Download plan", self._plans.download, MISSION_GROUP)

    def differences_from(self, plan: Plan) -> list[str] | None:
        """The parts in which the vehicle's plan is not `plan`; None while that is not known."""
        return self._plans.differences_from(plan)

    def download_mission(self) -> Job[tuple[MissionItem, ...]]:
        return self._runner.submit(
            Order.DOWNLOAD.value, lambda _: mission_transfer.download(self._context), MISSION_GROUP
        )

    def fly(self, plan: Plan) -> Job[flight.FlightReport]:
        """Uploads, arms, starts, and ends when the motors have stopped. Any other order aborts the launch."""
        context = self._context
        context.state.operator_acted_at = context.clock()

        async def launch(job: Job[None]) -> None:
            whole = await flight.prepare(context, job, plan)
            await flight.follow(job, lambda: self.upload_plan(whole))
            await flight.launch(context, job)

        async def run(job: Job[flight.FlightReport]) -> flight.FlightReport:
            await flight.follow(job, lambda: self._runner.submit("Launch", launch, FLIGHT_GROUP))
            return await flight.watch(context, job)

        return self._runner.submit("Fly the plan", run)

    def fly_contest(self) -> Job[flight.FlightReport]:
        """As `fly`, for the contest that the agent's ARENA_* parameters describe."""
        context = self._context
        context.state.operator_acted_at = context.clock()

        async def run(job: Job[flight.FlightReport]) -> flight.FlightReport:
            await flight.follow(job, lambda: self.run_errand("Launch", flight.launch_contest))
            markers = 0
            for name in CONTEST_STOPS:
                await flight.follow(job, partial(self.parameters.read, name))
                markers += (self.parameters.value(name) or 0) >= 0
            return await flight.watch_contest(context, job, markers)

        return self._runner.submit("Fly the contest", run)

    def run_trial(self, signal: Signal) -> Job[Trial]:
        """Has the agent add a test signal to one reference, and gives the record."""
        return self._runner.submit("Trial", lambda job: run_trial(self._context, self.parameters, job, signal))

    def _order(self, order: Order, procedure: Callable[[Context], Procedure[T]]) -> Job[T]:
        self.state.operator_acted_at = self._context.clock()
        return self._runner.submit(order.value, lambda _: procedure(self._context), FLIGHT_GROUP)
