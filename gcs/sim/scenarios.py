"""Named closed-loop flights, recorded as truth, estimate and reference in the world's frame."""

import contextlib
import io
import math
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from gcs.errors import InputError, PerchError
from gcs.geometry.angles import wrap
from gcs.geometry.rotation import euler
from gcs.kernels import Array
from gcs.mavlink.workshop import Fault
from gcs.sim.config import load_airframe, load_world
from gcs.sim.scripts import contest, monocular, tracking, wind
from gcs.sim.scripts.steps import ROW_PERIOD, Figures, Script, take_off, until
from gcs.sim.simulation import Simulation
from gcs.text import printable, quoted

_AXES = ("n", "e", "d", "vn", "ve", "vd", "yaw")
COLUMNS = (
    "t",
    *(f"{kind}_{axis}" for kind in ("true", "est", "ref") for axis in _AXES),
)
_TIME_LIMIT = 900.0  # s


@dataclass(frozen=True)
class Scenario:
    world: str
    script: Callable[[Simulation], Script]
    lands: bool = False
    """Whether it is meant to end on the ground."""


SCENARIOS = {
    "gps-hover": Scenario("windy", tracking.gps_hover),
    "mocap-square": Scenario("mocap", partial(tracking.square, side=2.0, hover=2.0)),
    "sonar-altitude": Scenario("laser-room", tracking.sinusoid),
    "laser-corner": Scenario("laser-corner", partial(tracking.square, side=1.0, hover=10.0)),
    "flow-square": Scenario("flow-room", partial(tracking.square, side=2.0, hover=10.0)),
    "marker-arena": Scenario("arena", contest.fly, lands=True),
    "mono-room": Scenario("mono-room", monocular.fly),
    "sdre-wind": Scenario("platform", wind.fly, lands=True),
    "upside-down": Scenario("field", tracking.upside_down),
}


class Injection(NamedTuple):
    fault: Fault
    start: float
    """Seconds after arming."""
    seconds: float = math.inf

    @classmethod
    def parse(cls, text: str, where: str = "--fault") -> "Injection":
        faults, found = (
            {each.spelling: each for each in Fault},
            re.fullmatch(r"(.*)@(\d+\.?\d*)(?:\+(\d+\.?\d*))?", text),
        )
        if not (found and found[1] in faults):
            raise InputError(
                f"{where} {quoted(text)}: write NAME@START or NAME@START+SECONDS, with one of {', '.join(faults)}"
            )
        return cls(faults[found[1]], float(found[2]), float(found[3] or math.inf))


@dataclass(frozen=True)
class Run:
    rows: Array
    """One row every 20 ms from arming, laid out as COLUMNS."""
    events: tuple[str, ...] = ()
    figures: Figures = field(default_factory=dict)

    def column(self, name: str) -> Array:
        return self.rows[:, COLUMNS.index(name)]

    def distances(self, axes: str, other: str = "ref") -> Array:
        """Between the truth and the reference, or "est", over some of the axes "ned"."""
        errors = [self.column(f"true_{axis}") - self.column(f"{other}_{axis}") for axis in axes]
        return np.asarray(np.linalg.norm(errors, axis=0))

    def worst_error(self, axes: str) -> float:
        return float(self.distances(axes).max())

    def as_csv(self) -> bytes:
        table = io.BytesIO()
        np.savetxt(table, self.rows, "%.5f", ",", header=",".join(COLUMNS), comments="")
        return table.getvalue()


class Recorder:
    """Takes the rows of one flight, and injects each fault when it is due. What it has outlasts a failure."""

    def __init__(self, simulation: Simulation, faults: Sequence[Injection] = ()) -> None:
        self.simulation, self.faults = simulation, faults
        self.waiting = list(faults)
        self.time = 0.0
        """Of the last row."""
        self._cells, self._offset = array("d"), np.zeros(3)

    @property
    def rows(self) -> Array:
        return np.array(self._cells).reshape(-1, len(COLUMNS))

    def record(self) -> None:
        """Call on arming, and then every ROW_PERIOD."""
        simulation = self.simulation
        if not self._cells:
            self._offset = _estimator_origin(simulation)
        self.time = len(self._cells) // len(COLUMNS) * ROW_PERIOD
        self._cells.fromlist([self.time, *_row(simulation, self._offset)])
        for due in [each for each in self.waiting if each.start <= self.time]:
            self.waiting.remove(due)
            simulation.aircraft.faults.inject(due.fault, due.seconds)
        if self.faults and Fault.LINK_LOSS not in simulation.aircraft.faults.active:
            simulation.agent.commander.safety.heard_station()


def find_scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"{printable(name)}: no such scenario; choose from {', '.join(SCENARIOS)}")
    return SCENARIOS[name]


def run_scenario(
    name: str,
    seed: int,
    airframe: str = "quad",
    faults: Sequence[Injection] = (),
    settings: Mapping[str, float] | None = None,
    **parts: str,
) -> Run:
    """`settings` are parameters of the agent."""
    world = load_world(find_scenario(name).world)
    simulation = Simulation(load_airframe(airframe), world, seed, None, **parts)
    simulation.agent.parameters.set_all(settings or {})
    return fly_scenario(name, Recorder(simulation, faults), expects_trouble=bool(faults))


def fly_scenario(name: str, recorder: Recorder, expects_trouble: bool) -> Run:
    """In the recorder's simulation, which may have any world. If trouble is expected, a failsafe may end it."""
    scenario, simulation = find_scenario(name), recorder.simulation
    commander, figures = simulation.agent.commander, dict[str, float]()
    script = _keeping(figures, scenario.script(simulation))
    next(script)
    recorder.record()
    for _ in chain([None], _until_a_failsafe_is_over(simulation, script) if expects_trouble else script):
        simulation.run(ROW_PERIOD)
        recorder.record()
        if not (commander.armed or expects_trouble or scenario.lands) or recorder.time > _TIME_LIMIT:
            said = "; ".join(notice.text for notice in commander.notices)
            raise PerchError(f"{name} failed after {recorder.time:.1f} s. The agent said: {said}")
    return Run(recorder.rows, tuple(notice.text for notice in commander.notices), figures)


def warm_up(with_slam: bool = False, **parts: str) -> None:
    """A short flight on each source of position, which compiles or loads every kernel that a real one will call."""
    for world in ("field", "mocap", "lab", *(("arena", "mono-room") if with_slam else ())):
        with contextlib.suppress(PerchError):  # a plugin may need other sensors, or lack the world's parameters
            simulation = Simulation(load_airframe("quad"), load_world(world), 0, None, **parts)
            take_off(simulation, 1.0)
            simulation.run(2.0)


def _keeping(figures: dict[str, float], script: Script) -> Iterator[None]:
    figures.update((yield from script) or {})


def _until_a_failsafe_is_over(simulation: Simulation, script: Iterator[None]) -> Iterator[None]:
    """A failsafe takes the flight from the script."""
    commander = simulation.agent.commander
    for _ in script:
        yield
        if commander.failsafe_at > -math.inf:
            yield from until(lambda: not commander.busy)
            return


def _estimator_origin(simulation: Simulation) -> Array:
    """Where the estimator's origin lies in the world. GPS error therefore counts against the flight."""
    frame = simulation.agent.estimator.frame
    if frame is None:
        raise PerchError("the agent never found its position")
    north, east, down = simulation.aircraft.frame.to_local(frame.origin)
    if "gps" in simulation.aircraft.sensors and not simulation.aircraft.sensors.keys() & {"motion_capture", "sonar"}:
        # A barometer gives height above the place of arming, which is how missions state it.
        down = simulation.aircraft.truth.position[2] - simulation.agent.state.position[2]
    return np.array((north, east, down))


def _row(simulation: Simulation, offset: Array) -> list[float]:
    truth, state, reference = simulation.aircraft.truth, simulation.agent.state, simulation.agent.reference
    return [
        *truth.position.tolist(), *truth.velocity.tolist(), euler(truth.attitude)[2],
        *(state.position + offset).tolist(), *state.velocity.tolist(), euler(state.attitude)[2],
        *(reference.position + offset).tolist(), *reference.velocity.tolist(), wrap(reference.yaw),
    ]  # fmt: skip
