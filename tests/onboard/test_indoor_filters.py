import math

import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from hypothesis import given
from hypothesis import strategies as st

from gcs.geometry.rotation import from_euler
from gcs.mavlink.dialect import mav
from gcs.onboard.estimation import drag_model as model
from gcs.onboard.estimation.gate import Gate
from gcs.onboard.estimation.timeline import Timeline
from gcs.onboard.hardware import PERIOD, Range
from gcs.onboard.link.outside import measurement_in
from gcs.onboard.perception.lines import LineTuning, find_lines, level_points
from gcs.onboard.perception.wall_match import MatchTuning, match_walls
from tests.support.bench import received
from tests.support.indoors import drag_case, filterpy_step, intel_errors

ANGLES = np.linspace(-2.09, 2.09, 682)
LEVEL = np.array((1.0, 0, 0, 0))
CORNER = np.array(((2, -1, 2, 2), (2, 2, -1, 2)), float)


@pytest.mark.parametrize("seed", range(5))
def test_the_ukf_gives_filterpys_answer_and_the_ekf_nearly(seed):
    tuning, mean, root, inputs, readings = drag_case(seed)
    peer = UnscentedKalmanFilter(model.STATES, 6, 0.02, None, None, MerweScaledSigmaPoints(model.STATES, 1.0, 2.0, 0.0))
    their_mean, their_covariance = filterpy_step(peer, tuning, mean, root, inputs, readings)()
    twin, covariance = mean.copy(), root @ root.T
    model.step_extended(tuning, twin, covariance, inputs, readings)
    model.step_unscented(tuning, mean, root, inputs, readings)
    assert mean == pytest.approx(their_mean, abs=1e-9)
    assert root @ root.T == pytest.approx(their_covariance, abs=1e-9)
    assert twin == pytest.approx(mean, abs=0.01)
    assert covariance == pytest.approx(their_covariance, abs=3e-4)


def test_the_jacobian_is_the_models_derivative():
    _, mean, _, inputs, _ = drag_case(0)
    ahead, behind = mean + 1e-6 * np.eye(model.STATES), mean - 1e-6 * np.eye(model.STATES)
    for point in (*ahead, *behind):
        model.move(point, inputs)
    assert model.jacobian(mean, inputs) == pytest.approx((ahead - behind).T / 2e-6, abs=1e-7)


@given(st.lists(st.integers(0, 250), min_size=1, max_size=8))
def test_late_measurements_in_any_order_give_what_prompt_ones_would(lates):
    def step(_, mean, spread, inputs, readings):
        mean[0] = 0.99 * mean[0] + inputs[0] + np.nan_to_num(readings[0])

    prompt, late = (Timeline(step, None, 1, 1, 1, PERIOD) for _ in range(2))
    for tick in reversed(range(400)):
        prompt.coming[0] = late.coming[0] = math.sin(tick)
        prompt.advance(tick if tick in lates else math.nan)
        late.advance()
    for tick in lates:
        late.readings[index := late.index_of((tick + 1) * PERIOD)] = tick
        late.rerun_from(index)
    assert late.mean == pytest.approx(prompt.mean, abs=1e-9)
    assert [late.index_of(age) for age in (1.2, -1.0, math.nan)] == [None] * 3


def test_a_gate_counts_and_refuses_nan():
    gate = Gate.new()
    assert [gate.admits(0.1, sigmas, 3.0, now) for now, sigmas in enumerate((1.0, 4.0, math.nan))] == [1, 0, 0]
    assert (gate.accepted, gate.rejected, gate.refusals, gate.accepted_at, gate.sigmas) == (1, 2, 2, 0, 4)


def lines_seen(walls, pose, seed=0):
    rays, ranges = np.exp(1j * (ANGLES + pose[2])), np.full(len(ANGLES), np.inf)
    for start, end in walls.reshape(-1, 2, 2) @ (1, 1j) - complex(*pose[:2]):
        distance = (start / (end - start)).imag / (rays / (end - start)).imag
        share = ((distance * rays - start) / (end - start)).real
        ranges = np.where((distance > 0) & (share >= 0) & (share <= 1), np.minimum(ranges, distance), ranges)
    ranges = np.where(ranges < 4, ranges * np.random.default_rng(seed).normal(1, 0.01, len(ranges)), 0)
    points = level_points(ANGLES[0], ANGLES[1] - ANGLES[0], (ranges * 1e3).astype(np.uint16), LEVEL, 1.0)
    return find_lines(LineTuning.new(), points)


def matched(lines, walls, guess, sd=0.2):
    return match_walls(MatchTuning.new(), lines, walls, np.array(guess, float), np.diag((sd, sd, 0.1)) ** 2)


@given(st.floats(-0.5, 1), st.floats(-0.5, 1), st.floats(0, 1.5), st.integers(0, 1000))
def test_a_corner_gives_place_and_yaw_in_spite_of_a_box(north, east, yaw, seed):
    pose, box = np.array((north, east, yaw)), [(1.5, -1.0, 1.7, -0.6)]
    found = matched(lines_seen(np.vstack((CORNER, box)), pose, seed), CORNER, pose + np.array((0.15, -0.2, 0.08)))
    assert found.fix == pytest.approx(pose, abs=0.025)


def test_one_wall_says_nothing_along_itself():
    found = matched(lines_seen(CORNER[:1], np.zeros(3)), CORNER, (0.1, 0.1, 0))
    assert (found.pose[0], found.covariance[1, 1]) == (pytest.approx(0, abs=0.02), pytest.approx(0.04, rel=0.1))


def test_a_wall_behind_another_is_not_matched_though_it_fits_better():
    walls = np.array(((2, -2, 2, 2), (2.4, -2, 2.4, 2)), float)
    found = matched(lines_seen(walls, np.zeros(3)), walls, (0.35, 0, 0), sd=0.3)
    assert (set(found.matched), found.pose[0]) == ({0}, pytest.approx(0, abs=0.02))


def test_a_tilted_scan_is_levelled_and_the_floor_left_out():
    pitch, height = -0.3, 0.6
    ray_down, ahead = np.cos(ANGLES) * -math.sin(pitch), np.cos(ANGLES) * math.cos(pitch)
    ranges = np.where(ahead > 0.5, np.minimum(1.0 / ahead, height / ray_down), 0)
    for scale, count in ((1, np.count_nonzero(ranges)), (height / (ranges * ray_down + 1e-9), 0)):
        millimetres = (ranges * scale * 1e3).astype(np.uint16)
        points = level_points(ANGLES[0], ANGLES[1] - ANGLES[0], millimetres, np.array(from_euler(0.0, pitch, 1.0)), 0.6)
        assert points[:, 0] == pytest.approx(np.ones(count), abs=0.002)


@pytest.mark.parametrize("first", [0, 1])
def test_real_scans_are_localised_on_a_map_of_the_others(data, first):
    scans = np.load(data / "laser" / "intel.npz")
    every = np.arange(len(scans["ranges"]))
    assert np.median(intel_errors(scans, every[first::2], every[1 - first :: 2])[1]) < 0.1


@pytest.mark.parametrize(
    ("centimetres", "orientation", "quality", "metres"),
    [(123, 25, 0, 1.23), (20, 25, 0, 0.0), (765, 25, 0, math.inf), (123, 25, 1, math.inf), (123, 0, 0, None)],
)
def test_a_distance_sensor_counts_only_if_it_looks_down(centimetres, orientation, quality, metres):
    message = mav.MAVLink_distance_sensor_message(0, 20, 765, centimetres, 1, 0, orientation, 0, signal_quality=quality)
    assert measurement_in(received(message)) == (None if metres is None else Range(metres, 0.04))
