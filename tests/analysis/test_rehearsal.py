from dataclasses import replace

import numpy as np
import pytest

from gcs.analysis.rehearsal import rehearse
from gcs.errors import InputError, Refused
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Command, Fence, Frame, MissionItem, Plan, read_plan
from gcs.mission.files import parse_plan
from gcs.mission.terrain import Terrain
from gcs.sim.config import load_airframe
from tests.support.effort import thorough
from tests.support.plans import FIELD, RETURN, at, box, takeoff, whole_plan, write_tile

QUAD = load_airframe("quad")


@thorough
def test_it_foretells_the_flight_over_a_real_link(bench):
    plan, truth = whole_plan(), bench.add_agent(bench.radio(), seed=5).aircraft.truth
    vehicle = bench.vehicle()
    job = vehicle.fly(plan)
    bench.until(lambda: vehicle.state.status.armed)
    armed_at = bench.clock()
    bench.until(lambda: not vehicle.state.status.armed, 400)
    rehearsed = rehearse(plan, QUAD, 2, 250)
    assert rehearsed.duration == pytest.approx(bench.clock() - armed_at, rel=0.03)
    assert rehearsed.battery_left == pytest.approx(truth.charge, abs=0.015)
    assert (rehearsed.completed, rehearsed.reached, rehearsed.events) == (True, bench.finish(job).reached, [])


@pytest.mark.parametrize("origin", [FIELD.origin, GeoPoint(0, 0), GeoPoint(-17, 179.9999, 5), GeoPoint(69.7, 19, 5)])
def test_the_least_fence_margin_anywhere(origin):
    frame = LocalFrame(origin)
    plan = Plan((takeoff(), at(0, 44, frame=frame), RETURN), origin, Fence((box(-50, -50, 50, 50, frame=frame),)))
    flown = rehearse(plan, QUAD)
    assert (flown.completed, flown.fence_margin) == (True, pytest.approx(6, abs=1))
    assert frame.to_plane(flown.path[:, 1:3])[:, 1].max() == pytest.approx(44, abs=1)
    assert rehearse(replace(plan, fence=Fence(ceiling=18)), QUAD).fence_margin == pytest.approx(3, abs=0.6)


def test_wind_costs_battery():
    plan = Plan((takeoff(), at(200, 0), at(200, 0, command=Command.LAND)), FIELD.origin)
    headwind, tailwind = (rehearse(plan, QUAD, 6, source).battery_left for source in (0, 180))
    assert headwind < tailwind - 0.005


@thorough
def test_a_plan_too_long_for_the_battery_says_when_it_turns_back():
    plan = Plan(
        (takeoff(), at(300, 0), at(0, 0.1), MissionItem(Command.JUMP, params=(2, 20, 0, 0)), RETURN), FIELD.origin
    )
    flown = rehearse(plan, QUAD)
    assert (flown.completed, flown.landed) == (False, True)
    assert "battery low, returning" in flown.events[0]


def test_what_is_not_simulated_is_said_and_what_would_move_it_is_refused(data):
    flown = rehearse(read_plan(data / "missions" / "copter_mission.txt"), QUAD)
    assert (flown.completed, flown.events[0][:21]) == (True, "Not simulated: item 8")
    with pytest.raises(Refused, match="cannot fly item 2"):
        rehearse(Plan((takeoff(), at(9, 9, command=31), RETURN), FIELD.origin), QUAD)


def test_heights_above_terrain_without_terrain_are_flagged():
    flown = rehearse(Plan((takeoff(), replace(at(9, 9, 20), frame=Frame.ABOVE_TERRAIN), RETURN), FIELD.origin), QUAD)
    assert (flown.path[:, 3].max(), flown.events[0][:20]) == (pytest.approx(20, abs=0.7), "With no terrain data")


def test_an_indoor_plan_flies_on_motion_capture():
    plan = parse_plan("north,east,up\n2,0,1\n2,2,1\n")
    path = rehearse(plan, QUAD).path
    assert np.ptp(LocalFrame(plan.home).to_plane(path[:, 1:3]), axis=0) == pytest.approx((2, 2), abs=0.12)


def test_nonsense_is_refused():
    for plan, wind in ((Plan(), 0), (whole_plan(), 99), (Plan((takeoff(), RETURN)), 0)):
        with pytest.raises(InputError):
            rehearse(plan, QUAD, wind)


def test_flying_into_the_terrain_fails_and_landing_on_it_does_not(tmp_path):
    terrain = Terrain(write_tile(tmp_path, "N47E008.hgt", lambda north, _: 400 + 30_000 * (north - 0.397742)))
    # The ground rises by 0.27 m for each metre north.
    low, high = (
        rehearse(Plan((takeoff(height), at(100, 0, command=Command.LAND)), FIELD.origin), QUAD, terrain=terrain)
        for height in (10, 35)
    )
    assert (high.completed, high.events) == (True, [])
    assert (low.completed, low.events[0][7:]) == (
        False,
        ", item 2: it hits the terrain, and the path goes 17 m into it",
    )


def test_terrain_that_is_missing_is_not_passed_as_clear(tmp_path):
    terrain = Terrain(write_tile(tmp_path, "N00E000.hgt", lambda north, _: 0 * north))
    assert "no terrain data" in rehearse(Plan((takeoff(2), RETURN), FIELD.origin), QUAD, terrain=terrain).events[0]


def test_indoors_a_return_climbs_as_on_a_default_vehicle_and_none_is_added():
    table = "command,north,east,up\ntakeoff,0,0,1\nwaypoint,7,0,1\n"
    returning, open_ended = (rehearse(parse_plan(text), QUAD) for text in (table + "rtl,,,\n", table))
    assert (returning.path[:, 3].max(), "NAV_RETURN_ALT" in returning.events[0]) == (pytest.approx(7, abs=0.2), True)
    assert open_ended.path[:, 3].max() == pytest.approx(1, abs=0.1)
    assert open_ended.events == ["The plan has no ending, so a landing was added"]


def test_a_flight_beyond_the_fence_is_not_completed():
    plan = Plan((takeoff(), at(30, 0, 14.9), at(30, 30, 14.9), RETURN), FIELD.origin, Fence(ceiling=15))
    flown = rehearse(plan, QUAD, 6)
    assert (flown.fence_margin < 0, flown.completed, "beyond the fence" in flown.events[0]) == (True, False, True)


def test_what_the_real_agent_would_not_take_is_said():
    items = (takeoff(2), MissionItem(Command.WAYPOINT, autocontinue=False), RETURN, at(5200, 0))
    assert rehearse(Plan(items, FIELD.origin), QUAD).events[1:] == [
        "Item 4 is 5.2 km from home, so NAV_RANGE_MAX was raised; at its default of 5000 m the agent would not start",
        "As it stands, the agent would refuse item 2 (waypoint, command 16): autocontinue 0 is not supported",
        "Flown on the spot, for lack of a place: item 2",
    ]
