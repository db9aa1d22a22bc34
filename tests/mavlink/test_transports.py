import os
import socket
import sys
import time
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Encoder
from gcs.mavlink.link import Link
from gcs.mavlink.transports import serial_port
from gcs.mavlink.transports.address import parse_address
from gcs.mavlink.transports.base import Endpoint, Outbox
from tests.support.processes import eventually, free_port
from tests.support.radio import Radio

HEARTBEAT = mav.MAVLink_heartbeat_message(2, 3, 81, 0, 3, 3)


@pytest.fixture
def link():
    made = []

    def make(address, system=1):
        made.append(Link(parse_address(address), Node(system, 1), time.monotonic))
        return made[-1]

    yield make
    for each in made:
        each.close()


def hears(listener, speaker, system):
    def heard():
        speaker.poll()
        speaker.send(HEARTBEAT)
        return any(frame.header.sender.system == system for frame in listener.poll())

    return eventually(heard)


@pytest.mark.parametrize(
    ("server", "client"),
    [
        ("udpin:127.0.0.1:{}", "udpout:127.0.0.1:{}"),
        ("udp://:{}", "udpout://localhost:{}"),
        ("UDP:127.0.0.1:{}", "udpout:{}"),
        ("tcpin:127.0.0.1:{}", "tcp:127.0.0.1:{}"),
        ("tcpin://:{}", "tcpout://127.0.0.1:{}"),
    ],
)
def test_one_server_talks_with_two_clients(link, server, client):
    port = free_port(socket.SOCK_STREAM if "tcp" in server else socket.SOCK_DGRAM)
    station = link(server.format(port), 255)
    for system in (1, 2):
        vehicle = link(client.format(port), system)
        assert hears(station, vehicle, system)
        assert hears(vehicle, station, 255)


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("udp:host:99999", "port must be a number"),
        ("tcp:host", "port must be a number"),
        ("udpin:bad host:1", "not a host name"),
        ("/dev/ttyUSB0,fast", "baud rate must be a number"),
        ("http://example", "not a link"),
        ("", "not a link"),
    ],
)
def test_bad_addresses_are_explained(address, cause):
    with pytest.raises(InputError, match=cause):
        parse_address(address)


@pytest.mark.parametrize(
    ("address", "device", "baud"),
    [
        ("/dev/ttyUSB0,115200", "/dev/ttyUSB0", 115200),
        ("COM3", "COM3", 57600),
        ("serial:///dev/ttyACM0:921600", "/dev/ttyACM0", 921600),
        ("serial://COM12:9600", "COM12", 9600),
        ("/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0", "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0", 57600),
    ],
)
def test_serial_spellings(monkeypatch, address, device, baud):
    monkeypatch.setattr(serial_port, "SerialTransport", lambda *arguments: arguments)
    assert parse_address(address).open() == (device, baud)


@given(st.tuples(st.sampled_from(["", "udp:", "tcpin://", "serial:", "/", "COM"]), st.text()).map("".join))
def test_any_text_is_an_address_or_an_input_error(text):
    try:
        assert isinstance(parse_address(text), Endpoint)
    except InputError:
        assert text != "COM1"


def test_a_port_in_use_is_reported_and_taken_once_free(link):
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", 0))
        ours = link(f"udpin:127.0.0.1:{squatter.getsockname()[1]}")
        eventually(lambda: ours.poll() or ours.problem)
        assert "in use" in ours.problem
    eventually(lambda: ours.poll() or ours.is_open)
    assert ours.problem is None


def test_case_32_tcp_reconnects_after_the_peer_dies_in_mid_frame(link):
    frame = Encoder(Node(1, 1)).encode(HEARTBEAT)
    with socket.create_server(("127.0.0.1", 0)) as server:
        ours = link(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        for data in (frame[:12], frame):
            eventually(lambda: ours.poll() or ours.is_open)
            with server.accept()[0] as peer:
                peer.sendall(data)
            eventually(lambda: not ours.poll() and not ours.is_open)
    assert (ours.frames_received, ours.noise_bytes) == (1, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
def test_case_32_serial_reconnects_after_a_pulled_cable(link, tmp_path):
    device, frame = tmp_path / "ttyUSB0", Encoder(Node(1, 1)).encode(HEARTBEAT)
    ours = link(f"{device},57600", 255)
    eventually(lambda: ours.poll() or ours.problem)
    assert ours.problem == "No such file or directory"
    for _ in range(2):
        far, near = os.openpty()
        device.symlink_to(os.ttyname(near))
        eventually(lambda: ours.poll() or ours.is_open)
        os.write(far, frame + frame[:9])
        assert len(eventually(ours.poll)) == 1
        ours.send(HEARTBEAT)
        assert os.read(far, 100)[5] == 255
        device.unlink()
        os.close(far)
        os.close(near)
        eventually(lambda: not ours.poll() and not ours.is_open)


def test_a_silent_stream_is_redialled(bench):
    radio, opened = Radio(bench.clock), []
    endpoint = Endpoint("tcp", lambda: opened.append(1) or radio.ground.open(), redial_after=10)
    bench.station.connect(endpoint)
    bench.run(12)
    assert len(opened) == 2


def usb(device, description, vid, hwid=""):
    return SimpleNamespace(device=device, description=description, manufacturer=None, vid=vid, hwid=hwid)


def test_discovery_puts_autopilots_and_radios_first(monkeypatch):
    ports = [usb("/dev/ttyS0", "n/a", None), usb("/dev/ttyUSB0", "FT231X", 0x0403), usb("/dev/ttyACM0", "Pixhawk6C", 1)]
    monkeypatch.setattr(serial_port.list_ports, "comports", lambda: ports)
    found = [port.address for port in serial_port.discover_ports()]
    assert found == ["/dev/ttyACM0,115200", "/dev/ttyUSB0,57600", "/dev/ttyS0,57600"]


def test_a_usb_device_is_followed_to_its_new_name(monkeypatch):
    ports = [usb("/dev/ttyACM0", "", 1, "SER=A")]
    monkeypatch.setattr(serial_port.list_ports, "comports", lambda: ports)
    monkeypatch.setattr(serial_port, "SerialTransport", lambda device, baud: device)
    reopen = parse_address("/dev/ttyACM0").open
    assert reopen() == "/dev/ttyACM0"
    ports[:] = [usb("/dev/ttyACM0", "", 1, "SER=B"), usb("/dev/ttyACM1", "", 1, "SER=A")]
    assert reopen() == "/dev/ttyACM1"


def test_a_stalled_stream_drops_whole_frames():
    written, room = bytearray(), [0]

    def write_some(data):
        written.extend(data[: room[0]])
        return min(room[0], len(data))

    outbox = Outbox(write_some)
    for _ in range(5000):
        outbox.put(b"frame")
    room[0] = 10**6
    outbox.flush()
    assert written == b"frame" * (8192 // 5)
