import json

import pytest

from gcs.mission import Plan, read_plan, write_plan
from tests.support.plans import FIELD, RETURN, U_SHAPE, at, takeoff, whole_plan, write_ridge
from tests.support.processes import GCS, free_port, gcs, running


def mission(*arguments):
    done = gcs("mission", *arguments, "--json")
    return done.returncode, json.loads(done.stdout)


def test_survey_check_rehearse_and_convert(tmp_path):
    ring = [[point.lon, point.lat] for point in (*U_SHAPE, U_SHAPE[0])]
    (tmp_path / "u.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    plan = tmp_path / "u.plan"
    assert mission("survey", tmp_path / "u.geojson", "--spacing", 16, "--angle", 90, "--alt", 12, "-o", plan)[0] == 0
    assert read_plan(plan).spans[0].pattern.spacing == 16
    assert mission("check", plan, "--firmware", "px4") == (0, {"ok": True, "findings": []})
    status, flown = mission("rehearse", plan, "--wind", 3)
    assert (status, flown["reached"] == flown["waypoints"] > 10, flown["fence_margin_m"]) == (0, True, None)
    assert flown["path"][-1][0] == flown["duration_s"]
    status, converted = mission("convert", plan, tmp_path / "u.waypoints")
    assert (status, len(converted["warnings"])) == (0, 1)
    assert mission("info", tmp_path / "u.waypoints")[1]["items"] == mission("info", plan)[1]["items"]


def test_check_fails_on_an_error_and_points_at_the_item(tmp_path):
    write_plan(Plan((takeoff(), at(900, 0), RETURN), FIELD.origin), tmp_path / "a.plan")
    status, result = mission("check", tmp_path / "a.plan", "--terrain", write_ridge(tmp_path))
    assert (status, [(each["code"], each["item"]) for each in result["findings"]]) == (
        1,
        [("terrain", 2), ("terrain", 3)],
    )


def test_push_and_pull(tmp_path):
    link = f"127.0.0.1:{free_port()}"
    write_plan(whole_plan(), tmp_path / "up.plan")
    with running([*GCS, "sim", "--link", f"udpin:{link}"]):
        assert mission("push", tmp_path / "up.plan", "--link", f"udpout:{link}")[0] == 0
        assert mission("pull", tmp_path / "down.kml", "--link", f"udpout:{link}")[0] == 0
    _, down = mission("info", tmp_path / "down.kml")
    assert (len(down["items"]), len(down["fence"]), down["ceiling_m"], len(down["rally"])) == (
        len(whole_plan().items),
        2,
        40,
        1,
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["survey", "area.kml", "--spacing", "0", "-o", "a.plan"], "area.kml: survey: spacing 0 is outside"),
        (["survey", "a.plan", "--spacing", "9", "-o", "b.plan"], "'type' is missing"),
        (["convert", "a.plan", "a.docx"], "must end in one of"),
        (["check", "a.plan", "--firmware", "betaflight"], "choose from agent, ardupilot, px4"),
        (["check", "a.plan", "--terrain", "."], "holds no .hgt tile"),
        (["rehearse", "a.plan", "--wind", "-1"], "the speed must be from 0"),
        (["pull", "--link", "udpin::1"], "name one file"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(tmp_path, arguments, cause):
    write_plan(whole_plan(), tmp_path / "a.plan")
    write_plan(whole_plan(), tmp_path / "area.kml")
    done = gcs("mission", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n"), cause in done.stderr) == (2, 1, True), done.stderr
