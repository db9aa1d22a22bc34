"""Avila's contest, judged by the truth."""

import math

import numpy as np

from gcs.errors import PerchError
from gcs.mission.landmarks import Kind
from gcs.sim.scripts.steps import Script
from gcs.sim.simulation import Simulation


def fly(simulation: Simulation) -> Script:
    agent, aircraft = simulation.agent, simulation.aircraft
    commander, truth, room = agent.commander, aircraft.truth, aircraft.room
    true_places = {each.drawn.number: each.position for each in room.markers}
    feet, reach = np.array((0, 0, room.floor - 0.05)), simulation.airframe.arm + simulation.airframe.rotors.radius
    simulation.run_until_ready()
    commander.arm()
    commander.fly_contest()
    stands: list[tuple[np.ndarray, float]] = []  # where, and for how long
    gap, squares, rows, since = math.inf, 0.0, 0, None
    while commander.busy:
        yield
        squares, rows = squares + math.dist(truth.position, agent.state.position) ** 2, rows + 1
        if rows % 5 == 0:
            gap = min(gap, room.clearance_beside(truth.position + feet) - reach)
        if truth.touching and since is None:
            since = aircraft.time
        elif since is not None and not truth.touching:
            stands, since = [*stands, (truth.position.copy(), aircraft.time - since)], None
    if gap <= 0:
        raise PerchError("the vehicle touched an obstacle")
    wanted = commander.contest.settings.markers
    long_stands = [(place, seconds) for place, seconds in stands if seconds >= commander.contest.settings.stay]
    if commander.armed or len(long_stands) < len(wanted) or math.hypot(*truth.position[:2]) > 0.5:
        raise PerchError(f"the contest was not completed: {'; '.join(notice.text for notice in commander.notices)}")
    visits = list(zip(wanted, long_stands[len(long_stands) - len(wanted) :], strict=True))
    markers = [each for each in agent.navigator.mapped if each.kind == Kind.MARKER and each.number in true_places]
    return {
        "markers_mapped": len(markers),
        "mean_marker_error_m": float(np.mean([math.dist(each.position, true_places[each.number]) for each in markers])),
        "estimate_rms_m": math.sqrt(squares / rows),
        "least_gap_m": gap,
        "worst_landing_m": max((math.dist(place[:2], true_places[n][:2]) for n, (place, _) in visits), default=0.0),
        "shortest_stay_s": min((seconds for _, (_, seconds) in visits), default=0.0),
    }
