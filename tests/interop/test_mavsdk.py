"""MAVSDK as the ground station of `gcs sim`."""

import math

import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.action import Action
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw, MissionRawError
from mavsdk.plugins.param import Param, ParamError
from mavsdk.plugins.telemetry import FlightMode, LandedState, Telemetry

from gcs.mission import write_plan
from tests.support.plans import whole_plan
from tests.support.processes import GCS, eventually, free_port, running


@pytest.fixture
def system():
    port = free_port()
    with (
        running([*GCS, "sim", "--link", f"udpout:127.0.0.1:{port}", "--speed", 4]),
        Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk,
    ):
        sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        found = sdk.first_autopilot(120)
        assert found is not None
        yield found


def item(seq, command, x=0, y=0, z=0.0, frame=6):
    return MissionItem(seq, frame, command, int(seq == 0), 1, 0.0, 0.0, 0.0, math.nan, x, y, z, 0)


MISSION = [item(0, 22, z=3.0), item(1, 16, 473978000, 85456500, 4.0), item(2, 20, frame=2)]


def test_parameters(system):
    param = Param(system)
    everything = param.get_all_params()
    assert {each.name: each.value for each in everything.int_params}["BAT_CELLS"] == 3
    assert len(everything.float_params) > 50
    param.set_param_float("NAV_SPEED", 3.5)
    param.set_param_int("ROOM_LON", -5_000_000)
    assert (param.get_param_float("NAV_SPEED"), param.get_param_int("ROOM_LON")) == (3.5, -5_000_000)
    with pytest.raises(ParamError):
        param.set_param_float("NAV_SPEED", 999.0)
    assert param.get_param_float("NAV_SPEED") == 3.5


def test_mission_round_trip_and_flight(system):
    missions, action, telemetry = MissionRaw(system), Action(system), Telemetry(system)
    missions.upload_mission(MISSION)
    with pytest.raises(MissionRawError, match="UNSUPPORTED"):
        missions.upload_mission([item(0, 113, frame=2)])
    held = missions.download_mission()
    assert [(i.command, i.frame, i.x, i.y, i.z) for i in held] == [(i.command, i.frame, i.x, i.y, i.z) for i in MISSION]
    eventually(lambda: telemetry.health().is_armable)
    action.arm()
    missions.start_mission()
    eventually(lambda: abs(telemetry.position().latitude_deg - 47.3978) < 1e-5)
    eventually(lambda: not telemetry.armed(), 40)


def test_arm_take_off_and_land(system):
    action, telemetry = Action(system), Telemetry(system)
    eventually(lambda: telemetry.health().is_armable and telemetry.health().is_home_position_ok)
    assert telemetry.health().is_global_position_ok
    action.set_takeoff_altitude(4.0)
    action.arm()
    action.takeoff()
    eventually(lambda: abs(telemetry.position().relative_altitude_m - 4) < 0.2)
    eventually(telemetry.in_air)
    action.hold()
    eventually(lambda: telemetry.flight_mode() == FlightMode.HOLD)
    action.land()
    eventually(lambda: telemetry.landed_state() == LandedState.ON_GROUND and not telemetry.armed())


def test_mavsdk_imports_the_plans_that_we_write_and_the_agent_takes_them(system, tmp_path):
    missions, plan = MissionRaw(system), whole_plan()
    write_plan(plan, tmp_path / "a.plan")
    imported = missions.import_qgroundcontrol_mission(str(tmp_path / "a.plan"))
    theirs = [(each.command, each.x, each.z) for each in imported.mission_items[-len(plan.items) :]]
    assert theirs == [(each.command, pytest.approx(each.lat * 1e7, abs=1), each.alt) for each in plan.items]
    assert (len(imported.geofence_items), len(imported.rally_items)) == (5, 1)
    missions.upload_geofence(imported.geofence_items)
    missions.upload_rally_points(imported.rally_items)
    assert [each.x for each in missions.download_geofence()] == [each.x for each in imported.geofence_items]
