import math

import numpy as np
import pytest

from gcs.errors import InputError, Refused
from gcs.geometry.rotation import tilt
from gcs.geometry.vector import Vec3
from gcs.mavlink.trials import BOUNDS, Axis, Recording, Shape, Signal
from gcs.mission import read_plan
from gcs.onboard import parameters
from gcs.onboard.memory import Memory
from gcs.onboard.tuning.guard import PROVING_TIME
from gcs.sim.config import Wind, load_airframe
from gcs.storage import resource
from tests.onboard import conftest
from tests.support.effort import thorough


def watch(run, seconds):
    """The largest tilt and turn rate, and the least height."""
    end = run.aircraft.time + seconds
    rows = run.track(
        lambda: (tilt(run.truth.attitude), np.abs(run.truth.rate).max(), run.truth.position[2]),
        lambda: run.aircraft.time > end,
    )
    return np.max(rows, axis=0) * (1, 1, -1)


@pytest.mark.parametrize(
    ("changes", "trouble"),
    [
        ({"ATT_TILT_P": 500}, "oscillation"),
        ({"ATT_TILT_D": 6}, "oscillation"),
        ({"ATT_TILT_P": 500, "ATT_TILT_D": 6}, "divergence"),
        ({"POS_XY_P": 6, "POS_XY_D": 8}, "oscillation"),
        ({"EST_RATE_CUTOFF": 5, "ATT_TILT_D": 50}, "oscillation"),
        ({"POS_TILT_MAX": 0.1}, "divergence"),
    ],
)
@pytest.mark.parametrize("airframe", ["quad", "hexa"])
def test_the_guard_restores_a_detuned_gain_and_the_vehicle_stays_up(flight, airframe, changes, trouble):
    run = flight("windy", airframe).hovering(4)
    good = dict(run.agent.parameters)
    for name, value in changes.items():
        run.agent.parameters.set(name, value)
    most_tilt, _, least_height = watch(run, 30)
    assert dict(run.agent.parameters) == good
    assert run.said[-1].startswith(f"Guard: {trouble}; restored ")
    assert (most_tilt < 1.0, least_height > 3, watch(run, 3)[1] < 1.5) == (True, True, True)


def test_without_the_guard_that_gain_would_bring_it_down(flight):
    run = flight().hovering(4)
    run.agent.parameters.set("ATT_TILT_P", 500)
    run.agent.parameters.set("ATT_TILT_D", 6)
    run.agent.guard.trust()
    assert watch(run, 15)[2] < 0.5


def test_a_drifting_filter_is_noticed_by_its_sensor(flight):
    run = flight(seed=85).hovering(4)
    for name, value in {"EST_TILT_P": 0.01, "EST_GPS_VEL_TIME": 20, "EST_GPS_POS_TIME": 30, "EST_AID_TIME": 10}.items():
        run.agent.parameters.set(name, value)
    run.agent.estimator.outdoor._position.velocity[0] += 1.0
    run.run(15)
    assert run.said[-1].startswith("Guard: divergence")


@thorough
def test_harmless_changes_stand_through_a_windy_mission(flight):
    for seed in range(3):
        run = flight("windy", seed=seed).armed()
        run.commander.mission.replace(read_plan(resource("missions", "example.plan")).items)
        run.commander.fly_mission()
        while run.commander.armed:
            run.agent.parameters.set("ATT_TILT_P", run.agent.parameters["ATT_TILT_P"] + 0.5)
            run.run(8)
        assert not run.agent.guard.verdict


def test_gains_that_have_flown_well_become_the_ones_to_go_back_to(flight, tmp_path):
    run = flight().hovering()
    memory, store = Memory(tmp_path, run.agent), run.agent.parameters
    store.set("ATT_TILT_P", 150)
    run.run(PROVING_TIME + 1)
    run.commander.disarm(force=True)
    store.set("ATT_TILT_P", 500)
    memory.close()

    after_restart = flight()
    Memory(tmp_path, after_restart.agent).close()
    after_restart.agent.guard.listeners.clear()
    after_restart.agent.parameters.listeners.pop()
    after_restart.hovering(3)
    assert (after_restart.agent.parameters["ATT_TILT_P"], watch(after_restart, 5)[2] > 2.5) == (150, True)


def test_gains_that_crept_towards_instability_are_all_taken_back(flight):
    run = flight().hovering()
    crept = {name: run.agent.parameters[name] for name in run.agent.parameters.gains} | {"ATT_TILT_P": 400}
    run.agent.guard._fallbacks.add(crept, proven=True)  # as if it had passed in still air
    run.agent.parameters.set("ATT_TILT_P", 500)
    assert watch(run, 15)[2] > 9
    assert run.agent.parameters["ATT_TILT_P"] == 130


def test_gains_that_passed_in_a_hover_are_taken_back_when_they_fail_on_the_way(flight):
    run = flight().hovering(5)
    run.agent.parameters.set("POS_TILT_MAX", 0.1)
    run.run(25)
    assert run.agent.guard.good["POS_TILT_MAX"] == 0.1
    run.commander.go_to(Vec3(40.0, 0.0, -5.0))
    run.run(10)
    assert run.agent.guard.verdict == "Guard: divergence; restored POS_TILT_MAX to 0.61"


SOFT = {"ATT_TILT_P": 40, "ATT_TILT_D": 12, "POS_XY_P": 0.8, "POS_XY_D": 2}


@pytest.fixture
def sluggish(flight, monkeypatch):
    """An airframe on which the default gains oscillate."""
    quad = load_airframe("quad")
    slow = quad.model_copy(update={"rotors": quad.rotors.model_copy(update={"lag": 0.14})})
    monkeypatch.setattr(conftest, "load_airframe", lambda _: slow)
    return flight()


def test_the_cure_for_an_oscillation_is_not_taken_back(sluggish):
    sluggish.armed().commander.take_off(5)
    sluggish.until(lambda: np.abs(sluggish.truth.rate).max() > 3, 30)
    sluggish.agent.parameters.set_all(SOFT)
    sluggish.run(8)
    assert (sluggish.agent.guard.verdict, watch(sluggish, 5)[1] < 1) == ("", True)


@pytest.mark.parametrize("flown_for", [1, 30])
def test_the_guard_goes_back_to_what_has_flown_and_not_to_the_defaults(sluggish, flown_for):
    store = sluggish.agent.parameters
    store.set_all(SOFT)
    sluggish.hovering(5).run(flown_for)
    store.set("ATT_TILT_P", 160)
    assert watch(sluggish, 30)[2] > 4
    assert {name: store[name] for name in SOFT} == SOFT


def test_a_resend_cannot_bring_the_bad_value_back(flight):
    run = flight().hovering()
    run.agent.parameters.set("ATT_TILT_P", 500)
    run.until(lambda: run.agent.guard.verdict, 10)
    with pytest.raises(Refused, match="taken back 500"):
        run.agent.parameters.set("ATT_TILT_P", 500)
    run.agent.parameters.set("ATT_TILT_P", 140)


def test_a_change_of_gains_makes_no_bump(flight, monkeypatch):
    def jolt_and_drift(changes):
        run = flight("mocap", wind=Wind(speed=6), seed=3).hovering(2)
        run.run(25)
        for name, value in changes.items():
            run.agent.parameters.set(name, value)
        start, throttles = run.truth.position.copy(), [run.agent.allocator.throttles.copy()]
        run.agent.observers.append(lambda: throttles.append(run.agent.allocator.throttles.copy()))
        distances = run.track(lambda: math.dist(start, run.truth.position), lambda: len(throttles) > 750)
        return np.array(throttles[:6]), max(distances)

    changes = {"POS_XY_P": 0.6, "POS_Z_P": 1.5, "ATT_TILT_P": 180, "ATT_YAW_P": 40}
    (untouched, usual_drift), (changed, drift) = jolt_and_drift({}), jolt_and_drift(changes)
    assert np.abs(changed - untouched).max() < 0.001
    assert drift < usual_drift + 0.03
    monkeypatch.setattr(parameters, "GLIDE_TIME", 1e-9)
    assert np.abs(jolt_and_drift(changes)[0] - untouched).max() > 0.005


def recorded(run, signal, number=1):
    records = []
    run.agent.trials.listeners.append(lambda _, recording: records.append(recording))
    run.until(lambda: run.agent.trials.is_steady, 15)
    run.agent.trials.start(number, signal)
    return records


@pytest.mark.parametrize("shape", Shape)
def test_the_largest_signals_stay_bounded_and_end_where_they_began(flight, shape):
    run = flight().hovering(3)
    for axis in Axis:
        run.agent.parameters.set("ATT_TILT_P", 130 + axis)  # so that the guard is on the watch
        signal = Signal(axis, shape, BOUNDS[axis].most)
        records, start = recorded(run, signal, axis), run.commander.pilot.target
        most_tilt, _, least_height = watch(run, signal.end + 5)
        assert (records[0].stopped, most_tilt < 0.85, least_height > 1.8) == ("", True, True), axis
        assert np.corrcoef(records[0].reference, records[0].response)[0, 1] > 0.5, axis
        assert math.dist(start, run.agent.state.position) < 0.4, axis
    assert not run.agent.guard.verdict


def test_what_refuses_a_trial(flight):
    step = Signal(Axis.ROLL, Shape.STEP, 0.1)
    moving = flight().hovering()
    moving.commander.go_to(Vec3(30.0, 0.0, -10.0))
    capped = flight().hovering(3)
    capped.agent.parameters.set("FENCE_CEILING", 3.3)
    for run, signal, cause in (
        (flight().armed(), step, "hovering in Hold"),
        (moving, step, "hovering in Hold"),
        (flight().hovering(0.5), step, "climb to 0.8 m"),
        (capped, Signal(Axis.HEIGHT, Shape.STEP, 0.5), "fence"),
    ):
        with pytest.raises(Refused, match=cause):
            run.agent.trials.start(1, signal)
    for amplitude in (0.16, 0, -0.1, math.nan):
        with pytest.raises(InputError, match="amplitude"):
            Signal(Axis.ROLL, Shape.STEP, amplitude)


def test_an_order_ends_a_trial_and_a_resend_starts_none(flight):
    run, signal = flight().hovering(4), Signal(Axis.ROLL_RATE, Shape.DOUBLET, 0.8)
    records = recorded(run, signal)
    run.run(0.4)
    run.commander.land()
    run.run(0.1)
    run.agent.trials.start(1, signal)
    assert (records[0].stopped, run.agent.trials.running) == ("an order or a failsafe took over", None)
    assert run.landed() < 0.8


def test_a_change_of_gains_ends_a_trial(flight):
    run = flight().hovering(4)
    records = recorded(run, Signal(Axis.ROLL, Shape.CHIRP, 0.1))
    run.run(1)
    run.agent.parameters.set("ATT_TILT_P", 140)
    assert records[0].stopped == "a gain was changed"


def test_a_record_crosses_the_link_and_a_damaged_one_is_refused():
    sent = Recording(Signal(Axis.YAW, Shape.CHIRP, 0.5), 0.02, np.array([1.0, 2.0]), np.array([3.0, 4.0]), "why")
    got = Recording.from_bytes(sent.to_bytes())
    assert (got.signal, got.period, got.stopped, got.response.tolist()) == (sent.signal, 0.02, "why", [3, 4])
    for content in (b"", b"[1]\n", sent.to_bytes()[:-1], sent.to_bytes().replace(b"[1,", b"[2,")):
        with pytest.raises(InputError, match="damaged"):
            Recording.from_bytes(content)
