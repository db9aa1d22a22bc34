import random
import tracemalloc

import numpy as np
import pytest

from gcs.errors import InputError, PerchError, Refused
from gcs.mavlink.dialect import Node, mav
from gcs.station.history import JOURNAL_LINES, SERIES_ROWS, TRAIL_POINTS
from gcs.station.mission_state import Knowledge
from gcs.station.rules import Order
from tests.support.bench import zigzag
from tests.support.effort import thorough
from tests.support.peers import FakeCopter
from tests.support.radio import BAD


def texts(vehicle):
    return [line.text for line in vehicle.journal.since()]


def test_loss_and_latency_are_measured(bench):
    bench.add_agent(bench.radio(**BAD))
    route = bench.vehicle().routes.active
    bench.run(15)
    assert (route.loss, route.round_trip) == (pytest.approx(0.3, abs=0.06), pytest.approx(0.6, abs=0.15))


def test_several_vehicles_fly_apart(bench):
    first, second = (bench.add_agent(bench.radio(), system_id=number) for number in (1, 2))
    bench.airborne(bench.vehicle(1))
    assert [vehicle.name for vehicle in bench.station.vehicles] == ["Perch agent 1", "Perch agent 2"]
    assert (first.agent.commander.armed, second.agent.commander.armed) == (False, True)


@pytest.mark.parametrize("broken", ["down", "up"])
def test_the_second_link_takes_over(bench, broken):
    radios = bench.radio(), bench.radio()
    bench.add_agent(*radios)
    vehicle = bench.vehicle()
    bench.airborne(vehicle)
    getattr(radios[0], broken).loss = 1.0
    bench.finish(vehicle.land())
    assert vehicle.routes.active.connection is radios[1].connection
    assert "Link lost" not in texts(vehicle)


def test_two_aircraft_with_one_id_are_told_apart(bench):
    bench.add_agent(bench.radio()).run(30)
    radio = bench.radio()
    twin = bench.add_agent(radio)
    second = bench.vehicle(1)
    bench.finish(second.arm())
    assert twin.agent.commander.armed
    assert not bench.vehicle(0).state.status.armed
    assert any("also has id 1" in text for text in texts(bench.vehicle(0)))


def test_a_mavlink_1_vehicle_is_answered_in_kind(bench):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock, version=1))
    bench.finish(bench.vehicle().upload_mission(zigzag(3)))
    assert {frame.header.version for frame in peer.heard if frame.message.msgname != "HEARTBEAT"} == {1}


def test_streams_are_asked_for_until_they_come(bench):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock))

    def requests():
        commands = (frame.message for frame in peer.heard if frame.message.msgname == "COMMAND_LONG")
        return sum((m.command, m.param1) == (511, mav.MAVLINK_MSG_ID_ATTITUDE) for m in commands)

    bench.until(lambda: requests() == 2)
    for _ in range(20):
        peer.send(mav.MAVLink_attitude_message(0, 0, 0, 0, 0, 0, 0))
        bench.run(0.5)
    assert requests() == 2


def test_a_plane_is_watched_but_not_commanded(bench):
    peer = FakeCopter(bench.radio(), bench.clock)
    peer.link.poll()
    peer.send(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_FIXED_WING, 3, 81, 10, 3, 3))
    bench.run(0.1)
    (vehicle,) = bench.station.vehicles
    assert vehicle.state.status.mode == "Mode 10"
    with pytest.raises(Refused, match="only watches"):
        bench.finish(vehicle.land())


def test_case_32_a_reboot_is_noticed_and_everything_is_read_again(bench):
    radio = bench.radio()
    bench.add_agent(radio).run(60)
    vehicle = bench.vehicle()
    bench.finish(vehicle.upload_mission(zigzag(4)))
    bench.finish(vehicle.parameters.write("NAV_SPEED", 2))
    bench.steppers.clear()
    bench.run(2)
    bench.add_agent(radio)
    bench.run(5)
    assert bench.station.vehicles == (vehicle,)
    assert "The vehicle has restarted" in texts(vehicle)
    assert (vehicle.mission.knowledge, vehicle.mission.items) == (Knowledge.KNOWN, ())
    assert "NAV_SPEED" not in vehicle.parameters.known()
    assert not vehicle.state.true_position.is_stale(bench.clock())
    times, boot = vehicle.series.fields["ATTITUDE.time_boot_ms"].samples()
    assert np.diff(boot).min() < 0 <= np.diff(times).min()


def test_case_33_a_pulled_radio_shows(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    vehicle = bench.vehicle()
    radio.cut()
    bench.run(4.1)
    assert not vehicle.connected
    assert vehicle.state.attitude.is_stale(bench.clock())
    assert (vehicle.obstacle(Order.ARM), vehicle.obstacle(Order.LAND)) == ("the link is lost", None)
    radio.mend()
    bench.run(0.2)
    assert vehicle.connected
    assert texts(vehicle)[-2:] == ["Link lost", "Link regained"]


def test_case_36_reception_goes_on(bench, monkeypatch, caplog):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock, version=1))
    vehicle = bench.vehicle()
    monkeypatch.setattr(vehicle.state, "_on_attitude", lambda *_: 1 / 0)
    peer.send(mav.MAVLink_attitude_message(0, 0, 0, 0, 0, 0, 0))
    for text in (b"old \xff\xfe bytes", "Höhe".encode()):
        peer.send(mav.MAVLink_statustext_message(6, text))
    bench.run(0.1)
    assert texts(vehicle) == ["old �� bytes", "Höhe"]
    assert "ZeroDivisionError" in caplog.text
    caplog.clear()


def scrambled(kind, chance):
    """A well-formed message of any content."""
    message = kind.__new__(kind)
    mav.MAVLink_message.__init__(message, kind.id, kind.msgname)
    extremes = [bytes(4), b"\xff" * 4, b"\0\0\x80\x7f", b"\0\0\xc0\x7f", b"\x01" * 4, b"\0\0\x80\x3f"]
    payload = b"".join(chance.choice([*extremes, chance.randbytes(4)]) for _ in range(64))[: kind.unpacker.size]
    message.pack = lambda codec: message._pack(codec, kind.crc_extra, payload)
    return message


def test_no_message_of_any_content_trips_either_end(bench):
    radio = bench.radio()
    agent = bench.add_agent(radio).agent
    vehicle, chance = bench.vehicle(), random.Random(1)
    impostor = FakeCopter(radio, bench.clock, Node(1, 1)).link
    impostor.poll()
    for kind in [kind for kind in mav.mavlink_map.values() if kind.id] * 6:
        impostor.send(scrambled(kind, chance))
        radio.connection.link.send(scrambled(kind, chance))
        bench.step()
    bench.run(2)
    assert vehicle.connected
    assert np.isfinite(agent.state.position).all()


def test_case_30_a_flood_of_text_is_bounded(bench):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock))
    vehicle = bench.vehicle()
    for number in range(6000):
        peer.send(mav.MAVLink_statustext_message(6, f"text {min(number, 5990)}".encode()))
        if number % 2:
            bench.step()
    lines = vehicle.journal.since()
    assert (len(lines), lines[-1].text, lines[-1].repeats) == (JOURNAL_LINES, "text 5990", 10)


@thorough
def test_case_31_memory_is_flat_over_a_two_hour_replay(bench, long_flight):
    replay = bench.station.connect(str(long_flight)).replay
    replay.speed = 2000
    tracemalloc.start()
    bench.until(lambda: replay.progress > 0.5)
    halfway = tracemalloc.get_traced_memory()[0]
    bench.until(lambda: replay.finished)
    growth = tracemalloc.get_traced_memory()[0] - halfway
    tracemalloc.stop()
    (vehicle,) = bench.station.vehicles
    assert replay.elapsed == pytest.approx(7200, abs=2)
    assert len(vehicle.mission.items) == 50
    assert len(vehicle.trails.estimate.ring.copy()) == TRAIL_POINTS
    assert len(vehicle.series.fields["ATTITUDE.roll"].samples()[0]) == SERIES_ROWS
    assert growth < 100_000


def test_a_replay_keeps_time_pauses_and_takes_no_orders(bench, long_flight):
    bench.add_agent(bench.radio())
    live = bench.vehicle()
    replay = bench.station.connect(str(long_flight)).replay
    bench.run(10)
    replay.paused = True
    bench.run(10)
    assert replay.elapsed == pytest.approx(10, abs=0.6)
    _, recorded = bench.station.vehicles
    assert (recorded.system_id, live.is_replay) == (live.system_id, False)
    with pytest.raises(Refused, match="replay"):
        bench.finish(recorded.land())


def test_our_own_log_replays_with_its_mission(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    items = bench.finish(bench.vehicle().upload_mission(zigzag(4))) or bench.vehicle().mission.items
    bench.station.disconnect(radio.connection)
    bench.step()
    replay = bench.station.connect(str(radio.connection.log)).replay
    bench.until(lambda: replay.finished)
    assert [item.place for item in bench.station.vehicles[0].mission.items] == [item.place for item in items]


@pytest.mark.parametrize(("content", "cause"), [(None, "No such file"), (b"hello" * 99, "not a telemetry log")])
def test_a_bad_log_is_refused(bench, tmp_path, content, cause):
    if content:
        (tmp_path / "a.tlog").write_bytes(content)
    with pytest.raises(InputError, match=f"a.tlog: {cause}"):
        bench.station.connect(str(tmp_path / "a.tlog"))


def test_closing_a_link_ends_its_jobs(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    vehicle = bench.vehicle()
    waiting = vehicle.parameters.read("NOTHING")
    bench.step()
    bench.station.disconnect(radio.connection)
    bench.step()
    for job in (waiting, vehicle.land()):
        with pytest.raises(PerchError, match="link was closed"):
            job.result(0)
    assert bench.station.vehicles == ()


def test_a_link_that_hears_nobody_leaves_no_log(bench):
    radio = bench.radio()
    bench.run(3)
    assert radio.connection.log is None
    bench.add_agent(radio)
    bench.run(2)
    assert radio.connection.log is not None
