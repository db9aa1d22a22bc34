import json
import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymavlink import mavwp

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Circle, Command, Fence, Frame, MissionItem, Plan, Polygon, editing, read_plan, write_plan
from gcs.mission.files import WRITERS, parse_plan
from gcs.mission.indoor import NOWHERE, in_metres
from gcs.mission.patterns import Corridor, ExpandingSquare, Orbit, SectorSearch, Survey
from tests.support.effort import share
from tests.support.plans import U_SHAPE, at, places, whole_plan

WHOLE_FORMATS = [".plan", ".kml", ".gpx", ".geojson", ".csv"]

numbers = st.floats(-1e6, 1e6) | st.sampled_from([0.0, math.nan, 1e-9, 1.234, 0.1])
points = st.builds(GeoPoint, st.floats(-90, 90), st.floats(-180, 180)).filter(lambda point: point.lat or point.lon)
notes = st.sampled_from(["", "North gate", "=1+1", "'quoted", '<b>&"ü;,', "-5", "@home"])


@st.composite
def items(draw):
    command = draw(st.sampled_from([16, 17, 18, 21, 22, 82, 115, 178, 206, 2000, 0, 31013, 60000]))
    place = draw(points | st.just(GeoPoint(0, 0)) | st.just(GeoPoint(math.nan, math.nan)))
    params, frame = draw(st.tuples(*[numbers] * 4)), draw(st.sampled_from([0, 2, 3, 6, 10]))
    return MissionItem(command, frame, params, place.lat, place.lon, draw(numbers), draw(st.booleans()), draw(notes))


polygons = st.builds(Polygon, st.booleans(), st.lists(points, min_size=3, max_size=5, unique=True).map(tuple))
circles = st.builds(Circle, st.booleans(), points, st.floats(0.1, 1e4))
plans = st.builds(
    Plan,
    st.lists(items(), max_size=6).map(tuple),
    st.none() | points.map(lambda point: replace(point, alt=488.25)),
    st.builds(
        Fence,
        st.tuples(st.lists(polygons, max_size=2), st.lists(circles, max_size=2)).map(lambda both: (*both[0], *both[1])),
        st.none() | st.floats(1, 500),
        st.none() | points,
    ),
    st.lists(points.map(lambda p: MissionItem(Command.RALLY_POINT, lat=p.lat, lon=p.lon, alt=12.5)), max_size=2).map(
        tuple
    ),
)


def values(thing):
    """For comparing: NaN equals NaN, and 3 equals 3.0 and Frame.ABOVE_HOME."""
    if hasattr(thing, "__dataclass_fields__"):
        return [
            type(thing).__name__,
            *(values(getattr(thing, n)) for n, f in thing.__dataclass_fields__.items() if f.compare),
        ]
    if isinstance(thing, tuple):
        return list(map(values, thing))
    return "nan" if thing != thing else thing


def through(plan, ending):
    return parse_plan(WRITERS[ending](in_metres(plan))[0])


@settings(max_examples=60)
@given(plans, st.sampled_from(WHOLE_FORMATS))
def test_a_round_trip_changes_nothing(plan, ending):
    assert values(through(plan, ending)) == values(plan)


@settings(max_examples=60)
@given(plans)
def test_waypoint_files_hold_one_part_each(plan):
    assert values(through(plan, ".waypoints").items) == values(plan.items)
    assert values(through(plan, ".fence").fence) == values(replace(plan.fence, ceiling=None))
    assert values(through(plan, ".rally").rally) == values(plan.rally)


def test_what_a_format_cannot_hold_is_said(tmp_path):
    left_out = [text.partition("plan's ")[2] for text in write_plan(whole_plan(), tmp_path / "a.waypoints")]
    assert left_out == ["fence", "rally points", "ceiling", "pattern settings; their waypoints are saved"]
    assert write_plan(whole_plan(), tmp_path / "a.plan") == []


@pytest.mark.parametrize("ending", [*WHOLE_FORMATS, ".waypoints"])
def test_case_5_the_seventh_decimal_survives(ending):
    (item,) = through(Plan((MissionItem(16, lat=47.3977447, lon=-8.5455941, alt=5),)), ending).items
    assert item.place.to_wire()[:2] == (473977447, -85455941)


@pytest.mark.parametrize("ending", WHOLE_FORMATS)
@pytest.mark.parametrize(
    "pattern",
    [
        Survey(U_SHAPE, (places((5, 5), (15, 5), (10, 15)),), spacing=13.37, angle=21.5, photo_distance=4.2, height=33),
        Survey(U_SHAPE, by_camera=True, focal_length=16, side_overlap=71, frame=Frame.ABOVE_TERRAIN),
        Corridor(places((0, 0), (50, 10), (90, 60)), width=17, spacing=6),
        Orbit(places((9, 9)), stops=7, turns=2, clockwise=False, photos=True),
        ExpandingSquare(places((9, 9)), legs=5),
        SectorSearch(places((9, 9)), second_pass=True),
    ],
    ids=lambda pattern: pattern.kind,
)
def test_case_9_pattern_settings_survive(pattern, ending):
    plan = editing.insert(whole_plan(), 1, pattern)
    assert through(plan, ending).spans == plan.spans
    assert plan.spans[0].pattern == pattern


@pytest.mark.parametrize("ending", [*WHOLE_FORMATS, ".waypoints"])
def test_indoor_plans_are_stored_in_metres(ending):
    place = LocalFrame(NOWHERE).to_geo(1.25, -2)
    plan = Plan((MissionItem(22, alt=1), MissionItem(16, lat=place.lat, lon=place.lon, alt=1.5)), NOWHERE, indoor=True)
    again = through(plan, ending)
    assert again.indoor
    assert [(item.frame, *values(item.numbers()[4:])) for item in in_metres(again).items] == [
        (Frame.LOCAL, "nan", "nan", -1),
        (Frame.LOCAL, 1.25, -2, -1.5),
    ]


def subset(old, new):
    if isinstance(old, dict):
        return all(key in new and subset(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(subset, old, new))
    return old == new


@pytest.mark.parametrize("name", ["mavsdk_sample", "mavsdk_survey", "hku_fence_circles", "icarus_survey_v4"])
def test_another_programs_plan_is_written_back_with_every_field(data, tmp_path, name):
    original = json.loads((data / "missions" / f"{name}.plan").read_text())
    original["vendor"] = {"serial": 7}
    original["mission"]["items"][0]["colour"] = [1, "red"]
    (tmp_path / "in.plan").write_text(json.dumps(original))
    write_plan(read_plan(tmp_path / "in.plan"), tmp_path / "out.plan")
    assert subset(original, json.loads((tmp_path / "out.plan").read_text()))


def test_every_public_file_survives_every_format(data):
    for path in sorted((data / "missions").iterdir()):
        if path.suffix in (".param", ".parm", ".params") or "structure" in path.name or "missing" in path.name:
            continue
        plan = read_plan(path)
        for ending in WHOLE_FORMATS:
            again = through(plan, ending)
            assert values((again.items, again.home, again.fence)) == values((plan.items, plan.home, plan.fence)), (
                path.name
            )


def test_case_10_a_foreign_survey_is_expanded_and_becomes_editable(data):
    plan = read_plan(data / "missions" / "mavsdk_survey.plan")
    (span,) = plan.spans
    assert (span.count, span.pattern.spacing, span.pattern.angle, span.pattern.height) == (12, 25, 90, 50)
    edited = editing.change(plan, {1: replace(span.pattern, spacing=10)})
    assert "ComplexItem" not in WRITERS[".plan"](edited)[0]
    assert through(edited, ".plan").spans[0].pattern.spacing == 10


def test_an_edited_height_does_not_leave_qgroundcontrols_old_copy(data):
    plan = read_plan(data / "missions" / "mavsdk_sample.plan")
    written = json.loads(WRITERS[".plan"](editing.change(plan, {1: replace(plan.items[1], alt=7)}))[0])
    assert ["Altitude" in item for item in written["mission"]["items"][:2]] == [True, False]


def test_the_public_values(data):
    def read(name):
        return read_plan(data / "missions" / name)

    polygon, *rest = read("hku_fence_circles.plan").fence.zones
    assert (len(polygon.points), [circle.keep_in for circle in rest]) == (12, [False] * 6)
    fence = read("mavproxy_fence.txt").fence
    assert (fence.return_point, len(fence.zones[0].points)) == (GeoPoint(-35.36372, 149.163651), 4)
    way = read("cuav_commented_way.txt").items
    assert ({item.command for item in way}, way[0].note) == ({16, 17, 19, 21, 22, 112, 177, 178, 183}, "Takeoff")
    assert read("icarus_survey_v4.plan").spans[0].count == 146
    assert read("obc_waypoints.kml").items[0].note == "MB-1"
    assert read("visnjan_track.gpx").items[0].frame == Frame.SEA_LEVEL


def test_pymavlink_loads_our_waypoint_files(tmp_path, monkeypatch):
    plan = whole_plan()
    write_plan(plan, tmp_path / "a.waypoints")
    loader = mavwp.MAVWPLoader()
    assert loader.load(str(tmp_path / "a.waypoints")) == len(plan.items) + 1
    loaded = [(each.command, each.frame, each.x, each.y, each.z) for each in loader.wpoints[1:]]
    assert loaded == [(item.command, item.frame, item.lat, item.lon, item.alt) for item in plan.items]


def test_case_7_odd_rows_are_kept_and_flagged():
    rows = [f"{n}\t0\t3\t{0 if n % 500 == 0 else 16}\t0\t0\t0\t0\t47.1\t8.{n}\t9\t{int(n != 7)}" for n in range(2001)]
    plan = parse_plan("\n".join(["QGC WPL 110", *rows]))
    assert (len(plan.items), plan.items[6].autocontinue) == (2000, False)
    assert "item 500: command 0 does nothing" in plan.warnings


@pytest.mark.parametrize(
    "table",
    [
        "lat,lon,alt\n47.5,8.25,12.5\n",
        "Latitude;Longitude;Altitude (m)\n47,5;8,25;12,5\n;;\n",
        'LAT,LNG,Height\n"47,5","8,25","12,5"\n',
        "My flight\n\nlongitude\tlatitude\talt_m\n8.25\t47.5\t12.5\n",
        "sep=;\n# a comment\nlat;lon;alt\n# another\n47.5;8.25;12.5",
        "latitude, longitude, altitude(ft)\n47.5, 8.25, 41.01049868766404\n",
        "lat lon alt command\n47.5   8.25  12.5 Waypoint\n",
    ],
)
def test_tables_as_people_save_them(table):
    (item,) = parse_plan(table).items
    assert (item.command, item.frame, item.lat, item.lon, item.alt) == (16, 3, 47.5, 8.25, pytest.approx(12.5))


def test_a_table_in_metres_is_an_indoor_plan():
    plan = parse_plan("north,east,up\n1,2,0.5\n0,0,0.5\n")
    assert plan.indoor
    assert [LocalFrame(plan.home).to_local(item.place)[:2] for item in plan.items] == [
        pytest.approx((1, 2), abs=1e-6),
        pytest.approx((0, 0), abs=1e-6),
    ]


def test_columns_that_we_do_not_know_are_kept_and_names_stay_text():
    written = WRITERS[".csv"](parse_plan("lat,lon,alt,name,Crop\n1,2,3,=SUM(A1),@wheat\n"))[0].splitlines()
    assert (written[0].split(",")[-1], written[1].split(",")[1], written[1].split(",")[-1]) == (
        "Crop",
        "'=SUM(A1)",
        "'@wheat",
    )


KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark>{}</Placemark></kml>'


@pytest.mark.parametrize(
    ("mode", "frame", "alt"), [("absolute", 0, 30), ("relativeToGround", 10, 30), ("clampToGround", 3, 0)]
)
def test_a_kml_path_and_its_heights(mode, frame, alt):
    corners = "<coordinates>8,47,30\n 8.1, 47.1, 30</coordinates>"
    line = f"<LineString><altitudeMode>{mode}</altitudeMode>{corners}</LineString>"
    assert [(i.frame, i.lat, i.lon, i.alt) for i in parse_plan(KML.format(line)).items] == [
        (frame, 47, 8, alt),
        (frame, 47.1, 8.1, alt),
    ]


def test_a_point_moved_in_another_program_moves_the_item():
    written = WRITERS[".kml"](Plan((MissionItem(16, lat=47, lon=8, alt=30),)))[0]
    (item,) = parse_plan(written.replace("8,47,30", "8.5,47.5,0")).items
    assert (item.lat, item.lon, item.alt) == (47.5, 8.5, 30)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>', "entities"),
        ("<kml>" + "<Folder>" * 100, "nested more than 64"),
        ("<kml>\n<Placemark></kml>", "line 2: not XML"),
        ("<html></html>", "neither KML nor GPX"),
        (KML.format("<Point><coordinates>47</coordinates></Point>"), "line 1, placemark 1: '47' is not longitude"),
        (
            KML.format("\n<LineString><coordinates>8,47\n8 , 48\n8,x\n</coordinates></LineString>"),
            "line 4, placemark 1: '8,x'",
        ),
        ("<?xml\n?><kml>\n<Placemark><Point/></Placemark></kml>", "line 3, placemark 1: its Point has no"),
        ("# fence\n47.x 8.1\n47.2 8.2\n47.3 8.3\n47.2 8.4\n47.2 8.2\n", "line 2: latitude '47.x' is not a number"),
        ("lat,lon,alt\nNaN,8.5,30\n", "line 2: half of the place is missing"),
        ("command,north,east,up\nwaypoint,2,,1\n", "line 2: half or all of the place is missing"),
        ("QGC WPL 110\n1 0 3 16 0 0 0 0 47 nan 9 1\n", "line 2: half of the place is missing"),
        ('{"type": "Feature", "properties": {"command": 16, "lat": 47}}', "half of the place is missing"),
        ('<gpx>\n<wpt lat="91" lon="0"/></gpx>', "line 2, wpt 1: 91, 0 is not a place"),
        ('{"type": "Point", "coordinates": [2600000, 1200000]}', "must be in WGS 84"),
        ("lat,lon,alt\n47,5,8,25,12\n", "line 2: 5 cells under 3 headings"),
        ("lat,lon,alt\n47.5,,12\n", "line 2: half or all of the place is missing"),
        ('lat,lon,alt\n47.5,8.25,"1,200"\n', "line 2: alt '1,200' is ambiguous"),
        ("lat,latitude,lon\n1,2,3\n", "two columns mean 'lat'"),
        ("47.1 8.1\n47.2 8.2\n47.3 8.3\n", "line 3: a MAVProxy fence ends on its second row"),
        ("QGC WPL 110\n0 0 0 5001 4 0 0 0 1 1 0 1\n", "line 2, fence point 1: starts a polygon of 4 corners"),
        ("lat,lon\n" + "1,2\n" * 70_000, "line 65536: more than 65,534 items"),
    ],
    ids=range(21),
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_plan(text)


SAMPLES = {ending: write(whole_plan())[0] for ending, write in WRITERS.items()}


@settings(max_examples=share(400))
@given(
    st.sampled_from(sorted(SAMPLES)), st.floats(0, 1), st.integers(0, 30), st.text('0159.,-e"<>[]{}\n nul', max_size=4)
)
def test_any_mangled_file_reads_or_is_refused_and_what_reads_can_be_saved(ending, share, length, junk):
    text = SAMPLES[ending]
    at = int(share * len(text))
    try:
        plan = parse_plan(text[:at] + junk + text[at + length :])
    except InputError:
        return
    assert values(through(plan, ".plan").items) == values(plan.items)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (tmp_path / "a.doc").write_text("old")
    with pytest.raises(InputError, match="must end in one of"):
        write_plan(whole_plan(), tmp_path / "a.doc")
    assert (tmp_path / "a.doc").read_text() == "old"


def test_comments_in_a_table_are_never_rows():
    plan = parse_plan(
        '# lat lon are in WGS 84\nname,lat,lon\nA,1,8\n#B,2,8\n # C,3,8\n# north field, pass 2, by Ann,"5 m\n'
        '"# saved, by a spreadsheet",,\n"two\n# lines",4,8\n"#5",5,8\n'
    )
    assert [item.lat for item in plan.items] == [1, 4, 5]
    assert plan.warnings[-1] == "line 4: the row starts with # and is left out, as are 1 more"


@pytest.mark.parametrize(
    ("edit", "more_items"),
    [
        (lambda row: [], -1),
        (lambda row: [row, row], 1),
        (lambda row: [row.replace(",10,1,", ",25,1,")], 0),
    ],
    ids=["cut", "added", "raised"],
)
def test_a_pattern_whose_rows_were_edited_becomes_plain_items(edit, more_items):
    plan = editing.insert(whole_plan(), 5, at(5, 5))  # a waypoint just like the pattern's own follows it
    rows = WRITERS[".csv"](plan)[0].splitlines()
    again = parse_plan("\n".join([*rows[:8], *edit(rows[8]), *rows[9:]]))
    assert (again.spans, len(again.items)) == ((), len(plan.items) + more_items)
    assert again.warnings == ("item 5: its pattern no longer fits, so the items are now plain ones",)


def test_a_pattern_without_a_digest_opens_but_never_swallows_the_return():
    document = json.loads(WRITERS[".plan"](whole_plan())[0])
    del document["mission"]["items"][4]["perchPattern"]["digest"]
    assert parse_plan(json.dumps(document)).spans == whole_plan().spans
    del document["mission"]["items"][6]
    assert parse_plan(json.dumps(document)).spans == ()


def qgc_survey(heights, **settings):
    items = [
        {"type": "SimpleItem", "command": 16, "frame": 0, "params": [0, 0, 0, None, 47 + n / 1000, 8, height]}
        for n, height in enumerate(heights)
    ]
    camera = {"AdjustedFootprintSide": 25, "DistanceMode": settings.pop("DistanceMode", 2)}
    survey = {
        "type": "ComplexItem",
        "complexItemType": "survey",
        "angle": 0,
        "polygon": [[47, 8], [47.1, 8], [47, 8.1]],
    }
    survey["TransectStyleComplexItem"] = {"CameraCalc": camera, "Items": items, **settings}
    return parse_plan(json.dumps({"mission": {"firmwareType": 12, "items": [survey]}}))


@pytest.mark.parametrize(
    ("heights", "settings", "editable"),
    [
        ((540, 540), {"FollowTerrain": False}, True),
        ((540, 555), {}, False),
        ((540, 540), {"FollowTerrain": True}, False),
        ((540, 540), {"DistanceMode": 3}, False),
        ((540, 540), {"Refly90Degrees": True}, False),
    ],
)
def test_a_survey_that_an_edit_would_flatten_is_not_editable(heights, settings, editable):
    plan = through(qgc_survey(heights, **settings), ".plan")
    assert (plan.spans[0].pattern is not None, tuple(item.alt for item in plan.items)) == (editable, heights)


@pytest.mark.parametrize("ending", [".kml", ".gpx", ".geojson", ".csv", ".waypoints"])
def test_fields_that_another_format_drops_are_named(ending):
    assert "other programs: firmwareType, CameraCalc" in WRITERS[ending](qgc_survey((540, 555)))[1][-1]
    assert WRITERS[ending](through(Plan((at(9, 9),)), ".plan"))[1] == []


def test_a_plan_file_carries_the_fields_of_other_formats():
    plan = through(parse_plan("role,name,lat,lon,alt,Crop\n,A,1,2,3,wheat\nrally,Barn,1,3,9,rye\n"), ".plan")
    rows = [row.split(",") for row in WRITERS[".csv"](plan)[0].splitlines()]
    assert [(row[1], row[-1]) for row in rows] == [("name", "Crop"), ("A", "wheat"), ("Barn", "rye")]
    assert WRITERS[".waypoints"](plan)[1][-1] == "fields from other programs: Crop"


@pytest.mark.parametrize(
    ("ending", "frame", "old", "new"),
    [
        (".kml", 3, "8,47,30", "8,47,80"),
        (".kml", 3, "relativeToGround", "absolute"),
        (".gpx", 0, "<ele>30<", "<ele>80<"),
        (".geojson", 0, "47, 30]", "47, 80]"),
    ],
)
def test_a_height_edited_only_in_the_coordinates_is_pointed_out(ending, frame, old, new):
    written = WRITERS[ending](Plan((MissionItem(16, frame, lat=47, lon=8, alt=30),)))[0]
    edited = parse_plan(written.replace(old, new))
    assert (parse_plan(written).warnings, edited.items[0].alt) == ((), 30)
    assert "the coordinates say" in edited.warnings[0]


def test_a_waypoint_that_begins_with_a_spreadsheets_error_is_not_taken_for_a_comment(tmp_path):
    (path := tmp_path / "plan.csv").write_text("lat,lon,alt\n47.1,8.5,10\n# a remark\n#REF!,8.6,10\n47.2,8.5,10\n")
    with pytest.raises(InputError, match=r"line 4.*#REF!"):
        read_plan(path)
