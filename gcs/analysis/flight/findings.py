"""The figures by which a flight is judged, and their thresholds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gcs.analysis.flight.log import FlightLog
from gcs.analysis.flight.signals import DEGREE, FIX_3D, LONGEST_GAP, LONGEST_STRIDE, XYZ, Signal
from gcs.logs.tables import Array

_FULL_CELL = 4.36  # V; high-voltage lithium cells charge to 4.35
VIBRATION_LIMITS = (30.0, 60.0)  # m/s², ArduPilot's guidance for its VIBE
FILTERED_VIBRATION_LIMITS = (3.0, 6.0)  # the logged accelerometer has passed a low-pass filter
RATIO_LIMITS = (0.5, 1.0)


class Verdict(IntEnum):
    NO_DATA, NOT_JUDGED, GOOD, CHECK, POOR = range(5)

    def __str__(self) -> str:
        return self.name.replace("_", " ").capitalize()


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    limits: tuple[float, float] | None = None
    """The worst that is still good, and the worst that is not yet poor."""
    time: float | None = None
    """When it happened, for an extreme."""

    @property
    def verdict(self) -> Verdict:
        if not self.limits:
            return Verdict.NOT_JUDGED
        good, poor = self.limits
        sign = math.copysign(1, poor - good)
        return Verdict(Verdict.GOOD + (sign * self.value > sign * good) + (sign * self.value > sign * poor))


@dataclass(frozen=True)
class Finding:
    topic: str
    figures: list[Figure]
    lack: str
    """What to say if there are no figures."""

    @property
    def verdict(self) -> Verdict:
        return max((figure.verdict for figure in self.figures), default=Verdict.NO_DATA)


def findings(log: FlightLog) -> list[Finding]:
    """Over the armed time; over the whole log if it has none."""
    with np.errstate(all="ignore"):
        return [
            Finding(topic, [figure for figure in measure(log) if math.isfinite(figure.value)], lack)
            for topic, (measure, lack) in _TOPICS.items()
        ]


def in_flight(log: FlightLog, signal: Signal | None) -> Signal | None:
    return signal.where(log.is_armed(signal.time)) if signal and log.armed else signal


def vibration_limits(vibration: Signal) -> tuple[float, float]:
    return VIBRATION_LIMITS if "clipping" in vibration.names else FILTERED_VIBRATION_LIMITS


def _percentile(values: Array, percent: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.percentile(finite, percent)) if len(finite) else math.nan


def _mean(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else math.nan


def _greatest(name: str, time: Array, values: Array, unit: str, limits: tuple[float, float] | None = None) -> Figure:
    if not (known := np.isfinite(values)).any():
        return Figure(name, math.nan)
    row = values[known].argmax()
    return Figure(name, float(values[known][row]), unit, limits, float(time[known][row]))


def _steps(signal: Signal) -> Array:
    """Seconds to the next sample, and NaN across a gap."""
    steps = np.diff(signal.clock)
    return np.where((steps >= 0) & (steps <= LONGEST_GAP), steps, np.nan)


def _path(log: FlightLog) -> Iterator[Figure]:
    velocity = in_flight(log, log.signals.velocity)
    if local := in_flight(log, log.signals.local):
        plane = local.values[np.isfinite(local.values[:, :2]).all(axis=1), :2]
        if len(plane):
            seconds = local.where(np.diff(local.clock // 1, prepend=-1) != 0) or local  # or noise would add up
            legs = np.hypot(*np.diff(seconds.values[:, :2], axis=0).T)
            yield Figure("Distance flown", float(np.nansum(legs[np.diff(seconds.time) <= LONGEST_GAP])), "m")
            yield Figure("Furthest from the start", float(np.hypot(*(plane - plane[0]).T).max()), "m")
        yield Figure("Range of height", _percentile(local["down"], 100) - _percentile(local["down"], 0), "m")
        if velocity:
            speeds, steps = velocity.beside(local), _steps(local)
            steps[steps > LONGEST_STRIDE] = np.nan
            expected = (speeds[1:] + speeds[:-1]) / 2 * steps[:, None]
            leaps = np.linalg.norm(np.diff(local.values, axis=0) - expected, axis=1)
            yield _greatest("Top speed over the ground", velocity.time, np.hypot(*velocity.values[:, :2].T), "m/s")
            yield _greatest("Largest leap that speed does not explain", local.time[1:], leaps, "m", (2, 5))
    if attitude := in_flight(log, log.signals.attitude):
        tilt = np.arccos(np.cos(attitude["roll"]) * np.cos(attitude["pitch"])) / DEGREE
        yield _greatest("Steepest tilt", attitude.time, tilt, "°", (45, 75))


def _tracking(log: FlightLog) -> Iterator[Figure]:
    if log.armed == []:
        return
    if error := in_flight(log, log.signals.position_error):
        sideways = np.hypot(error["north"], error["east"])
        yield Figure("Horizontal error, RMS", math.sqrt(_mean(sideways**2)), "m", (0.5, 1.5))
        yield _greatest("Horizontal error, largest", error.time, sideways, "m")
        yield Figure("Vertical error, RMS", math.sqrt(_mean(error["down"] ** 2)), "m", (0.5, 1.5))
    if error := in_flight(log, log.signals.attitude_error):
        tilt = np.hypot(error["roll"], error["pitch"]) / DEGREE
        yield Figure("Roll and pitch error, RMS", math.sqrt(_mean(tilt**2)), "°", (4, 10))
        yield Figure("Yaw error, RMS", math.sqrt(_mean(error["yaw"] ** 2)) / DEGREE, "°", (10, 25))


def _vibration(log: FlightLog) -> Iterator[Figure]:
    if vibration := in_flight(log, log.signals.vibration):
        for axis in XYZ:
            level = _percentile(vibration[axis], 95)
            yield Figure(f"Along {axis}, 95th percentile", level, "m/s²", vibration_limits(vibration))
        yield _greatest("Highest", vibration.time, vibration.values[:, :3].max(axis=1), "m/s²")
        if np.isfinite(vibration["clipping"]).any():
            clipped = np.diff(vibration["clipping"])[np.isfinite(_steps(vibration))]
            yield Figure("Clipped samples", float(np.nansum(clipped.clip(min=0))), "", (0, 100))


def _battery(log: FlightLog) -> Iterator[Figure]:
    if (whole := log.signals.battery) and (battery := in_flight(log, whole)):
        cells, lowest = math.ceil(_percentile(whole["voltage"], 99) / _FULL_CELL), _percentile(battery["voltage"], 1)
        yield Figure("First voltage", float(battery["voltage"][0]), "V")
        yield Figure("Low voltage, 1st percentile", lowest, "V")
        yield Figure(f"Low voltage a cell, guessing {cells} lithium cells", lowest / cells, "V", (3.5, 3.3))
        if np.isfinite(battery["current"]).any():
            yield _greatest("Highest current", battery.time, battery["current"], "A")
            coulombs = float(np.nansum(battery["current"][:-1] * _steps(battery))) * log.pace
            yield Figure("Charge used", coulombs / 3.6, "mAh")
        yield Figure("Least charge left", 100 * _percentile(battery["remaining"], 0), "%", (20, 10))


def _gps(log: FlightLog) -> Iterator[Figure]:
    whole = log.signals.gps
    if whole and (whole["fix"] > 0).any() and (gps := in_flight(log, whole)):
        yield Figure("Time with a 3D fix", 100 * float(np.mean(gps["fix"] >= FIX_3D)), "%", (99.5, 95))
        if fixed := gps.where(gps["fix"] >= FIX_3D):
            yield Figure("Satellites, 5th percentile", _percentile(fixed["satellites"], 5), "", (8, 6))
            yield Figure("HDOP, 95th percentile", _percentile(fixed["hdop"], 95) or math.nan, "", (2, 3))
            yield Figure("Stated accuracy, 95th percentile", _percentile(fixed["accuracy"], 95), "m", (3, 6))


def _link(log: FlightLog) -> Iterator[Figure]:
    if link := in_flight(log, log.signals.link):
        yield Figure("Frames lost", float(100 * (link["loss"] @ link["frames"]) / link["frames"].sum()), "%", (5, 20))
        yield _greatest("Longest silence", link.time, link["silence"], "s", (2, 5))
    if radio := in_flight(log, log.signals.radio):
        margin = np.fmin(radio["rssi"] - radio["noise"], radio["remote_rssi"] - radio["remote_noise"])
        yield Figure("Signal over noise on the radio's scale, 5th percentile", _percentile(margin, 5), "", (20, 10))


def _estimator(log: FlightLog) -> Iterator[Figure]:
    if estimator := in_flight(log, log.signals.estimator):
        for name in estimator.names:
            if (what := name.removesuffix("_valid")) != name:
                valid = estimator[name]
                if what == "position":  # one may fly without, but should not lose it
                    valid = valid[np.cumsum(valid > 0) > 0]
                yield Figure(f"Time with a valid {what}", 100 * _mean(valid), "%", (99.5, 95))
            else:
                ratio = _percentile(estimator[name], 99)
                yield Figure(f"Test ratio of the {name}, 99th percentile", ratio, "", RATIO_LIMITS)


_TOPICS: dict[str, tuple[Callable[[FlightLog], Iterator[Figure]], str]] = {
    "Path": (_path, "The log holds no position or attitude."),
    "Tracking error": (_tracking, "The log holds no setpoint close in time to an estimate while armed."),
    "Vibration": (_vibration, "The log holds no vibration levels, and no accelerometer at 40 Hz or more."),
    "Battery": (_battery, "The log holds no battery voltage."),
    "GPS": (_gps, "The log holds nothing from a GPS receiver."),
    "Link": (_link, "The log holds no radio status. Losses show in the ground station's telemetry log."),
    "Estimator health": (_estimator, "The log holds no test ratios or flags of an estimator at work."),
}
