"""The manual's example plugin, installed from outside the tree, beside one that is broken in every way."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from gcs.errors import Refused
from gcs.onboard import sdk
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from gcs.station.remote.request import Fate
from gcs.station.remote.service import Remote
from gcs.station.remote.settings import Settings
from gcs.storage import resource
from tests.conftest import ROOT
from tests.support.effort import thorough
from tests.support.processes import GCS, free_port, gcs, running
from tests.ui.conftest import Operator

BROKEN = """
from gcs.onboard import sdk
from PySide6.QtWidgets import QWidget
from perch_example import FolderChannel

class Controller(sdk.NestedSaturationController):
    def update(self, state, reference, wrench, dt):
        super().update(state, reference, wrench, dt)
        wrench.thrust *= float("nan") if state.position[2] < -3 else 1

class Estimator(sdk.NavigationEstimator):
    def update(self, samples, dt):
        assert self.state.position[2] > -3
        super().update(samples, dt)

class Channel(FolderChannel):
    def fetch(self, cursor):
        return [None]

class Page(QWidget):
    def __init__(self, host):
        super().__init__()
    def refresh(self):
        1 / 0
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    shutil.copytree(ROOT / "docs" / "example-plugin", folder / "source")
    options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, folder / "source"], check=True)
    (about := folder / "site" / "broken-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: broken\nVersion: 1\n")
    kinds = ("Controller", "Estimator", "Channel", "Page")
    entries = (f"[gcs.{kind.lower()}s]\nfaulty = broken:{kind}\nabsent = nowhere:{kind}\n" for kind in kinds)
    (about / "entry_points.txt").write_text("".join(entries))
    (folder / "site" / "broken.py").write_text(BROKEN)
    return folder / "site"


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


def flying(**parts):
    simulation = Simulation(load_airframe("quad"), load_world("field"), 0, **parts)
    simulation.run_until_ready()
    simulation.agent.commander.arm()
    simulation.agent.commander.take_off(6)
    return simulation


@thorough
def test_the_command_line_lists_plugins_and_flies_them(site):
    outside = {"env": os.environ | {"PYTHONPATH": str(site)}}
    listed = gcs("plugins", "--json", **outside)
    problems = {each["name"]: each["problem"] for each in json.loads(listed.stdout)["plugins"]}
    assert (listed.returncode, problems["heavy"], problems["x"], "nowhere" in problems["absent"]) == (
        1,
        None,
        None,
        True,
    )
    flown = gcs("scenario", "mocap-square", "--controller", "heavy", "--estimator", "cautious", "--json", **outside)
    assert json.loads(flown.stdout)["max_horizontal_error_m"] < 0.1
    assert "there are: nested, absent" in gcs("scenario", "gps-hover", "--controller", "light", **outside).stderr


def test_a_plugins_gain_is_a_parameter_and_acts(installed):
    simulation = flying(controller="heavy")
    simulation.run(8)
    hover = simulation.agent.wrench.thrust
    simulation.agent.parameters.set_all({"PAYLOAD_MASS": 1.0}, at_once=True)
    simulation.run(sdk.PERIOD)
    assert simulation.agent.wrench.thrust > 1.5 * hover


@pytest.mark.parametrize("part", ["controller", "estimator"])
def test_a_part_that_fails_in_the_air_does_not_drop_the_vehicle(installed, caplog, part):
    simulation, sinking = flying(**{part: "faulty"}), []
    commander, truth = simulation.agent.commander, simulation.aircraft.truth
    simulation.run(6)
    commander.land()
    simulation.run_until(lambda: sinking.append(truth.velocity[2]) or not commander.armed, 40, "the landing")
    assert (max(sinking) < 2, np.abs(truth.attitude[1:3]).max() < 0.05) == (True, True)
    assert any(f"{part} faulty has failed" in each.text.lower() for each in commander.notices)
    with pytest.raises(Refused, match=f"{part} faulty has failed"):
        commander.arm()
    caplog.get_records("call").clear()


def test_a_broken_channel_disables_only_itself(installed, bench, tmp_path):
    remote, listed = Remote(bench.station), {"options": {"folder": str(tmp_path)}, "senders": [{"id": "rescuer"}]}
    remote.configure(Settings(version=1, channels=dict.fromkeys(("absent", "faulty", "folder"), listed)))
    (tmp_path / "001.rescuer.txt").write_text("#quad_com 1 help")
    for _ in range(3):
        remote.poll()
        for courier in remote.couriers.values():
            courier.work()
    assert ["is broken" in each.problem for each in remote.couriers.values()] == [True, True, False]
    assert (remote.requests[0].fate, "goto LAT" in (tmp_path / "001-done.reply").read_text()) == (Fate.DONE, True)


def test_a_broken_page_disables_only_itself(installed, bench, qtbot):
    bench.add_agent(bench.radio())
    bench.vehicle()
    user = Operator(qtbot, bench)
    for button in user.window.page_buttons[8:]:
        user.click(button)
    absent, faulty, height, _mocap = user.window.plugins
    assert ("nowhere" in absent.problem, "ZeroDivisionError" in faulty.problem) == (True, True)
    assert (height.title, height.page.text()) == ("Height", "0.0 m")


def test_the_manuals_script_changes_a_gain_and_flies(tmp_path):
    script, port = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)[1], free_port()
    (tmp_path / "script.py").write_text(script.replace("14550", str(port)))
    shutil.copy(resource("missions", "example.plan"), tmp_path / "survey.plan")
    with running([*GCS, "sim", "--link", f"udpout:127.0.0.1:{port}", "--speed", 15]):
        done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert (script.count("\n") <= 10, done.stdout) == (True, "POS_XY_P is 2.0\n5 of 5\n"), done.stderr
