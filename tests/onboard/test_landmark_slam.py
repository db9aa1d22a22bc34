import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2, norm

from gcs.errors import InputError
from gcs.geometry.angles import rotation_matrix, wrap
from gcs.mission.landmarks import Kind, Landmark
from gcs.onboard.estimation.landmarks import kinds, steps
from gcs.onboard.estimation.landmarks.belief import Belief
from gcs.onboard.estimation.landmarks.sight import Sight
from gcs.onboard.estimation.landmarks.slam import LandmarkSlam, chi_limit
from gcs.onboard.estimation.landmarks.tuning import LandmarkTuning
from gcs.onboard.estimation.snapshot import Snapshots
from tests.support.effort import seeds, share
from tests.support.landmark_world import circle, false_sighting, ring, sighting_of

ORIGIN = np.zeros(4)
MARKER = Landmark(Kind.MARKER, 7, (0.0, 0.0, 2.0), (0.1, -0.2, 3.0))
POLES = tuple(
    Landmark(Kind.POLE, n, place, known=True) for n, place in enumerate([(6, 1, -2), (-2, 5, -2), (1, -4, -1)])
)


def new_slam(capacity=40, **tuning):
    return LandmarkSlam(LandmarkTuning.new(**tuning), capacity)


def pose_error(slam, pose):
    error = slam.pose - pose
    return np.r_[error[:3], wrap(error[3])]


def map_error(slam, truth):
    return max(math.dist(each.position, truth[each.number].position) for each in slam.landmarks())


def hover(slam, landmarks, pose, times, rng=None):
    for _ in range(times):
        slam.predict(0.0, 0.0, 0.0, 0.0, 0.1)
        for landmark in landmarks:
            slam.observe(sighting_of(landmark, pose, rng))


def finite_differences(function, state, columns):
    slopes = []
    for column in columns:
        state[column] += 1e-6
        above = function()
        state[column] -= 2e-6
        slopes.append((above - function()) / 2e-6)
        state[column] += 1e-6
    return np.transpose(slopes)


@pytest.mark.parametrize(
    "landmark", [MARKER, replace(MARKER, position=(3, -1, 1)), Landmark(Kind.POINT, 1, (-3, 1, 2))]
)
@pytest.mark.parametrize("tilt", [(0.0, 0.0), (0.3, -0.2)])
def test_a_sighting_has_the_slope_of_its_finite_differences(landmark, tilt):
    belief, pose = Belief(1, 6), np.array((0.0, 0.0, -0.5, 2.0))
    belief.state[:4] = pose
    sight = Sight(sighting_of(landmark, pose, None, *tilt), *tilt, 0.0)
    entry = belief.add(landmark.kind, 1, sight.model.size, landmark.position, rotation_matrix(*landmark.attitude))
    columns, slope, residual, _ = sight.linearise(belief, entry)
    assert residual == pytest.approx(0, abs=1e-9)
    assert sight.place(belief)[0] == pytest.approx(landmark.position)
    measured = finite_differences(lambda: -sight.linearise(belief, entry).residual, belief.state, columns)
    assert slope == pytest.approx(measured, abs=1e-6)


def test_a_prediction_has_the_slope_of_its_finite_differences():
    rng, tuning = np.random.default_rng(0), LandmarkTuning.new()
    state, root = rng.normal(0, 0.3, 12), rng.normal(size=(12, 12))

    def moved(covariance):
        after = state.copy()
        steps.move(after, covariance, 12, tuning, (1.0, -0.5, 0.2, 0.7), 0.3)
        return after

    noise, covariance = np.zeros((12, 12)), root @ root.T
    moved(noise), moved(covariance)
    slope = finite_differences(lambda: moved(np.zeros((12, 12))), state, range(12))
    assert covariance == pytest.approx(slope @ root @ root.T @ slope.T + noise, abs=1e-6)


@pytest.mark.parametrize("vector", [(0, 0, 0), (1e-9, 0, 0), (0.3, -1, 2), (0, 0, 3.14159), (-2.2, 2.2, 0.1)])
def test_rotation_vectors_agree_with_scipy(vector):
    matrix = Rotation.from_rotvec(vector).as_matrix()
    assert kinds.turn_matrix(*vector) == pytest.approx(matrix)
    assert kinds.turn_vector(matrix) == pytest.approx(vector)


@pytest.mark.parametrize("freedoms", [1, 2, 3, 6])
def test_the_gate_is_a_quantile_of_chi_square(freedoms):
    assert chi_limit(3.5, freedoms) == pytest.approx(math.sqrt(chi2.isf(norm.sf(3.5), freedoms)), rel=0.03)


@pytest.mark.parametrize("kind", [Kind.POINT, Kind.MARKER])
def test_the_errors_are_as_large_as_the_covariance_says(kind):
    runs, of_pose, of_map = share(24), [], []
    for seed in range(runs):
        rng, slam = np.random.default_rng(seed), new_slam(yaw_noise=0.02)
        truth = ring(kind, 8, rng)
        *_, pose = circle(slam, truth, rng, 36, dt=0.4)
        error, far = pose_error(slam, pose), next(each for each in slam.landmarks() if each.number == 4)
        of_pose.append(error @ np.linalg.solve(slam.pose_covariance, error))
        error = np.subtract(far.position, truth[4].position)
        of_map.append(error @ np.linalg.solve(slam.covariance_of(kind, 4), error))
    for values, freedoms in ((of_pose, 4), (of_map, 3)):
        low, high = chi2.interval(0.995, runs * freedoms)
        assert low < sum(values) < high


def test_mapping_tells_nothing_of_the_heading_at_the_start():
    rng, slam = np.random.default_rng(0), new_slam()
    slam.start(ORIGIN, (0.0, 0.0, 0.0, 0.3))
    assert min(slam.pose_covariance[3, 3] for _ in circle(slam, ring(Kind.POINT, 8, rng), rng, 30)) >= 0.3**2


@pytest.mark.parametrize("kind", [Kind.POINT, Kind.MARKER])
@pytest.mark.parametrize("seed", seeds(3))
def test_the_gate_survives_a_tenth_of_false_sightings_and_the_filter_fails_without_it(kind, seed):
    def fly(slam):
        rng = np.random.default_rng(seed)
        truth = ring(kind, 12, rng)
        hover(slam, truth[:1], ORIGIN, 3, rng)
        errors = [np.linalg.norm(pose_error(slam, pose)[:3]) for pose in circle(slam, truth, rng, 50, false_share=0.1)]
        return truth, math.sqrt(np.mean(np.square(errors[len(errors) // 2 :])))

    truth, error = fly(slam := new_slam())
    assert error < 0.25
    assert sorted(each.number for each in slam.landmarks()) == list(range(12))
    assert map_error(slam, truth) < 0.3
    assert slam.gates[kind].rejected > 15
    assert slam.counts.relocations == slam.counts.replacements == 0
    assert fly(new_slam(point_gate=1000.0, marker_gate=1000.0))[1] > 0.5


@pytest.mark.parametrize("landmarks", [POLES, (MARKER,)])
@pytest.mark.parametrize("jump", [(2.0, -1.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0), (-1.0, 1.0, 0.5, -2.5)])
def test_a_lost_vehicle_finds_its_way_back(landmarks, jump):
    rng, slam = np.random.default_rng(0), new_slam()
    slam.load(tuple(each for each in landmarks if each.known))
    hover(slam, landmarks, ORIGIN, 20, rng)
    hover(slam, landmarks, np.array(jump), 40, rng)
    assert pose_error(slam, np.array(jump)) == pytest.approx(0, abs=0.1)
    assert map_error(slam, {each.number: each for each in landmarks}) < 0.05
    assert slam.counts.relocations


@pytest.mark.parametrize(("shift", "turn", "follows"), [(0.6, 0.0, True), (3.0, 0.0, False), (0.0, 1.5, False)])
def test_a_marker_that_is_moved_takes_the_vehicle_only_so_far(shift, turn, follows):
    slam, flat = new_slam(), replace(MARKER, attitude=(0.0, 0.0, 0.0))
    hover(slam, [flat], ORIGIN, 20)
    moved = replace(flat, position=(shift, 0.0, 2.0), attitude=(0.0, 0.0, turn))
    for _ in range(12):
        slam.observe(sighting_of(moved, ORIGIN), most_jump=1.0)
    assert slam.pose == pytest.approx((-shift * follows, 0, 0, 0), abs=0.01)
    assert slam.landmark(Kind.MARKER, 7).position == pytest.approx((flat if follows else moved).position, abs=0.01)


@pytest.mark.parametrize(("times", "poles"), [(1, ()), (4, ()), (30, POLES)])
def test_a_landmark_that_was_entered_in_the_wrong_place_is_entered_again(times, poles):
    slam = new_slam()
    slam.load(poles)
    hover(slam, (*poles, replace(MARKER, position=(1.0, 1.0, 2.0))), ORIGIN, times)
    hover(slam, (*poles, MARKER), ORIGIN, 12)
    assert slam.landmarks()[-1].position == pytest.approx(MARKER.position, abs=1e-6)
    assert slam.landmarks()[-1].attitude == pytest.approx(MARKER.attitude)
    assert slam.pose == pytest.approx(ORIGIN, abs=1e-6)


def test_a_marker_with_a_wrong_tilt_does_not_move_the_vehicle():
    slam = new_slam()
    hover(slam, [replace(MARKER, attitude=(0.7, -0.2, 3.0))], ORIGIN, 10)
    hover(slam, [MARKER], ORIGIN, 12)
    assert slam.landmarks()[0].attitude == pytest.approx(MARKER.attitude, abs=1e-6)
    assert slam.pose == pytest.approx(ORIGIN, abs=1e-6)


def test_one_misplaced_pole_is_outvoted():
    slam = new_slam()
    slam.load((replace(POLES[0], position=(8, 3, -2)), *POLES[1:]))
    hover(slam, POLES, ORIGIN, 30)
    assert slam.pose == pytest.approx(ORIGIN, abs=1e-6)
    assert slam.gates[Kind.POLE].rejected == 30


def test_invented_ids_neither_show_nor_fill_the_map():
    rng, slam = np.random.default_rng(0), new_slam(capacity=4)
    for number in range(100, 130):
        slam.observe(false_sighting(Kind.MARKER, number, ORIGIN, rng))
    assert not slam.observe(sighting_of(POLES[0], ORIGIN))
    assert slam.landmarks() == ()
    hover(slam, [replace(MARKER, number=number) for number in range(4)], ORIGIN, 3)
    assert not slam.observe(sighting_of(MARKER, ORIGIN))
    assert [each.number for each in slam.landmarks()] == [0, 1, 2, 3]


def test_azimuths_of_poles_alone_fix_position_and_heading():
    slam, pose = new_slam(), np.array((0.3, -0.2, 0.0, 0.1))
    slam.load(POLES)
    slam.start(ORIGIN, (0.5, 0.5, 0.5, 0.2))
    for pole in POLES * 20:
        slam.predict(0.0, 0.0, 0.0, 0.0, 0.1)
        whole = sighting_of(pole, pose)
        assert slam.observe(replace(whole, values=(math.nan, whole.values[1], 0.0), errors=(math.inf, 0.01, math.inf)))
    assert slam.pose == pytest.approx(pose, abs=0.01)
    assert slam.landmarks() == POLES


def test_the_odometry_s_scale_is_learned():
    slam = new_slam(bias_error=0.0)
    slam.load(POLES)
    for step in range(1, 150):
        slam.predict(0.0, 0.5 / 1.08, 0.0, 0.0, 0.2)
        for pole in POLES:
            slam.observe(sighting_of(pole, np.array((0.0, 0.1 * step, 0.0, 0.0))))
    assert slam.odometry_corrections[0] == pytest.approx(0.08, abs=0.01)


def test_a_height_is_refused_until_it_persists():
    slam = new_slam(down_patience=5)
    assert [slam.observe_down(-2.0, 0.05) for _ in range(7)] == [False] * 5 + [True] * 2
    assert slam.pose[2] == pytest.approx(-2.0, abs=0.01)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300])
def test_numbers_that_make_no_sense_change_nothing(bad):
    slam, good = new_slam(), sighting_of(MARKER, ORIGIN)
    hover(slam, [MARKER], ORIGIN, 3)
    before = slam.pose, slam.landmarks()
    slam.predict(math.nan, 0.0, 0.0, 0.0, 0.1)
    for number in (7, 8) * 10:
        assert not slam.observe(replace(good, number=number, values=(bad,) * 6))
        assert not slam.observe(replace(good, number=number, errors=(bad,) * 6))
        assert not slam.observe(replace(good, number=number, values=(1.0,)))
        assert not slam.observe(replace(good, kind=99))
        assert not slam.observe(good, roll=math.nan)
        assert not slam.observe_down(bad, 0.1)
    assert (slam.pose, slam.landmarks()) == before


def test_a_loaded_map_is_refined_except_where_it_is_surveyed():
    slam = new_slam(capacity=4)
    slam.load((*POLES, replace(MARKER, position=(0.1, -0.1, 2.0))))
    hover(slam, (*POLES, MARKER), ORIGIN, 20)
    with pytest.raises(InputError, match="room for 4"):
        slam.load(POLES * 2)
    assert slam.landmarks()[:3] == POLES
    assert slam.landmarks()[3].position == pytest.approx(MARKER.position, abs=0.01)


def test_a_snapshot_holds_all_of_its_state():
    rng, first, second = np.random.default_rng(0), new_slam(), new_slam()
    truth = ring(Kind.MARKER, 8, rng)
    *_, pose = circle(first, truth, rng, 10, false_share=0.2)
    assert Snapshots(second.memory).restore(Snapshots(first.memory).take())
    for slam in (first, second):
        list(circle(slam, truth, np.random.default_rng(1), 10, false_share=0.2, pose=pose.copy()))
    assert len(first.landmarks()) > 5
    assert (first.pose, first.landmarks()) == (second.pose, second.landmarks())


def test_a_frozen_copy_keeps_the_map_as_it_was():
    hover(slam := new_slam(), [MARKER], ORIGIN, 3)
    before, spread, frozen = slam.landmarks(), slam.covariance_of(Kind.MARKER, 7), slam.frozen()
    slam.load(POLES)
    assert frozen.landmarks() == before != ()
    assert (frozen.covariance_of(Kind.MARKER, 7) == spread).all()


def test_nothing_compiles_after_it_is_made():
    slam, kernels = new_slam(), (steps.move, steps.whiten, steps.correct)
    slam.load(POLES)
    hover(slam, (*POLES, MARKER), ORIGIN, 3)
    slam.predict(1, 0, 0, 0, 1)
    slam.observe_down(0, 1)
    slam.observe(replace(sighting_of(POLES[0], ORIGIN), errors=(math.inf, 1, 1)))
    assert [len(each.signatures) for each in kernels] == [1, 1, 1]
