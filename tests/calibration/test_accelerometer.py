"""Poses, rests and the accelerometer's fit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gcs.calibration.accelerometer import fit_accelerometer
from gcs.calibration.files import read_samples
from gcs.calibration.poses import Pose, Rest, RestCollector, pose_of
from gcs.calibration.quality import Grade, Unfit, worst
from gcs.calibration.rests import find_rests
from gcs.calibration.samples import unit
from gcs.geometry.earth import GRAVITY
from tests.calibration.synthetic import rests

OFFSET = np.array([-0.02, -0.38, -0.23])
SCALE = np.array([1.02, 0.97, 1.01])
TERMS = np.array([0.015, -0.01, 0.02])
COUPLED = SCALE[:, None] * np.array([[1, 0.015, -0.01], [0.015, 1, 0.02], [-0.01, 0.02, 1]])
SIX = [pose.up for pose in Pose]
OBLIQUE = [(1, 1, 0), (1, 0, -1), (0, 1, 1), (-1, 1, -1)]

seeds = st.integers(0, 2**32 - 1)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def handling(rng, ups, rate=50, noise=0.05, offset=OFFSET, hold=3.0):
    """Times and forces. Each rest is a few degrees off, and a second of shaking leads to it."""
    parts, before = [], Pose.LEVEL.up
    for up in ups:
        up = unit(unit(np.array(up, float)) + rng.normal(0, 0.03, 3))
        parts += [np.linspace(before, up, rate) + rng.normal(0, 0.15, (rate, 3)), np.tile(up, (int(hold * rate), 1))]
        before = up
    forces = GRAVITY * np.vstack(parts) * SCALE + offset
    return np.arange(len(forces)) / rate, forces + rng.normal(0, noise, forces.shape)


@pytest.mark.parametrize("pose", Pose)
def test_a_pose_feels_the_gravity_of_its_attitude_whatever_the_offsets(pose):
    force = Rotation.from_euler("xyz", pose.attitude).inv().apply((0, 0, -GRAVITY))
    assert force == pytest.approx(GRAVITY * pose.up, abs=1e-9)
    assert {pose_of(force + offset) for offset in (-2, 0, 2)} == {pose}
    assert [pose_of(other) for other in (force / 5, force * np.nan, (6, 6, 4))] == [None] * 3


def test_on_its_right_side_the_right_arm_is_down():
    assert (Pose.RIGHT.up.tolist(), Pose.NOSE_UP.up.tolist()) == ([0, -1, 0], [1, 0, 0])


@settings(max_examples=15)
@given(seeds, st.sampled_from([25, 50, 250]), st.sampled_from([0.05, 0.15, 0.3]), st.permutations(SIX))
def test_rests_are_collected_in_any_order_over_a_lossy_link(seed, rate, noise, ups):
    rng, collector = np.random.default_rng(seed), RestCollector()
    offset = rng.uniform(-2, 2, 3)
    times, forces = handling(rng, ups, rate, noise, offset, hold=8)
    for chunk in np.array_split(np.flatnonzero(rng.random(len(times)) > 0.2), 40):
        collector.feed(times[chunk], forces[chunk])
    assert (collector.missing, collector.tilted) == ([], [])
    assert fit_accelerometer(collector.rests).offset == pytest.approx(offset, abs=0.01 * GRAVITY)


def test_a_broken_rest_is_reported_and_taken_again(rng):
    collector = RestCollector()
    times, forces = np.arange(0, 8, 0.02), rng.normal(GRAVITY * Pose.LEFT.up, 0.05, (400, 3))
    forces[75:100] += rng.normal(0, 2, (25, 3))
    collector.feed(times[:70], forces[:70])
    assert (collector.pose, collector.moved, 0.4 < collector.progress < 0.7) == (Pose.LEFT, False, True)
    collector.feed(times[70:120], forces[70:120])
    assert (collector.moved, collector.rests, collector.progress < 0.2) == (True, {}, True)
    collector.feed(times[120:250], forces[120:250])
    assert (collector.moved, list(collector.rests), collector.progress) == (False, [Pose.LEFT], 1)
    collector.forget(Pose.LEFT)
    collector.feed(times[250:280], forces[250:280])
    assert collector.rests == {}
    collector.feed(times[280:], forces[280:])
    assert list(collector.rests) == [Pose.LEFT]


@pytest.mark.parametrize("fault", ["spinning", "tilting", "silent", "repeated"])
def test_what_only_looks_like_a_rest_is_not_kept(rng, fault):
    times = np.arange(0, 4, 0.02)
    tilts = Rotation.from_rotvec(np.outer(times, (0.08 * (fault == "tilting"), 0, 0)))
    forces = tilts.apply(GRAVITY * Pose.LEVEL.up) + rng.normal(0, 0.05, (200, 3))
    rates = np.tile((0, 0, 0.5 * (fault == "spinning")), (200, 1))
    collector = RestCollector()
    collector.feed({"silent": times + 5 * (times // 1.5), "repeated": times % 0.5}.get(fault, times), forces, rates)
    assert (collector.pose, collector.rests) == (Pose.LEVEL, {})


@settings(max_examples=60)
@given(seeds, st.floats(0.2, 6))
def test_crooked_placement_reaches_neither_offsets_nor_scales_nor_cross_axis_terms(seed, crooked):
    fit = fit_accelerometer(rests(np.random.default_rng(seed), np.diag(SCALE), OFFSET, crooked))
    assert fit.offset == pytest.approx(OFFSET, abs=0.015)
    assert fit.correction.matrix == pytest.approx(np.diag(1 / SCALE), abs=0.0015)
    assert np.isfinite(fit.cross_axis.uncertainty).all()


@pytest.mark.parametrize(("ups", "crooked"), [(SIX, 0.03), (SIX + OBLIQUE, 4)], ids=["jig", "more rests"])
def test_cross_axis_terms_are_applied_when_the_rests_show_them(rng, ups, crooked):
    fit = fit_accelerometer(rests(rng, COUPLED, OFFSET, crooked, ups))
    assert fit.cross_axis.applied == pytest.approx(TERMS, abs=0.002)
    assert fit.correction.matrix @ COUPLED == pytest.approx(np.eye(3), abs=0.002)
    assert worst(fit.findings) == Grade.GOOD


def test_a_board_that_is_turned_in_the_jig_has_no_cross_axis_error(rng):
    turn = Rotation.from_rotvec((0.03, -0.02, 0.04)).as_matrix()
    assert fit_accelerometer(rests(rng, turn, OFFSET, 0.03)).cross_axis.terms == pytest.approx(0, abs=0.002)


def test_rests_between_the_poses_are_collected_once_each(rng):
    collector = RestCollector()
    collector.feed(*handling(rng, OBLIQUE + OBLIQUE))
    assert (len(collector.tilted), collector.rests) == (4, {})


@pytest.mark.parametrize(("matrix", "offset", "text"), [(np.eye(3), (4, 0, 0), "offset"), (np.eye(3) / 2, 0, "scale")])
def test_an_implausible_sensor_is_poor(rng, matrix, offset, text):
    findings = fit_accelerometer(rests(rng, matrix, offset, 2)).findings
    assert [text in finding.text for finding in findings if finding.grade == Grade.POOR] == [True]


@settings(max_examples=20)
@given(seeds, st.sampled_from([10, 50, 400]), st.sampled_from([(1 / GRAVITY, 0), (1, 0), (209, 0), (10, 512)]))
def test_rests_are_found_in_a_recording_in_any_unit(seed, rate, counts):
    (gain, zero), (_, forces) = counts, handling(np.random.default_rng(seed), SIX, rate)
    fit = fit_accelerometer(find_rests(forces * gain + zero), any_unit=True)
    assert (fit.offset - zero) / gain == pytest.approx(OFFSET, abs=0.05)
    assert fit.scale / gain == pytest.approx(SCALE, abs=0.005)


@pytest.mark.parametrize("each", [1, 5, 100])
def test_a_table_of_nothing_but_rests_may_be_in_any_order(rng, each):
    rows = np.repeat(SIX, each, axis=0) * GRAVITY * SCALE + OFFSET + rng.normal(0, 0.01, (6 * each, 3))
    for order in (rows, rng.permutation(rows)):
        assert fit_accelerometer(find_rests(order)).offset == pytest.approx(OFFSET, abs=0.03)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda rng: np.ones((500, 3)), "constant"),
        (lambda rng: np.eye(3), "too few samples"),
        (lambda rng: handling(rng, SIX[:5])[1], "too few rests: 5"),
        (lambda rng: handling(rng, SIX[:1] * 6)[1], "hold the sensor still"),
        (lambda rng: rng.normal((0, 0, -9.8), 0.05, (2000, 3)), "hold the sensor still"),
        (lambda rng: handling(rng, [(np.cos(a), np.sin(a), 0) for a in range(6)])[1], "flat"),
        (lambda rng: handling(rng, SIX)[1].clip(-9, 9), "saturated"),
    ],
)
def test_recordings_that_hold_no_calibration_are_refused_with_the_reason(rng, make, reason):
    with pytest.raises(Unfit, match=reason):
        fit_accelerometer(find_rests(make(rng)), any_unit=True)


def test_the_six_position_recording_gives_its_published_values_with_or_without_its_labels(data):
    path = data / "calibration/acc_six_position_counts.csv"
    counts, labels = read_samples(path, "accel").values, np.loadtxt(path, str, delimiter=",", skiprows=1, usecols=0)
    labelled = [Rest.of(counts[labels == f"{axis}_{side}"]) for axis in "xyz" for side in "pa"]
    for taken in (labelled, find_rests(counts)):
        fit = fit_accelerometer(taken, any_unit=True)
        assert fit.offset == pytest.approx((-6.0, -48.3, -29.0), abs=1)
        assert fit.scale * GRAVITY == pytest.approx((2045.7, 2039.9, 2106.4), rel=0.001)


def test_an_unlabelled_phone_recording_fits(data):
    fit = fit_accelerometer(find_rests(read_samples(data / "calibration/acc_nexus5_day2.txt", "accel").values))
    assert (len(fit.directions), fit.coverage, worst(fit.findings)) == (10, 1, Grade.GOOD)
    assert fit.residual < fit.before / 10
