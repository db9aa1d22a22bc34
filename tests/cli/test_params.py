import json

import pytest

from gcs.mission import Command, MissionItem, Plan, write_plan
from gcs.parameters import read_parameters
from tests.support.processes import GCS, free_port, gcs, running


def result(*arguments, status=0):
    done = gcs(*arguments, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def test_files_are_shown_edited_converted_and_compared(tmp_path):
    first, second = tmp_path / "a.txt", tmp_path / "b.params"
    first.write_text("# Frame\nA_P,0.500  # why\nB_ID,16777217\n")
    assert result("params", "show", first)["params"] == {"A_P": 0.5, "B_ID": 16777217}
    result("params", "convert", first, second)
    result("params", "set", "b_id", "-5", "--file", first)
    assert first.read_text() == "# Frame\nA_P,0.500  # why\nB_ID,-5\n"
    assert result("params", "diff", first, second)["changed"] == {"B_ID": [-5, 16777217]}
    assert gcs("params", "get", "A_*", "--file", second).stdout == "A_P              0.5\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["params", "show", "nothing.param"], "nothing.param: No such file"),
        (["params", "set", "A", "1.234,5", "--link", "udpin:127.0.0.1:9"], "both a point and a comma"),
        (["params", "set", "A", "--file", "a"], "NAME VALUE"),
        (["params", "get", "A"], "either --link URL or --file"),
        (["params", "pull", "a.xls", "--link", "udpin:127.0.0.1:9"], "must end in"),
        (["params", "diff"], "two files"),
        (["gains", "preview", "sideways"], "no such axis"),
        (["gains", "preview", "roll", "--set", "ATT_TILT_P=9"], "outside 20 to 500"),
    ],
)
def test_bad_input(arguments, cause):
    done = gcs(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n"), cause in done.stderr) == (2, "", 1, True)


def test_a_vehicle_from_the_terminal(tmp_path):
    port, path = free_port(), tmp_path / "all.params"
    link = ("--link", f"udpin:127.0.0.1:{port}")
    with running([*GCS, "sim", "--link", f"udpout:127.0.0.1:{port}"]):
        assert result("params", "pull", path, *link)["params"] == read_parameters(path)
        assert result("params", "set", "ATT_TILT_P", "150,5", "NAV_SPEED=2", "--reason", "why", *link)["params"] == {
            "ATT_TILT_P": 150.5,
            "NAV_SPEED": 2,
        }
        unstable = gcs("params", "set", "ATT_TILT_P", "450", *link)
        assert (unstable.returncode, "unstable on the simulated airframe; --force" in unstable.stderr) == (1, True)
        with path.open("a") as file:
            file.write("1\t1\tNO_SUCH\t1\t6\n")
        pushed = result("params", "push", path, *link, status=1)
        assert (pushed["params"], pushed["missing"]) == ({"ATT_TILT_P": 130, "NAV_SPEED": 5}, ["NO_SUCH"])
        assert result("params", "undo", *link)["params"] == {"ATT_TILT_P": 150.5, "NAV_SPEED": 2}
        assert result("params", "diff", *link)["changed"]["NAV_SPEED"] == [2, 5]
        reasons = [change["reason"] for change in result("params", "history", *link)["changes"]]
        assert reasons == ["why"] * 2 + ["all.params"] * 2 + ["Undo"] * 2


def test_a_flights_log_is_pulled_and_replayed(tmp_path):
    port, path = free_port(), tmp_path / "flight.ulg"
    link = ("--link", f"udpin:127.0.0.1:{port}")
    write_plan(Plan((MissionItem(Command.TAKEOFF, alt=1), MissionItem(Command.LAND))), tmp_path / "hop.plan")
    with running([*GCS, "sim", "--link", f"udpout:127.0.0.1:{port}", "--speed", 5]):
        result("fly", tmp_path / "hop.plan", *link)
        (entry,) = result("log", "list", *link)["logs"]
        assert result("log", "pull", "-o", path, *link)["size"] == entry["size"]
    assert result("estimate", path)["errors"]


def test_a_preview_fails_for_unstable_gains():
    good = result("gains", "preview", "pitch")
    assert (good["stable"], good["phase_margin_deg"] > 45, good["metrics"]["rise_time"] < 0.3) == (True, True, True)
    assert not result("gains", "preview", "height", "--set", "ATT_TILT_P=480", status=1)["stable"]
