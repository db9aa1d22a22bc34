"""Flies proposed gains on the simulated airframe, and searches there for better ones."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from gcs.analysis import loop_model
from gcs.analysis.linear import Array, Margins, margins
from gcs.analysis.loop_model import Gains
from gcs.analysis.step_response import Step, step_of_trial
from gcs.errors import PerchError
from gcs.mavlink.trials import BOUNDS, Axis, Recording, Shape, Signal
from gcs.onboard.agent import Agent
from gcs.onboard.hardware import Hardware
from gcs.onboard.parameters import ParameterStore
from gcs.sim.config import Airframe, Wind, load_world
from gcs.sim.simulation import Simulation

SEARCHED = {
    Axis.ROLL_RATE: ("ATT_TILT_D",),
    Axis.PITCH_RATE: ("ATT_TILT_D",),
    Axis.YAW_RATE: ("ATT_YAW_D",),
    Axis.ROLL: ("ATT_TILT_P", "ATT_TILT_D"),
    Axis.PITCH: ("ATT_TILT_P", "ATT_TILT_D"),
    Axis.YAW: ("ATT_YAW_P", "ATT_YAW_D"),
    Axis.NORTH: ("POS_XY_P", "POS_XY_D"),
    Axis.EAST: ("POS_XY_P", "POS_XY_D"),
    Axis.HEIGHT: ("POS_Z_P", "POS_Z_D"),
}

_INSTEAD = {
    "CTL_ATTITUDE": {
        "ATT_TILT_P": "CAS_TILT_P", "ATT_TILT_D": "CAS_RATE_P", "ATT_YAW_P": "CAS_YAW_P", "ATT_YAW_D": "CAS_YAW_RATE_P",
    },
    "CTL_POSITION": {
        "POS_XY_P": "PID_XY_POS_P", "POS_XY_D": "PID_XY_P", "POS_Z_P": "PID_Z_POS_P", "POS_Z_D": "PID_Z_P",
    },
}  # fmt: skip
_SEARCHED_WEIGHTS = {
    Axis.ROLL_RATE: ("SDRE_TILT_RATE",),
    Axis.PITCH_RATE: ("SDRE_TILT_RATE",),
    Axis.YAW_RATE: ("SDRE_YAW_RATE",),
    Axis.ROLL: ("SDRE_TILT", "SDRE_TILT_RATE"),
    Axis.PITCH: ("SDRE_TILT", "SDRE_TILT_RATE"),
    Axis.YAW: ("SDRE_YAW", "SDRE_YAW_RATE"),
    Axis.NORTH: ("SDRE_XY_POS_P", "SDRE_XY_VEL"),
    Axis.EAST: ("SDRE_XY_POS_P", "SDRE_XY_VEL"),
    Axis.HEIGHT: ("SDRE_Z_POS_P", "SDRE_Z_VEL"),
}

_HEIGHT = 3.0  # m
_SETTLING, _HOVERING = 3.0, 6.0  # s
_GRID = 20  # values of each gain, of which those that keep the margins are flown
_MOST_FLOWN, _REFINEMENTS = 20, 30
_OVERSHOOT_COST, _EFFORT_COST = 0.5, 2.0
_STILL, _GUSTY = Wind(), Wind(speed=3, gusts=1)
_UNFIT = 1e9
_SEARCH_SEED, _CHECK_SEED = 1, 0


@dataclass(frozen=True, eq=False)
class Preview:
    margins: Margins
    instability: str | None
    """Of any loop, this one or another."""
    step: Step | None
    problem: str
    """Why there is no step."""
    effort: float
    """How hard the motors are stirred: the standard deviation of their throttles."""
    wander: float
    """The RMS error of a position loop in the hover before the step, in metres; 0 for other loops."""


def default_parameters() -> ParameterStore:
    return Agent(cast(Hardware, None), time.monotonic).parameters


def preview(axis: Axis, gains: Gains, airframe: Airframe, seed: int = _CHECK_SEED, wind: Wind = _STILL) -> Preview:
    """With unstable gains, the vehicle takes off on the defaults and gets them just before the step."""
    world = load_world("mocap" if gains.get("EST_SOURCE") else "field")
    simulation = Simulation(airframe, world.model_copy(update={"wind": wind, "model_error": 0.0}), seed)
    agent, recordings, throttles = simulation.agent, list[Recording](), list[Array]()
    agent.parameters.set_all({choice: gains[choice] for choice in _INSTEAD})
    agent.trials.listeners.append(lambda _, recording: recordings.append(recording))
    found = margins(loop_model.open_loop(axis, gains, airframe))
    unstable = loop_model.instability_on(gains, airframe)
    try:
        simulation.run_until_ready()
        agent.commander.arm()
        _set_gains(agent, {} if unstable else gains)
        agent.commander.take_off(_HEIGHT)
        simulation.run_until(lambda: not agent.commander.busy, 30, "the take-off")
        simulation.run(_SETTLING)
        wander = _hover(simulation, axis)
        simulation.run_until(lambda: agent.trials.is_steady, 10, "a steady hover")
        _set_gains(agent, gains)
        agent.trials.start(1, Signal(axis, Shape.STEP, BOUNDS[axis].usual))
        agent.observers.append(lambda: throttles.append(agent.allocator.throttles.copy()))
        simulation.run_until(lambda: bool(recordings), 30, "the step")
        effort = float(np.std(throttles, axis=0).mean())
        return Preview(found, unstable, step_of_trial(recordings[0]), "", effort, wander)
    except PerchError as error:
        return Preview(found, unstable, None, str(error), math.nan, math.nan)


def _hover(simulation: Simulation, axis: Axis) -> float:
    agent, errors = simulation.agent, list[float]()
    for _ in range(round(_HOVERING * 10) if axis >= Axis.NORTH else 0):
        simulation.run(0.1)
        errors.append((agent.state.position - agent.reference.position).item(axis - Axis.NORTH))
    return math.sqrt(np.mean(np.square(errors))) if errors else 0.0


def _set_gains(agent: Agent, gains: Gains) -> None:
    for name in (gains.keys() & agent.parameters.gains) - {"GPS_DELAY", "MOCAP_DELAY"}:  # those two are the world's
        agent.parameters.set_all({name: gains[name]}, at_once=True)
    agent.guard.trust()


def suggest(
    axis: Axis,
    gains: Gains,
    airframe: Airframe,
    phase_margin: float = 45.0,
    gain_margin: float = 6.0,
    on_progress: Callable[[float], object] = lambda share: None,
) -> dict[str, float]:
    """The gains of one loop that follow a simulated step best, with little overshoot and motor effort.

    That loop must keep the margins. Every other must too, or at least lose none of what it has.
    """
    from scipy.optimize import minimize

    names, declared = _searched(axis, gains), default_parameters().declarations
    bounds = np.log([(declared[name].low, declared[name].high) for name in names])
    allowed = _constraint(axis, gains, airframe, phase_margin, gain_margin)
    costs: dict[tuple[float, ...], float] = {}

    def values_at(point: Array) -> dict[str, float]:
        return {name: float(f"{value:.3g}") for name, value in zip(names, np.exp(point).tolist(), strict=True)}

    def cost(point: Array) -> float:
        proposed, key = {**gains, **values_at(point)}, tuple(values_at(point).values())
        if key not in costs:
            costs[key] = _cost(axis, proposed, airframe) if allowed(proposed) else _UNFIT
            on_progress(min(len(costs) / (_MOST_FLOWN + _REFINEMENTS + 1), 1.0))
        return costs[key]

    steps = _GRID if len(names) > 1 else 3 * _GRID
    grid = np.stack(np.meshgrid(*(np.linspace(low, high, steps) for low, high in bounds)), -1).reshape(-1, len(names))
    fitting = [point for point in grid if allowed({**gains, **values_at(point)})]
    present = np.log([gains[name] for name in names])
    best = min([present, *fitting[:: max(math.ceil(len(fitting) / _MOST_FLOWN), 1)]], key=cost)
    if cost(best) >= _UNFIT:
        raise PerchError(f"no {' and '.join(names)} keep {phase_margin:g}° and {gain_margin:g} dB, and fly the step")
    simplex = np.clip([best, *(best - 0.15 * np.eye(len(names)))], *bounds.T)
    options = {"maxfev": _REFINEMENTS, "initial_simplex": simplex}
    minimize(cost, best, method="Nelder-Mead", bounds=bounds, options=options)
    return dict(zip(names, min(costs, key=costs.__getitem__), strict=True))


def _searched(axis: Axis, gains: Gains) -> tuple[str, ...]:
    if gains["CTL_POSITION"] == loop_model.RICCATI:
        return _SEARCHED_WEIGHTS[axis]
    instead = {old: new for choice, pairs in _INSTEAD.items() if gains[choice] for old, new in pairs.items()}
    return tuple(instead.get(name, name) for name in SEARCHED[axis])


def _constraint(axis: Axis, gains: Gains, airframe: Airframe, phase: float, gain: float) -> Callable[[Gains], bool]:
    floors = {axis: (phase, gain)}
    for other in loop_model.TITLES.keys() - {axis}:
        now = margins(loop_model.open_loop(other, gains, airframe))
        floors[other] = (min(phase, now.phase), min(gain, abs(now.gain))) if now.stable else (phase / 3, gain / 3)

    def allowed(proposed: Gains) -> bool:
        found = ((margins(loop_model.open_loop(each, proposed, airframe)), floor) for each, floor in floors.items())
        return all(m.stable and m.phase >= least[0] - 1e-9 and abs(m.gain) >= least[1] - 1e-9 for m, least in found)

    return allowed


def _cost(axis: Axis, gains: Gains, airframe: Airframe) -> float:
    """A position loop flies in gusts: a soft one can follow a step well and yet be blown away."""
    flown = preview(axis, gains, airframe, _SEARCH_SEED, _GUSTY if axis >= Axis.NORTH else _STILL)
    if flown.step is None or math.isnan(flown.step.metrics.overshoot):
        return _UNFIT
    error = float(np.abs(1 - flown.step.response).mean()) + flown.wander / BOUNDS[axis].usual
    return error + _OVERSHOOT_COST * flown.step.metrics.overshoot + _EFFORT_COST * flown.effort
