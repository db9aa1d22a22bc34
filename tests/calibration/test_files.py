"""Tables as people save them, and flight logs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcs.calibration.files import MAX_TABLE_BYTES, read_samples
from gcs.calibration.table import MAX_LINES
from gcs.errors import InputError
from gcs.logs.sensor_files import read_sensor_log
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Encoder
from tests.calibration.synthetic import cloud

FIELD = cloud(np.random.default_rng(0), 200).round(2)
OTHER = np.random.default_rng(1).normal(0, 1, (200, 3)).round(2)
CLOCK = np.arange(200)[:, None] / 50


def table(*blocks, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in np.hstack(blocks).tolist())


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "samples.txt"

    def read(content, columns=None, sensor="mag"):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_samples(path, sensor, columns)

    return read


@settings(max_examples=60)
@given(
    separator=st.sampled_from([",", ", ", ";", "; ", "\t", " ", "   ", "|"]),
    comma=st.booleans(),
    quote=st.booleans(),
    header=st.booleans(),
    title=st.sampled_from(["", "Fs,50.00\n", "Compass run 3; day 2\n\n", "# 1 2 3\n", "sep=;\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_a_table_reads_the_same_however_it_was_saved(read, separator, comma, quote, header, title, end, encoding):
    rows = [["time (s)", "x (µT)", "y (µT)", "z (µT)"]] * header + np.hstack((CLOCK, FIELD)).astype(str).tolist()
    quote |= comma and "," in separator
    cells = [[cell.replace(".", ",") if comma else cell for cell in row] for row in rows]
    text = title + end.join(separator.join(f'"{cell}"' if quote else cell for cell in row) for row in cells)
    samples = read(text.encode(encoding))
    assert (samples.values.tolist(), samples.columns, samples.warnings) == (FIELD.tolist(), (1, 2, 3), ())


@pytest.mark.parametrize(
    "text",
    [
        "gx,gy,gz,mx,my,mz\n" + table(OTHER, FIELD),
        "# AccX AccY AccZ MagX MagY MagZ\n" + table(OTHER, FIELD, separator=" "),
        "Magnetic field z (µT),Magnetic field y (µT),Magnetic field x (µT)\n" + table(FIELD[:, ::-1]),
        "xgyro,ygyro,zgyro,xmag,ymag,zmag\nrad/s,rad/s,rad/s,mG,mG,mG\n" + table(OTHER, FIELD),
        "X_uncal,Y_uncal,Z_uncal,X_bias,Y_bias,Z_bias\n" + table(FIELD, OTHER),
        "x,y,z,gyro_x,gyro_y,gyro_z\n" + table(FIELD, OTHER),
        table(CLOCK, FIELD, np.ones((200, 3))),
        "#DIV/0!" + table(CLOCK, FIELD).removeprefix("0.0"),
        table(FIELD, 20 + OTHER[:, :1]),
        table(np.full((200, 1), "mag"), FIELD),
        table(FIELD).replace("\n", ",\n"),
        table(FIELD).replace("\n", "  # still\n", 3),
        "".join(f"12:00:01.250 -> {tuple(row)}\n" for row in FIELD.tolist()),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_the_columns_are_found_where_that_is_safe(read, text):
    assert read(text).values.tolist() == FIELD.tolist()


def test_gaps_and_a_cut_last_line_are_skipped_and_counted(read):
    samples = read("x,y,z\n" + table(FIELD) + "nan,nan,nan\n1,,3\n1,2,-\n4,5,6e")
    assert samples.values.tolist() == FIELD.tolist()
    assert samples.warnings == (
        "skipped line 205: column 2 '6e' is not a number",
        "skipped 3 of 203 rows, which lack a finite number",
    )


def test_named_columns_overrule_the_header(read):
    assert read("ax,ay,az,mx,my,mz\n" + table(FIELD, OTHER), (2, 1, 0)).values.tolist() == FIELD[:, ::-1].tolist()


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (table(OTHER, FIELD), None, "ambiguous.*--columns"),
        ("mx,my,mz,mag2_x,mag2_y,mag2_z\n" + table(FIELD, FIELD), None, "0,1,2 or 3,4,5.*--columns"),
        ("ax,ay,az\n" + table(FIELD), None, "names no magnetometer.*--columns"),
        (table(FIELD), (1, 2, 3), "no column 3"),
        ("x,y,z\n" + table(FIELD).replace(".", ","), None, "decimal comma"),
        ("980;1,200;-3,400\n" * 50, None, "line 1: column 1 '1,200' is ambiguous"),
        (table(FIELD) + "a,b,c\n" * 50, None, "line 201: column 0 'a' is not a number"),
        (table(FIELD[:, :2]), None, "three or more numbers"),
        ("nan nan nan\n" * 50, None, "finite"),
        ("\n \n", None, "empty"),
        (b"\x01\x02\0\0\0", None, "not a text file"),
        ("1 " * 2000, None, "line 1: longer than"),
        ("\n" * (MAX_LINES + 1), None, "500,000 lines"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_doubtful_table_is_refused_with_the_place_and_the_cause(read, text, columns, message):
    with pytest.raises(InputError, match=rf"samples\.txt: .*{message}"):
        read(text, columns)


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_samples(tmp_path / "huge.csv", "mag")


@pytest.mark.filterwarnings("error")
@given(st.lists(st.sampled_from([*'1234,,,;; \t\n\n."#-e([xyz', "nan", "1e999", "1,2,3\n", "4 5 6 7\n"]), max_size=80))
def test_any_text_gives_finite_samples_or_a_reason(read, pieces):
    try:
        values = read("".join(pieces)).values
    except InputError:
        return
    assert (values.shape[1], np.isfinite(values).all()) == (3, True)


def tlog(*sent):
    return b"".join((1_700_000_000_000_000).to_bytes(8, "big") + Encoder(node).encode(each) for node, each in sent)


@pytest.mark.parametrize(
    "message",
    [
        mav.MAVLink_raw_imu_message(0, 1, 2, 3, 0, 0, 0, 4, 5, 6),
        mav.MAVLink_scaled_imu_message(0, 1, 2, 3, 0, 0, 0, 4, 5, 6),
        mav.MAVLink_highres_imu_message(0, 1, 2, 3, 0, 0, 0, 4, 5, 6, 0, 0, 0, 0, 0),
    ],
    ids=lambda message: message.get_type(),
)
def test_a_telemetry_log_gives_the_first_sensor_of_its_one_vehicle(read, message):
    second = mav.MAVLink_raw_imu_message(0, *[9] * 9, id=1)
    content = tlog((Node(1, 1), message), (Node(1, 1), second), (Node(1, 1), second))
    assert [read(content, sensor=name).values.tolist() for name in ("accel", "mag")] == [[[1, 2, 3]], [[4, 5, 6]]]
    with pytest.raises(InputError, match="systems 1, 2"):
        read(content + tlog((Node(2, 1), message)))
    with pytest.raises(InputError, match="leave out --columns"):
        read(content, (0, 1, 2))


def test_a_telemetry_log_without_sensors_names_the_messages_it_needs(read):
    with pytest.raises(InputError, match="without RAW_IMU"):
        read(tlog((Node(1, 1), mav.MAVLink_heartbeat_message(2, 3, 0, 0, 0, 3))))


@pytest.mark.parametrize("name", ["ardupilot_copter_erle_218.bin", "px4_sitl_flight.ulg"])
def test_flight_logs_give_si_units_and_warn_that_they_are_corrected_already(data, name):
    samples = read_samples(data / "logs" / name, "mag")
    assert np.array_equal(samples.values, read_sensor_log(data / "logs" / name).compass.values)
    assert (samples.unit, "already corrected" in samples.warnings[-1]) == ("T", True)
