import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from gcs.analysis.replay import Replay
from gcs.errors import Refused
from gcs.geometry.vector import Vec3
from gcs.mavlink import scenery
from gcs.mavlink.perch import Mode
from gcs.mavlink.workshop import Fault
from gcs.mission.landmarks import Kind, read_landmarks
from gcs.onboard.beside import Lane, Workers
from gcs.onboard.hardware import Sighting
from gcs.onboard.link.showcase import Showcase
from gcs.onboard.memory import Memory
from gcs.onboard.perception import eye
from gcs.onboard.recorder import Recorder
from gcs.onboard.safety import Response, Situation
from gcs.sim.config import Room, load_airframe, load_world
from gcs.sim.scenarios import run_scenario
from gcs.sim.scripts import contest
from gcs.sim.simulation import Simulation
from tests.onboard.test_recorder import assert_replays_what_flew, only_log
from tests.support.arenas import small_arena
from tests.support.effort import variant

BEHIND_THE_BOX = Vec3(4.0, 0.0, -2.0)
NO_CAMERAS = dict.fromkeys(("front_camera", "down_camera", "depth_camera"))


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


@pytest.mark.parametrize("wanted", [Response.HOLD, Response.RETURN])
def test_a_failsafe_during_a_landing_makes_that_landing_the_last(wanted):
    assert Situation(True, True, Response.LAND, flies_on=True).fit(wanted) is Response.LAND
    assert Situation(True, True, Response.LAND, flies_on=False).fit(wanted) is Response.WARN
    assert Situation(True, True, Response.WARN, flies_on=True).fit(wanted) is wanted


@pytest.mark.parametrize(
    ("loses_link", "last_words"), [variant(True, "Failsafe: link lost, landing"), variant(False, "Contest complete")]
)
def test_a_contest_disarms_after_its_last_landing(arena, loses_link, last_words):
    commander = hovering(simulation := arena(ARENA_NORTH=1, ARENA_EAST=1, ARENA_MARKER1=7 if loses_link else -1))
    commander.fly_contest()
    simulation.run_until(lambda: commander.pilot.descending_to_land, 30, "the first landing")
    if loses_link:
        simulation.agent.parameters.set("FS_LINK_TIME", 2)
        commander.safety.heard_station()
    least_clearance(simulation)
    assert said(commander)[-3:] == [last_words, "Landed", "Disarmed"]


def test_a_contest_ends_when_avoidance_is_turned_off(arena):
    (simulation := arena()).run_until_ready()
    (commander := simulation.agent.commander).arm()
    commander.fly_contest()
    simulation.agent.parameters.set("VOX_AVOID", 0)
    simulation.run(0.2)
    assert said(commander)[-1] == "Holding: the contest needs a depth camera and VOX_AVOID"


@pytest.mark.parametrize("_", [variant(0)])
def test_a_marker_that_is_printed_twice_does_not_make_it_dash(arena, _):
    commander, eyes = hovering(simulation := arena()), simulation.agent.eye
    for place in ((0.3, 1.8, -2.0), (5.0, 0.2, -2.0)):
        commander.go_to(Vec3(*place))
        least_clearance(simulation)
        simulation.run(2)
    digest = eyes.digest
    eyes.digest = lambda *given: [replace(e, number=7) if isinstance(e, Sighting) else e for e in digest(*given)]
    simulation.run(5)
    assert math.dist(simulation.aircraft.truth.position, place) < 0.3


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
        assert simulation.agent.eye.trouble(simulation.aircraft.time) == "work on the front camera is overdue"
        assert "work on the front camera is overdue" in commander.safety.arming_objections()
        released.set()
    assert len(calls) == 2, "one for each camera: the other views were dropped"
    assert (commander.mode, commander.safety.hazards) == (Mode.HOLD, {})
    assert math.dist(simulation.aircraft.truth.position, commander.pilot.target) < 0.3


def test_perception_that_keeps_failing_is_logged_once_and_named(caplog):
    lane = Lane(workers := Workers(), "the front camera")
    for work, trouble in [*[(lambda: 1 / 0, None)] * 2, (lambda: 1 / 0, "keeps failing"), (lambda: 1, None)]:
        with ThreadPoolExecutor(1) as workers.pool:
            lane.offer(work, 0.0)
        lane.take(0.0)
        assert lane.trouble(0.0) == (trouble and f"work on the front camera {trouble}")
    assert len(caplog.records) == 1


def test_showing_the_map_never_starts_monocular_slam_on_the_loop(flight):
    (flown := flight("mocap")).agent.parameters.set("EST_SHADOW", 6)
    flown.run(0.1)
    assert Showcase(flown.agent, lambda: 0.0).get(scenery.FILE)
    assert flown.agent.eye.mono is None


def test_near_the_floor_it_flies_no_faster_than_the_flow_can_follow(flight):
    flown = flight("arena", room=Room(), sensors=load_world("arena").sensors.model_copy(update=NO_CAMERAS))
    flown.hovering(0.4).commander.go_to(Vec3(3.0, 0.0, -0.4))
    speeds = flown.track(lambda: flown.truth.velocity[0], lambda: not flown.commander.busy, 10)
    assert 0.8 < max(speeds) < 1.1
    assert math.dist(flown.truth.position, (3, 0, -0.4)) < 0.4
