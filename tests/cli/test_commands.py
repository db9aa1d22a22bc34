import csv
import json
import os
import signal
import struct
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from pymavlink import mavutil

from gcs.cli import qt_libraries
from gcs.station import Station
from gcs.storage import resource
from tests.support.effort import thorough
from tests.support.processes import GCS, eventually, free_port, gcs, running

EXAMPLE = resource("missions", "example.plan")
NO_DISPLAY = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def without_display():
    return {name: value for name, value in os.environ.items() if name not in NO_DISPLAY}


def test_the_headless_demo_reaches_every_waypoint_and_lands():
    done = gcs("demo", "--headless", "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["waypoints"], report["reached"], report["landed"]) == (0, 5, 5, True)
    log = mavutil.mavlogfile(report["log"])
    counts = Counter(message.get_type() for message in iter(log.recv_msg, None))
    log.close()
    assert (counts["MISSION_ITEM_REACHED"], counts["BAD_DATA"]) == (8, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_demo_says_so_and_still_takes_its_screenshot(tmp_path):
    done = gcs("demo", "--screenshot", tmp_path / "a.png", "--speed", 10, "--json", env=without_display())
    assert done.stderr == "There is no display, so the demo flies headless.\n"
    assert json.loads(done.stdout)["landed"]
    picture = (tmp_path / "a.png").read_bytes()
    assert (picture[:4], struct.unpack(">II", picture[16:24])) == (b"\x89PNG", (1280, 720))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_killed_demo_takes_its_simulator_along():
    with running([*GCS, "demo", "--headless", "--speed", 1], stderr=subprocess.PIPE, text=True) as demo:
        assert any("Armed" in line for line in demo.stderr)
        (simulator,) = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
        demo.kill()

    def has_ended():
        try:
            return Path(f"/proc/{simulator}/stat").read_text().split()[2] == "Z"
        except OSError:
            return True

    eventually(has_ended)


def simulator(link, *options):
    return running([*GCS, "sim", "--link", link, *options])


def test_fly_over_tcp_on_the_hexa():
    port = free_port(1)
    with simulator(f"tcpin:127.0.0.1:{port}", "--speed", 20, "--airframe", "hexa", "--world", "windy"):
        done = gcs("fly", EXAMPLE, "--link", f"tcp:127.0.0.1:{port}")
    assert (done.returncode, done.stdout[:35]) == (0, "Reached 5 of 5 waypoints and landed")


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_interrupting_a_flight_orders_the_vehicle_home():
    link = f"127.0.0.1:{free_port()}"
    with simulator(f"udpin:{link}", "--speed", 3), Station() as watcher:
        watcher.connect(f"udpout:{link}")
        vehicle = watcher.wait_for_vehicle(120)
        hearing = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}  # a background job ignores it
        with running([*GCS, "fly", EXAMPLE, "--link", f"udpout:{link}"], **hearing) as fly:
            eventually(lambda: vehicle.mission.current == 3 and vehicle.flying_mission)
            fly.send_signal(signal.SIGINT)
            assert fly.wait(20) == 130
        eventually(lambda: vehicle.state.status.mode == "Return", 2)


@thorough
def test_a_parameter_survives_a_restart_of_the_simulator(home):
    link = f"127.0.0.1:{free_port()}"
    with Station() as station:
        station.connect(f"udpin:{link}")
        with simulator(f"udpout:{link}") as first:
            vehicle = station.wait_for_vehicle(120)
            vehicle.parameters.write("NAV_SPEED", 7.25).result()
            eventually((home / "sim/quad-1/parameters.json").exists)
            first.kill()
        with simulator(f"udpout:{link}"):
            assert vehicle.parameters.read("NAV_SPEED").result() == 7.25


def test_a_background_job_still_ends_on_sigterm():
    command = [*GCS, "log", "list", "--link", f"udpin:127.0.0.1:{free_port()}"]
    deaf = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_IGN), "stderr": subprocess.PIPE}
    with running(command, **deaf) as process:
        process.stderr.readline()
        process.terminate()
        assert process.wait(10) == 130


def test_a_scenario_writes_its_table(tmp_path):
    done = gcs("scenario", "mocap-square", "--seed", 1, "-o", tmp_path / "run.csv", "--json")
    with (tmp_path / "run.csv").open() as file:
        rows = list(csv.DictReader(file))
    axes = ["n", "e", "d", "vn", "ve", "vd", "yaw"]
    assert list(rows[0]) == ["t", *(f"{kind}_{axis}" for kind in ("true", "est", "ref") for axis in axes)]
    worst = max(abs(float(row["true_d"]) - float(row["ref_d"])) for row in rows)
    assert json.loads(done.stdout)["max_vertical_error_m"] == pytest.approx(worst, abs=1e-4)


def test_mission_info_is_strict_json():
    result = json.loads(gcs("mission", "info", EXAMPLE, "--json").stdout, parse_constant=pytest.fail)
    assert result["home"] == {"lat": 47.397742, "lon": 8.545594, "alt": 488}
    assert result["items"][0]["params"] == [0, 0, 0, None]
    assert result["length_m"] == pytest.approx(172.1, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fly", "nowhere.plan", "--link", "udp::1"], "nowhere.plan: No such file"),
        (["fly", EXAMPLE, "--link", "radio"], "link radio: not a link"),
        (["fly", EXAMPLE], "--link"),
        (["sim", "--link", "udpout::1", "--world", "mars"], "mars: no such world"),
        (["sim", "--link", "udpout::1", "--speed", "nan"], "--speed"),
        (["scenario", "loop"], "loop: no such scenario"),
        (["scenario", "gps-hover", "--seed", "-1"], "--seed"),
        (["scenario", "gps-hover", "-o", "no/folder.csv"], "does not exist"),
        (["demo", "--headless", "--screenshot", "."], "is a folder"),
        (["--link", "gone.tlog"], "gone.tlog: No such file"),
        (["hover"], "No such command"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(arguments, cause, tmp_path):
    done = gcs(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_help_loads_nothing_heavy():
    script = "import sys, gcs.cli.main; print(*{'numpy', 'numba', 'pymavlink', 'PySide6'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""


@pytest.mark.skipif(sys.platform != "linux", reason="Qt's wheels are complete elsewhere")
def test_a_missing_qt_library_gives_the_line_that_installs_it(monkeypatch, capsys):
    monkeypatch.setattr(qt_libraries, "_loads", lambda library: "cursor" not in library)
    monkeypatch.setattr(qt_libraries.shutil, "which", lambda _: None)
    assert not qt_libraries.install()
    assert capsys.readouterr().err.endswith("sudo apt-get install -y libxcb-cursor0\n")
