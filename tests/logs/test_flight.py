"""Events, standard signals and verdicts, which are the same whatever the format."""

import math
import struct

import numpy as np
import pytest

from gcs.analysis.flight.findings import Figure, Verdict, findings
from gcs.analysis.flight.log import open_log
from gcs.analysis.flight.signals import ANGLES, Signal
from gcs.mavlink import perch
from gcs.mavlink.dialect import mav
from gcs.mavlink.text import Notice, Severity, text_messages
from gcs.onboard.recorder import Recorder
from tests.logs.made import FLIGHTS, START, Flash, Telemetry, flight
from tests.onboard.conftest import Flight


def made(kind):
    return flight(kind, b"".join(FLIGHTS[kind]()))


def figures(log):
    return {figure.name: figure.value for finding in findings(log) for figure in finding.figures}


def verdicts(log):
    return {finding.topic: str(finding.verdict) for finding in findings(log)}


@pytest.mark.parametrize(
    ("kind", "events"),
    [
        ("tlog", {"Loiter": 0, "Disarmed": 8, "Armed": 2, "Take care": 3, "RTL_ALT: 1500 → 0.1": 4, "Land": 6}),
        ("dataflash", {"ArduCopter V4.6": 0, "AltHold": 0, "Armed": 0, "GAIN: 0.1 → 0.2": 2}),
        ("ulog", {"Position": 0, "Armed": 0, "Low": 2, "GAIN: 3 → 4": 2, "Land": 3}),
    ],
)
def test_events(kind, events):
    assert {event.text: event.time for event in made(kind).events} == events


def test_telemetry_signals():
    log = made("tlog")
    assert (log.start, log.armed, log.modes) == (START, [(2, 8)], [(0, 6, "Loiter"), (6, 10, "Land")])
    assert log.signals.position.latest(0) == pytest.approx({"lat": 47, "lon": 8, "altitude": 510, "height": 10})
    assert log.signals.local.values[-1] == pytest.approx([20, 0, -10], abs=0.02)
    found = figures(log)
    assert (found["Charge used"], found["Top speed over the ground"], found["Frames lost"]) == pytest.approx((30, 2, 0))
    assert verdicts(log) == {
        **dict.fromkeys(("Tracking error", "Vibration", "GPS", "Estimator health"), "No data"),
        "Path": "Good",
        "Battery": "Poor",
        "Link": "Good",
    }


def test_dataflash_signals():
    log = made("dataflash")
    assert log.signals.position["height"][-1] == pytest.approx(2)
    found = figures(log)
    assert found["Yaw error, RMS"] == pytest.approx(2)  # across north
    assert found["Along z, 95th percentile"] == pytest.approx(10 / math.sqrt(2), rel=0.06)
    assert (verdicts(log)["Vibration"], verdicts(log)["GPS"]) == ("Poor", "Check")


def test_an_indoor_flight_has_a_path_and_no_place():
    log = made("ulog")
    assert (log.signals.position, log.signals.gps, log.start) == (None, None, None)
    assert (figures(log)["Distance flown"], figures(log)["Horizontal error, RMS"]) == pytest.approx((4, 0.5))


def test_the_agents_own_log(tmp_path):
    flown = Flight()
    flown.simulation.run_until_ready()
    recorder = Recorder(flown.agent, tmp_path, flown.truth)
    flown.armed().run(1)
    recorder.close()
    log = open_log(next(tmp_path.glob("*.ulg")))
    assert (log.firmware, log.modes[0][2], log.warnings, len(log.armed)) == ("Perch agent", "Hold", [], 1)
    position, local = log.signals.position, log.signals.local
    assert np.ptp(position["height"] + np.interp(position.time, local.time, local["down"])) < 1e-6  # not the receiver's
    assert log.signals.motors.names == ("1", "2", "3", "4")
    assert [topic for topic, verdict in verdicts(log).items() if verdict == "No data"] == ["Link"]


@pytest.mark.parametrize("pace", [1, 10])
def test_neither_a_bursty_link_nor_a_hurried_simulation_looks_like_a_leap(pace):
    log = Telemetry()
    log.beat(0, 0, True, mav.MAV_AUTOPILOT_PX4)
    for tick in range(201):
        arrival, boot, north = tick // 5 / pace, 200 * tick, 2 * tick
        log.add(arrival, mav.MAVLink_attitude_message(boot, 0, 0, 0, 0, 0, 0))
        log.add(arrival, mav.MAVLink_local_position_ned_message(boot, north, 0, 0, 10, 0, 0))
        log.add(arrival, mav.MAVLink_position_target_local_ned_message(boot + 100, 1, 0, north + 1, *[0] * 10))
        log.add(arrival, mav.MAVLink_sys_status_message(0, 0, 0, 0, 12000, 900, -1, *[0] * 6))
    found = figures(whole := flight("tlog", b"".join(log)))
    names = ("Largest leap that speed does not explain", "Horizontal error, RMS", "Distance flown", "Charge used")
    assert [found[name] for name in names] == pytest.approx([0, 0, 400, 100], abs=0.01)
    assert ["runs 10 times as fast" in warning for warning in whole.warnings] == [True] * (pace > 1)


@pytest.mark.parametrize(("flags", "verdict"), [("000000", "Good"), ("001111", "Good"), ("111100", "Poor")])
def test_an_estimator_may_lack_a_position_but_not_lose_it(flags, verdict):
    log = Telemetry()
    for time, flag in enumerate(flags):
        log.add(time, mav.MAVLink_ekf_status_report_message(0x33F if flag == "1" else 0xA7, 0.1, 0.1, 0.1, 0.1, 0))
    assert verdicts(flight("tlog", b"".join(log)))["Estimator health"] == verdict


def test_errors_are_named_damage_has_a_time_and_counters_are_no_events():
    log = Flash(ERR=("QBB", "TimeUS,Subsys,ECode"), PARM=("QNf", "TimeUS,Name,Value"), ATT=("Qc", "TimeUS,Roll"))
    for second, (part, code) in enumerate(((16, 2), (16, 0), (99, 1)), 1):
        log.add("PARM", second * 10**6, b"STAT_RUNTIME", second)
        log.add("ERR", second * 10**6, part, code)
    start = len(b"".join(log[:-2]))
    log.insert(-2, bytes(500))
    log.add("ATT", 3 * 10**6, 0)
    found = flight("dataflash", b"".join(log))
    assert [(event.time, event.text) for event in found.events] == [
        (0, "EKF check: error 2"),
        (1, "EKF check: cleared"),
        (1, f"Skipped 500 bytes at {start}"),
        (2, "Subsystem 99: error 1"),
    ]
    assert found.table("ATT").unit("Roll") == "deg"


def test_loss_reordering_and_a_silence_to_the_end():
    log = Telemetry()
    for tick in range(600):
        log.beat(tick / 100, 0, True)
    log[5], log[6] = log[5][:8] + log[6][8:], log[6][:8] + log[5][8:]
    del log[250:310]
    log.add(13, mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, 8, 0, 0, 0, 3), (255, 190))
    found = figures(flight("tlog", b"".join(log)))
    assert (found["Frames lost"], found["Longest silence"]) == pytest.approx((10, 7), abs=0.05)


@pytest.mark.parametrize(
    ("autopilot", "mode", "name"),
    [
        (mav.MAV_AUTOPILOT_PX4, perch.packed_mode(4, 5), "Return"),
        (mav.MAV_AUTOPILOT_GENERIC, perch.Mode.HOLD, "Hold"),
        (mav.MAV_AUTOPILOT_GENERIC, perch.Mode.SURFACE_LANDING, "Surface landing"),
    ],
)
def test_modes_long_texts_and_bytewise_parameters(autopilot, mode, name):
    log, text = Telemetry(), "é and so on, " * 9 + "end"
    log.beat(0, mode, False, autopilot)
    log.beat(0.5, perch.Mode.HOLD, False, autopilot)
    for message in text_messages(Notice(Severity.ERROR, text), 1):
        log.add(1, message)
    log.add(2, mav.MAVLink_param_value_message(b"COUNT", *struct.unpack("f", struct.pack("i", 10040)), 6, 1, 0))
    found = flight("tlog", b"".join(log))
    assert (found.modes[0][2], found.events[-1].text, found.parameters) == (name, text, {"COUNT": 10040})


def test_angles_are_interpolated_the_short_way_and_not_across_gaps():
    yaws = Signal(np.array([0, 1, 9.0]), np.outer([3, -3, 0], [0, 0, 1.0]), ANGLES, "")
    assert yaws.at(np.array([-1, 0, 0.5, 5, 9, 10]))[:, 2] == pytest.approx(
        [math.nan, 3, math.pi, math.nan, 0, math.nan], nan_ok=True
    )


def test_a_threshold_belongs_to_its_better_side():
    expected = [Verdict.GOOD, Verdict.CHECK, Verdict.CHECK, Verdict.POOR]
    assert [Figure("", value, "", (2, 5)).verdict for value in (2, 3, 5, 6)] == expected
    assert [Figure("", value, "", (8, 6)).verdict for value in (8, 7, 6, 5)] == expected


@pytest.mark.parametrize(
    ("name", "poor", "lacking"),
    [
        ("logs/ardupilot_copter_log171.bin", ["Path", "Tracking error", "Estimator health"], ["Link"]),  # a crash
        ("logs/ardupilot_copter_flight.tlog", ["Vibration", "Battery"], []),
        ("logs/px4_sitl_flight.ulg", [], ["Battery", "Link"]),
        ("logs/px4_bench_sample.ulg", [], ["Tracking error", "Battery", "GPS", "Link", "Estimator health"]),
        ("mavlink/e_hop.BIN", [], ["Link"]),
        ("mavlink/d2_gps_input_only_then_loss.tlog", ["GPS", "Estimator health"], ["Tracking error", "Vibration"]),
    ],
)
def test_public_flights(data, name, poor, lacking):
    found = verdicts(open_log(data / name))
    assert [[topic for topic in found if found[topic] == verdict] for verdict in ("Poor", "No data")] == [poor, lacking]
