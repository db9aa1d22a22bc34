import itertools
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gcs.geometry.lens import Lens
from gcs.onboard.perception.mono import MonoSlam, MonoTuning, Status, adjustment, patches, warm_up
from gcs.onboard.perception.mono.adjustment import Bundle, Sightings, adjust
from gcs.onboard.perception.mono.frame import pixels_of
from gcs.onboard.perception.mono.map import quaternion_of
from gcs.onboard.perception.mono.recording import trace_recording
from tests.support.effort import variant
from tests.support.mono import TOUR, VARIANTS, Recording, Similarity, flight, path_length, rms_error

HOP = ((0, 0, 0, 0, 0), (0.4, 0, 0, 0, 0), (2.5, 0, 0, 1.2, 0), (4, 0.2, 1, 1.2, 10), (7, 1.5, -0.5, 1.4, 100))


@pytest.fixture(scope="module")
def hop():
    return list(flight(HOP, 11, rate=10))


def fly(slam, moments):
    """Pairs of a pose and its moment, for the views that were placed."""
    return [(pose, moment) for moment in moments if (pose := slam.track(moment.view))]


def positions(pairs):
    return [pose.position for pose, _ in pairs], [moment.position for _, moment in pairs]


def rotations(quaternions):
    return Rotation.from_quat(np.array(quaternions)[:, [1, 2, 3, 0]])


def dark(moment):
    return moment._replace(view=replace(moment.view, pixels=np.zeros_like(moment.view.pixels)))


class LateMapper(Executor):
    """Hands each result back after so many frames."""

    def __init__(self, frames):
        self.frames, self.due = frames, None

    def submit(self, work, *arguments):
        assert self.due is None
        self.due, self.future, self.work = self.frames, Future(), lambda: work(*arguments)
        return self.future

    def paced(self, moments):
        for moment in moments:
            yield moment
            if self.due is not None:
                self.due -= 1
            if self.due == 0:
                self.due = None
                self.future.set_result(self.work())


def test_a_take_off_and_a_turn_are_followed_with_honest_errors_and_nothing_compiles(hop):
    warm_up()
    compiled = [len(each.signatures) for each in (patches._find, adjustment._accumulate)]
    slam = MonoSlam(MonoTuning.new())
    pairs = fly(slam, hop)
    similarity = Similarity.fit(*positions(pairs))
    errors = similarity.errors(*positions(pairs))
    assert len(hop) - 12 < len(pairs) <= len(hop) - 5
    assert errors.max() < 0.02
    claimed = np.array([pose.position_error for pose, _ in pairs]) * similarity.scale
    assert 0.1 < np.sqrt(np.mean((errors / claimed) ** 2) / 3) < 3
    found = Rotation.from_matrix(similarity.rotation) * rotations([pose.attitude for pose, _ in pairs])
    assert np.degrees((found.inv() * rotations([moment.attitude for _, moment in pairs])).magnitude()).max() < 0.7
    assert [len(each.signatures) for each in (patches._find, adjustment._accumulate)] == compiled == [1, 1]

    picture = slam.picture_of_map()
    north, east, down = (similarity.scale * picture.points @ similarity.rotation.T + similarity.shift).T
    assert np.mean((north < 5.3) & (np.abs(east) < 3.3) & (down < 0.3)) > 0.97
    assert min(len(picture.points), len(picture.pixels)) > 200
    assert not any(each.flags.writeable for each in picture[1:])


@pytest.mark.parametrize("seed", [variant(seed) for seed in range(20, 23)])
def test_the_scale_holds_through_a_minute_in_the_room(seed):
    pairs = fly(MonoSlam(MonoTuning.new()), flight(TOUR, seed))
    early, late = (Similarity.fit(*positions(part)).scale for part in (pairs[:300], pairs[-300:]))
    assert {pose.map_number for pose, _ in pairs} == {1}
    assert rms_error(*positions(pairs)) < 0.05
    assert late == pytest.approx(early, rel=0.04)


def test_the_same_views_give_the_same_poses(hop):
    first, second = ([pose for pose, _ in fly(MonoSlam(MonoTuning.new()), hop[26:34])] for _ in range(2))
    assert first == second != []


@pytest.mark.parametrize("way", [(0.6, 0.3, -0.5), variant((1, 0, 0)), variant((0, 0, 1))], ids=str)
def test_a_map_starts_over_a_bare_floor(way):
    moments = list(flight(((0, 0, 0, 1, 0), (2, way[0], way[1], 1 + way[2], 0)), 12, dip_deg=90, rate=8))
    pairs = fly(MonoSlam(MonoTuning.new()), moments)
    (first, start), (last, end) = pairs[0], pairs[-1]
    found = rotations([first.attitude]).inv().apply(np.subtract(last.position, first.position))[0]
    true = rotations([start.attitude]).inv().apply(end.position - start.position)[0]
    assert len(pairs) >= 6
    assert found / np.linalg.norm(found) == pytest.approx(true / np.linalg.norm(true), abs=0.03)


def test_a_take_off_that_also_fits_the_scene_turned_inside_out_starts_the_right_way_up():
    pairs = fly(MonoSlam(MonoTuning.new()), itertools.islice(flight(TOUR, 100), 30))
    (first, _), (last, _) = pairs[0], pairs[-1]
    climb = rotations([first.attitude]).inv().apply(np.subtract(last.position, first.position))[0]
    assert climb[2] / np.linalg.norm(climb) < -0.98


@pytest.mark.parametrize(("false_turn", "placed"), [(0.0, [True, True]), (0.06, [False, True])])
def test_a_motion_that_the_gyros_deny_starts_no_map_but_the_next_does(hop, false_turn, placed):
    slam, first = MonoSlam(MonoTuning.new()), Rotation.from_euler("z", false_turn) * rotations([hop[28].attitude])
    slam.track(hop[28].view, first.as_quat()[0, [3, 0, 1, 2]])
    assert [bool(slam.track(each.view, each.attitude)) for each in (hop[31], hop[34])] == placed


def test_it_waits_through_rest_and_pure_rotation():
    path = ((0, 0, 0, 1, 0), (0.5, 0, 0, 1, 0), (2.5, 0, 0, 1, 120), (3.5, 0.6, 0.4, 1, 120))
    moments, slam = list(flight(path, 13, sway=0, rate=10)), MonoSlam(MonoTuning.new())
    assert not fly(slam, moments[:26])
    assert slam.status == Status.STARTING
    assert rms_error(*positions(fly(slam, moments[26:]))) < 0.01
    assert slam.status == Status.TRACKING


def test_after_a_blackout_and_a_kidnapping_it_finds_itself_in_the_same_map(hop):
    slam = MonoSlam(MonoTuning.new(patience=8))
    similarity = Similarity.fit(*positions(fly(slam, hop[26::2])))
    assert not fly(slam, [dark(hop[-1])] * 12)
    for elsewhere in (hop[30:35], hop[-5:]):
        pairs = fly(slam, elsewhere)
        assert len(pairs) >= 4
        assert similarity.errors(*positions(pairs)).max() < 0.03
        assert {pose.map_number for pose, _ in pairs} == {1}


def test_a_strange_room_and_a_reset_each_get_a_new_map(hop):
    slam, strange = MonoSlam(MonoTuning.new(patience=4)), list(flight(HOP[2:4], 14, rate=10))
    assert fly(slam, hop[25:38])[-1][0].map_number == 1
    assert not fly(slam, strange[:3])
    assert slam.status == Status.LOST
    assert {pose.map_number for pose, _ in fly(slam, strange[3:])} == {2}
    slam.reset()
    assert (slam.status, len(slam.picture_of_map().points)) == (Status.STARTING, 0)
    assert {pose.map_number for pose, _ in fly(slam, strange[3:])} == {3}


@pytest.mark.parametrize("during", ["_place", "_report"])
def test_a_reset_that_overtakes_the_tracker_and_the_mapper_leaves_nothing_of_the_old_map(hop, monkeypatch, during):
    jobs = []
    mapper = SimpleNamespace(submit=lambda *_: jobs.append(Future()) or jobs[-1])
    slam = MonoSlam(MonoTuning.new(), mapper)
    assert fly(slam, hop[28:33])
    with monkeypatch.context() as patch:
        step = getattr(slam, during)
        patch.setattr(slam, during, lambda *arguments: slam.reset() or step(*arguments))
        assert not fly(slam, hop[33:34])
    assert (slam.status, len(slam.picture_of_map().keyframes)) == (Status.STARTING, 0)
    jobs[0].set_exception(AssertionError("the old map's result was asked for"))
    assert {pose.map_number for pose, _ in fly(slam, hop[34:39])} == {2}


def test_a_scale_that_is_lost_in_a_turn_on_the_spot_gets_a_new_number():
    path = ((0, 0, -1, 1.2, 0), (1.2, 0, 0, 1.2, 0), (3.2, 0, 0, 1.2, 150), (5, 0.5, 1, 1.2, 150))
    moments = list(flight(path, 15, sway=0, rate=10))
    pairs = fly(MonoSlam(MonoTuning.new()), moments)
    assert len(pairs) > len(moments) - 5
    assert {pose.map_number for pose, _ in pairs[:28]} == {1}
    assert pairs[-1][0].map_number == 2
    assert rms_error(*positions([each for each in pairs if each[0].map_number == 2])) < 0.01


def test_the_gyros_carry_it_through_jerks_without_relocalising(monkeypatch):
    monkeypatch.setattr("gcs.onboard.perception.mono.explorer.relocalise", lambda *_: None)
    monkeypatch.setattr("gcs.onboard.perception.mono.tracking.leap", lambda *_: None)
    path = [(0, 0, -1, 1.2, 0), *((1 + step / 10, 0, step / 20, 1.2, 35 * (step % 2)) for step in range(7))]
    slam = MonoSlam(MonoTuning.new())
    poses = [slam.track(each.view, each.attitude) for each in flight(path, 16, rate=10, exposure=0.0)]
    assert all(poses[5:])


def test_what_travels_with_the_camera_is_not_mapped(hop):
    caption = np.kron(np.random.default_rng(0).integers(0, 256, (8, 64), np.uint8), np.ones((5, 5), np.uint8))
    views = [replace(each.view, pixels=np.vstack((each.view.pixels[:200], caption))) for each in hop[24:55]]
    slam = MonoSlam(MonoTuning.new())
    pairs = fly(slam, [each._replace(view=view) for each, view in zip(hop[24:55], views, strict=True)])
    assert rms_error(*positions(pairs)) < 0.01
    assert np.mean(slam.explorer.world.points.corners[:, 1] > 207) < 0.01


def test_the_map_stays_within_its_bounds(hop):
    slam, pairs = MonoSlam(MonoTuning.new(most_keyframes=10, most_points=1500)), []
    for moment in hop:
        pairs += fly(slam, [moment])
        assert len(slam.picture_of_map().keyframes) <= 10
    world = slam.explorer.world
    assert world.keyframes[-1].number > 20
    assert len(world.points.hosts) <= 1500
    assert rms_error(*positions(pairs)) < 0.02


def test_tracking_goes_on_while_the_mapper_is_busy(hop):
    mapper = LateMapper(3)
    pairs = fly(MonoSlam(MonoTuning.new(), mapper), mapper.paced(hop))
    assert len(pairs) > len(hop) - 12
    assert {pose.map_number for pose, _ in pairs} == {1}
    assert rms_error(*positions(pairs)) < 0.03


def test_the_mapper_may_be_a_thread(hop):
    with ThreadPoolExecutor(1) as mapper:
        slam, pairs = MonoSlam(MonoTuning.new(), mapper), []
        for index, moment in enumerate(hop[20:50]):
            pairs += fly(slam, [moment])
            if index % 2:
                mapper.submit(slam.picture_of_map).result()  # so that the machine's load cannot starve it
    assert len(slam.picture_of_map().keyframes) > 4
    assert rms_error(*positions(pairs)) < 0.02


def test_bundle_adjustment_recovers_poses_depths_and_lens_despite_false_sightings():
    random, lens, count = np.random.default_rng(0), Lens(300, 300, 160, 120), 200
    places, poses = random.uniform((-2, -2, 3), (2, 2, 8), (count, 3)), np.tile(np.eye(4), (5, 1, 1))
    poses[1:, :3, :3] = Rotation.from_rotvec(random.normal(0, 0.15, (4, 3))).as_matrix()
    poses[1:, :3, 3] = random.normal(0, 0.5, (4, 3))
    corners, *seen = (pixels_of(lens, (places - pose[:3, 3]) @ pose[:3, :3]) for pose in poses)
    readings = np.column_stack((np.concatenate(seen), np.tile((5.0, 0.0, 5.0), (4 * count, 1))))
    readings[::23, :2] += 20
    sightings = Sightings(np.repeat(np.arange(1, 5), count), np.tile(np.arange(count), 4), readings)
    prior, start = random.normal(1, 0.02, count) / places[:, 2], poses.copy()
    start[2:, :3, 3] += 0.02
    hosts, wrong = np.zeros(count, np.int64), Lens(302, 302, 161, 119)
    bundle = Bundle(wrong, np.arange(2, 5), hosts, corners, prior, np.ones(count), sightings, 1e-3 * np.eye(3))
    solution = adjust(bundle, start, prior, 30)
    assert solution.poses == pytest.approx(poses, abs=1e-3)
    assert np.median(np.abs(solution.nearness * places[:, 2] - 1)) < 1e-3
    assert solution.lens == pytest.approx(lens, abs=0.1)


def test_quaternions_agree_with_scipy_even_at_half_a_turn():
    turns = Rotation.from_rotvec([*np.random.default_rng(0).normal(0, 2, (20, 3)), *np.pi * np.eye(3)])
    assert (rotations([quaternion_of(each) for each in turns.as_matrix()]).inv() * turns).magnitude().max() < 1e-9


CHANGES = VARIANTS | {"quarter size": lambda each: each.halved().halved()}
USUAL = [("kitti", "every third"), ("kitti", "quarter size")]


@pytest.mark.parametrize(
    ("name", "change"),
    [(n, c) if (n, c) in USUAL else variant(n, c) for n in ("kitti", "new_tsukuba") for c in CHANGES],
)
def test_variants_of_the_public_sequences_are_placed_whole(data, name, change):
    images, true, lens = CHANGES[change](Recording.load(data, name))
    [poses] = trace_recording(images.__getitem__, len(images), lens, MonoTuning.new())
    assert list(poses) == list(range(len(images)))
    assert rms_error([each[:3, 3] for each in poses.values()], true) < 0.012 * path_length(true)
