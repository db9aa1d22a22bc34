"""Signing between a station and the agent. The attacker is the test, with a recording of its own radio."""

import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import common

from gcs.errors import InputError, NoAnswer, Refused
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder, Encoder
from gcs.mavlink.ftp import Op, Packet
from gcs.mavlink.ftp_server import FtpServer
from gcs.mavlink.signing import Signing, Verdict, key_from
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from gcs.sim.vehicle import SimulatedVehicle
from gcs.station import Station
from tests.support.bench import STEP, received
from tests.support.processes import GCS, free_port, gcs, running

KEY = key_from("correct horse battery")
ARM = mav.MAVLink_command_long_message(1, 1, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, 1, 0, 0, 0, 0, 0, 0)
UNSIGNED_ARM = Encoder(Node(255, 190)).encode(ARM)


def signing(key=KEY, **options):
    made = Signing(**options)
    made.key = made.key or key
    return made


class Aircraft:
    def __init__(self, bench, path):
        self.bench, self.path, self.radio = bench, path, bench.radio()
        self.start()
        bench.steppers.append(lambda: (self.simulation.run(STEP), self.vehicle.service.poll()))

    def start(self):
        self.simulation = Simulation(load_airframe("quad"), load_world("field"), 0, self.bench.clock)
        self.simulation.run_until_ready()
        kept = Signing(self.path, keeps_key=True)
        self.vehicle = SimulatedVehicle(self.simulation, [self.radio.air], self.bench.clock, signing=kept)

    def restart(self):
        self.vehicle.service.close()
        self.start()

    def is_armed_by(self, frames):
        for frame in frames:
            self.radio.up.put(frame)
        self.bench.run(0.5)
        return self.simulation.agent.commander.armed


@pytest.fixture
def signed(bench, tmp_path):
    aircraft = Aircraft(bench, tmp_path / "signing.json")
    bench.station.signing.key, vehicle = KEY, bench.vehicle()
    bench.finish(vehicle.set_signing(True, True))
    aircraft.vehicle.service.signing._writer.submit(int).result()
    return aircraft, vehicle


def test_an_unsigned_or_forged_command_does_nothing(signed):
    aircraft, _ = signed
    forged, old = signing(bytes(range(32))).sign(UNSIGNED_ARM, 9), Encoder(Node(255, 190)).encode(ARM, 1)
    wipe = Encoder(Node(255, 190)).encode(mav.MAVLink_setup_signing_message(1, 1, [0] * 32, 0))
    assert not aircraft.is_armed_by([wipe, UNSIGNED_ARM, old, forged])
    assert aircraft.is_armed_by([signing().sign(UNSIGNED_ARM, 9)])


def test_a_replayed_command_does_nothing_even_after_a_restart(bench, signed):
    (aircraft, vehicle), recorded = signed, []
    aircraft.radio.up.drop = recorded.append
    bench.finish(vehicle.arm())
    aircraft.radio.up.drop = lambda frame: False
    bench.finish(vehicle.disarm())
    assert not aircraft.is_armed_by(recorded)
    aircraft.restart()
    assert not aircraft.is_armed_by([*recorded, UNSIGNED_ARM])
    bench.run(3)
    bench.finish(vehicle.arm())
    assert stat.S_IMODE(aircraft.path.stat().st_mode) == 0o600


def test_the_station_ignores_unsigned_frames_in_a_signing_vehicles_name(bench, signed):
    aircraft, vehicle = signed
    aircraft.radio.down.put(Encoder(Node(1, 1)).encode(mav.MAVLink_statustext_message(2, b"forged")))
    bench.run(0.2)
    assert "forged" not in [line.text for line in vehicle.journal.since(0)]
    assert aircraft.radio.connection.link.frames_refused == 1


def test_signing_is_switched_off_only_with_the_key_and_on_the_ground(bench, signed):
    aircraft, vehicle = signed
    bench.station.signing.key = None
    with pytest.raises(NoAnswer):
        bench.finish(vehicle.arm())
    bench.station.signing.key = KEY
    bench.finish(vehicle.arm())
    with pytest.raises(Refused):
        bench.finish(vehicle.set_signing(False))
    bench.finish(vehicle.disarm())
    bench.finish(vehicle.set_signing(False))
    assert aircraft.is_armed_by([UNSIGNED_ARM])


def test_the_key_does_not_cross_a_radio_unasked(bench):
    bench.add_agent(bench.radio())
    bench.station.signing.key = KEY
    with pytest.raises(Refused, match="cable"):
        bench.finish(bench.vehicle().set_signing(True))


def test_pymavlink_accepts_our_signature_and_we_accept_its():
    codec, ours = common.MAVLink(None, 255, 190), signing()
    codec.signing.secret_key, codec.signing.sign_outgoing, codec.signing.timestamp = KEY, True, ours.now()
    assert codec.decode(bytearray(ours.sign(UNSIGNED_ARM, 0))).get_signed()
    theirs, judge = ARM.pack(codec), signing(keeps_key=True)
    assert [judge.judge(theirs), judge.judge(theirs)] == [Verdict.GENUINE, Verdict.REPLAYED]


@given(st.integers(0, 8 * (len(UNSIGNED_ARM) + 13) - 1))
def test_no_bit_can_be_changed(bit):
    frame = bytearray(signing().sign(UNSIGNED_ARM, 0))
    frame[bit // 8] ^= 1 << bit % 8
    assert Verdict.GENUINE not in [signing().judge(each.data) for each in Decoder().feed(bytes(frame))]


@pytest.mark.parametrize(
    "text", ["{", '{"version": 2, "lease": 0, "key": null}', '{"version": 1, "lease": 0, "key": "ab"}']
)
def test_a_damaged_key_file_stops_the_start_and_is_not_quoted(tmp_path, text):
    (path := tmp_path / "signing.json").write_text(text)
    with pytest.raises(InputError, match=r"signing\.json: damaged") as refusal:
        Signing(path, keeps_key=True)
    assert text not in str(refusal.value)


def test_a_short_passphrase_is_refused():
    with pytest.raises(InputError, match="12 characters"):
        key_from("hunter2")


def test_the_commands_set_the_key_and_it_stays_out_of_the_logs(home, monkeypatch):
    address = f"udpout:127.0.0.1:{(port := free_port())}"
    with running([*GCS, "sim", "--link", f"udpin:127.0.0.1:{port}"]):
        with Station() as station:
            station.connect(address)
            station.wait_for_vehicle(200)
        assert "there is no key" in gcs("signing", "on", "--link", address).stderr
        monkeypatch.setenv("GCS_SIGNING_KEY", KEY.hex())
        assert gcs("signing", "on", "--link", address).returncode == 0
        assert gcs("params", "set", "NAV_SPEED", 2, "--link", address).returncode == 0
    files = {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}
    holders = [
        path.relative_to(home).parts[::2] for path, data in files.items() if KEY in data or KEY.hex().encode() in data
    ]
    assert (holders, any(path.suffix == ".tlog" for path in files)) == ([("sim", "signing.json")], True)


@pytest.mark.parametrize("path", ["{secret}", "../../../../..{secret}", "..", "a/../{secret}"])
@pytest.mark.parametrize("op", [Op.OPEN, Op.CHECKSUM])
def test_ftp_reaches_nothing_on_the_disk(tmp_path, path, op):
    (secret := tmp_path / "signing.json").write_text("key")
    answers, name = [], path.format(secret=secret).encode()
    server = FtpServer(answers.append, {"general.json": b"{}"}, 1e6)
    for asked in (name, b"general.json"):
        server.receive(received(Packet(1, 0, op, len(asked), 0, asked).to_message(Node(1, 1))), 0.0)
    assert [answer.payload[3] for answer in answers] == [Op.NAK, Op.ACK]
