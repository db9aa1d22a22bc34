import math

import numpy as np
import pytest
import shapely

from gcs.geometry.angles import rotation_matrix
from gcs.onboard.guidance.planner import Slice
from gcs.onboard.hardware import Depth
from gcs.onboard.perception.voxels import VoxelMap, VoxelTuning
from gcs.sim.config import load_world
from tests.support.arenas import fill
from tests.support.effort import seeds
from tests.support.rooms import aircraft_in, look, room_with

CLEARANCE = 0.75
CAMERA = {"depth_camera": load_world("arena").sensors.depth_camera.model_dump()}


def show(voxels, aircraft, position, yaw=0.0, frames=3):
    for _ in range(frames):
        depth = look(aircraft, "depth_camera", position, (0, 0, yaw))
        voxels.insert(depth, np.array(position, float), rotation_matrix(0.0, 0.0, yaw), 0.0)


def empty_map(floor=0.0):
    voxels = VoxelMap(VoxelTuning.new())
    voxels.clear((0.0, 0.0, floor))
    return voxels


def centres(voxels):
    return (voxels.occupied() + 0.5) * (1, 1, -1) * voxels.size + voxels.corner


@pytest.mark.parametrize("seed", seeds(6))
def test_it_holds_a_box_and_a_thin_pole_and_nothing_else(seed):
    things = {"tables": [{"corners": [3, -1, 4.6, 0.6], "height": 0.8}], "poles": [{"number": 1, "place": [3, 2]}]}
    aircraft, voxels = aircraft_in(room_with(CAMERA, height=20, **things), seed), empty_map(0.1)
    for north in (0.0, 0.5, 1.0):
        show(voxels, aircraft, (north, 0, -2))
    held = centres(voxels)
    assert np.quantile([aircraft.room.clearance(each) for each in held], 0.99) < 0.25
    assert np.ptp(held[np.hypot(*(held[:, :2] - (3, 2)).T) < 0.3, 2]) > 2
    assert voxels.surface_under(np.array((3.7, -0.2, -2))).height == pytest.approx(0.8, abs=0.06)
    assert voxels.surface_under(np.array((4.0, -2.2, -2))).height == 0
    assert voxels.surface_under(np.array((3.7, -1.0, -2))) is None, "an edge"
    assert voxels.surface_under(np.array((-3.0, 0, -2))) is None, "never seen"


def test_a_camera_that_stands_piles_up_no_ghosts_beside_an_edge():
    wall, box, voxels = [[4.8, -9, 4.8, 9]], [{"corners": [1.5, -0.5, 2, 0.5], "height": 2.5}], empty_map(0.1)
    aircraft = aircraft_in(room_with(CAMERA, height=20, walls=wall, tables=box))
    show(voxels, aircraft, (0, 0, -1), frames=200)
    assert max(aircraft.room.clearance(each) for each in centres(voxels)) < 0.45


def test_what_has_gone_is_forgotten():
    wall, box, voxels = [[4.5, -9, 4.5, 9]], [{"corners": [2, -0.5, 3, 0.5], "height": 2.5}], empty_map(0.1)
    show(voxels, aircraft_in(room_with(CAMERA, height=20, walls=wall, tables=box)), (0, 0, -1.5))
    assert (centres(voxels)[:, 0] < 3).sum() > 50
    show(voxels, aircraft_in(room_with(CAMERA, height=20, walls=wall)), (0, 0, -1.5), frames=12)
    assert (centres(voxels)[:, 0] < 3).sum() == 0


@pytest.mark.parametrize("position", [(500, 0, -1), (0, 0, -40), (23.9, -23.9, 0.5), (math.nan, 0, 0)])
def test_a_view_from_beyond_the_map_does_no_harm(position):
    voxels, lens = empty_map(), look(aircraft_in("arena"), "depth_camera", (0, 0, -1)).lens
    noise = np.random.default_rng(0).integers(0, 2**16, (60, 80)).astype(np.uint16)
    voxels.insert(Depth(noise, lens, 0.0), np.array(position, float), np.eye(3), 0.0)
    assert not len(voxels.occupied())
    assert voxels.surface_under(np.array(position, float)) is None


def test_the_ground_below_the_table_that_it_started_on_is_not_the_floor():
    voxels = empty_map(-0.6)
    show(voxels, aircraft_in(room_with(CAMERA, height=20)), (0, 0, -2))
    assert voxels.surface_under(np.array((3.0, 0, -2))) is None


def way_among(boxes, start, goal, height=2.0):
    fill(voxels := empty_map(), boxes)
    level = Slice(voxels, -height, CLEARANCE, (start, goal))
    return np.vstack((start, level.way(np.array(start, float), np.array(goal, float)))), level


@pytest.mark.parametrize("seed", seeds(12))
def test_a_way_keeps_its_distance_from_every_box(seed):
    corners = np.random.default_rng(seed).uniform((-3, -4), (2, 3), (6, 2))
    way, level = way_among([(*at, *at + 1, 2.0) for at in corners], (-6, 0), (6, 0))
    line = shapely.LineString(way)
    assert way[-1].tolist() == [6, 0]
    assert min(line.distance(shapely.box(*at, *at + 1)) for at in corners) > CLEARANCE - 0.2
    assert line.length < 20
    assert level.is_clear(way)


def test_it_flies_over_what_is_low_and_out_of_a_dead_end():
    cup = [(1, -2, 1.4, 2, 1.0), (-1, -2, 1, -1.6, 1.0), (-1, 1.6, 1, 2, 1.0)]
    assert len(way_among(cup, (0, 0), (4, 0))[0]) == 2
    way, level = way_among(cup, (0, 0), (4, 0), height=1.0)
    assert way[:, 0].min() < -1.5
    assert way[-1].tolist() == [4, 0]
    assert not level.is_clear(np.array(((0.0, 0.0), (4.0, 0.0))))


def test_a_goal_that_cannot_be_reached_is_only_neared_and_a_tight_start_is_left():
    way, _ = way_among([(2, -1, 4, 1, 2.0)], (1.6, 0), (3.6, 0))
    assert 4.6 < way[-1, 0] < 5
    assert shapely.LineString(way).distance(shapely.box(2, -1, 4, 1)) > 0.25


def test_an_obstacle_at_the_maps_edge_does_not_bar_what_lies_beyond():
    (voxels := empty_map()).clear((-20.0, 0.0, 0.0))  # its northern edge is at 4 m
    fill(voxels, [(3, -1, 5, 1, 2.0)])
    start, goal = np.array((0.0, 0.0)), np.array((50.0, 0.0))
    assert Slice(voxels, -2.0, CLEARANCE, (start, goal)).way(start, goal)[-1].tolist() == [50, 0]
