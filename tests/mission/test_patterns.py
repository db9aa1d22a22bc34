import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from geographiclib.geodesic import Geodesic
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.geometry.routing import Router
from gcs.mission import Command, MissionItem, Plan, editing
from gcs.mission.patterns import Corridor, ExpandingSquare, Orbit, SectorSearch, Survey
from tests.support.effort import share
from tests.support.plans import FIELD, RETURN, U_CORNERS, U_SHAPE, at, places, takeoff, whole_plan

SITES = [FIELD.origin, GeoPoint(0, 0), GeoPoint(-17, 179.9997), GeoPoint(78.2, 15.6), GeoPoint(89.9995, -60)]


def metres(items, origin=FIELD.origin):
    """By geodesics, and as rounded for the wire: none of the code under test."""
    lines = (
        Geodesic.WGS84.Inverse(origin.lat, origin.lon, round(i.lat, 7), round(i.lon, 7)) for i in items if i.is_waypoint
    )
    return np.array(
        [(g["s12"] * math.cos(math.radians(g["azi1"])), g["s12"] * math.sin(math.radians(g["azi1"]))) for g in lines]
    )


def assert_surveyed(outline, holes, spacing, angle, origin):
    frame, area = LocalFrame(origin), shapely.Polygon(outline, holes)
    survey = Survey(
        places(*outline, frame=frame), tuple(places(*h, frame=frame) for h in holes), spacing=spacing, angle=angle
    )
    path = shapely.LineString(metres(survey.items(), origin))
    assert area.buffer(0.01).covers(path)
    assert path.buffer(spacing / 2 + 0.01, quad_segs=32).covers(area)
    return path.length * spacing / area.area


@pytest.mark.parametrize("origin", SITES, ids=["field", "zero", "date line", "far north", "pole"])
@pytest.mark.parametrize("angle", [0, 45, 90])
def test_case_21_a_u_shape_is_covered_from_inside(angle, origin):
    assert assert_surveyed(U_CORNERS, [], 9, angle, origin) < 1.7


@st.composite
def stars(draw, smallest, largest):
    radii = draw(st.lists(st.floats(smallest, largest), min_size=3, max_size=14))
    turns = (np.arange(len(radii)) + draw(st.lists(st.floats(0, 0.4), min_size=len(radii), max_size=len(radii)))) / len(
        radii
    )
    return np.column_stack((np.cos(math.tau * turns), np.sin(math.tau * turns))) * np.array(radii)[:, np.newaxis]


@settings(max_examples=share(150))
@given(
    stars(20, 200),
    st.lists(st.tuples(stars(3, 25), st.floats(-40, 40)), max_size=2),
    st.floats(4, 150),
    st.floats(0, 360),
)
def test_any_area_is_covered_from_inside(outline, holes, spacing, angle):
    holes = [ring + shift for ring, shift in holes]
    assume(shapely.Polygon(outline, holes).is_valid)
    assert assert_surveyed(outline, holes, spacing, angle, FIELD.origin) > 0


def test_a_rectangle_gets_plain_lanes_on_the_heading_asked_for():
    path = metres(Survey(places((0, 0), (55, 0), (55, 200), (0, 200)), spacing=10, angle=90).items())
    assert len(path) == 12
    assert np.abs(np.diff(path[::2, 0])) == pytest.approx([10] * 5, abs=0.07)
    assert np.abs(path[1::2, 1] - path[::2, 1]) == pytest.approx([200] * 6, abs=1)


def test_a_camera_sets_the_spacing_and_the_trigger():
    survey = Survey(U_SHAPE, height=50, by_camera=True, sensor_width=36, sensor_height=24, focal_length=50)
    triggers = [item.params[0] for item in survey.items() if item.command == Command.PHOTOS_BY_DISTANCE]
    assert (survey.lane_spacing, triggers) == (pytest.approx(36 * 0.35), [6, 0])


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        (Survey(U_SHAPE, spacing=0), "spacing 0 is outside 0.1 to 5000 m"),
        (Survey(U_SHAPE, spacing=0.01), "spacing 0.01 is outside"),
        (Survey(U_SHAPE, spacing=math.nan), "spacing nan"),
        (Survey(places((0, 0), (50, 50), (100, 100))), "corners lie on one line"),
        (Survey(places((0, 0), (50, 50), (0, 50), (50, 0))), "crosses itself"),
        (Survey(U_SHAPE, (places((-5, 40), (40, 40), (40, 60), (-5, 60)),)), "cut it apart"),
        (Survey(places((0, 0), (15e3, 0), (15e3, 15e3), (0, 15e3)), spacing=1), "limit is 10,000"),
        (Survey((GeoPoint(0, 0), GeoPoint(0, 179), GeoPoint(5, 5))), "more than 30 km"),
        (Corridor(places((1, 1), (1, 1))), "no length"),
    ],
    ids=range(9),
)
def test_case_23_what_cannot_be_surveyed_is_refused(survey, message):
    with pytest.raises(InputError, match=message):
        survey.items()


def test_case_23_a_side_of_15_km_is_surveyed():
    assert assert_surveyed([(0, 0), (15e3, 0), (15e3, 15e3), (0, 15e3)], [], 200, 30, FIELD.origin) < 1.2


def test_a_corridor_covers_its_width():
    line = [(0, 0), (100, 0), (160, 70)]
    path = shapely.LineString(metres(Corridor(places(*line), width=30, spacing=10).items()))
    assert path.buffer(5.05, join_style="mitre", cap_style="square").covers(
        shapely.LineString(line).buffer(15, cap_style="flat")
    )
    assert path.length == pytest.approx(3 * shapely.LineString(line).length + 20, abs=1)


def test_an_orbit_faces_its_centre():
    items = Orbit(places((0, 0)), radius=10, stops=4, bearing=90, clockwise=False).items()
    assert metres(items) == pytest.approx(np.array([(0, 10), (10, 0), (0, -10), (-10, 0), (0, 10)]), abs=0.01)
    assert [item.params[3] for item in items] == [270, 180, 90, 0, 270]


def test_an_expanding_square():
    path = metres(ExpandingSquare(places((0, 0)), spacing=10, legs=5).items())
    assert path == pytest.approx(np.array([(0, 0), (10, 0), (10, 10), (-10, 10), (-10, -10), (20, -10)]), abs=0.01)


def test_a_sector_search_is_nine_radii_that_touch_six_bearings():
    path = metres(SectorSearch(places((0, 0)), radius=100).items())
    assert shapely.LineString(path).length == pytest.approx(900, abs=0.1)
    assert sorted(np.degrees(np.arctan2(path[1:-1, 1], path[1:-1, 0])).round() % 360) == list(range(0, 360, 60))
    assert path[-1] == pytest.approx((0, 0), abs=0.01)


def test_the_router_takes_the_shortest_way_round():
    router = Router(shapely.Polygon(U_CORNERS))
    assert router.path((90, 10), (90, 90)) == [(30, 30), (30, 70), (90, 90)]
    assert router.path((90, 10), (90, 50)) is None


def target_of_jump(plan):
    number = int(next(item for item in plan.items if item.command == Command.JUMP).params[0])
    return plan.items[number - 1] if number else None


@given(st.lists(st.tuples(st.sampled_from("imp"), st.integers(0, 9), st.integers(0, 9)), max_size=8))
def test_a_jump_keeps_its_target_through_any_edits(edits):
    plan = whole_plan()
    target = target_of_jump(plan)
    for kind, first, second in edits:
        count = len(editing.blocks(plan))
        if kind == "m":
            plan, _ = editing.reorder(plan, {first % count, second % count}, second % (count + 1))
        else:
            plan = editing.insert(
                plan, first % (count + 1), at(1, 1) if kind == "i" else Orbit(places((0, 0)), stops=3 + second)
            )
    assert target_of_jump(plan) is target
    assert all(repr(plan.items[s.start : s.start + s.count]) == repr(s.pattern.items()) for s in plan.spans)


def test_deleting_a_jumps_target_does_not_aim_it_at_another_item():
    assert target_of_jump(editing.delete(whole_plan(), {1})) is None


def test_a_jump_past_a_pattern_follows_when_the_pattern_grows():
    orbit = Orbit(places((0, 0)), stops=3)
    plan = editing.insert(Plan((takeoff(), MissionItem(Command.JUMP, params=(3, 1, 0, 0)), RETURN)), 2, orbit)
    assert target_of_jump(editing.change(plan, {2: replace(orbit, stops=9)})) is RETURN
    assert editing.dissolve(plan, 2) == replace(plan, spans=())
