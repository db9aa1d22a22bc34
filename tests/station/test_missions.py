import math
from dataclasses import replace

import pytest

from gcs.errors import InputError, NoAnswer, PerchError, Refused
from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.dialect import mav
from gcs.mission import Command, Fence, Frame, MissionItem, Plan
from gcs.station.firmware.px4 import Px4
from gcs.station.mission_state import Knowledge
from gcs.station.rules import Order
from tests.support.bench import carries, waypoint, zigzag
from tests.support.peers import FakeCopter
from tests.support.radio import BAD


def copter(bench, **faults):
    radio = bench.radio(**faults)
    peer = bench.add_peer(FakeCopter(radio, bench.clock))
    return radio, peer, bench.vehicle()


def places(items):
    return [(item.lat, item.lon, item.alt) for item in items]


@pytest.mark.parametrize("faults", [{"loss": 0.2, "round_trip": 0.6}, BAD], ids=["case 16", "30 % loss"])
def test_case_16_two_hundred_items_by_radio(bench, faults):
    _, peer, vehicle = copter(bench, **faults)
    items = zigzag(200)
    assert bench.finish(vehicle.upload_mission(items), limit=1500) == []
    assert places(peer.mission[1:]) == places(vehicle.mission.items) == places(items)


def test_case_17_the_agent_keeps_its_mission_when_the_link_is_cut(bench):
    radio = bench.radio()
    held = bench.add_agent(radio).agent.commander.mission
    vehicle = bench.vehicle()
    bench.finish(vehicle.upload_mission(zigzag(20, 5)))
    job = vehicle.upload_mission(zigzag(20, 9))
    bench.until(lambda: (job.progress or 0) > 0.5)
    radio.cut()
    with pytest.raises(NoAnswer, match="silent after asking for 11 of 20"):
        bench.finish(job)
    bench.run(20)
    assert places(held.items) == places(zigzag(20, 5))


def test_case_17_a_blended_mission_cannot_be_started_until_it_is_read_back(bench):
    radio, peer, vehicle = copter(bench)
    bench.finish(vehicle.upload_mission(zigzag(20, 5)))
    job = vehicle.upload_mission(zigzag(20, 9))
    bench.until(lambda: (job.progress or 0) > 0.5)
    radio.cut()
    bench.until(job.done)
    radio.mend()
    bench.run(20)  # the resynchronisation after a lost link must not clear the mark
    assert {item.alt for item in peer.mission[1:]} == {5, 9}
    for job in (vehicle.start_mission(), vehicle.set_mode("Auto")):
        with pytest.raises(Refused, match="unknown after a failed upload"):
            bench.finish(job)
    assert {item.alt for item in bench.finish(vehicle.download_mission())} == {5, 9}
    assert vehicle.obstacle(Order.START) == "arm first"


def test_a_cancelled_upload_is_unknown_too(bench):
    _, peer, vehicle = copter(bench)
    job = vehicle.upload_mission(zigzag(20))
    bench.until(lambda: job.progress)
    job.cancel()
    bench.run(0.1)
    assert vehicle.mission.knowledge is Knowledge.UNKNOWN
    assert any(carries("MISSION_ACK", type=mav.MAV_MISSION_OPERATION_CANCELLED)(frame.data) for frame in peer.heard)


def test_case_18_every_frame_twice(bench):
    _, peer, vehicle = copter(bench, duplicates=1.0)
    assert bench.finish(vehicle.upload_mission(zigzag(30))) == []
    assert sum(frame.message.msgname == "MISSION_ITEM_INT" for frame in peer.heard) <= 2 * 32


def test_case_18_usb_and_radio_both_up(bench):
    held = bench.add_agent(bench.radio(), bench.radio(round_trip=0.3)).agent.commander.mission
    assert bench.finish(bench.vehicle().upload_mission(zigzag(30))) == []
    assert (len(bench.station.vehicles), len(held.items)) == (1, 30)


def test_case_19_a_strange_mission_type_is_ignored(bench):
    _, peer, vehicle = copter(bench)
    job = vehicle.upload_mission(zigzag(10))
    while not job.done():
        peer.send(mav.MAVLink_mission_ack_message(255, 190, mav.MAV_MISSION_ERROR, 7))
        peer.send(mav.MAVLink_mission_request_message(255, 190, 3, 7))
        peer.send(mav.MAVLink_mission_count_message(255, 190, 3, 7))
        bench.step()
    assert job.result() == []


def test_case_19_a_peer_that_speaks_only_that_type_fails_in_bounded_time(bench):
    _, peer, vehicle = copter(bench)
    peer.on_mission_count = lambda _: peer.send(mav.MAVLink_mission_request_message(255, 190, 0, 7))
    with pytest.raises(NoAnswer, match="asking for 0 of 4 items"):
        bench.finish(vehicle.upload_mission(zigzag(3)), limit=25)


def test_case_19_the_agent_ignores_it_in_mid_transfer(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    job = bench.vehicle().upload_mission(zigzag(10))
    while not job.done():
        radio.connection.link.send(mav.MAVLink_mission_count_message(1, 1, 3, 7))
        bench.step()
    assert job.result() == []


def test_case_20_zeroed_fields_are_shown(bench):
    _, peer, vehicle = copter(bench)
    peer.stores = lambda item: replace(item, params=(*item.params[:2], 0, 0))
    turns = replace(waypoint(5, 5), command=Command.LOITER_TURNS, params=(2, 0, 25, 1))
    assert bench.finish(vehicle.upload_mission([waypoint(1, 1), turns])) == [
        "item 2 (loiter turns, command 18): parameter 3 reads back as 0, not 25",
        "item 2 (loiter turns, command 18): parameter 4 reads back as 0, not 1",
    ]
    assert vehicle.mission.items[1].params == (2, 0, 0, 0)
    assert any("parameter 3 reads back" in line.text for line in vehicle.journal.since())


def test_a_changed_route_fails_the_upload(bench):
    _, peer, vehicle = copter(bench)
    peer.stores = lambda item: replace(item, lat=item.lat + 1e-6)
    with pytest.raises(PerchError, match=r"item 1 .*the latitude reads back as"):
        bench.finish(vehicle.upload_mission(zigzag(2)))
    assert vehicle.mission.knowledge is Knowledge.UNKNOWN


def test_a_lost_verdict_is_settled_by_reading_back(bench):
    radio, _, vehicle = copter(bench)
    radio.down.drop = carries("MISSION_ACK", type=mav.MAV_MISSION_ACCEPTED)
    assert bench.finish(vehicle.upload_mission(zigzag(3)), limit=3) == []


def test_a_refusal_names_the_item_as_the_file_numbers_it(bench):
    *_, vehicle = copter(bench)
    with pytest.raises(Refused, match=r"ArduCopter refused item 3 \(condition change alt, command 113\).*unsupported"):
        bench.finish(vehicle.upload_mission([*zigzag(2), MissionItem(113), *zigzag(1)]))


def test_the_agent_says_why_it_refuses_an_item(bench):
    bench.add_agent(bench.radio())
    with pytest.raises(Refused, match=r"refused item 2 .*frame 10 is not supported"):
        bench.finish(bench.vehicle().upload_mission([*zigzag(1), replace(waypoint(1, 1), frame=Frame.ABOVE_TERRAIN)]))


def test_bad_items_never_reach_the_vehicle(bench):
    *_, vehicle = copter(bench)
    for item, cause in (
        (MissionItem(16, lat=91, lon=1), "latitude"),
        (MissionItem(177, params=(5, 1, 0, 0)), "no item 5"),
    ):
        with pytest.raises(InputError, match=f"item 1 .*{cause}"):
            bench.finish(vehicle.upload_mission([item]))
    assert vehicle.mission.knowledge is Knowledge.KNOWN


def test_a_fence_that_cannot_be_sent_is_never_passed_over_in_silence(bench):
    _, peer, vehicle = copter(bench)
    with pytest.raises(Refused, match="takes no fence"):
        bench.finish(vehicle.upload_plan(Plan(tuple(zigzag(1)), fence=Fence(ceiling=30))))
    assert peer.mission == []


def test_a_mission_changed_by_another_station_is_read_again(bench):
    _, peer, vehicle = copter(bench)
    peer.mission = zigzag(3)
    peer.send(mav.MAVLink_mission_ack_message(254, 190, mav.MAV_MISSION_ACCEPTED))
    assert bench.until(lambda: len(vehicle.mission.items) == 2, limit=4)


def test_ardupilot_gets_home_first_and_no_nan(bench):
    _, peer, vehicle = copter(bench)
    items = [MissionItem(2000, Frame.NONE, (0, 0, 1, math.nan), math.nan), MissionItem(177, params=(1, 1, 0, 0))]
    bench.finish(vehicle.upload_mission(items))
    assert [(item.command, item.params, item.lat) for item in peer.mission] == [
        (16, (0, 0, 0, 0), 0),
        (2000, (0, 0, 1, 0), 0),
        (177, (1, 1, 0, 0), 0),
    ]


def test_px4_gets_real_places_and_counts_jumps_from_zero():
    items = [MissionItem(Command.TAKEOFF, alt=7), MissionItem(16, lat=1, lon=2), MissionItem(177, params=(2, 1, 0, 0))]
    takeoff, leg, jump = wire = Px4().to_wire(items, GeoPoint(5, 6, 100))
    assert (takeoff.lat, takeoff.lon, leg.alt, jump.frame, jump.params[0]) == (5, 6, 7, Frame.NONE, 1)
    assert Px4().from_wire(wire)[2].params[0] == 2
