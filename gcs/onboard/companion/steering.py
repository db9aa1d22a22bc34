"""Takes control of the autopilot, sends it setpoints, and lets go. It never asks for control twice."""

import math
from typing import Any

from gcs.clock import Clock, Interval
from gcs.geometry.angles import wrap
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import compose, euler, from_euler, quat, to_body
from gcs.geometry.vector import Vec3
from gcs.kernels import Record
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.perch import LANDINGS
from gcs.mavlink.text import Severity
from gcs.onboard.agent import Agent
from gcs.onboard.companion.autopilot import Autopilot
from gcs.onboard.companion.autopilots import Dialect
from gcs.onboard.hardware import PERIOD
from gcs.onboard.parameters import tunable
from gcs.onboard.safety import Hazard

_TICKS_PER_SETPOINT = 5
_ANNOUNCING_TIME, _ENTERING_TIME = 0.3, 2.0  # s; PX4 wants setpoints before it takes the mode
_RESEND_PERIOD, _HANDOVER_TIME = 0.3, 3.0  # s
_OFFSET_MEMORY = 0.01  # for each setpoint
_IGNORE_RATES = 0b111
_THROTTLES = (0.3, 1.8)  # of the hover's


class Settings(Record):
    output: int = tunable(
        "CMP_OUTPUT", 0, "", (0, 1), "What the companion sends", choices=("Attitude", "Position"), disarmed_only=True
    )
    odometry: int = tunable(
        "CMP_ODOMETRY", 1, "", (0, 2), "When it sends its estimate", choices=("Never", "Without GPS", "Always")
    )
    disagreement: float = tunable(
        "CMP_DISAGREE", 5.0, "m", (0.5, 100), "Distance of the two estimates at which it lets go"
    )


class Steering:
    def __init__(self, agent: Agent, autopilot: Autopilot, settings: Settings, clock: Clock) -> None:
        self._agent, self._commander, self._state = agent, agent.commander, agent.state
        self._autopilot, self._settings, self._clock = autopilot, settings, clock
        self._taken_at: float | None = None
        self._entered, self._mode_before, self._ticks = False, -1, 0
        self._handover: tuple[int, float] | None = None
        self._resends = Interval(_RESEND_PERIOD)
        self._yaw_offset, self._offset = 0.0, Vec3(0.0, 0.0, 0.0)
        self._commander.home = Vec3(0.0, 0.0, 0.0)
        self._setpoint(Dialect())  # compiles now
        self.odometry(Dialect(), 0.0)

    def objection(self) -> str | None:
        autopilot, dialect = self._autopilot, self._autopilot.dialect
        if dialect is None or autopilot.trouble():
            return autopilot.trouble()
        if not (autopilot.armed and autopilot.in_air):
            return f"take off with {dialect.name} first"
        if autopilot.mode not in dialect.hovering or self._handover:
            return f"{dialect.name} is not hovering; press Hold"
        if (
            len(autopilot.parameters) < len(dialect.parameters)
            or not math.isfinite(autopilot.hover_throttle)
            or not autopilot.local
        ):
            return f"{dialect.name} has not reported all that is needed"
        return dialect.objection(autopilot.parameters) or self._disagreement()

    def let_go(self, reason: str, then: int | None = None) -> None:
        """`then` is the mode in which to leave the autopilot."""
        if self._taken_at is None and not self._commander.armed:
            self._handover = self._handover if then is not None else None
            return
        self._taken_at, self._autopilot.is_steered = None, False
        self._handover = None if then is None else (then, self._clock() + _HANDOVER_TIME)
        self._resends.expire()
        self._commander.say(Severity.WARNING, f"Companion lets go: {reason}")
        self._commander.disarm(force=True)

    def watch(self, dialect: Dialect, lateness: str | None) -> None:
        """Call often, whether or not there are ticks."""
        autopilot, now = self._autopilot, self._clock()
        if self._handover:
            self._hand_over(dialect, *self._handover, now)
        if self._taken_at is None:
            return
        self._entered |= autopilot.mode == dialect.steered
        if not autopilot.armed or autopilot.mode != (dialect.steered if self._entered else self._mode_before):
            self.let_go("the autopilot's mode was changed")
        elif lateness:
            self.let_go(lateness, dialect.holding)
        elif not self._entered and now - self._taken_at > _ENTERING_TIME:
            self.let_go(f"{dialect.name} did not take the mode")
        elif not self._entered and now - self._taken_at > _ANNOUNCING_TIME and self._resends.due(now):
            autopilot.order(dialect.enter(dialect.steered))

    def tick(self, dialect: Dialect, lateness: str | None) -> None:
        commander, autopilot, self._ticks = self._commander, self._autopilot, self._ticks + 1
        if self._ticks % _TICKS_PER_SETPOINT:
            return
        self._compare_frames()
        if commander.armed and self._taken_at is None:
            self._taken_at, self._entered, self._mode_before = self._clock(), False, autopilot.mode
            autopilot.is_steered = True
        if self._taken_at is None:
            return
        if not commander.armed or Hazard.POSITION_LOST in commander.safety.hazards:
            self.let_go("it cannot go on", dialect.holding)
        elif reason := lateness or self._disagreement():
            self.let_go(reason, dialect.holding)
        elif commander.mode in LANDINGS or commander.pilot.descending_to_land:
            self.let_go("the autopilot lands", dialect.landing)
        else:
            autopilot.link.send(self._setpoint(dialect))

    def odometry(self, dialect: Dialect, taken_at: float) -> Message:
        state, unknown = self._state, [math.nan] * 21
        velocity = to_body(quat(state.attitude), Vec3(*state.velocity.tolist()))
        values: list[Any] = [*state.position.tolist(), state.attitude.tolist(), *velocity, *state.rate.tolist()]
        values += (unknown, unknown, 0, mav.MAV_ESTIMATOR_TYPE_VIO, 100)
        return mav.MAVLink_odometry_message(
            round(taken_at * 1e6), dialect.odometry_frame, mav.MAV_FRAME_BODY_FRD, *values
        )

    def _hand_over(self, dialect: Dialect, mode: int, until: float, now: float) -> None:
        """Only ever out of the mode that it was steered in, so that it cannot overrule the pilot."""
        if self._autopilot.mode != dialect.steered or now > until:
            self._handover = None
        elif self._resends.due(now):
            self._autopilot.order(dialect.enter(mode))

    def _compare_frames(self) -> None:
        """The autopilot has a north and an origin of its own."""
        autopilot, here = self._autopilot, Vec3(*self._state.position.tolist())
        if not autopilot.armed:
            self._commander.home = here
        weight = _OFFSET_MEMORY if self._commander.armed else 10 * _OFFSET_MEMORY
        if math.isfinite(autopilot.yaw):
            self._yaw_offset += wrap(autopilot.yaw - euler(self._state.attitude)[2] - self._yaw_offset) * weight
        if autopilot.local and math.isfinite(sum(autopilot.local)):
            self._offset += (autopilot.local - here - self._offset) * weight

    def _disagreement(self) -> str | None:
        frame, place = self._agent.estimator.frame, self._autopilot.place
        if not (frame and place and self._agent.parameters.get("EST_SOURCE") == 0):
            return None
        apart = math.dist(frame.to_local(place)[:2], self._state.position[:2])
        return f"its position is {apart:.1f} m from the autopilot's" if apart > self._settings.disagreement else None

    def _setpoint(self, dialect: Dialect) -> Message:
        agent, autopilot, reference = self._agent, self._autopilot, self._agent.reference
        address = (round(self._ticks * PERIOD * 1e3) % 2**32, *autopilot.node)
        attitude = compose(from_euler(0.0, 0.0, float(self._yaw_offset)), quat(agent.wrench.attitude))
        if self._settings.output:
            motion = (*(reference.position + self._offset), *reference.velocity, *reference.acceleration)
            heading = (wrap(reference.yaw + self._yaw_offset), reference.yaw_rate)
            return mav.MAVLink_set_position_target_local_ned_message(
                *address, mav.MAV_FRAME_LOCAL_NED, 0, *motion, *heading
            )  # type: ignore[call-arg]
        share = min(max(agent.wrench.thrust / (agent.model.mass * GRAVITY), _THROTTLES[0]), _THROTTLES[1])
        name = ("POS_Z_P", "PID_Z_POS_P", "SDRE_Z_POS_P")[int(agent.parameters.get("CTL_POSITION", 0))]
        gain = agent.parameters.get(name, 1.0)
        climb = (self._state.position[2] - reference.position[2]) * gain - reference.velocity[2]
        thrust = dialect.thrust_field(min(autopilot.hover_throttle * share, 1.0), climb, autopilot.parameters)
        return mav.MAVLink_set_attitude_target_message(*address, _IGNORE_RATES, list(attitude), 0, 0, 0, thrust)
