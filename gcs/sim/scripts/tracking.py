"""Hovers and simple paths."""

import math

import numpy as np

from gcs.geometry.rotation import from_euler
from gcs.geometry.vector import Vec3
from gcs.sim.scripts.steps import ROW_PERIOD, Script, lasting, take_off, until
from gcs.sim.simulation import Simulation

_WAVE_HEIGHT, _WAVE_PERIOD = 0.5, 10.0  # m each way, s


def gps_hover(simulation: Simulation) -> Script:
    take_off(simulation, 5.0)
    yield from lasting(simulation, 60.0)


def _hover_indoors(simulation: Simulation, height: float, seconds: float) -> Script:
    simulation.agent.parameters.set("NAV_CLIMB", 0.5)
    take_off(simulation, height)
    yield from until(lambda: not simulation.agent.commander.busy)
    yield from lasting(simulation, seconds)


def square(simulation: Simulation, side: float, hover: float) -> Script:
    commander = simulation.agent.commander
    yield from _hover_indoors(simulation, 1.0, hover)
    start = commander.pilot.target
    for north, east in ((1, 0), (1, 1), (0, 1), (0, 0)):
        commander.go_to(start + Vec3(north, east, 0) * side, yaw=0.0, speed=0.5)
        yield from until(lambda: not commander.busy)
    yield from lasting(simulation, 2.0)


def sinusoid(simulation: Simulation) -> Script:
    pilot, times = simulation.agent.commander.pilot, np.arange(0, 3 * _WAVE_PERIOD, ROW_PERIOD)
    yield from _hover_indoors(simulation, 0.7, 2.0)
    bottom, rate = pilot.target.z, math.tau / _WAVE_PERIOD
    for phase in (rate * times).tolist():
        pilot.path.target[2] = bottom - _WAVE_HEIGHT * (1 - math.cos(phase))
        pilot.path.target_velocity[2] = -_WAVE_HEIGHT * rate * math.sin(phase)
        yield


def upside_down(simulation: Simulation) -> Script:
    simulation.aircraft.hold((0.0, 0.0, -20.0), from_euler(math.pi, 0.0, 0.0))
    simulation.run(6.0)
    simulation.agent.commander.arm(force=True)
    simulation.aircraft.release()
    yield from lasting(simulation, 15.0)
