"""Olofsson's trial (6.4): a sinusoidal velocity in wind, then a landing on a platform of unknown height."""

import math
from collections.abc import Iterator

import numpy as np

from gcs.errors import PerchError
from gcs.geometry.vector import Vec3
from gcs.sim.scripts.steps import ROW_PERIOD, Script, take_off, until
from gcs.sim.simulation import Simulation

_HEIGHT = 5.0  # m
_WAVING = 40.0  # s, a whole number of every period
_SPEEDS, _PERIODS = np.array((1.0, 1.0, -0.4, 0.5)), np.array((10.0, 8.0, 40 / 3, 20.0))  # north, east, down and yaw


def fly(simulation: Simulation) -> Script:
    commander, truth = simulation.agent.commander, simulation.aircraft.truth
    take_off(simulation, _HEIGHT)
    yield from until(lambda: not commander.busy)
    wind_errors = []
    for _ in _wave(simulation):
        yield
        if (estimate := simulation.agent.navigator.wind) is not None:
            wind_errors.append(math.dist(estimate, simulation.aircraft.wind))

    platform = simulation.aircraft.room.room.tables[0]
    north, east = np.reshape(platform.corners, (2, 2)).mean(axis=0).tolist()  # all that the agent is told of it
    commander.go_to(commander.pilot.home + Vec3(north, east, -_HEIGHT), speed=2.0)
    yield from until(lambda: not commander.busy)

    contacts: list[float] = []
    simulation.agent.observers.append(lambda: contacts.append(simulation.aircraft.time) if truth.touching else None)
    commander.land(gently=True)
    yield from until(lambda: not commander.armed)
    detected_at = commander.pilot.touchdown.detected_at
    if detected_at is None or not contacts or contacts[0] > detected_at:
        raise PerchError("the motors stopped in the air")
    if not truth.raised:
        raise PerchError("the vehicle came down beside the platform")
    figures = {"platform_height_m": float(truth.raised), "touchdown_delay_s": detected_at - contacts[0]}
    return figures | ({"wind_error_ms": math.sqrt(np.mean(np.square(wind_errors)))} if wind_errors else {})


def _wave(simulation: Simulation) -> Iterator[None]:
    path, rates = simulation.agent.commander.pilot.path, math.tau / _PERIODS
    start = np.append(path.target, path.target_yaw)
    path.yaw_speed = 2 * _SPEEDS[3]
    for time in np.linspace(0, _WAVING, round(_WAVING / ROW_PERIOD) + 1):
        place = start + _SPEEDS / rates * (1 - np.cos(rates * time))
        path.target[:], path.target_yaw = place[:3], place[3]
        path.target_velocity[:] = (_SPEEDS * np.sin(rates * time))[:3]
        yield
    path.target_velocity[:] = 0.0
