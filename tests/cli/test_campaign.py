import json
import logging
import os
import shlex
import signal
import socket
import subprocess
import sys

import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

from gcs.analysis.campaign import cluster
from gcs.analysis.campaign.grid import read_campaign
from gcs.cli.main import app
from gcs.errors import InputError, PerchError
from gcs.mission import Command, Plan, write_plan
from tests.support.effort import variant
from tests.support.plans import FIELD, at, takeoff
from tests.support.processes import GCS, eventually, running

SPEC = """
mission: hop.plan
winds: [0, 4]
faults: [none, motor-dead@2]
gains: {LAND_SPEED: [1.2]}
"""


def campaign(*arguments):
    return CliRunner().invoke(app, ["campaign", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a campaign")
    write_plan(Plan((takeoff(2.0), at(0, 0, 0, Command.LAND)), FIELD.origin), folder / "hop.plan")
    (folder / "spec.yaml").write_text(SPEC)
    return folder / "spec.yaml"


@pytest.fixture(scope="module")
def local(spec):
    return json.loads(campaign(spec, "-o", spec.parent / "local", "--jobs", 2, "--json").stdout)


@pytest.fixture(scope="module")
def scheduler():
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs a traceback when a client leaves abruptly
    unseen = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs=unseen,
    ) as started:
        yield started.scheduler_address


def table(folder):
    return (folder / "flights.csv").read_text("utf-8-sig")


def test_it_reports_rates_and_writes_its_files(spec, local):
    assert (local["flights"], local["successes"], local["failure_kinds"]) == (4, 2, {"crash": 2})
    assert {name: each["success_rate"] for name, each in local["axes"]["faults"].items()} == {
        "none": 1,
        "motor-dead@2": 0,
    }
    assert len(table(spec.parent / "local").splitlines()) == 5
    assert "2 of 4 flights succeeded" in (spec.parent / "local/report.html").read_text()
    again = campaign(spec, "-o", spec.parent / "local")
    assert ("Flown before: 4" in again.stderr, "2 of 4, 50% (15% to 85%)" in again.stdout) == (True, True)


def test_a_failures_command_repeats_it(local, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failure = local["failures"][1]
    done = campaign(*shlex.split(failure["command"])[2:], "--json")
    repeated = json.loads(done.stdout)
    assert (done.exit_code, repeated["reason"]) == (1, failure["reason"])
    assert (tmp_path / "spec-results" / f"{failure['flight']}.csv").read_text().startswith("t,true_n,")


def test_a_cluster_gives_identical_results(spec, local, scheduler, tmp_path):
    there = json.loads(campaign(spec, "-o", tmp_path, "--scheduler", scheduler, "--json").stdout)
    assert table(tmp_path) == table(spec.parent / "local")
    assert there | {"csv": "", "report": ""} == local | {"csv": "", "report": ""}


def test_workers_of_another_version_are_refused(spec, scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "build", lambda: "9.9.9")
    with pytest.raises(PerchError, match=r"the worker at tcp://127.0.0.1:\d+ has Perch 0.*, and this is 9.9.9"):
        campaign(spec, "-o", tmp_path, "--scheduler", scheduler)
    monkeypatch.setattr(cluster, "_check_workers", lambda *_: None)  # as if it had joined later
    with pytest.raises(PerchError, match=r"a worker has Perch 0.*, and this is 9.9.9"):
        campaign(spec, "-o", tmp_path, "--scheduler", scheduler)
    assert (tmp_path / "results.jsonl").read_text() == ""


def test_a_scheduler_that_does_not_answer(spec):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(PerchError, match="no dask scheduler answers there"):
            next(cluster.fly_on_cluster(read_campaign(spec).flights, address, print, patience=0.2))


def test_without_dask(spec, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(PerchError, match=r"pip install 'perch-gcs\[cluster\]'"):
        campaign(spec, "--scheduler", "127.0.0.1:1")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("--scheduler", "127.0.0.1"), "write HOST:PORT"),
        (("--flight", "f00"), "has no flight 'f00'"),
        (("--flight", "f00", "--jobs", 2), "only one of"),
        ((), "report.html: would be replaced"),
    ],
)
def test_bad_options_change_nothing(spec, tmp_path, options, complaint):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=complaint):
        campaign(spec, "-o", tmp_path, *options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("how", [signal.SIGKILL, variant(signal.SIGINT)])
def test_it_resumes_and_leaves_no_orphans(spec, local, scheduler, tmp_path, how):
    longer, stored = spec.with_name("longer.yaml"), tmp_path / "results.jsonl"
    longer.write_text(SPEC + "seeds: 100")
    command = [*GCS, "campaign", longer, "-o", tmp_path, "--jobs", 1]
    with running(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        eventually(lambda: stored.exists() and b"\n" in stored.read_bytes(), 240)
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)  # a terminal signals the whole group
        said = process.communicate(timeout=30)[1]  # the pipe stays open while any worker lives
    assert "Traceback" not in said
    assert how == signal.SIGKILL or (process.returncode, "The same command resumes" in said) == (130, True)
    with stored.open("a") as file:
        file.write('{"format": 1, "bui')
    resumed = campaign(spec, "-o", tmp_path, "--scheduler", scheduler, "--json")
    assert json.loads(resumed.stdout)["reused"] >= 1
    assert table(tmp_path) == table(spec.parent / "local")
