import contextlib
import random
import struct
from concurrent.futures import Future

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcs.errors import InputError, NoAnswer, Refused
from gcs.mavlink import packed_parameters
from gcs.mavlink.dialect import Node
from gcs.mavlink.ftp import BLOCK, Fault, Op, Packet, checksum
from gcs.mavlink.ftp_client import MAX_FILE_BYTES, FileDownload
from gcs.mavlink.ftp_server import FtpServer
from gcs.mavlink.link import Link
from gcs.mavlink.log_client import LogDownload, LogList
from gcs.mavlink.log_server import LogServer
from tests.support.bench import received
from tests.support.peers import pack_parameters
from tests.support.radio import BAD, FakeClock, Radio

GROUND, AIR = Node(255, 190), Node(1, 1)


class AtOnce:
    def submit(self, work, *arguments):
        future = Future()
        future.set_result(work(*arguments))
        return future


class Rig:
    node = AIR

    def __init__(self, files=(), folder=None, seed=0, rate=1e9, **faults):
        self.clock = FakeClock()
        self.radio = Radio(self.clock, seed, **faults)
        self.ground, self.air = Link(self.radio.ground, GROUND, self.clock), Link(self.radio.air, AIR, self.clock)
        self.ground.poll(), self.air.poll()
        self.send, self.retry_interval, self.disarmed = self.ground.send, 0.25 + faults.get("round_trip", 0), True
        logs = LogServer(self.air.send, folder, AtOnce(), rate, lambda: self.disarmed)
        self.servers = (FtpServer(self.air.send, dict(files), rate), logs)

    def finish(self, exchange):
        exchange.start(self.clock.now)
        while not exchange.done:
            self.clock.now += 0.02
            for frame in self.air.poll():
                for server in self.servers:
                    server.receive(frame.message, self.clock.now)
            for part in (*self.servers, exchange):
                part.tick(self.clock.now)
            for frame in self.ground.poll():
                if not exchange.done:
                    exchange.receive(frame.message, self.clock.now)
        return exchange.result()


SIZES = st.integers(0, 6000) | st.sampled_from([90, 900, BLOCK, 3 * BLOCK, 220, 200 * BLOCK, 201 * BLOCK + 1])


@settings(max_examples=40)
@given(st.integers(0, 1000), SIZES, SIZES, st.sampled_from([110, BLOCK]))
def test_files_cross_a_bad_link_one_after_another(seed, first, second, block):
    files = {"a": random.Random(seed).randbytes(first), "b": random.Random(~seed).randbytes(second)}
    rig = Rig(files, seed=seed, **BAD)
    assert {name: rig.finish(FileDownload(rig, f"/{name}", block)) for name in files} == files


def test_a_missing_file_a_huge_one_and_a_dead_link():
    rig = Rig({"big": bytes(MAX_FILE_BYTES + 1)})
    for path, cause in (("../etc/passwd", "no such file"), ("big", "limit of 1 MB")):
        with pytest.raises(Refused, match=cause):
            rig.finish(FileDownload(rig, path))
    rig.radio.cut()
    with pytest.raises(NoAnswer, match="would not open"):
        rig.finish(FileDownload(rig, "big"))


def test_a_radio_is_left_room_for_telemetry():
    rig = Rig({"a": bytes(20_000)}, rate=5760)
    start = rig.clock.now
    rig.finish(FileDownload(rig, "a"))
    assert 20_000 / (rig.clock.now - start) == pytest.approx(0.33 * 5760, rel=0.1)


@given(
    st.lists(
        st.tuples(
            st.integers(0, 20), st.integers(0, 255), st.integers(0, 2**32 - 1), st.sampled_from([b"a", b"", b"\xff"])
        )
    )
)
def test_the_server_answers_any_request_and_writes_nothing(requests):
    replies, files = [], {"a": b"hello"}
    server = FtpServer(lambda message: replies.append(Packet.from_message(message)), files, 1e9)
    for number, (op, size, offset, data) in enumerate(requests):
        replies.clear()
        server.receive(received(Packet(65535, 0, op, size, offset, data).to_message(AIR), GROUND), 0)
        server.tick(number)
        assert [(reply.answers, reply.sequence) for reply in replies] == [(op, 0)]
        assert not 6 <= op <= 13 or (replies[0].data == bytes([Fault.FILE_PROTECTED]) and replies[0].op == Op.NAK)
    assert files == {"a": b"hello"}


def test_the_checksum_is_mavlinks():
    assert checksum(b"123456789") == 0x2DFD2D88


@settings(max_examples=12)
@given(seed=st.integers(0, 1000), sizes=st.lists(st.integers(0, 3000) | st.just(900), max_size=4))
def test_logs_cross_a_bad_link(tmp_path_factory, seed, sizes):
    folder, logs = tmp_path_factory.mktemp("logs"), [random.Random(size).randbytes(size) for size in sizes]
    for number, content in enumerate(logs):
        (folder / f"{number}.ulg").write_bytes(content)
    rig = Rig(folder=folder, seed=seed, **BAD)
    assert [rig.finish(LogDownload(rig, entry)) for entry in rig.finish(LogList(rig))] == logs


def test_a_long_log_and_none_in_flight(tmp_path):
    (tmp_path / "a.ulg").write_bytes(content := random.Random(0).randbytes(400_000))
    rig = Rig(folder=tmp_path, loss=0.1)
    (entry,) = rig.finish(LogList(rig))
    assert rig.finish(LogDownload(rig, entry)) == content
    rig.disarmed = False
    with pytest.raises(NoAnswer, match="stalled at 0%"):
        rig.finish(LogDownload(rig, entry))


def test_packed_parameters():
    content = (
        bytes.fromhex("1c670200 0200 0120")
        + b"A_B\xfb"
        + bytes.fromhex("0000 1402")
        + b"C"
        + struct.pack("<ff", 0.1, 2)
    )
    values, defaults = packed_parameters.unpack(content)
    assert ({name: each.value for name, each in values.items()}, defaults) == (
        {"A_B": -5, "A_C": 0.1},
        {"A_B": -5, "A_C": 2},
    )


@given(st.integers(0, 60), st.binary(max_size=3))
def test_a_damaged_packed_file_is_refused_or_whole(at, junk):
    content = pack_parameters({"A_ONE": 1, "A_TWO": 2.5, "B": 16777217, "C_LONGER_NAME_16": -1.0})
    with contextlib.suppress(InputError):
        assert len(packed_parameters.unpack(content[:at] + junk + content[at + 2 :])[0]) in (3, 4)
    with pytest.raises(InputError):
        packed_parameters.unpack(content[: at % len(content)])
