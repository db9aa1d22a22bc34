"""Named closed-loop flights, recorded as truth, estimate and reference in the world's frame."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from gcs.errors import InputError, PerchError
from gcs.geometry.angles import wrap
from gcs.geometry.rotation import euler, from_euler
from gcs.geometry.vector import Vec3
from gcs.kernels import Array
from gcs.mavlink.workshop import Fault
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from gcs.text import quoted

_AXES = ("n", "e", "d", "vn", "ve", "vd", "yaw")
COLUMNS = (
    "t",
    *(f"{kind}_{axis}" for kind in ("true", "est", "ref") for axis in _AXES),
)
_ROW_PERIOD = 0.02  # s
_TIME_LIMIT = 300.0  # s
_WAVE_HEIGHT, _WAVE_PERIOD = 0.5, 10.0  # m each way, s

Script = Iterator[None]
"""Yields once for each row to record. What comes before the first yield is preparation."""


def _until(condition: Callable[[], bool]) -> Script:
    while not condition():
        yield


def _for(simulation: Simulation, seconds: float) -> Script:
    end = simulation.aircraft.time + seconds
    return _until(lambda: simulation.aircraft.time > end - _ROW_PERIOD / 2)


def _take_off(simulation: Simulation, height: float) -> None:
    simulation.run_until_ready()
    simulation.agent.commander.arm()
    simulation.agent.commander.take_off(height)


def _gps_hover(simulation: Simulation) -> Script:
    _take_off(simulation, 5.0)
    yield from _for(simulation, 60.0)


def _hover_indoors(simulation: Simulation, height: float, seconds: float) -> Script:
    simulation.agent.parameters.set("NAV_CLIMB", 0.5)
    _take_off(simulation, height)
    yield from _until(lambda: not simulation.agent.commander.busy)
    yield from _for(simulation, seconds)


def _square(simulation: Simulation, side: float, hover: float) -> Script:
    commander = simulation.agent.commander
    yield from _hover_indoors(simulation, 1.0, hover)
    start = commander.pilot.target
    for north, east in ((1, 0), (1, 1), (0, 1), (0, 0)):
        commander.go_to(start + Vec3(north, east, 0) * side, yaw=0.0, speed=0.5)
        yield from _until(lambda: not commander.busy)
    yield from _for(simulation, 2.0)


def _sinusoid(simulation: Simulation) -> Script:
    pilot, times = simulation.agent.commander.pilot, np.arange(0, 3 * _WAVE_PERIOD, _ROW_PERIOD)
    yield from _hover_indoors(simulation, 0.7, 2.0)
    bottom, rate = pilot.target.z, math.tau / _WAVE_PERIOD
    for phase in (rate * times).tolist():
        pilot.path.target[2] = bottom - _WAVE_HEIGHT * (1 - math.cos(phase))
        pilot.path.target_velocity[2] = -_WAVE_HEIGHT * rate * math.sin(phase)
        yield


def _upside_down(simulation: Simulation) -> Script:
    simulation.aircraft.hold((0.0, 0.0, -20.0), from_euler(math.pi, 0.0, 0.0))
    simulation.run(6.0)
    simulation.agent.commander.arm(force=True)
    simulation.aircraft.release()
    yield from _for(simulation, 15.0)


@dataclass(frozen=True)
class Scenario:
    world: str
    script: Callable[[Simulation], Script]


SCENARIOS = {
    "gps-hover": Scenario("windy", _gps_hover),
    "mocap-square": Scenario("mocap", partial(_square, side=2.0, hover=2.0)),
    "sonar-altitude": Scenario("laser-room", _sinusoid),
    "laser-corner": Scenario("laser-corner", partial(_square, side=1.0, hover=10.0)),
    "flow-square": Scenario("flow-room", partial(_square, side=2.0, hover=10.0)),
    "upside-down": Scenario("field", _upside_down),
}


class Injection(NamedTuple):
    fault: Fault
    start: float
    """Seconds after arming."""
    seconds: float = math.inf

    @classmethod
    def parse(cls, text: str) -> "Injection":
        faults, found = (
            {each.spelling: each for each in Fault},
            re.fullmatch(r"(.*)@(\d+\.?\d*)(?:\+(\d+\.?\d*))?", text),
        )
        if not (found and found[1] in faults):
            raise InputError(
                f"--fault {quoted(text)}: write NAME@START or NAME@START+SECONDS, with one of {', '.join(faults)}"
            )
        return cls(faults[found[1]], float(found[2]), float(found[3] or math.inf))


@dataclass(frozen=True)
class Run:
    rows: Array
    """One row every 20 ms from arming, laid out as COLUMNS."""
    events: tuple[str, ...] = ()

    def column(self, name: str) -> Array:
        return self.rows[:, COLUMNS.index(name)]

    def worst_error(self, axes: str) -> float:
        """The largest distance between truth and reference over some of the axes "ned"."""
        errors = [self.column(f"true_{axis}") - self.column(f"ref_{axis}") for axis in axes]
        return float(np.linalg.norm(errors, axis=0).max())


def run_scenario(
    name: str,
    seed: int,
    airframe: str = "quad",
    faults: Sequence[Injection] = (),
    settings: Mapping[str, float] | None = None,
    **parts: str,
) -> Run:
    """`settings` are parameters of the agent."""
    scenario = SCENARIOS.get(name)
    if scenario is None:
        raise InputError(f"{name}: no such scenario; choose from {', '.join(SCENARIOS)}")
    simulation = Simulation(load_airframe(airframe), load_world(scenario.world), seed, None, **parts)
    simulation.agent.parameters.set_all(settings or {})
    script = scenario.script(simulation)
    next(script)
    offset = _estimator_origin(simulation)
    rows = [[0.0, *_row(simulation, offset)]]
    commander, waiting = simulation.agent.commander, list(faults)
    for _ in chain([None], _until_a_failsafe_is_over(simulation, script) if faults else script):
        for due in [each for each in waiting if each.start <= rows[-1][0]]:
            waiting.remove(due)
            simulation.aircraft.faults.inject(due.fault, due.seconds)
        if faults and Fault.LINK_LOSS not in simulation.aircraft.faults.active:
            simulation.agent.commander.safety.heard_station()
        simulation.run(_ROW_PERIOD)
        rows.append([len(rows) * _ROW_PERIOD, *_row(simulation, offset)])
        if not (commander.armed or faults) or rows[-1][0] > _TIME_LIMIT:
            said = "; ".join(notice.text for notice in commander.notices)
            raise PerchError(f"{name} failed after {rows[-1][0]:.1f} s. The agent said: {said}")
    return Run(np.array(rows), tuple(notice.text for notice in commander.notices))


def warm_up(**parts: str) -> None:
    """A short flight on each source of position, which compiles or loads every kernel that a real one will call."""
    for world in ("field", "mocap", "lab"):
        with contextlib.suppress(PerchError):  # a plugin may need other sensors, or lack the world's parameters
            simulation = Simulation(load_airframe("quad"), load_world(world), 0, None, **parts)
            _take_off(simulation, 1.0)
            simulation.run(2.0)


def _until_a_failsafe_is_over(simulation: Simulation, script: Script) -> Script:
    """A failsafe takes the flight from the script."""
    commander = simulation.agent.commander
    for _ in script:
        yield
        if commander.failsafe_at > -math.inf:
            break
    yield from _until(lambda: not commander.busy)


def _estimator_origin(simulation: Simulation) -> Array:
    """Where the estimator's origin lies in the world. GPS error therefore counts against the flight."""
    frame = simulation.agent.estimator.frame
    if frame is None:
        raise PerchError("the agent never found its position")
    north, east, down = simulation.aircraft.frame.to_local(frame.origin)
    if not simulation.aircraft.sensors.keys() & {"motion_capture", "sonar"}:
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
