import json
import math

import pytest

from gcs.errors import InputError, Refused
from gcs.geometry.rotation import tilt
from gcs.geometry.vector import Vec3
from gcs.onboard.memory import Memory
from gcs.onboard.parameters import tunable
from tests.support.bench import waypoint


def test_a_change_acts_within_half_a_second(flight):
    run = flight().hovering()
    run.commander.go_to(Vec3(100.0, 0.0, -10.0))
    run.run(2)
    leaning = tilt(run.agent.wrench.attitude)
    run.agent.parameters.set("POS_TILT_MAX", 0.1)
    run.run(0.504)
    assert (leaning > 0.2, tilt(run.agent.wrench.attitude)) == (True, pytest.approx(0.1))


@pytest.mark.parametrize(("name", "value"), [("NAV_SPEED", 21), ("NAV_SPEED", math.nan), ("BAT_CELLS", 3.5), ("NO", 1)])
def test_bad_values_change_nothing(flight, name, value):
    parameters = flight().agent.parameters
    before = dict(parameters)
    with pytest.raises(InputError, match=name):
        parameters.set(name, value)
    assert dict(parameters) == before


def test_geometry_changes_only_on_the_ground(flight):
    for name in ("FRAME_LAYOUT", "FRAME_MASS", "MOT_THRUST"):
        with pytest.raises(Refused, match="disarm"):
            flight().armed().agent.parameters.set(name, 2)
    agent = flight().agent
    agent.parameters.set("FRAME_LAYOUT", 2)
    assert len(agent.allocator.throttles) == 6


def test_each_value_has_the_type_that_it_was_declared_with(flight):
    parameters = flight().agent.parameters
    assert all(type(parameters[name]) is type(each.default) for name, each in parameters.declarations.items())


def test_a_name_must_fit_mavlink():
    with pytest.raises(ValueError, match="parameter name"):
        tunable("SEVENTEEN_LETTERS", 1, "", (0, 2), "")


def test_parameters_and_mission_survive_a_restart(flight, tmp_path):
    first, second, items = flight().agent, flight().agent, (waypoint(1, 2, yaw=10), waypoint(3, 4))
    memory = Memory(tmp_path, first)
    first.parameters.set("POS_XY_P", 0.31)
    first.parameters.set("ROOM_LAT", -473977447)
    first.commander.mission.replace(items)
    memory.close()
    Memory(tmp_path, second).close()
    assert dict(second.parameters) == dict(first.parameters)
    assert second.serial_number == first.serial_number != flight().agent.serial_number
    assert repr([(int(i.command), i.params[3] * 1.0, i.lat, i.lon) for i in second.commander.mission.items]) == repr(
        [(16, 10.0, items[0].lat, items[0].lon), (16, math.nan, items[1].lat, items[1].lon)]
    )


def test_a_name_from_another_release_is_kept(flight, tmp_path):
    path, agent = tmp_path / "parameters.json", flight().agent
    path.write_text('{"version": 1, "parameters": {"LATER_GAIN": 2.5}}')
    memory = Memory(tmp_path, agent)
    agent.parameters.set("NAV_SPEED", 1)
    memory.close()
    assert json.loads(path.read_text())["parameters"] == {"LATER_GAIN": 2.5, "NAV_SPEED": 1}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("parameters.json", '{"version": 1, "parameters": {"NAV_SPEED": 99}}', "NAV_SPEED: 99 is outside"),
        ("parameters.json", '{"version": 2}', "newer Perch"),
        ("parameters.json", '{"version": 1,', "line 1"),
        ("mission.json", '{"version": 1, "items": [{"command": 113, "params": [0, 0, 0, 0]}]}', "item 1: command 113"),
    ],
)
def test_a_bad_file_stops_the_start_and_is_left_as_it_was(flight, tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        Memory(tmp_path, flight().agent)
    assert (tmp_path / name).read_text() == content


def test_a_failed_save_is_reported(flight, tmp_path):
    (tmp_path / "file").touch()
    run = flight()
    memory = Memory(tmp_path / "file", run.agent)
    run.agent.parameters.set("NAV_SPEED", 1)
    memory.close()
    assert run.said[-1].startswith("Could not save parameters.json")
