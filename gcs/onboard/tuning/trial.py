"""Adds a test signal to one reference while the vehicle hovers, and records the answer.

For a step or a doublet the loops around the one on trial are held still, or they would cancel the signal. A chirp
lasts too long for that; its record has the whole reference, their share included.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gcs.errors import Refused
from gcs.geometry.angles import euler_angles, wrap
from gcs.mavlink.perch import Mode
from gcs.mavlink.text import Severity
from gcs.mavlink.trials import BOUNDS, Axis, Recording, Shape, Signal
from gcs.onboard.commander import Commander
from gcs.onboard.guidance import trajectory
from gcs.onboard.hardware import PERIOD
from gcs.onboard.signals import Excitation, State, Wrench

_LEAST_HEIGHT = 0.8  # m above home
_CALM_SPEED = 0.5  # m/s
_ARRIVED = 0.01  # m/s and rad/s
_CALM_DISTANCE = 1.0  # m
_MAX_TILT = 0.85  # rad
_MAX_RATE = 6.0  # rad/s
_MAX_SINK = 0.5  # m
_MOST_ROWS = 800
_RATES, _TILTS = (Axis.ROLL_RATE, Axis.PITCH_RATE, Axis.YAW_RATE), (Axis.ROLL, Axis.PITCH)


class Unsteady(Refused):
    """It is worth asking again in a moment."""


@dataclass
class _Run:
    number: int
    signal: Signal
    orders_taken: int
    origin: list[float]
    yaw: float
    ticks: int = 0
    rows: list[tuple[float, float]] = field(default_factory=list)

    @property
    def ticks_per_row(self) -> int:
        return math.ceil(self.signal.end / PERIOD / _MOST_ROWS)


class Trials:
    def __init__(self, commander: Commander, state: State, wrench: Wrench) -> None:
        self.listeners: list[Callable[[int, Recording], None]] = []
        """Given each trial's number and record as it ends."""
        self.running: _Run | None = None
        self._commander, self._state, self._wrench = commander, state, wrench
        self._reference = commander.pilot.reference
        self._last_number: int | None = None

    @property
    def is_steady(self) -> bool:
        state, reference = self._state, self._reference
        arrived = not self._commander.pilot.path.velocity.any() and math.hypot(*reference.velocity) < _ARRIVED
        near = math.dist(reference.position, state.position) < _CALM_DISTANCE
        return arrived and near and math.hypot(*state.velocity) < _CALM_SPEED and abs(reference.yaw_rate) < _ARRIVED

    def start(self, number: int, signal: Signal) -> None:
        if number == self._last_number:
            return
        if objection := self._objection(signal):
            raise Refused(objection)
        if not self.is_steady:
            raise Unsteady("the vehicle is not steady")
        self._last_number, place = number, self._commander.pilot.target
        self.running = _Run(number, signal, self._commander.orders_taken, list(place), self._reference.yaw)
        self._commander.say(Severity.INFO, f"Trial: {signal.shape.name.lower()} in {signal.axis.words}")

    def stop(self, reason: str = "") -> None:
        run, self.running = self.running, None
        if run is None:
            return
        self._reference.excitation = Excitation.new()
        if self._commander.orders_taken == run.orders_taken:
            self._return(run)
        if reason:
            self._commander.say(Severity.WARNING, f"Trial stopped: {reason}")
        reference, response = np.array(run.rows).reshape(-1, 2).T
        for listener in self.listeners:
            listener(run.number, Recording(run.signal, run.ticks_per_row * PERIOD, reference, response, reason))

    def excite(self, run: _Run) -> None:
        """Call between the trajectory and the controller."""
        if reason := self._danger(run):
            self.stop(reason)
            return
        signal, reference, time = run.signal, self._reference, run.ticks * PERIOD
        axis, value, excitation = signal.axis, signal.value(time), reference.excitation
        isolated = signal.shape is not Shape.CHIRP
        excitation.holds_lean = isolated and axis in (*_RATES[:2], *_TILTS)
        if axis in _RATES:
            excitation.rate[axis - Axis.ROLL_RATE] = value
            excitation.unsteered[axis - Axis.ROLL_RATE] = isolated and time >= signal.start
        elif axis in _TILTS:
            excitation.turn[axis - Axis.ROLL] = value
        elif axis is Axis.YAW:
            reference.yaw += value
        else:
            reference.position[axis - Axis.NORTH] += -value if axis is Axis.HEIGHT else value

    def record(self, run: _Run) -> None:
        """Call after the controller."""
        if run.ticks % run.ticks_per_row == 0:
            run.rows.append(self._sample(run))
        run.ticks += 1
        if run.ticks * PERIOD >= run.signal.end:
            self.stop()

    def _return(self, run: _Run) -> None:
        """By a trajectory from where the trial has left it. The bare error would throw it back at full tilt."""
        pilot = self._commander.pilot
        trajectory.restart(pilot.path, self._state)
        pilot.path.target[:] = run.origin
        pilot.face(run.yaw)

    def _sample(self, run: _Run) -> tuple[float, float]:
        axis, state, wrench, reference = run.signal.axis, self._state, self._wrench, self._reference
        if axis in _RATES:
            return wrench.rate.item(axis - Axis.ROLL_RATE), state.rate.item(axis - Axis.ROLL_RATE)
        if axis <= Axis.YAW:
            wanted, got = (euler_angles(*q.tolist())[axis - Axis.ROLL] for q in (wrench.attitude, state.attitude))
            return (wrap(wanted - run.yaw), wrap(got - run.yaw)) if axis is Axis.YAW else (wanted, got)
        index, sign = axis - Axis.NORTH, -1 if axis is Axis.HEIGHT else 1
        wanted, got = (sign * (place.item(index) - run.origin[index]) for place in (reference.position, state.position))
        return wanted, got

    def _objection(self, signal: Signal) -> str | None:
        commander, pilot = self._commander, self._commander.pilot
        hovering = pilot.airborne and commander.mode in (Mode.HOLD, Mode.GUIDED) and not commander.busy
        here, room = self._reference.position, BOUNDS[signal.axis].reach * signal.amplitude
        rise = signal.amplitude if signal.axis is Axis.HEIGHT else 0.0
        around = [(room * math.cos(a), room * math.sin(a), -1.5 * rise) for a in np.linspace(0, math.tau, 13)]
        checks = (
            (self.running is None, "another trial is under way"),
            (hovering, "a trial needs the vehicle hovering in Hold"),
            (not commander.safety.hazards, "a failsafe is on"),
            (pilot.home.z - here[2] >= _LEAST_HEIGHT + rise, f"climb to {_LEAST_HEIGHT + rise:.1f} m first"),
            (
                pilot.geofence.is_clear(here + np.array([(0, 0, 0), *around])),
                "the fence is too near for that amplitude",
            ),
        )
        return next((objection for passed, objection in checks if not passed), None)

    def _danger(self, run: _Run) -> str | None:
        signal, state = run.signal, self._state
        (north, east, down), (_, x, y, _) = state.position.tolist(), state.attitude.tolist()
        room = 1.5 * BOUNDS[signal.axis].reach * signal.amplitude + _CALM_DISTANCE
        if self._commander.orders_taken != run.orders_taken or self._commander.safety.hazards:
            return "an order or a failsafe took over"
        if 1 - 2 * (x * x + y * y) < math.cos(_MAX_TILT) or math.hypot(*state.rate.tolist()) > _MAX_RATE:
            return "the vehicle turned too far or too fast"
        sunk = down - run.origin[2] - (signal.amplitude if signal.axis is Axis.HEIGHT else 0.0)
        return "the vehicle strayed" if math.dist((north, east), run.origin[:2]) > room or sunk > _MAX_SINK else None
