"""Handles Perch's simulated vehicle, so that the wizards can be practised."""

import math
import operator
import random
from collections import deque

from gcs.calibration.poses import Pose
from gcs.clock import Interval
from gcs.mavlink import workshop
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Message
from gcs.mavlink.workshop import Action, Fault, Report
from gcs.station.calibration.model import Deed, Stage
from gcs.station.calibration.wizard import Wizard
from gcs.station.context import Context

_CROOKED = {
    pose: [math.radians(2) * math.sin(3 * n + axis * (n + 2)) for axis in range(3)] for n, pose in enumerate(Pose)
}
"""A hand never places it squarely."""
_REPORT_RATE = 10  # Hz
_REPEAT_PERIOD = 1.0  # s; orders are not acknowledged, but said again
_REPEATS = 3
_BOARD_TIME = 1.0  # s in each place

Order = tuple[float, ...]


class Practice:
    """Any thread may give orders; they go out on the station's."""

    def __init__(self, context: Context) -> None:
        self.report: Report | None = None
        """None unless the vehicle is Perch's simulator, and `watching`."""
        self.watching = False
        self.automatic = False
        """The hand does whatever the running wizard asks for."""
        self._context = context
        self._wanted: Order | None = None
        self._faults: deque[Order] = deque()
        self._sent: Order | None = None
        self._repeats, self._repeating = 0, Interval(_REPEAT_PERIOD)

    @property
    def streams(self) -> dict[int, float]:
        simulated = self._context.firmware.can_be_handled and self._context.state.true_attitude
        return {workshop.REPORT_ID: _REPORT_RATE} if self.watching and simulated else {}

    def hold(self, roll: float, pitch: float, yaw: float) -> None:
        self._wanted = (Action.HOLD, roll, pitch, yaw)

    def do(self, action: Action, value: float = 0) -> None:
        self._wanted = (action, value)

    def break_down(self, fault: Fault, seconds: float) -> None:
        """0 seconds mends it."""
        self._faults.append((Action.FAULT, fault, seconds))

    def fit_new_sensors(self) -> None:
        self.do(Action.NEW_SENSORS, random.randrange(1, 100_000))

    def receive(self, message: Message) -> None:
        self.report = Report.from_message(message) or self.report

    def tick(self, now: float, wizard: Wizard | None) -> None:
        if self.automatic and self.report and wizard and (order := self._for(wizard, now)):
            self._wanted = order
        while self._faults:  # once only: a push must not be repeated
            self._send(self._faults.popleft())
        wanted = self._wanted
        if wanted != self._sent:
            self._sent, self._repeats, self._repeating = wanted, _REPEATS, Interval(_REPEAT_PERIOD)
        if wanted and (self._repeats or (self.automatic and wizard)) and self._repeating.due(now):
            self._repeats = max(self._repeats - 1, 0)
            self._send(wanted)

    def _send(self, order: Order) -> None:
        peer = self._context.autopilot
        peer.send(VehicleCommand(workshop.COMMAND, *order).to_message(peer.node, 0))  # type: ignore[arg-type]

    def _for(self, wizard: Wizard, now: float) -> Order | None:
        view = wizard.view
        match view.deed if wizard.stage is Stage.MEASURING else Deed.STAND:
            case Deed.POSE:
                return (Action.HOLD, *map(operator.add, view.pose.attitude, _CROOKED[view.pose]))
            case Deed.TUMBLE:
                return (Action.TUMBLE,)
            case Deed.STAND:
                return (Action.PUT_DOWN,)
            case Deed.CONNECT_BATTERY | Deed.DISCONNECT_BATTERY:
                return (Action.BATTERY, view.deed is Deed.CONNECT_BATTERY)
            case Deed.SHOW_BOARD:
                return (Action.SHOW_BOARD, 1 + now // _BOARD_TIME % 900)
        return None
