import json

import numpy as np
import pytest

from gcs.analysis.step_response import estimate_step
from gcs.errors import InputError
from gcs.geometry.geodesy import LocalFrame
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_client import ParameterDownload
from gcs.parameters import read_parameters
from gcs.station import Station
from tests.interop.test_autopilots import HOME
from tests.support.processes import eventually, gcs
from tests.support.relay import lossy_relay

GAINS = {"ArduCopter": "ATC_RAT_RLL_P", "PX4": "MC_ROLLRATE_P"}


@pytest.fixture
def connect():
    with Station() as station:

        def connected(address):
            station.connect(address)
            vehicle = station.wait_for_vehicle()
            eventually(lambda: vehicle.state.capabilities and vehicle.state.home, 90)
            return vehicle

        yield connected


def take_off(vehicle):
    eventually(lambda: vehicle.state.position and vehicle.state.ready, 90)
    eventually(lambda: vehicle.arm().exception() is None, 60)
    vehicle.take_off(8).result()
    eventually(lambda: vehicle.state.position.height > 7, 40)


def test_a_gain_reads_back_exactly_and_is_undone(autopilot, connect):
    vehicle = connect(autopilot(HOME))
    parameters, name = vehicle.parameters, GAINS[vehicle.firmware.name]
    before = parameters.read(name).result()
    assert parameters.write(name, 0.1234567, reason="test").result() == 0.1234567
    parameters.forget()
    assert parameters.read(name).result() == parameters.download().result()[name] == 0.1234567
    assert parameters.undo().result() == {name: before}
    assert [(each.name, each.reason) for each in parameters.history().result()] == [(name, "test"), (name, "Undo")]


def test_the_packed_download_equals_the_plain_list(arducopter, connect):
    vehicle = connect(arducopter(HOME))
    parameters = vehicle.parameters
    parameters.write("RTL_ALT", 2345).result()
    packed = parameters.download().result()

    async def plain(_):
        return await ParameterDownload(parameters._peer(None), parameters._encoding)

    listed = {name: each.value for name, each in vehicle._runner.submit("List", plain).result().items()}
    assert len(packed) > 1000
    assert packed.keys() == listed.keys()
    assert [name for name in packed if packed[name] != listed[name] and not parameters.is_volatile(name)] == []
    assert (packed["RTL_ALT"], parameters.table().description("RTL_ALT").default) == (2345, 1500)


def test_px4_describes_its_parameters_over_a_lossy_link(px4, connect):
    with lossy_relay(px4(HOME), loss=0.2) as address:
        parameters = connect(address).parameters
        parameters.describe().result()
        table = parameters.table()
        assert (table.undescribed, len(table.descriptions) > 1000) == ("", True)
        assert table.description("MC_ROLL_P").range_text == "0 to 12"
        assert table.description("GF_ACTION").choices[2] == "Hold mode"
        assert table.description("EKF2_GPS_CTRL").bits
        assert table.description("SYS_AUTOSTART").needs_restart
        with pytest.raises(InputError, match="outside its range"):
            parameters.write("MC_ROLL_P", 13).result()


def test_pull_edit_and_push(autopilot, tmp_path):
    link, path = autopilot(HOME, speed=2), tmp_path / "all.params"
    assert gcs("params", "pull", path, "--link", link).returncode == 0
    name = next(name for name in GAINS.values() if name in read_parameters(path))
    assert gcs("params", "set", name, "0,17", "--file", path).returncode == 0
    pushed = gcs("params", "push", path, "--link", link, "--json")
    assert (pushed.returncode, json.loads(pushed.stdout)["params"][name]) == (0, 0.17), pushed.stderr
    assert json.loads(gcs("params", "diff", "--link", link, "--json").stdout)["changed"][name][0] == 0.17


def test_a_feature_and_its_parameters_are_pushed_together(arducopter, tmp_path):
    (tmp_path / "a.param").write_text("BATT2_CAPACITY,1234\nBATT2_MONITOR,4\n")
    done = gcs("params", "push", tmp_path / "a.param", "--link", arducopter(HOME, speed=2), "--json")
    assert json.loads(done.stdout)["params"] == {"BATT2_MONITOR": 4, "BATT2_CAPACITY": 1234}


def test_every_loop_has_its_gains_and_signals_and_a_step_is_estimated(autopilot, connect):
    vehicle = connect(autopilot(HOME, speed=2))
    held, scope, steps = vehicle.parameters.download().result(), vehicle.scope, {}
    take_off(vehicle)
    for loop in vehicle.firmware.loops:
        assert loop.gains_among(held) == list(loop.gains)
        vehicle.parameters.write_all(loop.needs).result()
        scope.watch(loop)
        for north, east, height in ((6, 6, 11), (0, 0, 8)) * (1 if loop.is_filter else 2):
            place, until = LocalFrame(HOME).to_geo(north, east), scope.time + 4
            vehicle.go_to(place.lat, place.lon, height).result()
            eventually(lambda until=until: scope.time > until)
        for channel in loop.channels:
            reference, response = scope.traces(channel)
            assert min(len(reference.times), len(response.times)) > 20, (loop.title, channel.title)
            apart = np.median(np.abs(np.interp(reference.times, *response) - reference.values))
            assert apart < {"m": 6.0, "rad": 0.5, "rad/s": 1.0}[channel.unit], (loop.title, channel.title)
        if loop.title in ("Rate", "Attitude"):
            steps[loop.title] = estimate_step(*scope.traces(loop.channels[0]))
    assert all(step.fit > 0.6 and 0 <= step.metrics.rise_time < 1 for step in steps.values()), steps


def test_a_log_is_listed_and_downloaded_over_a_lossy_link(autopilot, connect, request, tmp_path):
    is_px4 = request.node.callspec.id == "px4"
    with lossy_relay(autopilot(HOME, speed=4, **{"logging": True} if is_px4 else {}), loss=0.05) as address:
        vehicle = connect(address)
        eventually(lambda: vehicle.arm().exception() is None, 90)
        vehicle.disarm().result()
        eventually(lambda: vehicle.state.status.system_state == mav.MAV_STATE_STANDBY and vehicle.logs.list().result())
        content = vehicle.logs.download(vehicle.logs.list().result()[-1]).result()
    originals = [*tmp_path.glob("log/*/*.ulg"), *tmp_path.glob("logs/*.BIN")]
    assert len(content) > 10_000
    assert any(original.read_bytes().startswith(content) for original in originals)
