"""Forwarding to another ground station, which pymavlink plays, and counting for the inspector."""

import socket

import pytest
from pymavlink import mavutil

from gcs.errors import InputError
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder, Encoder
from gcs.mavlink.signing import Signing
from gcs.station.traffic import StreamKey, Traffic
from tests.support.peers import FakeCopter
from tests.support.processes import eventually, free_port
from tests.support.radio import Radio
from tests.support.recordings import write_circling_flight

KEY = bytes(range(32))
HEARTBEAT = mav.MAVLink_heartbeat_message(2, 3, 81, 4, 3, 3)
UNKNOWN = bytes((0xFD, 2, 0, 0, 7, 1, 1, 0x34, 0x12, 0x05, 1, 2, 3, 4))
OTHER = Node(254, 190)


def attitude(number):
    return mav.MAVLink_attitude_message(number, 0.1, 0.2, 0.3, 0, 0, 0)


def land(system=1):
    return mav.MAVLink_command_long_message(system, 1, mav.MAV_CMD_NAV_LAND, 0, 0, 0, 0, 0, 0, 0, 0)


def add_copter(bench, system=1):
    radio = bench.radio()
    copter = bench.add_peer(FakeCopter(radio, bench.clock, Node(system, 1)))
    bench.run(1.1)
    return copter, radio


def add_output(bench, **options):
    """A radio whose `up` leads to the other station, and whose `down` leads back."""
    radio = Radio(bench.clock)
    radio.forward = bench.station.forward(radio.ground, **options)
    bench.step()
    return radio


def from_other(copter):
    return [frame.data for frame in copter.heard if frame.header.sender == OTHER]


@pytest.mark.parametrize(
    ("ours", "theirs"), [("udpout", "udpin"), ("udpin", "udpout"), ("tcp", "tcpin"), ("tcpin", "tcp")]
)
def test_pymavlink_watches_and_commands_over_each_kind_of_link(bench, ours, theirs):
    add_copter(bench)
    port = free_port(socket.SOCK_STREAM if "tcp" in ours else socket.SOCK_DGRAM)
    forward = bench.station.forward(f"{ours}:127.0.0.1:{port}", commands=True)
    if ours.endswith("in"):
        eventually(lambda: bench.step() or forward.link.is_open)
    other = mavutil.mavlink_connection(f"{theirs}:127.0.0.1:{port}", source_system=254, source_component=190)

    def hears(kind):
        other.mav.heartbeat_send(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0)
        bench.run(0.2)
        return other.recv_match(type=kind)

    try:
        assert eventually(lambda: hears("HEARTBEAT")).get_srcSystem() == 1
        other.mav.command_long_send(1, 1, mav.MAV_CMD_NAV_LAND, 0, 0, 0, 0, 0, 0, 0, 0)
        eventually(lambda: getattr(hears("COMMAND_ACK"), "command", None) == mav.MAV_CMD_NAV_LAND)
    finally:
        other.close()


def test_frames_pass_byte_for_byte_and_ours_stay_here(bench):
    bench.station.signing.key = KEY
    radio, output, encoder, signing = bench.radio(), add_output(bench), Encoder(Node(1, 1)), Signing()
    signing.key = KEY
    sent = [encoder.encode(HEARTBEAT, 1), encoder.encode(attitude(1)), UNKNOWN]
    sent += [signing.sign(encoder.encode(attitude(number)), 3) for number in range(3)]
    for frame in sent:
        radio.down.put(frame)
    bench.run(2)
    assert output.up.take() == sent
    assert output.forward.frames_sent == len(sent)


def test_it_is_one_way_unless_commands_are_allowed(bench):
    copter, _ = add_copter(bench)
    watcher, commander, encoder = add_output(bench), add_output(bench, commands=True), Encoder(OTHER)
    watcher.down.put(encoder.encode(land()))
    bench.run(1)
    assert from_other(copter) == []
    bench.station.signing.key = KEY  # which must not be lent to the other station
    commander.down.put(order := encoder.encode(land()))
    commander.down.put(encoder.encode(mav.MAVLink_setup_signing_message(1, 1, KEY, 1)))
    bench.run(1)
    assert from_other(copter) == [order]
    assert order not in watcher.up.take() + commander.up.take()


def test_an_order_goes_only_to_its_vehicle(bench):
    (first, _), (second, _) = add_copter(bench), add_copter(bench, 2)
    output, encoder = add_output(bench, commands=True), Encoder(OTHER)
    orders = [encoder.encode(land(system)) for system in (2, 0, 9)]
    for order in orders:
        output.down.put(order)
    bench.run(0.2)
    assert (from_other(first), from_other(second)) == (orders[1:2], orders[:2])


def test_neither_of_two_aircraft_with_one_id_gets_an_order(bench):
    (first, _), (twin, _) = add_copter(bench), add_copter(bench)
    twin.on_timesync = lambda ping: twin.send(mav.MAVLink_timesync_message(1, ping.ts1))
    bench.until(lambda: len(bench.station.vehicles) == 2)
    add_output(bench, commands=True).down.put(Encoder(OTHER).encode(land()))
    bench.run(0.2)
    assert from_other(first) == from_other(twin) == []


def test_a_link_that_stands_by_and_a_replay_are_not_forwarded(bench, tmp_path):
    (active, _), (spare, _) = add_copter(bench), add_copter(bench)
    bench.station.connect(str(write_circling_flight(tmp_path / "old.tlog", seconds=3, rate=5)))
    output = add_output(bench)
    active.send(attitude(111))
    spare.send(attitude(222))
    bench.run(1)
    messages = [frame.message for frame in Decoder().feed(b"".join(output.up.take()))]
    assert [message.time_boot_ms for message in messages if message.msgname == "ATTITUDE"] == [111]


@pytest.mark.parametrize("burst", [1, 256, 500])
def test_a_loop_runs_dry(bench, burst):
    radio, output, encoder = bench.radio(), add_output(bench, commands=True), Encoder(Node(1, 1))
    for message in (HEARTBEAT, *map(attitude, range(burst - 1))):
        radio.down.put(encoder.encode(message))
    for _ in range(10):
        bench.step()
        for frame in (echoes := output.up.take()):
            radio.down.put(frame)
            output.down.put(frame)
    assert echoes == []
    assert burst <= output.forward.frames_sent + output.forward.frames_passed_back <= burst + 64


def test_an_unchanged_message_is_no_echo_when_the_numbers_wrap(bench):
    radio, output, encoder = bench.radio(), add_output(bench), Encoder(Node(1, 1))
    sent = [encoder.encode(attitude(number) if number % 2 else HEARTBEAT) for number in range(1000)]
    for frame in sent:
        radio.down.put(frame)
    bench.step()
    assert output.up.take() == sent


def test_forwarding_to_our_own_link_is_shut(bench):
    add_copter(bench)
    port = free_port()
    link = bench.station.connect(f"udpin:{port}").link
    eventually(lambda: bench.step() or link.is_open)
    forward = bench.station.forward(f"udpout:{port}", commands=True)
    eventually(lambda: bench.run(0.2) or forward.is_loop)
    assert (forward.link.is_open, len(bench.station.vehicles)) == (False, 1)


def test_a_peer_that_never_reads_and_one_that_is_gone_cost_us_nothing(bench):
    radio, encoder = bench.radio(), Encoder(Node(1, 1))
    with socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.bind(("127.0.0.1", 0))
        deaf.listen()
        slow = bench.station.forward(f"tcp:{deaf.getsockname()[1]}")
        gone = bench.station.forward(f"tcp:{free_port(socket.SOCK_STREAM)}")
        eventually(lambda: bench.step() or (slow.link.is_open and gone.link.problem))
        slow.link._transport._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1024)  # so that it fills soon
        for message in (HEARTBEAT, *map(attitude, range(3000))):
            radio.down.put(encoder.encode(message))
        bench.step()
        assert radio.connection.link.frames_received == slow.frames_sent == 3001
        assert gone.frames_sent == 0
        bench.run(12)
        assert slow.link.is_open  # silence is no reason to hang up on a listener


def test_a_server_binds_loopback_and_stopping_frees_it(bench):
    address = f"tcpin:{free_port(socket.SOCK_STREAM)}"
    forward = bench.station.forward(address)
    eventually(lambda: bench.step() or forward.link.is_open)
    listener = forward.link._transport._listener
    assert listener.getsockname()[0] == "127.0.0.1"
    for refused, reason in ((address, "already open"), ("flight.tlog", "not a link")):
        with pytest.raises(InputError, match=reason):
            bench.station.forward(refused)
    bench.station.stop_forwarding(forward)
    bench.step()
    assert (bench.station.forwards, listener.fileno()) == ((), -1)


def test_traffic_is_counted_by_link_sender_and_message(bench):
    copter, radio = add_copter(bench)
    bench.station.traffic = traffic = Traffic()
    for number in range(50):
        copter.send(attitude(number + 1))
        bench.run(0.1)
    radio.down.put(UNKNOWN)
    bench.step()
    fast, slow, unknown = (traffic.streams[StreamKey(radio.ground.name, Node(1, 1), n)] for n in (30, 0, 0x051234))
    assert (fast.count, fast.latest.message.time_boot_ms, unknown.latest.data) == (50, 50, UNKNOWN)
    assert fast.rates(bench.clock.now) == pytest.approx((10, 10 * len(fast.latest.data)))
    bench.run(4)
    assert (fast.rates(bench.clock.now)[0], slow.rates(bench.clock.now)[0]) == (0, pytest.approx(1, abs=0.01))
