"""The companion computer, as a machine for the agent."""

import math
import time

from gcs.clock import Clock, Interval
from gcs.geometry.vector import Vec3
from gcs.kernels import Array
from gcs.mavlink.dialect import mav, sender
from gcs.mavlink.indoor import IN_A_ROOM, OUTDOORS
from gcs.mavlink.transports.base import Endpoint
from gcs.onboard.agent import Agent
from gcs.onboard.companion.autopilot import Autopilot
from gcs.onboard.companion.router import Router
from gcs.onboard.companion.senses import Senses
from gcs.onboard.companion.steering import Settings, Steering
from gcs.onboard.hardware import Samples
from gcs.onboard.link.service import MavlinkService
from gcs.onboard.machines.machine import Machine

# The autopilot's attitude loop, and the link to it, are far slower than our own.
_GAINS = {
    "POS_XY_P": 0.7,
    "POS_XY_D": 1.6,
    "POS_XY_I": 0.3,
    "POS_Z_P": 1.2,
    "POS_Z_D": 3.0,
    "POS_Z_I": 1.0,
    "PID_XY_POS_P": 0.7,
    "PID_XY_P": 1.6,
    "PID_XY_I": 0.4,
    "PID_Z_POS_P": 1.2,
    "PID_Z_P": 3.0,
    "PID_Z_I": 1.0,
    "NAV_ACCEL": 1.0,
}
_OLDEST_SAMPLE, _ORIGIN_PERIOD = 0.4, 1.0  # s
_TICKS_PER_ODOMETRY = 8
_SMOOTHING = 0.01  # for each tick
_IDLE_SLEEP = 0.001  # s


class CompanionComputer(Machine):
    def __init__(self, endpoint: Endpoint, system_id: int, imu_rate: int, clock: Clock = time.monotonic) -> None:
        super().__init__()
        self.autopilot, self._clock, self._settings = (
            Autopilot(endpoint, system_id, imu_rate, clock),
            clock,
            Settings.new(),
        )
        self._senses, self.tunables = Senses(self.autopilot, self._arrivals), (self._settings,)
        self._origins = Interval(_ORIGIN_PERIOD)
        self._smoothed: tuple[Vec3, Vec3] | None = None

    def prepare(self, agent: Agent) -> None:
        agent.parameters.set_all({name: value for name, value in _GAINS.items() if name in agent.parameters})
        agent.commander.safety.watches_battery = agent.health.judges_imu = False  # the autopilot does

    def attach(self, agent: Agent, service: MavlinkService) -> None:
        self._agent, self._steering = agent, Steering(agent, self.autopilot, self._settings, self._clock)
        self._router = Router(
            self.autopilot, service.links, lambda: self._steering.let_go("a station steers the autopilot")
        )
        service.overhear, service.motors_turn = self._router.from_station, lambda: self.autopilot.armed
        agent.commander.safety.objectors += (self._steering.objection, self._lateness)

    def trouble(self) -> str | None:
        return self.autopilot.trouble()

    def wait(self) -> bool:
        if self._senses.imu.ticks:
            return True
        autopilot, frames, now = self.autopilot, self.autopilot.link.poll(), self._clock()
        for frame in frames:
            if not (frame.message and autopilot.receive(frame.message, now)):
                self._router.from_autopilot(frame, now)
            if frame.message and sender(frame.message) == autopilot.node:
                self._senses.receive(frame.message)
        autopilot.is_indoors = not IN_A_ROOM.isdisjoint(self._agent.navigator.chosen)
        autopilot.tick(now)
        if autopilot.dialect:
            self._steering.watch(autopilot.dialect, self._lateness())
        if not frames:
            time.sleep(_IDLE_SLEEP)
        return bool(self._senses.imu.ticks)

    def read(self) -> Samples:
        gyro, accel = self._senses.imu.ticks.popleft()
        if not self._agent.state.attitude_valid and math.isfinite(sum(gyro + accel)):
            # The estimator aligns only at rest. That is so while the autopilot is disarmed, however it shakes.
            before = self._smoothed or (gyro, accel)
            self._smoothed = (before[0] + (gyro - before[0]) * _SMOOTHING, before[1] + (accel - before[1]) * _SMOOTHING)
            gyro, accel = (gyro, accel * 0.0) if self.autopilot.armed else self._smoothed
        self._samples.imu.gyro[:], self._samples.imu.accel[:] = gyro, accel
        return self._tick()

    def write(self, throttles: Array) -> None:
        if (dialect := self.autopilot.dialect) is None:
            return
        self._steering.tick(dialect, self._lateness())
        if self._ticks % _TICKS_PER_ODOMETRY == 0 and self._agent.state.position_valid:
            wanted = self._settings.odometry + (self._agent.parameters.get("EST_SOURCE") != 0) >= 2
            if wanted and self._settings.odometry and (taken_at := self.autopilot.sync.to_ours(self._senses.stamp)):
                self.autopilot.link.send(self._steering.odometry(dialect, max(taken_at, 0.0)))
                self._tell_origin()

    def close(self) -> None:
        dialect = self.autopilot.dialect
        for _ in range(3 if dialect and self.autopilot.is_steered and self.autopilot.mode == dialect.steered else 0):
            self.autopilot.order(dialect.enter(dialect.holding))  # type: ignore[union-attr]
        self.autopilot.link.close()

    def _tell_origin(self) -> None:
        """Without GPS the autopilot has no origin, and will not fly on odometry until it is given one."""
        autopilot, navigator = self.autopilot, self._agent.navigator
        if navigator.chosen[0] in OUTDOORS or autopilot.armed or autopilot.place or not navigator.frame:
            return
        lat, lon, alt = navigator.frame.origin.to_wire()
        if (lat or lon) and self._origins.due(self._clock()):
            autopilot.link.send(mav.MAVLink_set_gps_global_origin_message(autopilot.node.system, lat, lon, alt))

    def _lateness(self) -> str | None:
        taken_at = self.autopilot.sync.to_ours(self._senses.stamp)
        return "the autopilot's sensors are late" if not taken_at or self._clock() - taken_at > _OLDEST_SAMPLE else None
