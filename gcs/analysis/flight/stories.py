"""Where each format keeps its events."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gcs.analysis.flight.events import (
    Event,
    Kind,
    Story,
    arming_events,
    changed_rows,
    changes,
    mode_events,
    parameter_events,
    text_event,
)
from gcs.logs.tables import Array, DecodedLog, Table, decimal
from gcs.logs.tlog_tables import Tlog
from gcs.logs.ulog_tables import Ulog
from gcs.mavlink import perch
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import from_bytes
from gcs.mavlink.text import Severity
from gcs.station.firmware import Firmware, identify
from gcs.station.firmware.ardupilot import ArduCopter
from gcs.station.firmware.perch import PerchAgent
from gcs.station.firmware.px4 import Px4
from gcs.text import printable

_GPS_EPOCH, _WEEK, _LEAP_SECONDS = 315_964_800, 604_800, 18
_DATES = (946_684_800, 4_102_444_800)  # the years 2000 to 2100
_BANNER = re.compile(r"(Ardu|APM:)(Copter|Plane|Rover|Sub)\b.*|AntennaTracker.*|Blimp.*")
_ARMING_IDS = {10: True, 11: False}  # of ArduPilot's EV
_REBOOT = 5000  # ms that the time since boot must fall by
_LONGEST_STEP = 10.0  # s
_HURRIED = 1.2
_BEATS_TRIED = 20
_SUBSYSTEMS = {
    1: "Main", 2: "Radio", 3: "Compass", 4: "Optical flow", 5: "Radio failsafe", 6: "Battery failsafe",
    7: "GPS failsafe", 8: "Ground station failsafe", 9: "Fence failsafe", 10: "Mode change", 11: "GPS",
    12: "Crash check", 13: "Flip", 14: "Autotune", 15: "Parachute", 16: "EKF check", 17: "EKF failsafe",
    18: "Barometer", 19: "CPU load", 20: "ADS-B failsafe", 21: "Terrain data", 22: "Navigation",
    23: "Terrain failsafe", 24: "Primary EKF", 25: "Thrust loss check", 26: "Sensor failsafe", 27: "Leak failsafe",
    28: "Pilot input", 29: "Vibration failsafe", 30: "Internal", 31: "Dead reckoning failsafe",
}  # fmt: skip
"""Of ArduPilot's ERR."""
_PX4_ARMED = 2
_PX4_STATES = {
    0: "Manual", 1: "Altitude", 2: "Position", 3: "Mission", 4: "Hold", 5: "Return", 10: "Acro", 12: "Descend",
    13: "Termination", 14: "Offboard", 15: "Stabilized", 17: "Take-off", 18: "Land", 19: "Follow",
    20: "Precision land", 21: "Orbit", 22: "VTOL take-off",
}  # fmt: skip


def tlog_story(log: Tlog) -> Story:
    firmware, events, parameters = Firmware(), list(_status_texts(log)), dict[str, float]()
    if beats := log.first("HEARTBEAT"):
        firmware = _firmware(beats)
        events += mode_events(changes(beats, "custom_mode"), lambda mode: _mode_name(firmware, mode))
        flags = changes(beats, "base_mode")
        events += arming_events((time, bool(mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)) for time, mode in flags)
    if table := log.first("PARAM_VALUE"):
        bits = table["param_value"].view("V4").tolist()
        values = (
            from_bytes(*value, firmware.encoding) for value in zip(bits, table["param_type"].tolist(), strict=True)
        )
        events += parameter_events(zip(table.time.tolist(), table["param_id"], values, strict=True), parameters)
    pace = 1.0
    if table := log.first("ATTITUDE") or log.first("SYSTEM_TIME"):
        steps = np.diff(table.numbers("time_boot_ms")[:, 0])
        events += [
            Event(time, Kind.RESTART, "The vehicle restarted") for time in table.time[1:][steps < -_REBOOT].tolist()
        ]
        pace = _pace(steps / 1e3, np.diff(table.time))
    return Story(firmware.name if beats else "", events, parameters, _date(log.clock_start), pace)


def dataflash_story(log: DecodedLog) -> Story:
    texts = [(time, str(text)) for time, text in _rows(log.first("MSG"), "Message")]
    banner = next((match[0] for _, text in texts if (match := _BANNER.match(text))), "")
    firmware = ArduCopter() if not banner or "Copter" in banner else Firmware()
    events, parameters = [text_event(time, text) for time, text in texts], dict[str, float]()
    events += mode_events(changes(log.first("MODE"), "Mode"), lambda mode: _mode_name(firmware, mode))
    states = [(time, bool(state)) for time, state in _rows(log.first("ARM"), "ArmState")]
    states += [(time, _ARMING_IDS[what]) for time, what in _rows(log.first("EV", "Id"), "Id") if what in _ARMING_IDS]
    states.sort(key=lambda state: state[0])
    if states and (states[0][0] > 0 or not states[0][1]):  # only changes are logged
        states.insert(0, (0.0, not states[0][1]))
    events += arming_events(states)
    for time, part, code in _rows(log.first("ERR", "Subsys", "ECode"), "Subsys", "ECode"):
        text = f"{_SUBSYSTEMS.get(part, f'Subsystem {part}')}: {f'error {code}' if code else 'cleared'}"
        events.append(text_event(time, text, Severity.ERROR if code else Severity.INFO))
    values = _rows(log.first("PARM", "Value"), "Name", "Value")
    events += parameter_events(((time, str(name), value) for time, name, value in values), parameters)
    start = None
    for week, milliseconds in (("GWk", "GMS"), ("Week", "TimeMS")):
        if table := log.first("GPS", week, milliseconds):
            weeks, into = table.numbers(week, milliseconds).T
            start = _start(table, _GPS_EPOCH + weeks * _WEEK + into / 1e3 - _LEAP_SECONDS)
    return Story(printable(banner) or "ArduPilot", events, parameters, start)


def ulog_story(log: Ulog) -> Story:
    parameters = {printable(name): decimal(value) for name, value in log.parameters.items()}
    events = [text_event(time, text, severity) for time, severity, text in log.texts]
    events += parameter_events(log.changes, parameters)
    events += mode_events(changes(log.first("perch_tick"), "custom_mode"), lambda mode: _mode_name(PerchAgent(), mode))
    status = log.first("vehicle_status")
    events += mode_events(changes(status, "nav_state"), lambda state: _PX4_STATES.get(state, f"Mode {state}"))
    armed = [(time, bool(flag)) for time, flag in changes(log.first("actuator_armed"), "armed")]
    events += arming_events(armed or ((time, state == _PX4_ARMED) for time, state in changes(status, "arming_state")))
    fixes = log.first("vehicle_gps_position", "time_utc_usec") or log.first("sensor_gps", "time_utc_usec")
    start = _start(fixes, fixes.numbers("time_utc_usec")[:, 0] / 1e6) if fixes else None
    name = PerchAgent.name if log.is_ours else printable(str(log.info.get("sys_name", Px4.name)))
    return Story(name, events, parameters, start)


def _pace(on_board: Array, logged: Array) -> float:
    """From the steps of both clocks. Jitter, gaps and reboots are no pace."""
    usual = (on_board > 0) & (on_board < _LONGEST_STEP)
    seconds = float(logged[usual].sum())
    pace = float(on_board[usual].sum()) / seconds if seconds > 1 else 1.0
    return pace if pace > _HURRIED else 1.0


def _firmware(beats: Table) -> Firmware:
    """The agent is known by its modes, and not by every one."""
    for row in changed_rows(beats["custom_mode"])[:_BEATS_TRIED]:
        firmware = identify(mav.MAVLink_heartbeat_message(**{name: int(beats[name][row]) for name in beats.fields}))
        if firmware.modes:
            return firmware
    return Firmware()


def _mode_name(firmware: Firmware, mode: object) -> str:
    mode = int(mode) if isinstance(mode, str) and mode.isdecimal() else mode
    if not isinstance(mode, int):
        return str(mode)
    if isinstance(firmware, PerchAgent) and mode not in firmware.modes.values() and mode in list(perch.Mode):
        return perch.Mode(mode).name.replace("_", " ").capitalize()
    return firmware.mode_name(mode)


def _rows(table: Table | None, *names: str) -> list[tuple[Any, ...]]:
    if not (table and all(name in table for name in names)):
        return []
    return list(zip(table.time.tolist(), *(table[name].tolist() for name in names), strict=True))


def _status_texts(log: Tlog) -> Iterator[Event]:
    """Those of every part of the vehicle. A long text comes in chunks that share an id."""
    for table in log.tables:
        if table.name == "STATUSTEXT" and table.source and log.vehicle and table.source[0] == log.vehicle[0]:
            texts, open_texts = list[tuple[float, int, list[bytes]]](), dict[int, list[bytes]]()
            fields = (table.columns[name].tolist() for name in ("severity", "text", "id", "chunk_seq"))
            for time, severity, chunk, number, place in zip(table.time.tolist(), *fields, strict=True):
                if not (number and place and number in open_texts):
                    open_texts[number] = []
                    texts.append((time, severity, open_texts[number]))
                open_texts[number].append(chunk.partition(b"\0")[0])
            for time, severity, chunks in texts:
                yield text_event(time, b"".join(chunks).decode(errors="replace"), severity)


def _start(table: Table, unix_time: Array) -> float | None:
    starts = (unix_time - table.time)[(unix_time > _DATES[0]) & (unix_time < _DATES[1])]
    return _date(float(np.median(starts))) if len(starts) else None


def _date(unix_time: float) -> float | None:
    return unix_time if _DATES[0] < unix_time < _DATES[1] else None
