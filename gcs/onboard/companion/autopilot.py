"""The link to the autopilot: what it is doing, its clock, and the streams that the agent needs of it."""

import math
from collections import Counter, deque

from gcs.clock import Clock, Interval
from gcs.geometry.geodesy import GeoPoint
from gcs.geometry.vector import Vec3
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Message, Node, mav, sender
from gcs.mavlink.link import Link
from gcs.mavlink.perch import COMPANION
from gcs.mavlink.transports.base import Endpoint
from gcs.onboard.companion.autopilots import BY_NUMBER, Dialect
from gcs.onboard.companion.clock_sync import ClockSync

_SILENCE = 1.5  # s
_ROUND = 2.0  # s
_HOVER_MEMORY = 0.05  # for each report
_RATES = {
    mav.MAVLINK_MSG_ID_HEARTBEAT: 10, mav.MAVLINK_MSG_ID_ATTITUDE: 20, mav.MAVLINK_MSG_ID_SCALED_PRESSURE: 20,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 20, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 10, mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 4,
    mav.MAVLINK_MSG_ID_ATTITUDE_TARGET: 10,
}  # fmt: skip


class Autopilot:
    def __init__(self, endpoint: Endpoint, system_id: int, imu_rate: int, clock: Clock) -> None:
        self.node, self.link, self.sync = (
            Node(system_id, 1),
            Link(endpoint, Node(system_id, COMPANION), clock),
            ClockSync(),
        )
        self.dialect: Dialect | None = None
        self.mode, self.armed, self.in_air = -1, False, False
        self.yaw = 0.0
        self.hover_throttle = math.nan
        self.place: GeoPoint | None = None
        self.local: Vec3 | None = None
        self.parameters: dict[str, float] = {}
        self.wanted_by_station: dict[int, float] = {}
        """Rates of the streams in `rates`."""
        self.is_steered = self.is_indoors = False
        self._clock, self._imu_rate, self._heard_at, self._stranger = clock, imu_rate, -math.inf, 0
        self._rounds, self._pings, self._beats, self._heard = (
            Interval(_ROUND),
            Interval(0.2),
            Interval(0.5),
            Counter[int](),
        )
        self._questions: deque[int] = deque(maxlen=20)
        self._asked: dict[int, float] = {}

    @property
    def rates(self) -> dict[int, float]:
        if self.dialect is None:
            return {}
        return {**_RATES, self.dialect.imu: self._imu_rate, **(self.dialect.floor_sensors if self.is_indoors else {})}

    def trouble(self) -> str | None:
        if self._clock() - self._heard_at < _SILENCE:
            return None
        if self._stranger:
            return f"the autopilot is system {self._stranger}, and system_id is {self.node.system}"
        return f"the autopilot is silent on {self.link.name}{f' ({self.link.problem})' if self.link.problem else ''}"

    def order(self, command: VehicleCommand) -> None:
        self.link.send(command.to_message(self.node, 0))

    def tick(self, now: float) -> None:
        if self._beats.due(now):
            self.link.send(
                mav.MAVLink_heartbeat_message(mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID, 0, 0, 4, 3)
            )
        if self.dialect and self._pings.due(now):
            self._questions.append(round(now * 1e9))
            self.link.send(mav.MAVLink_timesync_message(0, self._questions[-1]))
        if self.dialect and self._rounds.due(now):
            self._ask_for_what_is_missing(self.dialect)

    def receive(self, m: Message, now: float) -> bool:
        """Says whether it concerns the companion alone."""
        if isinstance(m, mav.MAVLink_heartbeat_message) and m.autopilot in BY_NUMBER:
            self._on_heartbeat(m, now)
        if sender(m) != self.node:
            return False
        self._heard[m.get_msgId()] += 1
        if isinstance(m, mav.MAVLink_timesync_message):
            return self._on_timesync(m, now)
        if isinstance(m, mav.MAVLink_param_value_message) and self.dialect and m.param_id in self.dialect.parameters:
            self.parameters[m.param_id] = m.param_value
        elif isinstance(m, mav.MAVLink_extended_sys_state_message):
            self.in_air = m.landed_state == mav.MAV_LANDED_STATE_IN_AIR
        else:
            self._on_motion(m)
        return getattr(m, "target_component", 0) == COMPANION

    def _on_heartbeat(self, m: mav.MAVLink_heartbeat_message, now: float) -> None:
        if sender(m) != self.node:
            self._stranger = sender(m).system
            return
        self.dialect, self.mode, self._heard_at, self._stranger = BY_NUMBER[m.autopilot], m.custom_mode, now, 0
        self.armed = bool(m.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    def _on_motion(self, m: Message) -> None:
        if isinstance(m, mav.MAVLink_attitude_message):
            self.yaw = m.yaw
        elif isinstance(m, mav.MAVLink_global_position_int_message):
            self.place = GeoPoint.from_wire(m.lat, m.lon, m.alt) if m.lat or m.lon else None
        elif isinstance(m, mav.MAVLink_local_position_ned_message):
            self.local = Vec3(m.x, m.y, m.z)
        elif isinstance(m, mav.MAVLink_attitude_target_message) and not self.is_steered and 0 < m.thrust < 1:
            known = self.hover_throttle if self.in_air and math.isfinite(self.hover_throttle) else m.thrust
            self.hover_throttle = known + (m.thrust - known) * _HOVER_MEMORY

    def _on_timesync(self, m: mav.MAVLink_timesync_message, now: float) -> bool:
        if m.tc1 == 0:  # PX4 reads our stamps through its own estimate of our clock
            self.link.send(mav.MAVLink_timesync_message(round(now * 1e9), m.ts1))
        elif m.ts1 in self._questions:
            self.sync.add(m.ts1 / 1e9, m.tc1 / 1e9, now)
        else:
            return False
        return True

    def _ask_for_what_is_missing(self, dialect: Dialect) -> None:
        for message_id, own in self.rates.items():
            rate = max(own, self.wanted_by_station.get(message_id, 0))
            if self._asked.get(message_id) != rate or self._heard[message_id] < own * _ROUND / 2:
                self._asked[message_id] = rate
                self.order(VehicleCommand(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, round(1e6 / rate)))
        for name in set(dialect.parameters) - self.parameters.keys():
            self.link.send(mav.MAVLink_param_request_read_message(*self.node, name.encode(), -1))
        self._heard.clear()
