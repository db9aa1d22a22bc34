import contextlib
import io
import math
import random
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import POLL, SET, UBXMessage, UBXReader

from gcs.errors import InputError
from gcs.geometry.angles import euler_angles
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mavlink.framing import Decoder
from gcs.plugins.virtual_gps import natnet, plain, ubx
from gcs.plugins.virtual_gps.bridge import Bridge
from gcs.plugins.virtual_gps.fix import Fix, GpsTime
from gcs.plugins.virtual_gps.pose import Sample
from gcs.plugins.virtual_gps.room import Room
from gcs.plugins.virtual_gps.settings import RoomSettings, Settings, TrackingSettings
from gcs.plugins.virtual_gps.tracking import Tracker, Tracking
from gcs.plugins.virtual_gps.ubx_receiver import Receiver
from tests.support.processes import eventually, free_port
from tests.support.radio import FakeClock
from tests.virtual_gps.studio import as_motive_sees, natnet_frame, server_info, text_pose

PLACE = {"lat": 44.5, "lon": 11.35, "alt_m": 80}
LEVEL = (1.0, 0.0, 0.0, 0.0)
TIME = GpsTime.from_unix(1_772_366_400.2)  # 1 March 2026, at noon
ANGLE, METRES = st.floats(-1.2, 1.2), st.floats(-50, 50)


def parsed(packets):
    data = b"".join(packet.encode() for packet in packets)
    return {message.identity: message for _, message in UBXReader(io.BytesIO(data), quitonerror=2)}


@given(
    st.tuples(METRES, METRES, METRES), st.tuples(ANGLE, ANGLE, ANGLE), METRES, st.sampled_from(["y", "z", "-z"]), METRES
)
def test_any_room_is_turned_to_north(position, angles, bearing, up, nose):
    room = Room(RoomSettings(**PLACE, up=up, x_bearing_deg=5 * bearing, nose_deg=5 * nose))
    pose = room.pose(Sample(1, *as_motive_sees(position, angles, 5 * bearing, up, 5 * nose)), 0)
    assert (*pose.position, *euler_angles(*pose.attitude)) == pytest.approx((*position, *angles), abs=1e-6)


@pytest.mark.parametrize("version", [(3, 0), (4, 0), (4, 1)])
def test_natnet_gives_its_rigid_bodies(version):
    frame = natnet_frame(version, 7, [(3, (1, 2, 3), (0.5, 0.5, -0.5, 0.5), 1), (4, (0, 0, 0), LEVEL, 0)])
    assert natnet.parse(server_info(version), None).version == version
    assert natnet.parse(frame, version).bodies == (
        Sample(3, (1, 2, 3), (0.5, 0.5, -0.5, 0.5)),
        Sample(4, (0, 0, 0), LEVEL, False),
    )


@given(st.integers(0, 300), st.binary(max_size=20))
def test_damaged_packets_raise_nothing_but_a_complaint(at, junk):
    frame, line = natnet_frame((4, 1), 7, [(3, (1, 2, 3), LEVEL, 1)]), text_pose((1, 2, 3))
    with contextlib.suppress(InputError):
        natnet.parse(frame[:at] + junk + frame[at + len(junk) :], (4, 1))
    with pytest.raises(InputError):
        natnet.parse(frame[: min(at, len(frame) - 1)], (4, 1))
    with pytest.raises(InputError):
        plain.parse(line[: at % len(line)])


@given(st.floats(-89, 89), st.floats(-180, 180), st.tuples(METRES, METRES, METRES))
def test_pyubx2_reads_every_message_of_an_epoch(lat, lon, velocity):
    read = parsed(Receiver(0.2).epoch(TIME, Fix(GeoPoint(lat, lon, 80), velocity, 0, 0.05)))
    assert {"NAV-POSLLH", "NAV-SOL", "NAV-VELNED", "NAV-STATUS", "TIM-TP", "NAV-PVT"} <= read.keys()
    pvt, place, speed = read["NAV-PVT"], read["NAV-POSLLH"], read["NAV-VELNED"]
    assert (pvt.lat, pvt.lon, place.lat, place.lon) == pytest.approx((lat, lon) * 2, abs=1e-7)
    assert (pvt.velN / 1e3, pvt.velE / 1e3, speed.velD / 100) == pytest.approx(velocity, abs=0.006)
    assert (pvt.year, pvt.month, pvt.day, pvt.hour, pvt.hMSL, pvt.fixType, read["NAV-SOL"].week) == (
        2026,
        3,
        1,
        12,
        80_000,
        3,
        2408,
    )


def test_without_a_pose_ubx_says_no_fix_and_gives_no_place():
    read = parsed(Receiver(0.2).epoch(TIME, None))
    assert (read["NAV-PVT"].fixType, read["NAV-PVT"].lat, read["NAV-STATUS"].gpsFix, read["NAV-SOL"].gpsFix) == (0,) * 4
    assert not {"NAV-POSLLH", "NAV-VELNED"} & read.keys()


@given(st.binary(max_size=100))
def test_polls_are_answered_with_what_was_set(noise):
    receiver, decoder = Receiver(0.2), ubx.Decoder()

    def ask(message):
        return parsed(receiver.answer(decoder.feed(noise + message.serialize())[-1], TIME, None))

    assert "ACK-ACK" in ask(UBXMessage("CFG", "CFG-RATE", SET, measRate=100, navRate=1))
    assert "ACK-NAK" in ask(UBXMessage("CFG", "CFG-RATE", SET, measRate=1, navRate=1))
    assert ask(UBXMessage("CFG", "CFG-RATE", POLL))["CFG-RATE"].measRate == 100
    for name in ("CFG-PRT", "CFG-NAV5", "CFG-GNSS", "CFG-SBAS", "MON-VER"):
        assert name in ask(UBXMessage(name[:3], name, POLL))


@pytest.mark.parametrize(
    ("then", "state"),
    [
        (lambda step: None, Tracking.STALE),
        (lambda step: Sample(1, (0.59, 0, 0), LEVEL), Tracking.FROZEN),
        (lambda step: Sample(1, (step / 100, 0, 0), LEVEL, tracked=False), Tracking.UNSEEN),
        (lambda step: Sample(1, (math.nan, 0, 0), LEVEL), Tracking.INVALID),
        (lambda step: Sample(1, (2 + step / 100, 0, 0), LEVEL), Tracking.JUMPED),
    ],
)
def test_lost_tracking_never_gives_the_last_pose(then, state):
    tracker = Tracker(TrackingSettings(), Room(RoomSettings(**PLACE)))
    for step in range(60):
        tracker.take(Sample(1, (step / 100, 0, 0), LEVEL), step / 100)
    assert tracker.pose(0.59).velocity == pytest.approx((1, 0, 0))
    for step in range(60, 85):
        if sample := then(step):
            tracker.take(sample, step / 100)
    assert (tracker.state(0.85), tracker.pose(0.85)) == (state, None)


@pytest.mark.parametrize("kind", ["gps_input", "odometry"])
def test_from_a_natnet_server_to_mavlink_and_then_no_fix(kind):
    clock, chance, heard = FakeClock(), random.Random(0), []
    with socket.socket(type=socket.SOCK_DGRAM) as motive, socket.socket(type=socket.SOCK_DGRAM) as autopilot:
        for each in (motive, autopilot):
            each.bind(("127.0.0.1", 0))
            each.setblocking(False)
        output = {"kind": kind, "link": f"udpout:127.0.0.1:{autopilot.getsockname()[1]}"}
        settings = Settings(version=1, source={"command_port": motive.getsockname()[1]}, room=PLACE, output=output)
        bridge = Bridge(settings, clock=clock)

        def turn():
            clock.now += 0.01
            bridge.poll()
            with contextlib.suppress(BlockingIOError):
                heard.extend(frame.message for frame in Decoder().feed(autopilot.recv(999)))
            return heard

        eventually(turn)
        _, client = motive.recvfrom(999)
        motive.sendto(server_info((4, 1)), client)
        for number in range(100):
            motive.sendto(chance.randbytes(30), client)
            seen = as_motive_sees((3 + chance.gauss(0, 1e-4), -2, -1), (0, 0, 0.5))
            motive.sendto(natnet_frame((4, 1), number, [(1, *seen, 1)]), client)
            turn()
        good = heard[-1]
        for _ in range(40):
            turn()
        bridge.close()
    if kind == "odometry":
        assert (good.x, good.y, good.z, euler_angles(*good.q)[2]) == pytest.approx((3, -2, -1, 0.5), abs=0.01)
        assert (math.isnan(heard[-1].x), heard[-1].quality) == (True, -1)
    else:
        place = LocalFrame(GeoPoint(44.5, 11.35, 80)).to_local(GeoPoint(good.lat / 1e7, good.lon / 1e7, good.alt))
        assert (*place, good.fix_type) == pytest.approx((3, -2, -1, 3), abs=0.02)
        assert (heard[-1].fix_type, heard[-1].lat) == (1, 0)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [({"room": {"lat": 0, "lon": 0}}, "real place"), ({"output": {"kind": "ubx"}}, "UBX needs a link")],
)
def test_settings_that_cannot_work_are_refused(change, complaint):
    with pytest.raises(ValueError, match=complaint):
        Settings.model_validate({"version": 1, "room": PLACE, "source": {"port": free_port()}} | change)
