"""What scripts are written from."""

from collections.abc import Callable, Generator, Mapping
from typing import Any

from gcs.sim.simulation import Simulation

ROW_PERIOD = 0.02  # s

Figures = Mapping[str, float]
Script = Generator[None, None, Any]
"""Yields once for each row to record. What comes before the first yield is preparation.

It may return `Figures` that only the simulator can measure. It fails by raising PerchError.
"""


def until(condition: Callable[[], bool]) -> Script:
    while not condition():
        yield


def lasting(simulation: Simulation, seconds: float) -> Script:
    end = simulation.aircraft.time + seconds
    return until(lambda: simulation.aircraft.time > end - ROW_PERIOD / 2)


def take_off(simulation: Simulation, height: float) -> None:
    simulation.run_until_ready()
    simulation.agent.commander.arm()
    simulation.agent.commander.take_off(height)
