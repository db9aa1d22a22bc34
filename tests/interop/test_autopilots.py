import json

import pytest

from gcs.errors import Refused
from gcs.geometry.geodesy import LocalFrame, distance
from gcs.mavlink.dialect import mav
from gcs.mission import Command, Fence, Frame, MissionItem, Plan, read_plan, write_plan
from gcs.mission.model import takes_location
from gcs.station import Station
from gcs.station.mission_state import Knowledge
from gcs.storage import resource
from tests.support.plans import box, whole_plan
from tests.support.processes import eventually, gcs
from tests.support.relay import lossy_relay

EXAMPLE = resource("missions", "example.plan")
HOME = read_plan(EXAMPLE).home


def fly(plan, link):
    done = gcs("fly", plan, "--link", link, "--json", timeout=280)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_arducopter_flies_the_spline_mission(arducopter, data):
    plan = data / "missions" / "copter_spline_mission.txt"
    report = fly(plan, arducopter(read_plan(plan).home, speed=20))
    assert (report["waypoints"], report["reached"], report["landed"]) == (10, 10, True)


def test_the_item_that_arducopter_has_dropped_is_named(arducopter, data):
    plan = data / "missions" / "copter_mission.txt"
    done = gcs("fly", plan, "--link", arducopter(read_plan(plan).home))
    assert done.returncode == 1
    assert "item 9 (condition change alt, command 113)" in done.stderr.splitlines()[-1]


def test_px4_flies_a_plan_from_qgroundcontrol(px4, data):
    plan = data / "missions" / "mavsdk_sample.plan"
    report = fly(plan, px4(read_plan(plan).home))
    assert (report["waypoints"], report["reached"], report["landed"]) == (3, 3, True)


def test_the_example_plan_flies(autopilot):
    report = fly(EXAMPLE, autopilot(HOME))
    assert (report["waypoints"], report["reached"], report["landed"]) == (5, 5, True)


def test_every_order(autopilot):
    with Station() as station:
        station.connect(autopilot(HOME, speed=4))
        vehicle = station.wait_for_vehicle()
        state = vehicle.state
        eventually(lambda: state.home and state.position and state.ready, 60)
        vehicle.upload_plan(read_plan(EXAMPLE)).result()
        eventually(lambda: vehicle.arm().exception() is None, 60)
        vehicle.take_off(6).result()
        eventually(lambda: abs(state.position.height - 6) < 0.9 and abs(state.position.velocity[2]) < 0.1, 30)
        with pytest.raises(Refused, match="flying"):
            vehicle.disarm().result()

        target = LocalFrame(HOME).to_geo(-15, 10)
        vehicle.go_to(target.lat, target.lon, 9).result()
        eventually(lambda: distance(state.position.point, target) < 1 and abs(state.position.height - 9) < 0.7, 30)
        assert distance(state.true_position.point, target) < 3
        assert vehicle.routes.active.round_trip < 0.5

        vehicle.start_mission().result()
        eventually(lambda: vehicle.mission.current == 5, 40)
        vehicle.hold().result()
        eventually(lambda: state.position.ground_speed < 0.2)
        assert vehicle.mission_is_paused
        vehicle.start_mission().result()
        assert vehicle.mission.current >= 5
        eventually(lambda: vehicle.mission.current == 6, 40)

        vehicle.return_home().result()
        eventually(lambda: distance(state.position.point, HOME) < 10, 40)
        vehicle.land().result()
        eventually(lambda: not state.status.armed, 60)


def test_a_refused_arm_gives_the_firmwares_reason(arducopter):
    with Station() as station:
        station.connect(arducopter(HOME, speed=1))
        vehicle = station.wait_for_vehicle()
        eventually(lambda: vehicle.state.attitude, 30)
        with pytest.raises(Refused, match=r"EKF|Accels|position|Position|initialis"):
            vehicle.arm().result()


def test_parameters_read_back_exactly(autopilot):
    with Station() as station:
        station.connect(autopilot(HOME, speed=2))
        vehicle = station.wait_for_vehicle()
        eventually(lambda: vehicle.state.attitude, 30)
        values = vehicle.parameters.download().result()
        assert len(values) > 800
        assert "_HASH_CHECK" not in values
        gain, integer = ("ATC_RAT_RLL_P", "RTL_ALT") if "RTL_ALT" in values else ("MC_ROLLRATE_P", "COM_FLIGHT_UUID")
        for name, value in ((gain, 0.1), (integer, 5), (integer, -5_000_000)):
            vehicle.parameters.write(name, value, force=True).result()
            assert vehicle.parameters.read(name).result() == value


def test_a_mission_crosses_a_bad_radio(autopilot):
    frame = LocalFrame(HOME)
    places = [frame.to_geo(10 * index, 5 * (index % 2)) for index in range(1, 9)]
    items = [MissionItem(Command.WAYPOINT, lat=place.lat, lon=place.lon, alt=10) for place in places]
    items.append(MissionItem(Command.JUMP, params=(2, 3, 0, 0)))
    with lossy_relay(autopilot(HOME, speed=1), loss=0.3, round_trip=0.6) as link, Station() as station:
        station.connect(link)
        vehicle = station.wait_for_vehicle()
        eventually(lambda: vehicle.state.attitude, 60)
        vehicle.upload_mission(items).result()
        assert vehicle.mission.knowledge is Knowledge.KNOWN
        assert [item.params[:2] for item in vehicle.mission.items[-1:]] == [(2, 3)]
        held = [item.place for item in vehicle.mission.items[:-1]]
        assert max(map(distance, held, places)) < 0.02
        assert 0.15 < vehicle.routes.active.loss < 0.45


def test_a_whole_plan_goes_up_comes_down_and_is_cleared(autopilot):
    plan = whole_plan()
    with Station() as station:
        station.connect(autopilot(HOME, speed=4))
        vehicle = station.wait_for_vehicle()
        eventually(lambda: vehicle.state.home and vehicle.state.origin, 60)
        vehicle.upload_plan(plan).result()
        held = vehicle.download_plan().result()
        assert ([zone.keep_in for zone in held.fence.zones], held.fence.ceiling) == ([True, False], 40)
        assert distance(held.rally[0].place, plan.rally[0].place) < 0.02
        assert (vehicle.differences_from(plan), vehicle.differences_from(held), held.warnings) == ([], [], ())
        vehicle.upload_plan(Plan(), clear=True).result()
        emptied = vehicle.download_plan().result()
        assert (emptied.items, bool(emptied.fence), emptied.rally) == ((), False, ())


def test_a_survey_flies_inside_its_fence(autopilot, tmp_path):
    write_plan(whole_plan(), tmp_path / "a.plan")
    report = fly(tmp_path / "a.plan", autopilot(HOME))
    assert report["reached"] == report["waypoints"] > 5


def test_the_uploaded_fence_is_in_force(autopilot):
    with Station() as station:
        station.connect(autopilot(HOME, speed=4))
        vehicle = station.wait_for_vehicle()
        eventually(lambda: vehicle.state.home and vehicle.state.position, 60)
        vehicle.upload_plan(Plan(fence=Fence((box(-30, -30, 30, 30),)))).result()
        eventually(lambda: vehicle.arm().exception() is None, 60)
        vehicle.take_off(5).result()
        eventually(lambda: vehicle.state.position.height > 4.5)
        serial, beyond = vehicle.journal.serial, LocalFrame(HOME).to_geo(100, 0)
        refusal = vehicle.go_to(beyond.lat, beyond.lon).exception()
        assert refusal or eventually(
            lambda: any("fence" in line.text.lower() for line in vehicle.journal.since(serial))
        )


def test_every_command_that_we_list_for_a_firmware_is_accepted(autopilot):
    with Station() as station:
        station.connect(autopilot(HOME, speed=4))
        vehicle = station.wait_for_vehicle()
        eventually(lambda: vehicle.state.home, 60)
        refused = []
        for command in sorted(vehicle.firmware.abilities.commands):
            place = (HOME.lat, HOME.lon, 10) if takes_location(command) else (0, 0, 0)
            error = vehicle.upload_mission([MissionItem(command, Frame.ABOVE_HOME, (1, 1, 0, 0), *place)]).exception()
            refused += [command] * ("unsupported" in str(error))
        needs_scripting = {mav.MAV_CMD_NAV_SCRIPT_TIME} & vehicle.firmware.abilities.commands
        has_scripting = "SCR_ENABLE" in vehicle.parameters.download().result()
        assert refused == ([] if has_scripting else list(needs_scripting))
