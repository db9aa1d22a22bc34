"""The two records of one flight: the autopilot's own log, and the station's."""

import json

import pytest

from gcs.analysis.flight.findings import findings
from gcs.analysis.flight.log import open_log
from gcs.mavlink.dialect import mav
from gcs.station import Station
from tests.interop.test_autopilots import HOME
from tests.interop.test_tuning import take_off
from tests.support.processes import eventually, gcs


def hop(address):
    """Gives the station's log, and the height of the hover."""
    with Station() as station:
        connection = station.connect(address)
        vehicle = station.wait_for_vehicle()
        state = vehicle.state
        take_off(vehicle)
        eventually(lambda: abs(state.position.velocity[2]) < 0.1)
        height = state.position.height
        vehicle.land().result()
        eventually(lambda: not state.status.armed and state.status.system_state == mav.MAV_STATE_STANDBY, 60)
    return connection.log, height


def test_both_logs_of_a_flight_are_read_whole_and_reported(autopilot, request, tmp_path):
    is_px4 = request.node.callspec.id == "px4"
    address, onboard = autopilot(HOME, speed=4, **{"logging": True} if is_px4 else {}), tmp_path / "onboard"
    telemetry, height = hop(address)
    pulled = gcs("log", "pull", "--link", address, "-o", onboard)
    assert pulled.returncode == 0, pulled.stderr
    (original,) = tmp_path.glob("log/*/*.ulg" if is_px4 else "logs/*.BIN")
    assert original.read_bytes().startswith(onboard.read_bytes())  # ArduCopter logs on for a while after disarming

    unsent = {"Vibration"} if is_px4 else set()
    for path, kind, may_lack in ((telemetry, "tlog", unsent), (onboard, "ULog" if is_px4 else "DataFlash", {"Link"})):
        log = open_log(path)
        assert (log.format, len(log.armed)) == (kind, 1)
        # ArduCopter writes whole blocks, so its own file ends inside a message, which has at most 255 bytes.
        last_message = path.stat().st_size - (255 if kind == "DataFlash" else 0)
        assert [stretch for stretch in log.damage.stretches if stretch.start < last_message] == []
        figures = {figure.name: figure.value for finding in findings(log) for figure in finding.figures}
        assert figures["Range of height"] == pytest.approx(height, abs=1.5)

        page = tmp_path / f"{kind}.html"
        reported = gcs("log", "report", path, "-o", page, "--json")
        assert reported.returncode == 0, reported.stderr
        verdicts = json.loads(reported.stdout)["verdicts"]
        assert {topic for topic, verdict in verdicts.items() if verdict == "No data"} <= may_lack
        assert all(topic in page.read_text() for topic in verdicts)
