"""What the public logs do not show: rarer parts of each format, damage, and clocks that leap."""

import contextlib
import io
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcs.analysis.flight.export import export
from gcs.analysis.flight.log import open_log
from gcs.analysis.flight.report import report
from gcs.errors import InputError
from gcs.logs import gathering, log_files, scanning, ulog_encoding
from gcs.logs.timeline import straighten
from gcs.logs.tlog import read_tlog
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import is_intact, read_header, reframe
from tests.logs.made import DECODERS, FLIGHTS, Flash, Telemetry, decoded, flash_flight, stamped, ulog_message
from tests.support.effort import share

EACH_FORMAT = pytest.mark.parametrize("kind", FLIGHTS)
PARTS = {kind: make() for kind, make in FLIGHTS.items()}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "misnamed.txt"

    def open_content(content):
        path.write_bytes(content)
        return open_log(path)

    return open_content


def test_telemetry_of_both_versions_signed_truncated_and_unknown():
    log = Telemetry()
    log.beat(0, 0, False)
    log.add(1, mav.MAVLink_attitude_message(7, 0.5, 0, 0, 0, 0, 0))
    log.add(2, mav.MAVLink_attitude_message(8, 1, 2, 3, 4, 5, 6), version=1)
    log.append(stamped(3, reframe(log[1][8:], signed=True) + b"\xfd" * 13))
    log.append(stamped(4, bytes((0xFD, 2, 0, 0, 0, 1, 1, 0x39, 0x30, 0x01, 9, 9, 0, 0))))
    for time in (5, 6, 7, 8, 9, 10):
        log.add(time, mav.MAVLink_attitude_message(9, 9, 0, 0, 0, 0, 0), Node(2, 154))
    found = decoded("tlog", b"".join(log))
    assert [table.key for table in found.tables] == ["ATTITUDE", "ATTITUDE[2,154]", "HEARTBEAT", "UNKNOWN_77881"]
    attitude = found.first("ATTITUDE")
    assert attitude.numbers("time_boot_ms", "roll", "yawspeed").tolist() == [[7, 0.5, 0], [8, 1, 6], [7, 0.5, 0]]
    assert (attitude.time.tolist(), attitude.unit("roll"), found.warnings) == ([1, 2, 3], "rad", [])
    assert found.first("HEARTBEAT").words("type") == ["MAV_TYPE_QUADROTOR"]


def test_every_message_of_the_dialect_has_a_layout():
    log = Telemetry()
    for number, kind in mav.mavlink_map.items():
        body = bytes((1, 0, 0, 0, 1, 1)) + number.to_bytes(3, "little") + b"\1"
        log.append(stamped(0, b"\xfd" + body + mav.x25crc(body + bytes([kind.crc_extra])).crc.to_bytes(2, "little")))
    found = {table.name: list(table.columns) for table in decoded("tlog", b"".join(log)).tables}
    assert found == {kind.msgname: kind.fieldnames for kind in mav.mavlink_map.values()}


def test_dataflash_units_and_instances():
    log = Flash(
        UNIT=("bZ", "Id,Label"),
        MULT=("bd", "Id,Mult"),
        FMTU=("BNN", "FmtType,UnitIds,MultIds"),
        RFND=("QBHc", "TimeUS,Instance,Dist,Height"),
    )
    for name, *values in (("UNIT", 115, b"s"), ("UNIT", 109, b"m"), ("MULT", 70, 1e-6), ("MULT", 66, 0.01)):
        log.add(name, *values)
    log.add("FMTU", 3, b"s#mm", b"F-BB")
    for instance in (2, 0, 2):
        log.add("RFND", 10, instance, 250, 250)
    *_, first, second, _ = decoded("dataflash", b"".join(log)).tables
    assert (first.key, second.key, len(second)) == ("RFND[0]", "RFND[2]", 2)
    assert [(first[name][0], first.unit(name)) for name in ("TimeUS", "Dist", "Height")] == [
        (10, "µs"),
        (250, "cm"),
        (2.5, "m"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_dataflash_as_text(opened, encoding):
    lines = [
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns",
        "FMT, 1, 17, GPS, QLc, TimeUS,Lat,HDop",
        "FMT, 2, 12, MODE, QM, TimeUS,Mode",
        "FMT, 3, 75, MSG, QZ, TimeUS,Message",
        "MODE, 1000000, Loiter",
        "GPS, 1500000, -35.3623714, 1.21",
        "GPS, 1600000, -35.36",
        "MSG, 2000000, one, two",
        "MODE, 2000000, 9",
    ]
    log = opened("\r\n".join(lines).encode(encoding))
    assert log.table("GPS").numbers("Lat", "HDop").tolist() == [[-35.3623714, 1.21]]
    assert [(event.time, event.text) for event in log.events] == [(0, "Loiter"), (1, "one, two"), (1, "Land")]
    assert log.warnings == ["skipped unreadable lines: 7 (1 in all)"]


def test_text_that_is_damaged_or_padded_loses_only_those_lines(opened):
    lines = [b"FMT, 1, 15, BAT, Qf, TimeUS,Volt,,", b"BAT, 1, 12,,,", b",,,", b"BAT, 2, 1" + bytes(99), b"BAT, 3, 11"]
    log = opened(b"\r\n".join(lines))
    assert (log.table("BAT")["Volt"].tolist(), log.warnings) == ([12, 11], ["skipped unreadable lines: 4 (1 in all)"])


def test_ulog_nested_padded_and_appended():
    def row(stamp, padding):
        return ulog_message("D", struct.pack("<HQ", 7, stamp) + struct.pack("<h2xf", 1, 2) * 2 + b"ab\0" + padding)

    body = ulog_message("F", b"outer:uint64_t timestamp;inner[2] parts;char[3] name;uint8_t[5] _padding0;")
    body += ulog_message("F", b"inner:int16_t a;uint8_t[2] _padding0;float b;")
    body += ulog_message("A", b"\1\7\0outer") + row(10, b"") + ulog_message("Z", b"newer") + row(20, bytes(5))
    body += row(25, b"")[:9]
    start = ulog_encoding.header(1)[:19]
    flags = struct.pack("<5Q", 0, 1, len(start) + 40 + len(body), 0, 0)
    content = start + flags + body + ulog_encoding.attachment("fault", b"x" * 5000) + row(30, b"")
    log = decoded("ulog", content)
    (table,) = log.tables
    assert (table.key, list(table["name"]), log.attachments("fault")) == ("outer[1]", ["ab"] * 3, [b"x" * 5000])
    assert (log.damage.size, log.damage.cut_at) == (9, None)
    assert table.numbers("timestamp", "parts[0].a", "parts[1].b").tolist() == [[10, 1, 2], [20, 1, 2], [30, 1, 2]]
    with pytest.raises(InputError, match="needs a newer reader"):
        decoded("ulog", start + struct.pack("<5Q", 0, 2, 0, 0, 0) + body)


@pytest.mark.parametrize("definition", [b"a:a inner;", b"a:float[99999] x;", b"a:float x;float x;", b"a:b[99999] x;"])
def test_a_senseless_ulog_format_costs_only_its_topic(definition):
    bad = [ulog_message("F", b"b:char[1] _padding;"), ulog_message("F", definition), ulog_message("A", b"\0\7\0a")]
    parts = PARTS["ulog"]
    assert decoded("ulog", b"".join(parts[:9] + bad + parts[9:])).counts == decoded("ulog", b"".join(parts)).counts


@EACH_FORMAT
@settings(max_examples=share(60))
@given(place=st.integers(20, 100), kept=st.integers(1, 4), noise=st.integers(0, 300), seed=st.integers(0, 99))
def test_a_damaged_stretch_costs_only_what_it_touches_and_is_named(kind, place, kept, noise, seed):
    parts = PARTS[kind]
    before, after = b"".join(parts[:place]), b"".join(parts[place + 1 :])
    junk = bytes(kept) + np.random.default_rng(seed).bytes(noise)
    log, without = decoded(kind, before + junk + after), decoded(kind, before + after)
    assert (log.damage.stretches, log.duration) == ([(len(before), len(junk))], without.duration)
    for ours, theirs in zip(log.tables, without.tables, strict=True):
        assert all(np.array_equal(ours[name], theirs[name]) for name in ours.fields)


@EACH_FORMAT
def test_a_log_cut_at_any_byte_gives_every_whole_message(kind):
    before, last = b"".join(PARTS[kind][:40]), PARTS[kind][40]
    for size in range(1, len(last)):
        log = decoded(kind, before + last[:size])
        assert log.counts == decoded(kind, before).counts
        assert log.warnings[0].startswith(f"skipped {size} unreadable byte")
        assert log.warnings[0].endswith(f": the file is cut short at byte {len(before):,}")


EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.binary(max_size=12)), min_size=1, max_size=8)


def edited(content, edits):
    for place, length, replacement in edits:
        at = int(place * len(content))
        content = content[:at] + replacement + content[at + (length if length % 2 else len(replacement)) :]
    return content


@settings(max_examples=share(60))
@given(edits=EDITS)
def test_the_replays_reader_finds_the_same_known_frames(edits):
    content = PARTS["tlog"][0] + edited(b"".join(PARTS["tlog"][1:]), edits)
    theirs = [frame for _, frame in read_tlog(io.BytesIO(content)) if is_intact(read_header(frame, 0), frame, 0)]
    ours = sorted(at for table in decoded("tlog", content).tables if table.fields for at in table.offsets.tolist())
    assert [content[at : at + read_header(content, at).size] for at in ours] == theirs


@EACH_FORMAT
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=share(45))
@given(edits=EDITS)
def test_any_damage_gives_a_report_or_one_line(opened, kind, edits):
    with contextlib.suppress(InputError):
        log = opened(edited(b"".join(PARTS[kind]), edits))
        assert all((np.diff(table.time, prepend=0, append=log.duration) >= 0).all() for table in log.tables)
        assert "</html>" in report(log)
        assert export(log, ".csv").startswith(b"time_s,")


@EACH_FORMAT
def test_progress_rises_and_can_cancel_and_windows_do_not_show(kind, monkeypatch):
    content, shares = b"".join(PARTS[kind]), []
    content = content[:1500] + bytes(range(256)) + content[1500:-3]
    whole = decoded(kind, content)
    monkeypatch.setattr("gcs.logs.content._WINDOW", 101)
    monkeypatch.setattr("gcs.logs.content._AHEAD", 300)
    log = decoded(kind, content, shares.append)
    assert (log.counts, log.warnings, shares[-1], shares) == (whole.counts, whole.warnings, 1, sorted(set(shares)))
    for ours, theirs in zip(log.tables, whole.tables, strict=True):
        assert np.array_equal(ours.time, theirs.time)
        assert all(ours.columns[name].tobytes() == theirs.columns[name].tobytes() for name in ours.columns)
    with pytest.raises(ZeroDivisionError):
        decoded(kind, content, lambda _: 1 / 0)


@EACH_FORMAT
def test_a_file_may_grow_but_not_shrink_while_it_is_read(kind, monkeypatch):
    content = b"".join(PARTS[kind])
    file = io.BytesIO(content)
    grown = DECODERS[kind](file, lambda _: file.seek(0, io.SEEK_END) + file.write(content))
    assert grown.counts == decoded(kind, content).counts
    with pytest.raises(InputError, match="shrank"):
        DECODERS[kind](file, lambda _: file.truncate(100))
    monkeypatch.setattr(gathering, "MAX_DECODED_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        decoded(kind, content)


def test_kinds_past_the_limit_are_skipped():
    log = Telemetry()
    for source in range(scanning.MAX_KINDS + 2):
        log.append(stamped(0, bytes((0xFD, 0, 0, 0, 0, *divmod(source, 256), 0x39, 0x30, 0x01, 0, 0))))
    found = decoded("tlog", b"".join(log))
    assert (len(found.tables), found.damage.size) == (scanning.MAX_KINDS, 2 * len(log[0]))


@pytest.mark.parametrize(
    ("stamps", "times", "restarts"),
    [
        ([10, 0, 10.5, 0], [0, 0, 0.5, 0.5], []),
        ([0, 10, 20, 30], [0, 0, 10, 20], []),
        ([10, 10.5, 900, 11, 2, 11.5, 12], [0, 0.5, 0.5, 1, 1, 1.5, 2], []),
        ([10, 10.9, 10, 11.75, 10.25, 10.25, 10.25], [0, 0, 0, 0, 0.25, 0.25, 0.25], []),
        ([1e9, 10, 11, 1e9], [0, 0, 1, 1], []),
        ([50, 51, 3, 4, 5], [0, 1, 2, 3, 4], [2]),
        ([50, 51, 52, 53, 1e9, 1e9 + 1], [0, 1, 2, 3, 4, 5], [4]),
    ],
    ids=["missing", "sparse", "wild and stale", "a little ahead", "wild ends", "reboot", "clock set"],
)
def test_one_time_line(stamps, times, restarts):
    found = np.array(stamps) * 1e6
    assert (straighten(found)[1], found.tolist()) == (restarts, times)


def test_a_reboot_is_joined_and_told(opened):
    log = opened(b"".join(flash_flight()) * 2)
    assert (log.duration, log.counts["ATT"], log.table("ATT").time[21]) == (5, 42, 3)
    assert log.warnings == ["the log's clock starts anew at 3.0 s; the parts are joined"]


def test_a_tlog_is_known_without_its_start_and_with_a_dataflash_log_inside(opened):
    log = Telemetry()
    for time in range(5):
        log.add(time, mav.MAVLink_log_data_message(1, 0, 89, PARTS["dataflash"][0] + b"\0"))
    assert opened(b"".join(log)).counts == {"LOG_DATA": 5}
    assert opened(b"".join(PARTS["tlog"])[11:]).counts["ATTITUDE"] == 51


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "the file is empty"),
        (b"shopping list", "not a flight log"),
        (bytes(range(256)) * 20, "not a flight log"),
        (ulog_encoding.MAGIC, "ends within its header"),
        (ulog_encoding.header(0), "a ULog file without one readable message"),
        (bytes(10_001), "larger than the limit"),
    ],
    ids=range(6),
)
def test_bad_input_is_named(opened, content, complaint, monkeypatch):
    monkeypatch.setattr(log_files, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match=f"misnamed.txt: .*{complaint}"):
        opened(content)
