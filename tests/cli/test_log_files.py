"""`gcs log info`, `export` and `report`. Only the first is a process: each start costs a second."""

import csv
import json
import re
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from gcs.analysis.flight import csv_export
from gcs.cli.log import app
from gcs.errors import InputError
from gcs.formats.svg_chart import Line, bar_chart, histogram, line_chart
from tests.logs.made import indoor_flight, telemetry_flight
from tests.support.processes import gcs

TEXT = "=1+1 <script>alert(1)</script>"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a&b.tlog").write_bytes(b"".join(telemetry_flight(TEXT.encode())))
    (tmp_path / "room.ulg").write_bytes(b"".join(indoor_flight())[:-3])
    return tmp_path


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def exported(folder, *options):
    run("export", "a&b.tlog", "-o", "out.CSV", *options)
    return list(csv.DictReader((folder / "out.CSV").read_text("utf-8").splitlines()))


def test_info(folder):
    done = gcs("log", "info", folder / "room.ulg", "--json")
    result = json.loads(done.stdout)
    assert result["messages"] == {"trajectory_setpoint": 41, "vehicle_local_position": 41, "vehicle_status": 40}
    assert (result["duration_s"], result["skipped_bytes"], done.returncode) == (4, 12, 0)
    assert "cut short" in result["warnings"][0] in done.stderr
    assert "ATTITUDE.roll  rad\n" in run("info", "a&b.tlog", "--fields")


def test_the_default_table(folder):
    rows = exported(folder)
    assert (len(rows), rows[15]["mode"], rows[15]["armed"], rows[-1]["mode"]) == (51, "Loiter", "1", "Land")
    numbers = [float(rows[15][name]) for name in ("time_s", "lat", "north_m", "roll_deg", "voltage_v")]
    assert numbers == pytest.approx([3, 47.000054, 6, 5.73, 11.1], rel=1e-3)


def test_chosen_columns_lose_no_sample_and_text_stays_text(folder):
    rows = exported(
        folder, "-f", "STATUSTEXT", "-f", "-SYS_STATUS.voltage_battery", "-f", "ATTITUDE.roll", "--from", "3"
    )
    assert (len(rows), rows[0]["STATUSTEXT.text"], rows[1]["STATUSTEXT.text"]) == (36, f"'{TEXT}", "")
    assert (rows[0]["STATUSTEXT.severity"], rows[0]["ATTITUDE.roll"]) == ("MAV_SEVERITY_WARNING", "0.1")
    assert [row["'-SYS_STATUS.voltage_battery"] for row in rows[:2]] == ["-11100.0", ""]


def test_a_rate_holds_the_latest_value(folder):
    rows = exported(folder, "-f", "SYS_STATUS.voltage_battery", "--rate", "2", "--to", "1")
    assert [list(row.values()) for row in rows] == [["0.000000", "12000"], ["0.500000", "12000"], ["1.000000", "11700"]]


def test_the_path_for_maps():
    run("export", "a&b.tlog", "-o", "out.gpx")
    run("export", "a&b.tlog", "-o", "out.kml")
    points = ElementTree.parse("out.gpx").findall(".//{*}trkpt")
    assert (len(points), points[0].attrib) == (51, {"lat": "47.0000000", "lon": "8.0000000"})
    assert [child.text for child in points[1]] == ["510.00", "2023-11-14T22:13:20.200Z"]
    kml = ElementTree.parse("out.kml")
    places = kml.findtext(".//{*}LineString/{*}coordinates").split()
    assert (len(places), places[0], kml.findtext(".//{*}name")) == (51, "8.0000000,47.0000000,510.00", "a&b.tlog")


def test_the_report_stands_alone_and_escapes_the_vehicles_words(folder):
    result = json.loads(run("report", "a&b.tlog", "--json"))
    page = (folder / "a&b.html").read_text("utf-8")
    assert (result["output"], result["verdicts"]["Battery"]) == ("a&b.html", "Poor")
    assert not re.search(r"<script|<link|<img|href=|src=|url\(|https?:", page)
    assert "&lt;script&gt;" in page
    assert "nothing from a GPS receiver" in page
    assert len([ElementTree.fromstring(chart) for chart in re.findall("<svg.*?</svg>", page)]) == 6


@pytest.mark.parametrize("values", [[], [float("nan")], [3], [1e9, 1e9], [-1, 2, float("inf"), 1e300]], ids=str)
def test_charts_take_any_numbers(values):
    lines = [Line("<a>", range(len(values)), values)]
    for chart in (
        line_chart(lines, "&", "", to_scale=True),
        histogram(values, "<"),
        bar_chart(list(map(str, range(len(values)))), values, "", ""),
    ):
        assert ElementTree.fromstring(chart).tag == "svg"
        assert not re.search("nan|inf", chart)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("info absent.bin", "absent.bin: No such file"),
        ("export room.ulg -o out.xlsx", "out.xlsx: the name must end in .csv"),
        ("export room.ulg -o out.kml", "room.ulg: no latitude and longitude in the log"),
        ("export room.ulg -o out.csv -f vehicle_status.nav", "column 1: vehicle_status has no field 'nav'"),
        ("export room.ulg -o out.csv --from 5", "the log runs from 0 to 4.0 s"),
        ("export room.ulg -o out.csv --rate 0", "the rate must be above 0"),
        ("export room.ulg -o out.csv --rate 1e12", f"limit of {csv_export.MAX_CELLS:,} cells"),
        ("export a&b.tlog -o out.gpx -f ATTITUDE", "holds the path alone"),
        ("report room.ulg -o room.ulg", "that is the log itself"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(folder, arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        run(*arguments.split())
    assert not list(folder.glob("out.*"))
