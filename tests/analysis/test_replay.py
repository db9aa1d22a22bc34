import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gcs.analysis.accuracy import differences
from gcs.analysis.replay import Estimate, Replay
from gcs.errors import InputError
from gcs.logs.sensor_files import read_sensor_log
from gcs.onboard.agent import ESTIMATORS
from gcs.onboard.signals import State
from tests.support.motion import recording


def named(errors):
    return {error.name: error.value for error in errors}


@pytest.mark.parametrize(
    ("axis", "compass", "expected"),
    [
        ("z", True, {"attitude": 30, "heading": 30, "tilt": 0}),
        ("x", True, {"attitude": 30, "heading": 0, "tilt": 30}),
        ("z", False, {"tilt": 0}),
        ("y", False, {"tilt": 30}),
    ],
)
def test_errors_are_split_into_heading_and_tilt(axis, compass, expected):
    moved = recording(1)
    moved.field *= compass
    log, turned = moved.log(), Rotation.from_euler(axis, 30, degrees=True) * moved.truth
    estimate = Estimate(-turned.as_quat(scalar_first=True), np.ones(100, bool))
    assert named(differences(log, estimate, log.tracks[0]).errors()) == pytest.approx(expected, abs=1e-6)


def test_the_reference_cannot_reach_the_estimate():
    moved = recording(5)
    honest = moved.run().table
    moved.truth = Rotation.random(500, rng=0)
    assert np.array_equal(moved.run().table, honest)


def test_any_estimator_of_the_agent_can_be_replayed(monkeypatch):
    class Counting:
        tunables, frame = (), None

        def __init__(self):
            self.state = State.new(attitude_valid=True)

        def update(self, samples, dt):
            self.state.attitude[1:] += (len(samples.arrivals), dt, samples.imu.gyro[0])

    monkeypatch.setitem(ESTIMATORS, "counting", Counting)
    moved = recording(1)
    assert moved.run("counting").attitude[-1, 1:] == pytest.approx([100, 0.994, moved.gyro[:, 0].sum()])


@pytest.mark.parametrize(
    ("name", "settings", "complaint"),
    [
        ("kalman", {}, "no such filter; choose from complementary, ekf, landmarks, laser, model, monocular"),
        ("robust", {"ROB_TILT": 1}, "ROB_TILT: no such parameter"),
        ("robust", {"ROB_TILT_TIME": 0}, "ROB_TILT_TIME: 0 is outside"),
        ("robust", {"EST_FILTER": 0}, "contradicts"),
    ],
)
def test_bad_choices_are_named(name, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        recording(1).run(name, **settings)


@pytest.mark.parametrize("name", ["complementary", "robust"])
@pytest.mark.parametrize(
    ("file", "samples", "used", "limits"),
    [
        ("ardupilot_copter_erle_218.bin", 16750, None, {"tilt": 1.5, "heading": 7, "horizontal position": 1.5}),
        ("ardupilot_copter_log171.bin", 11916, 11000, {"tilt": 2.5, "horizontal position": 1.2, "height": 0.8}),
        ("px4_sitl_flight.ulg", 11543, None, {"attitude": 1.5, "horizontal position": 0.3, "height": 0.1}),
        ("px4_bench_sample.ulg", 17070, None, {"attitude": 1}),
        ("px4_vtol_small.ulg", 1298, None, {"tilt": 1}),
    ],
)
def test_public_logs_replay_close_to_their_autopilots(data, name, file, samples, used, limits):
    log = read_sensor_log(data / "logs" / file)
    errors = named(differences(log, Replay(log, name).run({}, used), log.tracks[0]).errors())
    assert len(log.time) == samples
    assert {kind: errors[kind] for kind, limit in limits.items() if not errors[kind] < limit} == {}
