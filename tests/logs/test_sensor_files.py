"""The readers behind `gcs estimate`."""

import contextlib
import io
import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gcs.analysis.accuracy import differences
from gcs.analysis.replay import Replay
from gcs.errors import InputError
from gcs.logs import log_files, sensor_log, ulog_encoding
from gcs.logs.sensor_files import read_sensor_log
from gcs.logs.sensor_log import in_order
from gcs.onboard.recorder import Recorder
from tests.onboard.conftest import Flight
from tests.support.effort import share

HEADER = "t,gx,gy,gz,ax,ay,az,mx,my,mz"
ROWS = [f"0.0{n},0.5,-0.25,0.125,0.1,0.2,-9.8,20.5,1.5,40.5" for n in range(1, 5)]
TABLE = "\n".join([HEADER, *ROWS, ""])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "no-suffix"

    def read_content(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sensor_log(path)

    return read_content


def numbers(log):
    return np.column_stack((log.time, log.gyro, log.accel, log.compass.values))


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", "   "),
        TABLE.replace(",", " , "),
        TABLE.replace("\n", ",\n"),
        "My walk\n\n# " + TABLE.upper() + ",,,\n# the end\n",
        "\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in (HEADER, *ROWS)),
        "\n".join(",".join(["note", *reversed(line.split(","))]) for line in (HEADER, *ROWS)),
        TABLE.replace(HEADER, "Time (s),gyro_x,gyro_y,gyro_z,Acc X [m/s^2],Acc Y,Acc Z,MagX,MagY,MagZ"),
        "\n".join(ROWS),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, saved):
    assert np.array_equal(numbers(read(saved)), np.loadtxt(ROWS, delimiter=","))


def test_units_in_the_header_are_honoured(read):
    log = read("t (ms),gx (deg/s),gy,gz,ax_g,ay_g,az_g\n10,180,90,0,0,0,-1\n20,0,0,0,0,0,-1")
    assert [*log.time, *log.gyro[0], log.accel[0, 2]] == pytest.approx([0.01, 0.02, math.pi, math.pi / 2, 0, -9.80665])


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "empty"),
        ("shopping list", "not a log of sensors"),
        (HEADER, "no gyro and accelerometer samples"),
        (TABLE.replace("gz", "other"), "line 1: no column gz"),
        (TABLE.replace(",mz", ",mz,gyro_x"), "line 1: two columns mean gx"),
        (TABLE.replace("gx", "gx (rpm)"), r"line 1: the unit in 'gx \(rpm\)' is unknown"),
        (TABLE.replace(".", ","), "line 2: 20 cells under 10 headings; is there a decimal comma"),
        (TABLE.replace("0.5,-", "abc,-"), "line 2: gx 'abc' is not a number"),
        (TABLE.replace(",", ";").replace("0.125", "1,250"), "line 2: gz '1,250' is ambiguous"),
        (TABLE.replace("-9.8", "-1.0"), "accelerometer mostly reads 1.02.*name the unit"),
        (TABLE.replace("0.125", "90"), "gyro often reads 90.*name the unit"),
        (TABLE.replace("\n0.0", "\n"), "time rises by 1 a row.*name the unit"),
        ("\n".join([HEADER, *reversed(ROWS)]), "time runs backwards"),
        (b"PK\x03\x04 and no more", "the archive cannot be read"),
        (ulog_encoding.MAGIC, "a ULog file that cannot be read"),
        (ulog_encoding.header(0), "without readable sensor_combined"),
        (ulog_encoding.header(0) + b"\xff" * 50, "without readable"),
        (b"\xa3\x95\x80", "without IMU messages"),
    ],
)
def test_bad_input_is_named(read, content, complaint):
    with pytest.raises(InputError, match=f"no-suffix: .*{complaint}"):
        read(content)


def test_damage_in_a_table_is_skipped_and_named(read):
    log = read("\n".join([HEADER, ROWS[0], ROWS[1].replace("0.125", "\x1b[2J"), ROWS[2][:-13] + ",,", ROWS[3][:20]]))
    assert (len(log.time), np.isnan(log.gyro).sum(), log.compass.rows.tolist()) == (3, 1, [0, 1])
    assert log.warnings == [r"skipped line 3: gz '\x1b[2J' is not a number, and 1 more like it"]


def test_a_spreadsheets_error_is_no_comment(read):
    log = read("\n".join([HEADER, ROWS[0], "#REF!," + ROWS[1].partition(",")[2], "# a remark", ROWS[2], ROWS[3]]))
    assert (len(log.time), log.warnings) == (3, ["skipped line 3: t '#REF!' is not a number"])


def test_limits_on_size(read, monkeypatch):
    monkeypatch.setattr(sensor_log, "MAX_SAMPLES", 3)
    with pytest.raises(InputError, match="more than the limit of 3 samples"):
        read(TABLE)
    monkeypatch.setattr(log_files, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(TABLE)


def archive(**changes):
    arrays = {"t": np.arange(3) / 100, "gyr": np.zeros((3, 3)), "acc": np.tile((0, 0, 9.8), (3, 1))} | changes
    np.savez(file := io.BytesIO(), **{name: array for name, array in arrays.items() if array is not None})
    return file.getvalue()


def test_the_reference_of_an_archive_is_turned_from_enu_and_masked(read):
    enu = Rotation.random(3, rng=0)
    attitude = read(archive(quat_ref=enu.as_quat(scalar_first=True), movement=[False, True, True])).tracks[0].attitude
    east, north, up = enu[1:].apply((1, 2, 3)).T
    assert attitude.rows.tolist() == [1, 2]
    assert np.allclose(Rotation.from_quat(attitude.values, scalar_first=True).apply((1, 2, 3)).T, (north, east, -up))


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"gyr": None}, "without the arrays gyr"),
        ({"acc": np.zeros((2, 3))}, r"array acc: its shape is \(2, 3\), not \(3, 3\)"),
        ({"t": np.array([0, math.nan, 1])}, "array t: element 1"),
        ({"gyr": np.array([print], object)}, "array gyr cannot be read"),
    ],
)
def test_a_bad_archive_is_named(read, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        read(archive(**changes))


def dataflash():
    """In today's layout, where the instances of a sensor share a type of message."""
    kinds = {
        "IMU": ("QBfffffff", "<QB7f", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,T"),
        "MAG": ("QBhhh", "<QB3h", "TimeUS,I,MagX,MagY,MagZ"),
        "GPS": ("QBBHBcLLefff", "<QBBHBh3i3f", "TimeUS,I,Status,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ"),
        "ATT": ("QccC", "<QhhH", "TimeUS,Roll,Pitch,Yaw"),
    }
    parts = [
        b"\xa3\x95\x80" + struct.pack("BB4s16s64s", kind, 3 + struct.calcsize(packed), *map(str.encode, (name, *texts)))
        for kind, (name, (codes, packed, columns)) in enumerate(kinds.items())
        for texts in [(codes, columns)]
    ]
    for stamp in range(10**6, 2 * 10**6, 20_000):
        for name, *values in (
            ("IMU", 0, 0, 0, 0.5, 0, 0, -9.75, 45),
            ("IMU", 1, 9, 9, 9, 9, 9, 9, 45),
            ("MAG", 0, 0, -200, 400),
            ("GPS", 0, 3, 2400, 12, 80, 473977420, 85455940, 48800, 2, 90, -1),
            ("ATT", 0, 0, 9000),
        ):
            parts.append(b"\xa3\x95" + bytes([list(kinds).index(name)]) + struct.pack(kinds[name][1], stamp, *values))
    return b"".join(parts)


def test_dataflash_of_today(read):
    log = read(dataflash())
    assert (len(log.time), log.time[0], log.gyro[-1].tolist(), log.warnings) == (50, 1.0, [0, 0, 0.5], [])
    assert log.compass.values[0] == pytest.approx([0, -20e-6, 40e-6])
    assert log.gps.values[0, :8] == pytest.approx([47.397742, 8.545594, 488, 0, 2, -1, 12, 1.6])
    assert log.tracks[0].attitude.values[0] == pytest.approx([math.sqrt(0.5), 0, 0, math.sqrt(0.5)])


def test_damage_in_dataflash_costs_only_the_messages_that_it_touches(read):
    whole = dataflash()
    at = whole.index(b"\xa3\x95\x00", 3000)
    log = read(whole[: at + 10] + whole[at + 25 : -5])
    assert log.warnings == [
        f"skipped 37 unreadable bytes in 2 stretches, the first at byte {at:,}; "
        f"the file is cut short at byte {len(whole) - 32:,}"
    ]
    assert (len(log.time), np.ptp(log.gyro, axis=0).max()) == (49, 0)


def test_px4_gps_of_today_and_a_barometer_of_old(read):
    imu = "float[3] gyro_rad; float[3] accelerometer_m_s2; float baro_timestamp_relative; float baro_alt_meter"
    gps = "latitude_deg longitude_deg altitude_msl_m vel_n_m_s vel_e_m_s vel_d_m_s satellites_used eph time_utc_usec"
    gps = "; ".join(f"double {name}" for name in [*gps.split(), "fix_type"])
    topics = [ulog_encoding.Topic(0, "sensor_combined", imu), ulog_encoding.Topic(1, "sensor_gps", gps)]
    parts = [ulog_encoding.header(0), *(t.definition for t in topics), *(t.subscription for t in topics)]
    parts += [topics[0].one(4000 * n, (0, 0, 0, 0, 0, -9.8, -4000 * (n % 5), 1000)) for n in range(5, 15)]
    parts += [topics[1].one(21_000 + fix, (47, 8, 500, 1, 2, 3, 9, 1, 2e15, fix)) for fix in (2, 3)]
    log = read(b"".join(parts))
    assert (log.barometer.rows.tolist(), log.barometer.values[0, 0]) == ([0, 5], pytest.approx(89875, abs=1))
    assert (log.gps.rows.tolist(), log.gps.values[:, 6].tolist()) == ([1, 1], [0, 9])


@pytest.fixture(scope="module")
def own_log(tmp_path_factory):
    folder, flown = tmp_path_factory.mktemp("own"), Flight()
    flown.simulation.run_until_ready()
    recorder = Recorder(flown.agent, folder, flown.truth)
    flown.armed().run(0.3)
    recorder.close()
    return next(folder.iterdir()).read_bytes()


def test_a_cut_ulog_says_so(read, own_log):
    log = read(own_log[:-1000])
    assert 70 < len(log.time) < 75
    assert "the file is cut short" in log.warnings[0]


def test_a_snapshot_that_does_not_fit_is_not_used(read, own_log):
    at = own_log.index(b"perch_estimator") + 100
    warnings = Replay(read(own_log[:at] + b"damage" + own_log[at + 6 :])).run({}).warnings
    assert "the logged state of the estimator does not fit this one, which starts afresh" in warnings


def test_a_wild_time_stamp_costs_one_sample():
    time = np.arange(100) / 100
    time[[0, 30, 60, 70]] = (1e9, 1e9, -1e9, 0.5)
    assert np.flatnonzero(~in_order(time)).tolist() == [0, 30, 60, 70]


EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.binary(max_size=12)), min_size=1, max_size=6)


@pytest.mark.parametrize("kind", ["table", "archive", "dataflash", "ulog"])
@settings(max_examples=share(120))
@given(edits=EDITS)
def test_any_damage_gives_an_estimate_or_one_line(read, own_log, kind, edits):
    content = {"table": TABLE.encode(), "archive": archive(), "dataflash": dataflash(), "ulog": own_log}[kind]
    for place, length, replacement in edits:
        at = int(place**2 * len(content))  # the definitions are at the start
        content = content[:at] + replacement + content[at + (length if length % 2 else len(replacement)) :]
    with contextlib.suppress(InputError):
        log = read(content)
        estimate = Replay(log).run({})
        assert len(estimate.table) == len(log.time)
        assert all(math.isfinite(e.value) for track in log.tracks for e in differences(log, estimate, track).errors())
