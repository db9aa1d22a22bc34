import io
import subprocess
from collections import Counter

from hypothesis import example, given
from hypothesis import strategies as st
from pymavlink import mavutil

from gcs.logs.tlog import TlogWriter, read_tlog
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder, Encoder, read_header
from gcs.mavlink.transports.udp import UdpTransport
from tests.support.processes import GCS, eventually, free_port, running

START = 1_780_000_000_000_000


def records(count):
    encoder = Encoder(Node(1, 1))
    frames = [encoder.encode(mav.MAVLink_attitude_message(n, 1, 2, 3, 4, 5, 6), 1 + n % 2) for n in range(count)]
    return frames, [(START + n * 1000).to_bytes(8, "big") + frame for n, frame in enumerate(frames)]


def test_a_long_log_reads_whole_across_blocks():
    frames, parts = records(6000)
    entries = list(read_tlog(io.BytesIO(b"".join(parts))))
    assert entries == [((START + n * 1000) / 1e6, frame) for n, frame in enumerate(frames)]


@example(146, 12, b"")
@example(53, 20, b"")
@given(st.integers(0, 900), st.integers(0, 60), st.binary(max_size=60))
def test_damage_costs_only_the_records_that_it_touches(at, length, junk):
    frames, parts = records(20)
    log = b"".join(parts)
    found = [entry.frame for entry in read_tlog(io.BytesIO(log[:at] + junk + log[at + length :]))]
    start = 0
    for frame, part in zip(frames, parts, strict=True):
        if start + len(part) <= at or start >= at + length:
            assert frame in found
        start += len(part)


def test_pymavlink_reads_what_we_write(tmp_path):
    writer = TlogWriter(tmp_path, "../udp:a/b", lambda: START / 1e6)
    for frame in records(4)[0]:
        writer.write(frame)
    writer.close()
    assert writer.path.parent == tmp_path
    log = mavutil.mavlogfile(str(writer.path))
    assert (log.recv_msg().yaw, log._timestamp) == (3, START / 1e6)
    log.close()


def test_two_logs_of_one_second_do_not_overwrite(tmp_path):
    for _ in range(2):
        writer = TlogWriter(tmp_path, "link", lambda: START / 1e6)
        writer.write(b"x")
        writer.close()
    assert len(list(tmp_path.iterdir())) == 2


def test_a_disk_that_refuses_stops_only_the_recording(tmp_path):
    (tmp_path / "file").touch()
    writer = TlogWriter(tmp_path / "file", "link")
    writer.write(b"x")
    assert "stopped" in writer.problem


def test_the_log_survives_a_kill(home):
    port = free_port()
    script = f"from gcs.station import Station\nwith Station() as s: s.connect('udpin:127.0.0.1:{port}'); input()"
    frames = records(50)[0]
    sender = UdpTransport("127.0.0.1", port, listen=False)

    def logged():
        return [entry.frame for path in home.glob("logs/*.tlog") for entry in read_tlog(io.BytesIO(path.read_bytes()))]

    with running([GCS[0], "-c", script], stdin=subprocess.PIPE) as station:
        eventually(lambda: sender.write(frames[0]) or sender.read())
        sender.write(b"".join(frames))
        for _ in range(2):  # a heartbeat sent after the next one proves that the frames were read
            sender.read()
            eventually(sender.read)
        station.kill()
        station.wait()
    sender.close()
    assert set(frames) <= set(logged())


def test_the_real_flight_gives_pymavlinks_counts(data):
    decoder, counts = Decoder(), Counter()
    with (data / "logs" / "ardupilot_copter_flight.tlog").open("rb") as file:
        for entry in read_tlog(file):
            counts.update(frame.message.msgname for frame in decoder.feed(entry.frame) if frame.message)
    by_pymavlink = {"RAW_IMU": 2856, "GPS_RAW_INT": 2858, "ATTITUDE": 2829, "HEARTBEAT": 2421}
    assert {name: counts[name] for name in by_pymavlink} == by_pymavlink


def test_ids_that_we_do_not_know_are_kept(data):
    path = data / "mavlink" / "px4_params_mission.tlog"
    entries = list(read_tlog(io.BytesIO(path.read_bytes())))
    assert sum(8 + len(entry.frame) for entry in entries) == path.stat().st_size
    assert 410 in {read_header(entry.frame, 0).message_id for entry in entries}
