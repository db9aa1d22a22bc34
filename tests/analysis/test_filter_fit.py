from dataclasses import replace

import pytest
from scipy.spatial.transform import Rotation

from gcs.analysis.filter_fit import fit_gains
from gcs.analysis.replay import Replay
from gcs.errors import InputError
from gcs.geometry.vector import Vec3
from gcs.logs.sensor_files import read_sensor_log
from gcs.onboard.recorder import Recorder
from tests.onboard.conftest import Flight
from tests.support.effort import variant
from tests.support.motion import recording


def fit(log, name="robust", **settings):
    return fit_gains(log, Replay(log, name), settings)


@pytest.mark.parametrize(
    ("name", "gains"),
    [
        ("complementary", {"EST_TILT_P": 0.3, "EST_YAW_P": 1.2, "EST_GYRO_I": 0.02}),
        variant("robust", {"ROB_TILT_TIME": 1.2, "ROB_YAW_TIME": 3}),
    ],
)
def test_it_finds_the_gains_that_made_the_reference(name, gains):
    moved = recording()
    moved.gyro += 0.01
    moved.truth = Rotation.from_quat(moved.run(name, **gains).attitude, scalar_first=True)
    found = fit(moved.log(), name)
    assert {gain: found.fitted[gain] for gain in gains} == pytest.approx(gains, rel=0.25)
    assert found.improved
    assert found.after[0].value < found.before[0].value / 5


def test_the_held_out_part_has_no_say_in_the_fit():
    moved = recording(shake=5)
    honest = fit(moved.log(), ROB_TILT_TIME=0.7)
    # From here on the reference is what the old gains give, so any change must look worse.
    old = Rotation.from_quat(moved.run(ROB_TILT_TIME=0.7).attitude, scalar_first=True)
    moved.truth = Rotation.concatenate([moved.truth[:3600], old[3600:]])
    swapped = fit(moved.log(), ROB_TILT_TIME=0.7)
    assert (honest.fitted, honest.held_out[0]) == (swapped.fitted, 36)
    assert (honest.improved, swapped.improved) == (True, False)
    assert "keep the old ones" in swapped.warnings[0]


def test_gains_stay_inside_their_ranges():
    moved = recording(shake=0, swing=0)
    moved.gyro += 0.3 * Rotation.random(6000, rng=1).as_rotvec()
    found = fit(moved.log(), ROB_YAW_TIME=1)
    assert found.fitted["ROB_TILT_TIME"] == pytest.approx(0.7, abs=0.005)
    assert found.fitted["ROB_TILT_TIME"] >= 0.7
    assert "ROB_TILT_TIME is at the end of its range" in found.warnings


def test_a_detuned_flight_is_mended_against_the_simulators_truth(tmp_path):
    flown = Flight("mocap")
    flown.agent.parameters.set("EST_MOCAP_TIME", 2)
    recorder = Recorder(flown.agent, tmp_path, flown.truth)
    flown.hovering(1).commander.go_to(Vec3(3, 2, -1))
    flown.run(8)
    recorder.close()
    found = fit(read_sensor_log(next(tmp_path.glob("*.ulg"))), "complementary")
    assert (found.reference, found.start["EST_MOCAP_TIME"], found.improved) == ("the simulator's truth", 2, True)
    assert found.fitted["EST_MOCAP_TIME"] < 1


def test_too_little_reference_is_refused():
    with pytest.raises(InputError, match="no reference"):
        fit(replace(recording(20).log(), tracks=()))
    with pytest.raises(InputError, match="needs a reference of 10 s"):
        fit(recording(5).log())
