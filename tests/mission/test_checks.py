import math
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Command, Fence, Frame, MissionItem, Plan, Polygon, read_plan
from gcs.mission.checks import check_plan
from gcs.mission.route import route
from gcs.mission.sequence import visited
from gcs.mission.terrain import Terrain
from gcs.station.firmware import BY_NAME
from tests.support.plans import (
    FIELD,
    RETURN,
    at,
    box,
    circle,
    places,
    rally,
    takeoff,
    whole_plan,
    write_ridge,
    write_tile,
)


def found(*items, fence=None, home=FIELD.origin, rally=(), **options):
    return [(f.code, f.item) for f in check_plan(Plan(items, home, fence or Fence(), rally), **options)]


def jump(target, repeats=1):
    return MissionItem(Command.JUMP, Frame.NONE, (float(target), float(repeats), 0.0, 0.0))


@pytest.mark.parametrize("firmware", BY_NAME)
def test_a_good_plan_has_no_finding(firmware):
    assert check_plan(whole_plan(), BY_NAME[firmware].abilities) == []


@pytest.mark.parametrize(
    ("items", "findings"),
    [
        ((), [("empty", None)]),
        ((at(9, 9), RETURN), [("no-takeoff", 1)]),
        ((takeoff(), at(9, 9)), [("no-ending", 2)]),
        ((takeoff(), at(9, 9), jump(2, -1), RETURN), [("no-ending", 3), ("unreachable", 4)]),
        ((takeoff(), RETURN, at(9, 9)), [("unreachable", 3)]),
        ((takeoff(), jump(7), RETURN), [("jump-nowhere", 2)]),
        ((takeoff(), at(9, 9), at(30, 9), at(9, 3000), at(0, 30), RETURN), [("far-waypoint", 4)]),
        ((takeoff(), at(9, 9), replace(at(1, 1), lat=-47.4, lon=-171.5), RETURN), [("far-waypoint", 3)]),
        ((takeoff(), at(800, 0), at(800, 800), at(0, 1600), RETURN), []),
        ((takeoff(), replace(at(9, 9, 30), frame=Frame.SEA_LEVEL), RETURN), [("below-home", 2)]),
        ((takeoff(), MissionItem(0), replace(RETURN, autocontinue=False)), [("no-command", 2), ("no-autocontinue", 3)]),
    ],
    ids=range(11),
)
def test_findings_point_at_their_item(items, findings):
    assert found(*items) == findings


def test_jumps_are_followed_as_the_vehicle_would():
    assert visited([at(1, 1), jump(4), at(2, 2), RETURN]) == {1, 2, 4}
    assert visited([at(1, 1), jump(4), at(2, 2), jump(1, 2), RETURN]) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize("origin", [FIELD.origin, GeoPoint(-17, 179.9999), GeoPoint(0, 0), GeoPoint(89.999, 10)])
def test_a_leg_through_a_keep_out_zone_anywhere(origin):
    frame = LocalFrame(origin)
    fence = Fence((box(-90, -90, 90, 90, frame=frame), box(20, -5, 30, 5, keep_in=False, frame=frame)))
    items = (takeoff(), at(10, -20, frame=frame), at(40, 20, frame=frame), at(0, 40, frame=frame), RETURN)
    assert found(*items, fence=fence, home=origin) == [("fence", 3)]


def test_curves_jumps_home_rally_and_ceiling_are_checked_against_the_fence():
    wall = Fence((box(-50, -50, 42, 90),), ceiling=20.0)
    spline = [at(40, east, command=Command.SPLINE_WAYPOINT) for east in (0, 60)]
    assert found(takeoff(), at(40, 0), at(40, 60), at(0, 60), RETURN, fence=wall) == []
    assert found(takeoff(), *spline, at(0, 60), RETURN, fence=wall) == [("fence", 3)]
    turns = at(30, 0, command=Command.LOITER_TURNS, params=(1, 0, 15, 0))
    assert found(takeoff(), turns, RETURN, fence=wall)[0] == ("fence", 2)
    assert found(takeoff(), at(9, 9, 25), at(0, 9), RETURN, fence=wall, rally=(rally(60, 0),)) == [
        ("outside-fence", None),
        ("ceiling", 2),
    ]
    corner = (takeoff(), at(40, 0), at(40, 40), at(0, 40), jump(2), RETURN)
    assert found(*corner, fence=Fence((circle(20, 20, 5),))) == [("fence", 5)]
    assert ("bad-fence", None) in found(fence=Fence((Polygon(True, places((0, 0), (9, 9), (0, 9), (9, 0))),)))


def test_each_firmware_lacks_something(data):
    def lacking(name, firmware):
        findings = check_plan(read_plan(data / "missions" / name), BY_NAME[firmware].abilities)
        return [f.item for f in findings if f.code.startswith("unsupported")]

    assert lacking("copter_mission.txt", "ardupilot") == [9]
    assert lacking("copter_spline_mission.txt", "px4") == [3, 4, 5, 6, 9, 11, 12]
    assert lacking("copter_spline_mission.txt", "agent") == []
    assert lacking("cuav_commented_way.txt", "agent")[:2] == [1, 3]  # heights above terrain


@pytest.mark.parametrize(("height", "findings"), [(40, [("terrain", 2)]), (65, [("clearance", 2)]), (75, [])])
def test_a_leg_over_a_ridge(tmp_path, height, findings):
    items = (takeoff(height), at(900, 0, height), at(900, 0, command=Command.LAND))
    assert found(*items, terrain=Terrain(write_ridge(tmp_path))) == findings


def test_height_frames_over_terrain(tmp_path):
    crest = at(436, 0, 20)
    items = [replace(crest, frame=frame, alt=alt) for frame, alt in ((3, 20), (0, 470), (10, 20))]
    assert route(items, FIELD.origin, Terrain(write_ridge(tmp_path))).heights[1:] == pytest.approx([20, 70, 80], abs=1)


def test_tiles_are_found_and_interpolated_in_every_quarter_of_the_globe(tmp_path):
    for name in ("N00E000.hgt", "s01w001.HGT", "S17E179.hgt", "S17W180.hgt"):
        write_tile(tmp_path, name, lambda north, east: 1200 * north + 2400 * east)
    with zipfile.ZipFile(tmp_path / "S17W180.SRTMGL3.hgt.zip", "w") as archive:
        archive.write(tmp_path / "S17W180.hgt", "S17W180.hgt")
    (tmp_path / "S17W180.hgt").unlink()
    spots = np.array(
        [(0.25, 0.5001), (-0.75, -0.5), (-16.5, 179.5), (-16.5, -179.75), (-16.5, 180.25), (1, 0.5), (5, 5)]
    )
    assert Terrain(tmp_path).heights(spots) == pytest.approx(
        [1500.24, 1500, 1800, 1200, 1200, 2400, math.nan], nan_ok=True
    )


def test_a_void_or_a_missing_tile_is_a_warning_and_a_broken_one_an_error(tmp_path):
    items = (takeoff(), at(900, 0), RETURN)
    write_tile(tmp_path, "N47E008.hgt", lambda north, _: np.where(north > 0.402, -32768, 400))
    assert found(*items, terrain=Terrain(tmp_path)) == [("no-terrain", 2)]
    (tmp_path / "N47E008.hgt").write_bytes(bytes(1000))
    with pytest.raises(InputError, match=r"N47E008\.hgt: not an SRTM tile"):
        found(*items, terrain=Terrain(tmp_path))


def texts(*items, fence=None, rally=(), **options):
    return [f.text for f in check_plan(Plan(items, FIELD.origin, fence or Fence(), rally), **options)]


@pytest.fixture
def terrain(tmp_path):
    """A plateau 60 m above the field, whose top runs from 440 m to 530 m north of it."""
    return Terrain(write_tile(tmp_path, "N47E008.hgt", lambda north, _: 400 + 60 * (np.abs(north - 0.4021) < 6e-4)))


def test_a_return_is_checked_on_its_way_to_the_nearest_rally_point(terrain):
    items = (takeoff(20), at(330, 0, 20), RETURN)
    assert found(*items, terrain=terrain) == []
    assert texts(*items, rally=(rally(640, 0, 20),), terrain=terrain) == [
        "the way to rally point 1 runs 40 m into the terrain"
    ]
    assert found(*items, rally=(rally(640, 0, 75),), terrain=terrain) == [("rally-height", None)]


def test_a_return_that_the_fence_diverts_or_bars_is_a_warning():
    wall = Fence((box(20, -40, 30, 40, keep_in=False),))
    assert texts(takeoff(), at(0, 50), at(50, 50), at(50, 10), RETURN, fence=wall) == [
        "the straight way home crosses the fence"
    ]
    gate = Fence((box(-50, -50, 90, 50), box(20, -60, 30, -1.5, keep_in=False), box(20, 1.5, 30, 60, keep_in=False)))
    assert "would land where it is" in texts(takeoff(), at(60, 0), RETURN, fence=gate)[-1]


def test_the_legs_of_jumps_are_checked_against_the_terrain(terrain):
    over = (takeoff(20), at(200, 0, 20), at(200, 0, 90), at(700, 0, 90), at(700, 0, 20))
    landing = at(700, 0, command=Command.LAND)
    assert found(*over, jump(2, 0), landing, terrain=terrain) == []
    assert texts(*over, jump(2), landing, terrain=terrain) == ["the leg after the jump runs 40 m into the terrain"]
    # The jump skips the climb, and the waypoints after it keep whatever height they are given.
    skipping = (takeoff(20), jump(4), at(100, 0, 90), at(200, 0, 0), at(700, 0, 0), landing)
    assert found(*skipping, terrain=terrain) == [("terrain", 2), ("unreachable", 3)]
    to_the_return = (*over, jump(8), at(700, 0, 90), RETURN)
    assert found(*to_the_return, terrain=terrain) == [("unreachable", 7), ("terrain", 8)]


def test_the_vehicles_home_counts_and_not_the_plans():
    def levels(*items, **options):
        return [(f.level.value, f.text) for f in check_plan(Plan(items, FIELD.origin), **options)]

    absolute, hill = (takeoff(), replace(at(50, 0, 508), frame=Frame.SEA_LEVEL), RETURN), FIELD.to_geo(0, 0, -128)
    assert levels(*absolute, vehicle_home=FIELD.to_geo(5, 5, -3)) == []
    assert levels(*absolute, vehicle_home=hill) == [
        ("warning", "the vehicle's home is 128 m above the plan's, and some heights are above sea level"),
        ("error", "it is 108 m below the vehicle's home"),
    ]
    relative = (takeoff(), at(50, 0), RETURN)
    assert levels(*relative, vehicle_home=hill) == []
    assert levels(*relative, vehicle_home=FIELD.to_geo(3400, 0))[0] == (
        "error",
        "the vehicle's home is 3.4 km from the plan's",
    )
    assert ("outside-fence", None) in found(
        *relative, fence=Fence((box(-9, -9, 99, 9),)), vehicle_home=FIELD.to_geo(0, 20)
    )


@pytest.mark.parametrize(
    ("height", "frame", "levels"), [(45, 3, []), (60, 3, ["warning"]), (520, 3, ["error"]), (520, 0, [])]
)
def test_a_rally_point_far_above_the_mission(height, frame, levels):
    point = replace(rally(210, 0, height), frame=frame)
    findings = check_plan(Plan((takeoff(20), at(200, 0, 20), RETURN), FIELD.origin, rally=(point,)))
    assert [(f.code, f.level.value) for f in findings] == [("rally-height", level) for level in levels]


@pytest.mark.parametrize(
    ("lat", "lon", "flagged"), [(0, 0, True), (math.nan, math.nan, True), (0, 0.001, False), (0.001, 0, False)]
)
def test_a_waypoint_with_no_place(lat, lon, flagged):
    items = (takeoff(), MissionItem(Command.WAYPOINT, lat=lat, lon=lon, alt=10), RETURN)
    assert found(*items, home=GeoPoint(0.0003, 0.0003)) == [("no-place", 2)] * flagged


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        (MissionItem(Command.CHANGE_SPEED, Frame.NONE, (1, 25, -1, 0)), "parameter 2 cannot be 25"),
        (jump(2, math.nan), "parameter 2 cannot be nan"),
        (replace(at(9, 0), autocontinue=False), "autocontinue 0 is not supported"),
        (at(9, 0, 12_000), "the altitude is out of range"),
    ],
)
def test_what_the_agent_would_refuse_is_an_error(item, reason):
    items = (takeoff(), at(9, 9), item, RETURN)
    assert f"Perch agent refuses it: {reason}" in texts(*items, abilities=BY_NAME["agent"].abilities)
    assert ("refused", 3) not in found(*items, abilities=BY_NAME["ardupilot"].abilities)


def test_the_agents_capacity_and_range():
    agent = BY_NAME["agent"].abilities
    assert texts(takeoff(), RETURN, rally=tuple(rally(n, 9) for n in range(51)), abilities=agent) == [
        "Perch agent refuses the rally points: there are 51, and the limit is 50"
    ]
    assert found(takeoff(), at(2000, 0), at(4000, 0), at(5200, 0), RETURN, abilities=agent) == [("range", 4)]


def test_the_margin_to_the_fence_and_the_ceiling():
    fence = Fence((box(-30, -30, 100, 70), circle(50, 40, 5)), ceiling=30)
    assert texts(takeoff(), at(98, 0, 28), RETURN, fence=fence) == []
    assert texts(takeoff(), at(99.8, 0, 29.8), RETURN, fence=fence) == [
        "it is only 0.2 m under the ceiling",
        "the leg to it passes only 0.2 m from the fence",
    ]
    assert found(takeoff(), at(0, 34), at(90, 34), at(90, 0), RETURN, fence=fence) == [("fence-margin", 3)]
    assert texts(takeoff(), RETURN, fence=fence, rally=(rally(0, 69),)) == [
        "rally point 1 is only 1.0 m from the fence"
    ]


def test_an_indoor_plan_lands_and_wants_a_ceiling():
    def codes(*items, fence):
        return [(f.code, f.item) for f in check_plan(Plan(items, FIELD.origin, fence, indoor=True).with_ending())]

    room = Fence((box(-3, -3, 3, 3),), ceiling=2.5)
    assert codes(takeoff(1), at(2.5, 0, 1), fence=room) == []
    assert codes(takeoff(1), at(2.8, 0, 1), RETURN, fence=room) == [("fence-margin", 2), ("indoor-return", 3)]
    assert codes(takeoff(1), at(2, 0, 1), fence=Fence()) == [("no-ceiling", None)]


@pytest.mark.parametrize(
    "zones",
    [
        (box(0, 0, 50, 50), box(60, 0, 90, 50)),
        (box(0, 0, 50, 50), box(50, 0, 90, 50)),
        (box(0, 0, 9, 9), circle(5, 5, 20)),
    ],
    ids=["apart", "touching", "covered"],
)
def test_zones_that_leave_no_airspace(zones):
    assert found(fence=Fence(zones), home=None) == [("no-airspace", None)]
