import json

import numpy as np
import pytest

from gcs.analysis.replay import Replay
from gcs.mission.walls import read_walls
from gcs.onboard.recorder import Recorder
from gcs.sim.config import load_airframe, load_world
from gcs.sim.scenarios import SCENARIOS
from gcs.sim.simulation import Simulation
from tests.conftest import ROOT
from tests.onboard.test_recorder import assert_replays_what_flew, only_log
from tests.support.effort import thorough, variant
from tests.support.processes import GCS, free_port, gcs, running


def record(folder, **settings):
    simulation = Simulation(load_airframe("quad"), load_world("lab"), 0)
    simulation.agent.parameters.set_all(settings)
    recorder = Recorder(simulation.agent, folder, simulation.aircraft.truth)
    for _ in SCENARIOS["laser-corner"].script(simulation):
        simulation.run(0.02)
    recorder.close()
    return only_log(folder)


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return record(tmp_path_factory.mktemp("logs"))


def test_a_replay_gives_what_flew(log, tmp_path):
    assert Replay(assert_replays_what_flew(log)).name == "laser"
    assert Replay(assert_replays_what_flew(record(tmp_path, EST_SOURCE=4, EST_SHADOW=-1))).name == "ekf"


@pytest.mark.parametrize("name", ["laser", "ukf", variant("ekf")])
def test_each_estimator_replays_one_flight(log, tmp_path, name):
    done = gcs("estimate", log, "--filter", name, "-o", tmp_path / "out.csv", "--json")
    errors = {each["name"]: each["value"] for each in json.loads(done.stdout)["errors"]}
    assert (errors["horizontal position"] < 0.05, errors["height"] < 0.015) == (True, True)


def test_a_map_is_built_from_a_flight_without_its_people(log, tmp_path):
    assert gcs("walls", "build", log, "-o", tmp_path / "map.yaml").returncode == 0
    built, real = (
        np.reshape(each, (-1, 2, 2)) for each in (read_walls(tmp_path / "map.yaml"), load_world("lab").room.walls)
    )
    low, high = real.min(axis=1), real.max(axis=1)
    misses = np.linalg.norm(built[:, :, None] - built[:, :, None].clip(low, high), axis=3).max(axis=1)
    assert len(set(misses.argmin(axis=1))) >= 4
    assert misses.min(axis=1).max() < 0.25


@thorough
def test_walls_are_pushed_and_pulled(tmp_path):
    link, corner = f"127.0.0.1:{free_port()}", ROOT / "resources/worlds/laser-corner.yaml"
    with running([*GCS, "sim", "--link", f"udpin:{link}", "--world", "laser-room"]):
        assert gcs("walls", "push", corner, "--link", f"udpout:{link}").stdout == "The vehicle holds 2 walls.\n"
        assert gcs("walls", "pull", "--link", f"udpout:{link}", "-o", tmp_path / "map.yaml").returncode == 0
    assert read_walls(tmp_path / "map.yaml") == read_walls(corner)


@thorough
@pytest.mark.parametrize("world", ["lab", "flow-room"])
def test_the_demo_flies_a_mission_indoors(world):
    report = json.loads(gcs("demo", "--headless", "--world", world, "--json").stdout)
    assert (report["reached"], report["landed"]) == (report["waypoints"], True)
