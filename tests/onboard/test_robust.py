"""The robust attitude filter, on arrays and in flight."""

import itertools
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation
from vqf import VQF

from gcs.analysis.accuracy import differences
from gcs.analysis.replay import Estimate, Replay
from gcs.errors import Refused
from gcs.geometry.vector import Vec3
from gcs.logs.sensor_files import read_sensor_log
from gcs.sim import scenarios
from gcs.sim.config import InertialErrors, Sensors
from tests.onboard.test_isolation import NOTHING_COMPILES_ONCE_ARMED
from tests.support.effort import thorough
from tests.support.motion import Recording, recording

MAGNET = (0, 25, 10)  # µT: it turns the compass by 50°


def worst(errors, moved, after=0.0):
    return max(each[moved.time >= after].max() for each in errors)


@pytest.mark.parametrize("name", ["robust", "complementary"])
@pytest.mark.parametrize("seed", range(4))
def test_the_first_sample_gives_the_attitude(name, seed):
    still = recording(1, swing=0, shake=0, seed=seed)
    assert worst(still.errors(name), still) < 2


def test_it_starts_exactly_upside_down():
    still = recording(1, swing=0, shake=0)
    still.accel[:] = (0, 0, 9.81)
    down = Rotation.from_quat(still.run().attitude, scalar_first=True).apply((0, 0, 1))
    assert down[:, 2] == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize(("rate", "limit"), [(5, 6), (20, 3), (100, 2), (2000, 2)])
def test_it_starts_in_motion_at_any_rate(rate, limit):
    moved = recording(25, rate)
    assert worst(moved.errors(), moved, after=10) < limit


def test_shaking_is_not_taken_for_tilt():
    moved = recording(shake=8)
    assert moved.errors()[0][2000:].max() < 2
    assert moved.errors("complementary")[0][2000:].max() > 10


def test_it_is_causal():
    moved = recording(20)
    assert np.array_equal(moved.only(slice(1234)).run().table, moved.run().table[:1234])


@pytest.mark.parametrize(("motion", "seconds"), [({"swing": 0, "shake": 0}, 5), ({"shake": 0.5}, 120)])
def test_bias_is_learnt_at_rest_and_in_motion(motion, seconds):
    moved, bias = recording(seconds, **motion), (0.02, -0.015, 0.01)
    moved.gyro += bias
    assert moved.run().table[-1, 4:] == pytest.approx(bias, abs=0.002)


def test_a_raw_gyros_large_bias_is_learnt_without_any_rest():
    moved, bias = recording(), (0.07, -0.05, 0.06)
    moved.gyro += bias
    assert moved.run().table[-1, 4:] == pytest.approx(bias, abs=0.005)


@pytest.mark.parametrize(("turn", "compass"), [(0.03, True), (0.1, True), (0.1, False)])
def test_a_slow_steady_turn_is_not_taken_for_bias(turn, compass):
    moved = recording(40, swing=0, shake=0, turn=turn)
    moved.field *= compass
    assert np.linalg.norm(moved.run().table[-1, 4:]) < 0.002


@pytest.mark.parametrize("motion", [{}, {"swing": 0, "shake": 0}])
def test_a_passing_magnet_is_refused_and_cannot_tilt(motion):
    clean, moved = recording(70, **motion), recording(70, **motion)
    moved.add_magnet(30, 55, MAGNET)
    tilt, heading = moved.errors()
    assert heading[2500:].max() < 3
    assert tilt == pytest.approx(clean.errors()[0], abs=0.05)
    assert moved.errors("complementary")[1].max() > 40


@pytest.mark.parametrize("motion", [{}, {"swing": 0, "shake": 0}])
def test_it_recovers_from_a_start_beside_a_magnet(motion):
    moved = recording(60, **motion)
    moved.add_magnet(0, 10, MAGNET)
    heading = moved.errors()[1]
    assert heading[900] > 40
    assert heading[3500:].max() < 4
    assert np.abs(np.diff(heading[500:])).max() < 1  # and without a jump


def test_a_field_that_stays_is_accepted_in_the_end():
    moved = recording(200, 50, swing=0, shake=0)
    moved.add_magnet(100, 200, MAGNET)
    assert moved.errors(ROB_FIELD_TIME=20)[1][140 * 50] > 45
    assert moved.errors(ROB_FIELD_TIME=120)[1][140 * 50] < 5


def test_a_late_compass_does_not_bend_the_heading_in_a_turn():
    moved = recording(turn=2.0, pace=2, compass_lag=0.03)  # uncorrected, that is 3.4°
    assert moved.errors()[1][2000:].mean() < 1


def test_an_offset_left_in_the_compass_is_learnt():
    moved = recording(90, turn=0.3)
    moved.field += (9, -7, 5)
    assert moved.errors()[1][6000:].max() < 3
    assert moved.errors("complementary")[1][6000:].max() > 15


@pytest.mark.parametrize("row", [0, 2000])
def test_one_wild_compass_reading_is_soon_forgotten(row):
    moved = recording()
    moved.field[row] = (1e6, -1e6, 0)
    assert worst(moved.errors(), moved, after=row / 100 + 30) < 3


def test_the_unit_of_the_field_does_not_matter():
    moved = recording(20)
    assert replace(moved, field=moved.field * 1e-6).run().table == pytest.approx(moved.run().table, abs=1e-9)


@pytest.mark.parametrize("missing", [0.0, math.nan])
def test_without_a_compass_the_tilt_is_still_found(missing):
    moved = recording(30)
    moved.field[:] = missing
    assert moved.errors()[0][1000:].max() < 1.5


def test_lost_rows_and_nans_do_little_harm():
    moved, random = recording(40, 200), np.random.default_rng(1)
    for table in (moved.gyro, moved.accel, moved.field):
        table[random.random(len(table)) < 0.05, 1] = math.nan
    moved = moved.only(random.random(len(moved.time)) > 0.3)
    assert worst(moved.errors(), moved, after=10) < 3


@pytest.mark.parametrize("gap", [0.3, 5])
def test_it_finds_itself_after_a_gap(gap):
    moved = recording(pace=3)
    moved = moved.only((moved.time < 30) | (moved.time > 30 + gap))
    assert worst(moved.errors(), moved, after=45) < 4


@given(arrays(float, (40, 9), elements=st.floats()), arrays(float, 40, elements=st.floats(-1e6, 1e6)))
def test_no_input_makes_it_anything_but_a_rotation(readings, time):
    with np.errstate(all="ignore"):
        nonsense = Recording(time, Rotation.identity(40), *np.hsplit(readings, 3))
    for name in ("robust", "complementary"):
        assert np.linalg.norm(nonsense.run(name).attitude, axis=1) == pytest.approx(1)


def test_on_public_recordings_it_beats_vqf_by_a_tenth(data):
    totals = []
    for path in sorted(data.glob("imu/*.npz")):
        log = read_sensor_log(path)
        theirs = VQF(log.time[1]).updateBatch(log.gyro, log.accel, log.compass.values)["quat9D"]
        theirs = Rotation.from_quat([1, 1, 0, 0]) * Rotation.from_quat(theirs, scalar_first=True)
        peer = Estimate(theirs.as_quat(scalar_first=True), np.ones(len(theirs), bool))
        totals.append([differences(log, e, log.tracks[0]).errors()[0].value for e in (Replay(log).run({}), peer)])
    ours, peer = np.mean(totals, axis=0)
    assert peer == pytest.approx(5.10, abs=0.02)  # as published with the data
    assert ours < 0.9 * peer


def degrees_off(flown):
    return math.degrees(2 * math.acos(min(abs(flown.agent.state.attitude @ flown.truth.attitude), 1)))


def on_robust(flown, **settings):
    for name, value in {"EST_FILTER": 1, **settings}.items():
        flown.agent.parameters.set(name, value)
    return flown


@pytest.mark.parametrize(("name", "axes", "limit"), [("gps-hover", "ned", 1.5), ("mocap-square", "ne", 0.1)])
@thorough
def test_the_scenarios_keep_their_limits(monkeypatch, name, axes, limit):
    plain = scenarios.SCENARIOS[name]
    monkeypatch.setitem(scenarios.SCENARIOS, name, replace(plain, script=lambda sim: plain.script(on_robust(sim))))
    assert max(scenarios.run_scenario(name, seed).worst_error(axes) for seed in range(3)) < limit


@pytest.mark.parametrize(("tilt", "others"), list(itertools.product(("low", "high"), repeat=2)))
def test_it_flies_dashes_at_the_ends_of_its_ranges(flight, tilt, others):
    flown = flight("windy")
    declared = {name: each for name, each in flown.agent.parameters.declarations.items() if name.startswith("ROB_")}
    ends = {name: getattr(each, tilt if name == "ROB_TILT_TIME" else others) for name, each in declared.items()}
    on_robust(flown, **ends).hovering()
    for north in (80, 0):
        flown.commander.go_to(Vec3(north, north / 2, -10), speed=12)
        assert max(flown.track(lambda: degrees_off(flown), lambda: not flown.commander.busy)) < 7
    flown.commander.land()
    assert flown.landed() < 1


def test_a_hover_without_vibration_is_safe_although_it_looks_like_rest(flight):
    quiet = InertialErrors(noise=0.001, bias=0.01, scale=0.005, wander=0.001, vibration=0)
    flown = on_robust(flight(sensors=Sensors(gyro=quiet, accelerometer=quiet)), ROB_REST_TIME=1).hovering()
    end = flown.aircraft.time + 60
    assert max(flown.track(lambda: degrees_off(flown), lambda: flown.aircraft.time > end)) < 3


def test_the_filter_changes_without_a_bump_and_only_on_the_ground(flight):
    flown = flight()
    flown.simulation.run_until_ready()
    for choice in (1, 0, 1):
        before = flown.agent.state.attitude.copy()
        flown.agent.parameters.set("EST_FILTER", choice)
        flown.run(0.2)
        assert flown.agent.state.attitude == pytest.approx(before, abs=0.01)
    with pytest.raises(Refused, match="disarm"):
        flown.armed().agent.parameters.set("EST_FILTER", 0)


@thorough
def test_nothing_compiles_once_armed_just_after_choosing_it_and_starting_a_recorder(tmp_path):
    ready = "simulation.run_until_ready()\n"
    choose = "simulation.agent.parameters.set('EST_FILTER', 1)\n"
    record = f"Recorder(simulation.agent, Path({str(tmp_path)!r}), simulation.aircraft.truth)\n"
    imports = "from pathlib import Path\nfrom gcs.onboard.recorder import Recorder\n"
    assert ready in NOTHING_COMPILES_ONCE_ARMED
    script = imports + NOTHING_COMPILES_ONCE_ARMED.replace(ready, ready + choose + record)
    for world_and_sensor in (("field", "gps"), ("mocap", "motion_capture")):
        done = subprocess.run([sys.executable, "-c", script, *world_and_sensor], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
