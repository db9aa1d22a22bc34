"""Curves, the camera, the fence and rally points."""

import math

import numpy as np
import pytest
import shapely

from gcs.errors import Refused
from gcs.geometry.rotation import euler
from gcs.geometry.vector import Vec3
from gcs.mavlink.perch import Mode
from gcs.mission import Command, Fence, Frame, MissionItem, Plan
from gcs.mission.route import plan_route, route
from gcs.onboard.guidance.mission_rules import objection_to
from gcs.onboard.memory import Memory
from tests.onboard.test_flight import start
from tests.support.plans import FIELD, RETURN, at, box, circle, rally, takeoff


def spline(north, east, height=10.0, hold=0):
    return at(north, east, height, Command.SPLINE_WAYPOINT, (hold, 0, 0, 0))


def action(command, *params, fifth=0.0):
    return MissionItem(command, Frame.NONE, tuple(map(float, params)), fifth)


def fenced(run, *zones, rally_points=(), ceiling=0):
    run.commander.pilot.geofence.replace(Fence(zones).to_items(), rally_points)
    run.agent.parameters.set("FENCE_CEILING", ceiling)
    return run


def flown(run, done=None):
    return np.array(run.track(run.truth.position.copy, done or (lambda: not run.commander.armed), 400))


def test_splines_follow_the_planned_curve_without_stopping(flight):
    items = (takeoff(), spline(40, 0, 14), spline(40, 40), spline(0, 30, 6), at(-30, 30, 6))
    run = start(flight("mocap").armed(), *items)
    run.until(lambda: run.commander.mission.index == 1)
    states = np.array(
        run.track(lambda: (*run.truth.position, *run.truth.velocity), lambda: run.commander.mission.complete)
    )
    planned = shapely.LineString(FIELD.to_plane(route(items, FIELD.origin).lat_lon))
    assert shapely.distance(planned, shapely.points(states[:, :2])).max() < 0.25
    assert np.linalg.norm(states[100:-100, 3:], axis=1).min() > 2
    assert (-states[:, 2].max(), -states[:, 2].min()) == pytest.approx((6, 14), abs=0.1)


@pytest.mark.parametrize(
    "items",
    [
        (spline(20, 0), spline(0, 0.01), spline(20, 0)),
        (spline(20, 0), spline(20, 0), spline(20, 0, 15), spline(20.02, 0, 15)),
        (spline(60, 0), spline(60.5, 0.5), spline(60, 1), at(59, 1)),
        (spline(20, 0, hold=2), spline(20, 20), MissionItem(Command.SPLINE_WAYPOINT)),
    ],
    ids=["reversals", "on the spot", "hairpin", "hold and no place"],
)
def test_awkward_splines_end_where_they_should(flight, items):
    run = start(flight("mocap").hovering(), *items)
    track = flown(run, lambda: run.commander.mission.complete)
    corners = np.array([FIELD.to_local(item.place)[:2] for item in items if item.place])
    assert track[-1, :2] == pytest.approx(corners[-1], abs=0.25)
    assert max(np.linalg.norm(track[:, :2] - corner, axis=1).min() for corner in corners) < 0.6


def test_a_pause_in_a_curve_stops_and_resumes(flight):
    run = start(flight().hovering(), spline(50, 0), spline(50, 50), spline(0, 50))
    run.until(lambda: run.truth.position[1] > 15)
    run.commander.hold()
    run.run(6)
    assert np.linalg.norm(run.truth.velocity) < 0.4
    run.commander.fly_mission()
    assert flown(run, lambda: run.commander.mission.complete)[-1, :2] == pytest.approx((0, 50), abs=1.3)


@pytest.mark.parametrize(("turns", "radius"), [(1, 8), (3.5, -5), (0.25, 30)])
def test_loiter_turns(flight, turns, radius):
    run = start(flight("mocap").hovering(), at(40, 0, command=Command.LOITER_TURNS, params=(turns, 0, radius, 0)))
    run.until(lambda: run.commander.pilot.path.target_velocity.any())
    poses = np.array(
        run.track(lambda: (*run.truth.position, euler(run.truth.attitude)[2]), lambda: run.commander.mission.complete)
    )
    angles = np.unwrap(np.arctan2(poses[:, 1], poses[:, 0] - 40))
    assert np.abs(np.hypot(poses[:, 0] - 40, poses[:, 1]) - abs(radius)).max() < 0.2
    assert (angles[-1] - angles[0]) / math.tau == pytest.approx(math.copysign(turns, radius), abs=0.01)
    assert np.cos(poses[:, 3] - angles).max() < -0.85  # facing the centre


def test_photos_by_distance(flight):
    on, off = action(Command.PHOTOS_BY_DISTANCE, 7, 0, 1, 0), action(Command.PHOTOS_BY_DISTANCE, 0, 0, 0, 0)
    run = start(flight().hovering(), on, at(60, 0), off, at(0, 0))
    run.until(lambda: run.commander.mission.complete)
    assert np.diff([photo[0] for photo in run.aircraft.photos]) == pytest.approx([7] * 8, abs=0.4)


def test_photos_singly_and_by_time(flight):
    wait = MissionItem(Command.LOITER_TIME, params=(5.0, 0, 0, 0))
    items = (
        *(action(Command.CAMERA_CONTROL, 0, 0, 0, 0, fifth=1.0), action(Command.START_PHOTOS, 0, 1, 3, 0), wait),
        *(action(Command.START_PHOTOS, 0, 2, 0, 0), wait, action(Command.STOP_PHOTOS, 0, 0, 0, 0), wait),
    )
    run = start(flight().hovering(), *items)
    run.until(lambda: run.commander.mission.complete)
    times = [photo.time for photo in run.commander.mission.shutter.taken]
    assert np.diff(times) == pytest.approx([0, 1, 1, 3.1, 2, 2], abs=0.15)


def test_it_does_not_arm_beyond_the_fence_or_accept_orders_across_it(flight):
    with pytest.raises(Refused, match="beyond the fence"):
        fenced(flight(), box(10, 10, 50, 50)).armed()
    run = fenced(flight(), box(-50, -50, 50, 50), circle(20, 0, 5), ceiling=20).armed()
    with pytest.raises(Refused, match="above the ceiling"):
        run.commander.take_off(25)
    run.hovering()
    for target in ((60, 20, -10), (40, 0, -10), (0, 9, -21)):
        with pytest.raises(Refused, match="crosses the fence"):
            run.commander.go_to(Vec3(*map(float, target)))


@pytest.mark.parametrize(
    "last", [at(80, 30), spline(80, 30), at(30, 30, 25), at(45, 0, command=18, params=(1, 0, 10, 0))]
)
def test_a_leg_across_the_fence_is_never_begun(flight, last):
    run = start(
        fenced(flight("windy"), box(-50, -50, 50, 50), ceiling=20).armed(), takeoff(), spline(40, 0), last, RETURN
    )
    track = flown(run)
    assert "Failsafe: the next leg crosses the fence, returning" in run.said
    assert (track[:, 0].max() < 50, -track[:, 2].min() < 20) == (True, True)
    assert np.linalg.norm(track[-1]) < 1.5


def test_blown_over_the_fence_it_comes_back(flight):
    run = start(fenced(flight(), box(-50, -50, 30, 50)).hovering(), at(28, 0), MissionItem(Command.LOITER_UNLIMITED))
    run.until(lambda: run.commander.mission.index == 1)
    run.aircraft._plant.air.steady[0] = 25
    run.until(lambda: run.commander.mode is Mode.RETURN, 10)
    run.aircraft._plant.air.steady[0] = 0
    assert "Failsafe: beyond the fence, returning" in run.said
    assert np.linalg.norm(flown(run)[-1]) < 1.5


def test_the_way_home_goes_round_a_keep_out_zone_and_under_the_ceiling(flight):
    wall = box(20, -40, 30, 40, keep_in=False)
    run = start(fenced(flight(), wall, ceiling=12).hovering(5), at(0, 50, 5), at(50, 50, 5), at(50, 10, 5), RETURN)
    track = flown(run)
    assert shapely.LineString(track[:, :2]).distance(shapely.box(20, -40, 30, 40)) > 0.8
    assert -track[:, 2].min() == pytest.approx(10, abs=0.7)
    assert np.linalg.norm(track[-1]) < 1.5


@pytest.mark.parametrize(
    ("turning_point", "zones", "landing"),
    [
        ((90, 0), (), (100, 20)),
        ((-60, 0), (), (-70, -20)),
        ((20, 0), (), (0, 0)),
        ((90, 0), (circle(100, 20, 5),), (0, 0)),
    ],
    ids=["first", "second", "home is nearer", "the nearest is fenced off"],
)
def test_it_returns_to_the_nearest_rally_point(flight, turning_point, zones, landing):
    run = fenced(flight(), *zones, rally_points=(rally(100, 20), rally(-70, -20))).hovering()
    assert flown(start(run, at(*turning_point), RETURN))[-1, :2] == pytest.approx(landing, abs=1.5)


def test_the_fence_survives_a_restart(flight, tmp_path):
    first, second = flight(), flight()
    memory = Memory(tmp_path, first.agent)
    fenced(first, box(10, 10, 50, 50), rally_points=(rally(20, 20),))
    memory.close()
    Memory(tmp_path, second.agent).close()
    assert second.commander.pilot.geofence.rally == (rally(20, 20),)
    with pytest.raises(Refused, match="beyond the fence"):
        second.armed()


@pytest.mark.parametrize(
    ("point", "top"),
    [(rally(60, 0, 520), 20), (rally(80, 0, 25), 25), (rally(80, 0, 0), 15)],
    ids=["no more climb than way", "its own height", "the default height"],
)
def test_a_return_is_flown_as_it_is_planned(flight, point, top):
    zone, items = box(40, 10, 70, 20, keep_in=False), (takeoff(), at(50, 0), RETURN)
    points = (rally(50, 25), point)  # the first is nearer as the crow flies, but not round the zone
    planned = plan_route(Plan(items, FIELD.origin, Fence((zone,)), points))
    track = flown(start(fenced(flight(), zone, rally_points=points).armed(), *items))
    assert (planned.heights.max(), -track[:, 2].min()) == (pytest.approx(top, abs=0.01), pytest.approx(top, abs=0.7))
    for end in (track[-1, :2], FIELD.to_plane(planned.lat_lon)[-1]):
        assert end == pytest.approx(FIELD.to_local(point.place)[:2], abs=1.5)


def test_half_a_place_is_refused():
    assert (
        objection_to(MissionItem(Command.WAYPOINT, lat=math.nan, lon=8.5), 1).reason == "half of the place is missing"
    )
    assert objection_to(MissionItem(Command.WAYPOINT, lat=0, lon=8.5), 1) is None
