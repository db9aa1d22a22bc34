import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from gcs.analysis.replay import Replay
from gcs.errors import Refused
from gcs.geometry.vector import Vec3
from gcs.mavlink.perch import Mode
from gcs.mavlink.workshop import Fault
from gcs.mission.landmarks import Kind, read_landmarks
from gcs.onboard.hardware import Sighting
from gcs.onboard.memory import Memory
from gcs.onboard.perception import eye
from gcs.onboard.recorder import Recorder
from gcs.sim.config import load_airframe, load_world
from gcs.sim.scenarios import run_scenario
from gcs.sim.scripts import contest
from gcs.sim.simulation import Simulation
from tests.onboard.test_recorder import assert_replays_what_flew, only_log
from tests.support.arenas import small_arena
from tests.support.effort import variant

BEHIND_THE_BOX = Vec3(4.0, 0.0, -2.0)


@pytest.fixture
def arena(tmp_path):
    return lambda seed=0, **settings: Simulation(
        load_airframe("quad"), load_world(small_arena(tmp_path, **settings)), seed
    )


def hovering(simulation):
    commander = simulation.agent.commander
    simulation.run_until_ready()
    commander.arm()
    commander.take_off(2.0)
    simulation.run_until(lambda: not commander.busy, 10, "the take-off")
    return commander


def least_clearance(simulation, limit=40):
    """Until the order is done."""
    aircraft, gaps = simulation.aircraft, []
    is_done = lambda: gaps.append(aircraft.room.clearance_beside(aircraft.truth.position))  # noqa: E731
    simulation.run_until(lambda: is_done() or not simulation.agent.commander.busy, limit, "its end")
    return min(gaps)


def said(commander):
    return [notice.text for notice in commander.notices]


def check(figures, markers):
    assert figures["markers_mapped"] == markers
    assert figures["mean_marker_error_m"] < 0.07
    assert figures["estimate_rms_m"] < 0.10
    assert figures["worst_landing_m"] < 0.2
    assert figures["shortest_stay_s"] >= 5


@pytest.mark.parametrize(("seed", "airframe"), [variant(0, "quad"), variant(1, "quad-x"), variant(2, "hexa")])
def test_the_whole_contest(seed, airframe):
    check(run_scenario("marker-arena", seed, airframe).figures, markers=10)


def test_a_contest_with_a_tenth_of_its_sightings_false_is_flown_logged_and_kept(arena, tmp_path):
    simulation, random = arena(), np.random.default_rng(0)
    agent, digest, false = simulation.agent, simulation.agent.eye.digest, []

    def falsify(each):
        if not isinstance(each, Sighting) or random.random() > 0.1:
            return each
        false.append(each)
        if random.random() < 0.5:  # mistaken for another
            return replace(each, number={1: 2, 2: 1, 4: 7, 7: 4}[each.number])
        return replace(each, values=tuple((each.values + random.normal(0, 0.5, len(each.values))).tolist()))

    agent.eye.digest = lambda *arguments: [falsify(each) for each in digest(*arguments)]
    recorder, memory = Recorder(agent, tmp_path / "logs", simulation.aircraft.truth), Memory(tmp_path, agent)
    script = contest.fly(simulation)
    with pytest.raises(StopIteration) as end:  # noqa: PT012
        while simulation.aircraft.time < 120:
            next(script)
            simulation.run(0.02)
    recorder.close()
    memory.close()
    check(end.value.value, markers=2)
    assert agent.navigator.mapper.fixes.rejected > len(false) / 2 > 5
    assert agent.navigator.mapper.slam.down_gate.accepted > 50, "heights from the voxels"
    assert {each.number for each in read_landmarks(tmp_path / "last-mapped.yaml") if each.kind == Kind.MARKER} == {4, 7}
    assert Replay(assert_replays_what_flew(only_log(tmp_path / "logs"))).name == "landmarks"


def test_orders_go_round_an_obstacle_or_are_given_up(arena):
    commander = hovering(simulation := arena())
    commander.go_to(Vec3(2.3, -0.3, -2.0))
    assert least_clearance(simulation) > 0.6
    assert (commander.mode, said(commander)[-1]) == (Mode.HOLD, "Holding: there is no way round the obstacles")
    commander.go_to(BEHIND_THE_BOX)
    assert least_clearance(simulation) > 0.6
    assert math.dist(simulation.aircraft.truth.position, BEHIND_THE_BOX) < 0.3
    simulation.aircraft.faults.inject(Fault.DEPTH_LOSS)
    commander.go_to(Vec3(0.0, 0.0, -2.0))
    least_clearance(simulation)
    assert said(commander)[-1] == "Holding: the depth camera is silent"
    commander.return_home()
    assert least_clearance(simulation) > 0.6
    assert (commander.armed, math.hypot(*simulation.aircraft.truth.position) < 0.3) == (False, True)


@pytest.mark.parametrize("_", [variant(0)])
def test_a_marker_that_is_not_there_ends_the_contest_at_home(arena, _):
    commander = hovering(simulation := arena(ARENA_MARKER2=9))
    commander.fly_contest()
    assert least_clearance(simulation, 120) > 0.6
    assert said(commander)[-3:] == ["Not found: marker 9", "Landed", "Disarmed"]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"ARENA_NORTH": 0}, "set the area"), ({"VOX_AVOID": 0}, "depth camera"), ({"EST_SOURCE": 4}, "landmark SLAM")],
)
def test_a_contest_is_refused_with_its_reason(arena, settings, reason):
    (simulation := arena(**settings)).run_until_ready()
    simulation.agent.commander.arm()
    with pytest.raises(Refused, match=reason):
        simulation.agent.commander.fly_contest()
    with pytest.raises(Refused, match="monocular SLAM is not running"):
        simulation.agent.commander.start_slam()
    assert not simulation.agent.commander.busy


def test_perception_that_hangs_never_holds_up_the_loop(arena, monkeypatch):
    commander, released, calls = hovering(simulation := arena()), threading.Event(), []
    monkeypatch.setattr(eye, "find_markers", lambda *_: calls.append(released.wait(30)) or [])
    with ThreadPoolExecutor(3) as simulation.agent.workers.pool:
        simulation.run(3)
        assert not calls
        released.set()
    assert len(calls) == 2, "one for each camera: the other views were dropped"
    assert (commander.mode, commander.safety.hazards) == (Mode.HOLD, {})
    assert math.dist(simulation.aircraft.truth.position, commander.pilot.target) < 0.3
