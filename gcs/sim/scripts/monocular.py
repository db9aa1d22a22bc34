"""Olofsson's flight on one camera: take-off, SLAM start, a hover, and a tour of the room with a teleport on the way."""

import math
from collections import defaultdict

import numpy as np

from gcs.errors import PerchError
from gcs.geometry.vector import Vec3
from gcs.mavlink.workshop import Fault
from gcs.onboard.hardware import CameraPose
from gcs.sim.scripts.steps import Script, lasting, take_off, until
from gcs.sim.simulation import Simulation

_HEIGHT, _SPEED, _HOVER = 1.2, 0.6, 5.0  # m, m/s, s
_TOUR = (  # north, east, height and heading
    (2.0, -1.2, 1.3, 0.5),
    (2.2, 1.2, 1.7, -0.5),
    (0.0, 1.5, 1.2, -1.3),
    (-1.2, -0.8, 1.6, -0.2),
    (1.0, -1.0, 1.2, 0.9),
    (1.8, 0.6, 1.5, 2.2),
    (0.2, 1.2, 1.8, 3.1),
    (-0.8, -0.6, 1.3, -1.6),
    (0.0, 0.0, _HEIGHT, 0.0),
)
_TELEPORT_LEG, _TELEPORT_AFTER = 2, 2.0  # and the seconds into it
_REACH = 0.45  # m from the vehicle's centre to the tips of its rotors
_LEAST_SPREAD = 0.2  # m; a shorter way does not show the true scale


def fly(simulation: Simulation) -> Script:
    agent, commander, judge = simulation.agent, simulation.agent.commander, _Judge(simulation)
    agent.parameters.set_all({"NAV_CLIMB": 0.7, "NAV_YAW_RATE": 0.4})
    take_off(simulation, _HEIGHT)
    yield from until(lambda: not commander.busy)
    agent.observers.append(judge.watch)
    commander.start_slam()
    yield from until(lambda: not commander.busy)
    yield from lasting(simulation, _HOVER)
    for leg, (north, east, height, heading) in enumerate(_TOUR):
        commander.go_to(commander.pilot.home + Vec3(north, east, -height), heading, _SPEED)
        if leg == _TELEPORT_LEG:
            yield from lasting(simulation, _TELEPORT_AFTER)
            simulation.aircraft.faults.inject(Fault.TELEPORT)
        yield from until(lambda: not commander.busy)
    yield from lasting(simulation, _HOVER)
    agent.observers.remove(judge.watch)
    return judge.figures()


class _Judge:
    """Holds the camera's poses against the truth, in stretches between teleports and new maps."""

    def __init__(self, simulation: Simulation) -> None:
        self._agent, self._aircraft = simulation.agent, simulation.aircraft
        self._pairs: defaultdict[tuple[int, int], list[tuple[float, ...]]] = defaultdict(list)
        self._scales: dict[tuple[int, int], float] = {}
        self._clearance, self._touched = math.inf, False

    def watch(self) -> None:
        truth, estimator = self._aircraft.truth, self._agent.navigator.monocular
        self._touched |= bool(truth.touching)
        for pose in (each for each in self._agent.samples.arrivals if isinstance(each, CameraPose)):
            self._clearance = min(self._clearance, self._aircraft.room.clearance(truth.position) - _REACH)
            if estimator and (similarity := estimator.similarity) and not estimator.fixes.refusals:
                stretch = (pose.map_number, estimator.teleports)
                self._pairs[stretch].append((*pose.position, *(truth.position - truth.velocity * pose.age)))
                self._scales[stretch] = similarity.scale

    def figures(self) -> dict[str, float]:
        """The scale's error is the worst of those at the stretches' ends, against the ratio of the ways' spreads."""
        errors, estimator = [], self._agent.navigator.monocular
        for stretch, pairs in self._pairs.items():
            in_map, in_room = np.sqrt(np.var(pairs, axis=0).reshape(2, 3).sum(axis=1))
            if in_room > _LEAST_SPREAD:
                errors.append(abs(self._scales[stretch] * in_map / in_room - 1))
        if self._touched or self._clearance <= 0:
            raise PerchError("the vehicle touched the room")
        if not (errors and estimator):
            raise PerchError("the camera's map was never tied to the room")
        return {"scale_error": max(errors), "teleports": estimator.teleports, "clearance_m": self._clearance}
