import math

import cv2
import numpy as np
import pytest

from gcs.errors import InputError
from gcs.geometry.rotation import from_euler
from gcs.onboard.hardware import RATE, Depth, Flow, View
from gcs.sim.config import load_world
from tests.support.effort import seeds
from tests.support.rooms import aircraft_in, look, pixel_of, room_with

WALL = {"walls": [(4, -20, 4, 20)], "wall_error": 0, "height": 20}


def test_depths_are_those_of_the_floor_a_box_a_pole_and_the_wall():
    exact = {"rate": 4, "delay": 0, "noise": 0, "dropouts": 0, "flying": 0, "size": (160, 120)}
    box, pole = {"corners": (2, -1.5, 3, -0.5), "height": 0.8}, {"number": 1, "place": (3, 0)}
    aircraft = aircraft_in(room_with({"depth_camera": exact}, **WALL, tables=[box], poles=[pole]))
    metres = look(aircraft, "depth_camera", (0, 0, -1.5)).millimetres / 1e3
    floor = aircraft.room.floor
    for point in ((3.5, 1, floor), (2, -1, floor - 0.5), (2.5, -1, floor - 0.8), (2.875, 0, -1), (4, 2, -2)):
        x, y = np.rint(pixel_of(aircraft, "depth_camera", point)).astype(int)
        assert metres[y, x] == pytest.approx(point[0], abs=0.05)


def test_depth_noise_grows_with_the_square_and_ends_with_the_range():
    aircraft = aircraft_in(room_with({"depth_camera": load_world("arena").sensors.depth_camera}, **WALL))
    level = (0, math.radians(15), 0)
    near, far = (look(aircraft, "depth_camera", (4 - away, 0, -10), level).millimetres for away in (1, 4))
    assert far[far > 0].std() / near[near > 0].std() == pytest.approx(16, rel=0.1)
    assert 0.01 < np.mean(near == 0) < np.mean(far == 0) < 0.1
    for away in (0.2, 7):
        assert not look(aircraft, "depth_camera", (4 - away, 0, -10), level).millimetres.any()


@pytest.mark.parametrize("seed", seeds(3))
def test_features_move_as_the_floor_does(seed):
    aircraft = aircraft_in("mono-room", seed)
    before = look(aircraft, "front_camera", (0, 0, -1.2), (0, -0.6, 0)).pixels
    corners = cv2.goodFeaturesToTrack(before[70:-20, 20:-20], 300, 0.02, 6)[:, 0] + np.float32((20, 70))
    lens, place = aircraft.sensors["front_camera"].true_lens, aircraft.truth.position.copy()
    rays = np.insert(corners, 2, 1, axis=1) @ (lens._replace(dip=lens.dip + 0.6).to_body @ np.linalg.inv(lens.matrix)).T
    points = place + rays * (aircraft.room.floor - place[2]) / rays[:, 2:]
    after = look(aircraft, "front_camera", (0.03, 0.04, -1.21), (0.01, -0.61, 0.01)).pixels
    tracked = cv2.calcOpticalFlowPyrLK(before, after, corners, None, winSize=(11, 11))[0]
    misses = tracked - [pixel_of(aircraft, "front_camera", point) for point in points]
    assert len(corners) > 150
    assert np.median(np.hypot(*misses.T)) < 0.3


def test_no_patch_of_the_floor_comes_twice():
    wide = {"rate": 4, "delay": 0, "noise": 0, "size": (640, 480), "view_deg": 90, "vignette": 0}
    walls = load_world("arena").room.walls
    aircraft = aircraft_in(room_with({"down_camera": wide}, walls=walls, height=12))
    floor = look(aircraft, "down_camera", (8.5, 3.5, -10), (0, 0, math.pi / 2)).pixels
    scores = cv2.matchTemplate(floor, floor[220:260, 300:340], cv2.TM_CCOEFF_NORMED)
    scores[205:235, 285:315] = 0
    assert scores.max() < 0.7


def test_pictures_are_noisy_unevenly_exposed_and_smeared_by_a_turn():
    aircraft = aircraft_in("mono-room")
    camera, first = aircraft.sensors["front_camera"], look(aircraft, "front_camera", (0, 0, -1.2))
    views = [camera.measure(0) for _ in range(40)]
    assert np.std(views[0].pixels - first.pixels.astype(float)) > 3 * math.sqrt(2) * 0.95
    assert np.std([view.pixels.mean() for view in views]) > 1
    assert np.std([view.age for view in views]) == pytest.approx(0.002, rel=0.4)
    assert first.lens != camera.true_lens
    assert first.lens == pytest.approx(camera.true_lens, abs=2)
    aircraft.truth.rate[2] = 6
    still, turning = (cv2.Sobel(v.pixels, cv2.CV_32F, 1, 0).std() / v.pixels.mean() for v in (first, camera.measure(0)))
    assert turning < 0.8 * still


def test_a_seed_repeats_its_pictures():
    first, again, other = (
        look(aircraft_in("mono-room", seed), "front_camera", (0, 0, -1)).pixels for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert np.abs(first - other.astype(float)).mean() > 10


def test_the_arena_delivers_at_its_rates_and_blind_flow_on_the_ground():
    aircraft = aircraft_in("arena")
    arrivals = [each for _ in range(RATE // 5) for each in aircraft.read().arrivals]
    assert {each.is_blind for each in arrivals if isinstance(each, Flow)} == {True}
    aircraft.hold((0, 0, -1), from_euler(0.0, 0.0, 0.0))
    arrivals = [each for _ in range(RATE) for each in aircraft.read().arrivals]
    shapes = [each.pixels.shape for each in arrivals if isinstance(each, View)]
    assert shapes.count((480, 640, 3)) == shapes.count((240, 320)) == 4
    assert sum(isinstance(each, Depth) for each in arrivals) == 4
    assert sum(isinstance(each, Flow) for each in arrivals) in (19, 20)


@pytest.mark.parametrize(("place", "height"), [((0, 0), 2), ((9, 1.5), 1)])
def test_flow_is_speed_over_the_distance_to_what_lies_below(place, height):
    aircraft = aircraft_in("arena")
    aircraft.hold((*place, aircraft.room.floor - 2), from_euler(0.0, 0.0, math.pi / 2))
    aircraft.truth.velocity[:] = (0.5, 1, 0)
    flows = np.array([(f.forward, f.right) for f in (aircraft.sensors["flow"].measure(0) for _ in range(2000))])
    middle = np.median(flows, axis=0)
    assert middle * height == pytest.approx((1, -0.5), rel=0.1)
    assert 0.003 < np.mean(np.hypot(*(flows - middle).T) > 0.2) < 0.02


def test_clearance():
    box, pole = {"corners": (1, 1, 2, 2), "height": 1}, {"number": 1, "place": (0, -2)}
    room = aircraft_in(room_with({}, **WALL, tables=[box], poles=[pole])).room
    for north, east, height, clearance, beside in (
        (3.8, -5, 1, 0.2, 0.2),
        (0, -1.5, 2, 0.375, 0.375),
        (0.7, 1.5, 0.5, 0.3, 0.3),
        (0.7, 1.5, 1.4, 0.5, 3.3),
        (1.5, 1.5, 1.2, 0.2, 2.5),
        (1.5, 1.5, 0.5, 0.0, 0.5),
    ):
        position = (north, east, room.floor - height)
        assert (room.clearance(position), room.clearance_beside(position)) == pytest.approx((clearance, beside))


def test_scattered_markers_leave_room_to_land():
    world, places = load_world("arena"), []
    for seed in seeds(30):
        room = aircraft_in(world, seed).room
        assert min(room.clearance_beside(marker.position) for marker in room.markers) >= 1.2
        assert sum(marker.position[2] < room.floor - 0.4 for marker in room.markers) == 3
        places.append([marker.position[:2] for marker in room.markers])
    assert np.std(places, axis=0).min() > 0.05


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("room: {poles: [{number: 13, place: [0, 0]}]}", "room.poles.0.number"),
        ("room: {poles: [{number: 1, place: [0, 0], height: 1}]}", "must change below its top"),
        ("room: {markers: [{number: 50, place: [0, 0]}]}", "room.markers.0.number"),
        ("sensors: {front_camera: {rate: 4, delay: 0, noise: 1, size: [9000, 9000]}}", "front_camera.size"),
    ],
)
def test_a_bad_world_is_refused(tmp_path, text, message):
    (path := tmp_path / "world.yaml").write_text(f"version: 1\norigin: {{lat_deg: 0, lon_deg: 0, altitude: 0}}\n{text}")
    with pytest.raises(InputError, match=message):
        load_world(str(path))
