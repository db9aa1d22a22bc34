"""`gcs estimate` and `gcs tune`, as processes."""

import json

import numpy as np
import pytest

from tests.support.motion import recording, write_table
from tests.support.processes import gcs


@pytest.fixture
def walk(tmp_path):
    return write_table(tmp_path / "walk.csv", recording(30, 50, shake=5).rows())


def test_estimate_writes_a_row_for_each_row(walk, tmp_path):
    done = gcs("estimate", walk, "--filter", "robust", "-o", tmp_path / "out.csv", "--set", "ROB_TILT_TIME=3", "--json")
    result, moved = json.loads(done.stdout), recording(30, 50, shake=5)
    assert (tmp_path / "out.csv").read_text().startswith("t,qw,qx,qy,qz,")
    rows = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    assert np.allclose(rows, np.column_stack((moved.time, moved.run(ROB_TILT_TIME=3).table)), atol=1e-4)
    assert (result["rows"], [error["name"] for error in result["errors"]]) == (1500, ["attitude", "heading", "tilt"])


def test_tune_prints_one_object_and_saves_the_same_gains(walk, tmp_path):
    done = gcs("tune", walk, "--filter", "complementary", "-o", tmp_path / "out.param", "--json", "--progress")
    result = json.loads(done.stdout)
    saved = [line.split(",") for line in (tmp_path / "out.param").read_text().splitlines() if line[0] != "#"]
    assert {name: float(value) for name, value in saved} == result["params"]
    assert (result["filter"], result["improved"], result["start"]["EST_TILT_P"]) == ("complementary", True, 1)
    attitude = result["errors"][0]
    assert (attitude["name"], attitude["unit"], attitude["after"] < attitude["before"]) == ("attitude", "deg", True)
    percents = [int(line[:-1]) for line in done.stderr.splitlines() if line.endswith("%")]
    assert (percents[0], percents[-1], percents) == (0, 100, sorted(set(percents)))


def test_tune_prints_a_parameter_file(walk):
    names = [line.split(",")[0] for line in gcs("tune", walk).stdout.splitlines() if line[0] != "#"]
    assert names == ["ROB_TILT_TIME", "ROB_BIAS_TIME", "ROB_YAW_TIME"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("estimate absent.ulg", "absent.ulg: No such file"),
        ("estimate bare.csv --set ROB_TILT_TIME", "expected NAME=VALUE"),
        ("estimate bare.csv -o bare.csv", "bare.csv: is the log itself"),
        ("tune bare.csv --filter robust", "bare.csv: it holds no reference"),
    ],
)
def test_bad_input_is_one_line(tmp_path, arguments, complaint):
    write_table(tmp_path / "bare.csv", recording(1).rows()[:, :10])
    done = gcs(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert complaint in done.stderr
