import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint
from gcs.mission import Command, MissionItem, files, read_plan
from gcs.mission.files import parse_plan
from gcs.mission.route import route
from gcs.storage import resource

WPL = (
    "QGC WPL 110\n"
    "0\t1\t0\t16\t0\t0\t0\t0\t47.3977447\t8.5455940\t488.5\t1\n"
    "1\t0\t3\t22\t0\t0\t0\t0\t0\t0\t10\t1\n"
    "2\t0\t3\t16\t1.5\t0\t0\t0\t47.3986441\t8.5455940\t20\t1\n"
    "3\t0\t3\t177\t2\t3\t0\t0\t0\t0\t0\t1\n"
)
EXAMPLE = resource("missions", "example.plan").read_text()


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "mission.file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_plan(path)

    return write_and_read


def test_a_waypoint_file(read):
    plan = read(WPL)
    assert plan.home == GeoPoint(47.3977447, 8.545594, 488.5)
    assert plan.items[1] == MissionItem(16, 3, (1.5, 0, 0, 0), 47.3986441, 8.545594, 20)
    assert [item.command for item in plan.items] == [22, 16, 177]
    assert route(plan.items, plan.home).length == pytest.approx(100, abs=0.02)


@pytest.mark.parametrize(
    "content",
    [
        WPL.encode("utf-8-sig"),
        WPL.encode("utf-16"),
        WPL.encode("utf-16-be"),
        ("# Zürich\n" + WPL).encode("cp1252"),
        WPL.replace("\n", "\r\n") + "\r\n\r\n",
        WPL.replace("\n", "\r"),
        WPL.replace("\t", "   "),
        WPL.replace("\t", ","),
        WPL.replace(".", ","),
        WPL.replace(".", ",").replace("\t", ";"),
        WPL.replace("110\n", "120" + "\t" * 11 + "\n" + "\t" * 11 + "\n"),
        WPL.lower(),
        "Survey of the north field\n\n" + WPL,
        WPL.replace("\t1\n", "\t1  #\n"),
    ],
    ids=range(14),
)
def test_as_people_save_it(read, content):
    assert read(content) == read(WPL)


def test_a_file_with_no_home_row_loses_no_item(read):
    plan = read(WPL.replace(WPL.splitlines()[1] + "\n", ""))
    assert (plan.home, plan.items, plan.warnings) == (None, read(WPL).items, ("the file has no home row",))


def test_a_jump_follows_its_row_when_another_is_cut(read):
    assert read(WPL.replace(WPL.splitlines()[2] + "\n", "")).items[-1].params[0] == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (b"\x89PNG\0\0\0", "not a text file"),
        ("hello", "not a mission"),
        (WPL.replace("110", "100"), "line 1: QGC WPL version '100'"),
        (WPL.replace("\t20\t", "\ttwenty\t"), "line 4: altitude 'twenty' is not a number"),
        (WPL.replace("\t20\t", "\t1.234,5\t"), "line 4: altitude '1.234,5' is not a number"),
        (WPL.replace("\t20\t", "\t1e999\t"), "line 4: altitude inf is outside"),
        (WPL.replace("47.3986441", "473986441"), "line 4: latitude"),
        (WPL.replace("\t22\t", "\t22.5\t"), "line 3: command '22.5' is not a whole number"),
        (WPL.replace("\t10\t1", ""), "line 3: 10 columns where 12"),
        (WPL.replace("\t20\t", "\t1,200\t"), "line 4: altitude '1,200' is ambiguous"),
        (WPL + WPL, "line 6: a second QGC WPL header"),
        (EXAMPLE[:200], "not JSON"),
        ('{"a":' * 100_000, "nested more than 64 deep"),
        ('{"name": "x"}', "not a QGroundControl plan"),
        (EXAMPLE.replace('"command": 22', '"command": "up"'), r"mission.items\[0\].command: 'up' is not a number"),
        (EXAMPLE.replace("[1, 6, -1, 0, 0, 0, 0]", "[1]"), r"mission.items\[1\].params: 1 numbers where 7"),
    ],
    ids=range(17),
)
def test_errors_name_the_file_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"mission.file: .*{message}"):
        read(content)


def test_a_jump_to_nowhere_is_kept_for_the_checks(read):
    plan = read(WPL.replace("177\t2", "177\t9"))
    assert (plan.items[-1].params[0], plan.warnings) == (9, ("line 5: jumps to 9, which does not exist",))


def test_the_size_limit(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(WPL)


def test_a_plan_jump_names_a_jump_id_and_null_is_nan(read):
    document = json.loads(EXAMPLE)
    items = document["mission"]["items"]
    items[2]["doJumpId"] = 70
    items.append({"type": "SimpleItem", "command": 177, "frame": 2, "params": [70, 1, 0, 0, 0, 0, 0]})
    plan = read(json.dumps(document))
    assert plan.items[-1].params[0] == 3
    assert math.isnan(plan.items[0].params[3])


@given(st.integers(0, len(WPL)), st.integers(0, 5), st.text("0123456789.,;-+e\t\n nQ#", max_size=5))
def test_a_mangled_waypoint_file_reads_or_is_refused(at, length, junk):
    try:
        plan = parse_plan(WPL[:at] + junk + WPL[at + length :])
    except InputError:
        return
    assert all(item.place is None or item.place.valid for item in plan.items)


@given(st.data())
def test_a_mangled_plan_reads_or_is_refused(data):
    document = node = json.loads(EXAMPLE)
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 5))):
            break
        node = node[key]
    node[key] = data.draw(
        st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["x", [], {}, [[]]])
    )
    try:
        plan = parse_plan(json.dumps(document))
    except InputError:
        return
    assert math.isfinite(route(plan.items, plan.home).length)


def test_the_route_climbs_returns_and_lands():
    items = [
        MissionItem(Command.TAKEOFF, alt=5),
        MissionItem(Command.WAYPOINT, lat=1, lon=2),
        MissionItem(Command.RETURN),
    ]
    path = route(items, GeoPoint(3, 4, 500))
    corners = list(zip(path.numbers, path.lat_lon[:, 0], path.heights, strict=True))
    assert corners == [(0, 3, 0), (1, 3, 5), (2, 1, 5), (3, 1, 15), (3, 3, 15), (3, 3, 0)]


@pytest.mark.parametrize(
    ("name", "items", "fence", "rally"),
    [
        ("mavsdk_sample.plan", 6, 0, 0),
        ("mavsdk_survey.plan", 13, 0, 0),
        ("mavsdk_rally.plan", 5, 0, 2),
        ("hku_fence_circles.plan", 16, 18, 0),
        ("icarus_survey_v4.plan", 149, 0, 0),
        ("qgc_section_test.plan", 5, 0, 0),
        ("qgc_old_format.mission", 6, 0, 0),
        ("missionplanner.waypoints", 5, 0, 0),
        ("copter_mission.txt", 14, 0, 0),
        ("copter_spline_mission.txt", 13, 0, 0),
        ("cuav_commented_way.txt", 85, 0, 0),
        ("fence-110.txt", 0, 10, 0),
        ("rally-110.txt", 0, 0, 2),
        ("mavproxy_fence.txt", 0, 5, 0),
        ("qgc_polygon.kml", 0, 4, 0),
        ("obc_waypoints.kml", 22, 0, 0),
        ("visnjan_track.gpx", 104, 0, 0),
    ],
)
def test_other_peoples_files(data, name, items, fence, rally):
    plan = read_plan(data / "missions" / name)
    assert (len(plan.items), len(plan.fence.to_items()), len(plan.rally)) == (items, fence, rally)


@pytest.mark.parametrize(("name", "pattern"), [("structure_scan", "StructureScan"), ("survey_missing_items", "survey")])
def test_a_pattern_without_waypoints_is_refused_by_name(data, name, pattern):
    with pytest.raises(InputError, match=f"'{pattern}' stores no waypoints"):
        read_plan(data / "missions" / f"mavsdk_{name}.plan")
