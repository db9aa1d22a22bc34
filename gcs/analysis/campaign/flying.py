"""Flies one flight, and measures it against the simulator's truth."""

import contextlib
import math
from collections.abc import Iterable, Mapping

import numpy as np

from gcs.analysis.campaign.flight import Flight, Outcome, Setup
from gcs.analysis.rehearsal import rehearse_in
from gcs.errors import PerchError
from gcs.kernels import Array
from gcs.mission.plan import Plan
from gcs.onboard.hardware import RATE
from gcs.sim.scenarios import COLUMNS, Recorder, Run, find_scenario, fly_scenario
from gcs.sim.scripts.steps import ROW_PERIOD, take_off
from gcs.sim.simulation import Simulation
from gcs.text import printable

MISSION_FIGURES = ("waypoints_reached", "distance_m", "fence_margin_m", "photos")

_TICKS_PER_ROW = round(ROW_PERIOD * RATE)
_TICKS_PER_LOOK = 25  # for walls, which the physics lets the vehicle pass through
_TIPPED_OVER = 0.25  # the square of the sine of half the tilt: 60°
_SINKING_FEET = 0.05  # m
_LONGEST_FALL, _TUMBLE = 120.0, 2.0  # s
_LONGEST_TEXT = 400


def fly(flight: Flight) -> Outcome:
    return fly_and_record(flight)[0]


def fly_and_record(flight: Flight) -> tuple[Outcome, Run]:
    """Whatever goes wrong is in the outcome."""
    attempt = _Attempt(flight)
    try:
        attempt.fly()
    except Exception as error:  # noqa: BLE001 - a fault in the flight code is a finding
        attempt.error = f"raised {type(error).__name__}: {error}"
        attempt.lasting = not isinstance(error, MemoryError | OSError)
    return attempt.outcome(), Run(attempt.rows)


def compile_kernels(flights: Iterable[Flight]) -> None:
    """A short flight in each world fills the cache on the disk, or every worker would compile the same."""
    for setup in {flight.setup.labels["world"]: flight.setup for flight in flights}.values():
        with contextlib.suppress(Exception):  # the flights themselves will report it
            simulation = Simulation(setup.airframe, setup.world, 0)
            take_off(simulation, 1.0)
            simulation.run(2.0)


class _Witness:
    """Sees every tick, as an impact is over within a row."""

    def __init__(self, recorder: Recorder, records: bool) -> None:
        self.recorder, self._records, simulation = recorder, records, recorder.simulation
        self.contact_speed, self.crash = 0.0, ""
        self._truth, self._room = simulation.aircraft.truth, simulation.aircraft.room
        self._velocity, self._speed, self._ticks = self._truth.velocity, 0.0, 0
        self._reach = simulation.airframe.arm + simulation.airframe.rotors.radius
        simulation.agent.observers.append(self._watch)

    def see_it_down(self) -> None:
        """Motors that stop in the air end the flight, but not the fall."""
        simulation, self._records = self.recorder.simulation, False
        if not (simulation.agent.commander.armed or self._truth.touching or self._truth.held):
            simulation.run_until(lambda: bool(self._truth.touching), _LONGEST_FALL, "the end of the fall")
            simulation.run(_TUMBLE)

    def _watch(self) -> None:
        truth, self._ticks = self._truth, self._ticks + 1
        if truth.touching:
            self.contact_speed = max(self.contact_speed, self._speed)
            self._speed = 0.0
            if truth.attitude[1] ** 2 + truth.attitude[2] ** 2 > _TIPPED_OVER:
                self._crashed("it tipped over on the ground")
        else:
            self._speed = math.hypot(*self._velocity.tolist())
        if self._ticks % _TICKS_PER_LOOK == 0:
            self._look_round()
        if self._records and self._ticks % _TICKS_PER_ROW == 0:
            self.recorder.record()

    def _look_round(self) -> None:
        room, (north, east, down) = self._room, self._truth.position.tolist()
        if not math.isfinite(north + east + down):
            self._crashed("the physics diverged")
        elif room.clearance_beside((north, east, down + room.floor - _SINKING_FEET)) <= self._reach:
            self._crashed("it struck a wall, a pole or a table")

    def _crashed(self, how: str) -> None:
        self.crash = self.crash or f"{how} at {self.recorder.time:.1f} s"


class _Attempt:
    def __init__(self, flight: Flight) -> None:
        self._setup, self._seed = flight.setup, flight.seed
        self.error, self.unfinished, self.lasting = "", "", True
        self._figures: Mapping[str, float] = {}
        self._events: list[str] = []
        self._witness: _Witness | None = None

    @property
    def rows(self) -> Array:
        return self._witness.recorder.rows if self._witness else np.empty((0, len(COLUMNS)))

    @property
    def _failsafe(self) -> bool:
        return bool(self._witness and self._witness.recorder.simulation.agent.commander.failsafe_at > -math.inf)

    def fly(self) -> None:
        try:
            if isinstance(self._setup.task, str):
                self._fly_scenario(self._setup.task)
            else:
                self._fly_mission(self._setup.task)
        except PerchError as error:
            self.unfinished = str(error)
        if self._witness:
            self._witness.see_it_down()

    def _fly_scenario(self, name: str) -> None:
        simulation = Simulation(self._setup.airframe, self._setup.world, self._seed)
        commander, recorder = simulation.agent.commander, Recorder(simulation, self._setup.faults)
        self._witness = _Witness(recorder, records=False)
        try:
            self._figures = fly_scenario(name, recorder, expects_trouble=True).figures
        finally:
            self._events = [notice.text for notice in commander.notices]
        if not (commander.armed or find_scenario(name).lands or self._failsafe):
            self.unfinished = "the motors stopped"

    def _fly_mission(self, plan: Plan) -> None:
        setup = self._setup

        def watch(simulation: Simulation) -> None:
            self._witness = _Witness(Recorder(simulation, setup.faults), records=True)
            self._witness.recorder.record()

        flown = rehearse_in(setup.world, plan, setup.airframe, self._seed, on_armed=watch)
        values = (flown.reached, flown.distance, flown.fence_margin, flown.photos)
        self._figures = {name: value for name, value in zip(MISSION_FIGURES, values, strict=True) if value is not None}
        self._events = flown.events
        if not (flown.completed or self._failsafe or (flown.landed and (flown.fence_margin or 0) < 0)):
            self.unfinished = f"{flown.reached} of {flown.waypoints} waypoints" + ", no landing" * (not flown.landed)

    def outcome(self) -> Outcome:
        crash, not_as_asked, measures = "", "", {}
        if (witness := self._witness) and len(rows := self.rows):
            crash, not_as_asked = witness.crash, _not_as_asked(self._setup, witness.recorder)
            measures = _errors(Run(rows)) | {
                "contact_speed_ms": witness.contact_speed,
                "duration_s": round(witness.recorder.time, 3),
                "battery_left": max(float(witness.recorder.simulation.aircraft.truth.charge), 0.0),
            }
        return Outcome(
            crash=crash,
            error=_line(self.error),
            unfinished=_line(self.unfinished),
            not_as_asked=not_as_asked,
            failsafe=self._failsafe,
            measures=_finite(measures),
            figures=_finite(self._figures),
            events=tuple(map(_line, self._events)),
            lasting=self.lasting,
        )


def _not_as_asked(setup: Setup, recorder: Recorder) -> str:
    """Such a flight would pass for proof of what it never tried."""
    if late := recorder.waiting:
        return f"it ended at {recorder.time:.1f} s, before {late[0].fault.spelling} was due"
    flown = recorder.simulation.agent.parameters
    changed = (name for name, value in setup.parameters.items() if flown[name] != value)
    return next((f"the scenario or the agent changed {name} to {flown[name]:g}" for name in changed), "")


def _errors(run: Run) -> dict[str, float]:
    errors: dict[str, float] = {}
    for name, other, axes in (("horizontal", "ref", "ne"), ("vertical", "ref", "d"), ("estimate", "est", "ned")):
        apart = run.distances(axes, other)
        errors |= {f"max_{name}_error_m": apart.max(), f"rms_{name}_error_m": math.sqrt(np.mean(apart**2))}
    return errors


def _finite(values: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items() if math.isfinite(value)}


def _line(text: str) -> str:
    return printable(text)[:_LONGEST_TEXT]
