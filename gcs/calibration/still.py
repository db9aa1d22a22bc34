"""Calibrations of a vehicle that stands still: the gyro's bias, the level and the barometer's zero."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gcs.calibration.quality import Finding, Limits, Unfit
from gcs.calibration.samples import Array, lengths, rms, usable, vectors
from gcs.geometry.earth import GRAVITY

_LEAST_SAMPLES = 20
_STRETCHES = 8
_SPIKE = 8  # times the distance from the median within which nine samples in ten lie

_GYRO_WANDER = Limits(0.003, 0.01)  # rad/s
_GYRO_BIAS = Limits(0.1, 0.2)  # rad/s
_GYRO_NOISE = Limits(0.05, 0.15)  # rad/s
_LEVEL_WANDER = Limits(math.radians(0.3), math.radians(1))
_TRIM = Limits(math.radians(4), math.radians(10))
_GRAVITY_ERROR = Limits(0.03, 0.1)
_PRESSURE_WANDER = Limits(6.0, 18.0)  # Pa; 12 Pa is a metre
_PRESSURE_OFFSET = Limits(4000.0, 8000.0)  # Pa; the weather alone makes up to about 4,000
_PRESSURES = (30_000.0, 115_000.0)  # Pa

_KEEP_STILL = "The vehicle moved. Put it on firm ground, out of the wind, and do not touch it."


@dataclass(frozen=True, eq=False)
class GyroFit:
    bias: Array
    """corrected = raw − bias"""
    before: float
    """The RMS rate over stretches of the recording, in rad/s."""
    after: float
    noise: float
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class LevelFit:
    roll: float
    """The attitude that the sensor has while the airframe is level."""
    pitch: float
    before: float
    """The RMS tilt over stretches of the recording, in radians."""
    after: float
    findings: tuple[Finding, ...]

    @property
    def rotation(self) -> Array:
        """Turns the sensor's frame into the airframe's."""
        (sr, cr), (sp, cp) = ((math.sin(angle), math.cos(angle)) for angle in (self.roll, self.pitch))
        return np.array([[cp, sp * sr, sp * cr], [0, cr, -sr], [-sp, cp * sr, cp * cr]])


@dataclass(frozen=True)
class BarometerFit:
    offset: float
    """corrected = raw − offset, in pascals"""
    before: float
    """The RMS difference from the expected pressure over stretches of the recording."""
    after: float
    noise: float
    findings: tuple[Finding, ...]


class _Stillness:
    """The mean of readings that should not change, and how far they did.

    Readings that a firmware has `smoothed` and rounded may well be constant. Raw ones never are.
    """

    def __init__(self, readings: Array, smoothed: bool = False) -> None:
        rows = usable(readings, _LEAST_SAMPLES)
        if not (smoothed or np.ptp(rows, axis=0).any()):
            raise Unfit("the samples are constant: the sensor is stuck or switched off")
        distances = lengths(rows - np.median(rows, axis=0))
        far = distances > _SPIKE * (np.quantile(distances, 0.9) or math.inf)
        # A lone far sample is a glitch. Several in a row are a knock, and must count.
        rows = rows[~far | np.append(far[1:], False) | np.append(False, far[:-1])]
        self.mean: Array = rows.mean(axis=0)
        self.stretches = np.array([part.mean(axis=0) for part in np.array_split(rows, _STRETCHES)])
        self.noise = rms(np.diff(rows, axis=0)) / math.sqrt(2)
        self.scatter = rms(lengths(self.stretches - self.mean))
        by_chance = self.noise * math.sqrt(rows.shape[1] * _STRETCHES / len(rows))
        self.wander = math.sqrt(max(self.scatter**2 - 2 * by_chance**2, 0))
        """The scatter of the stretches that the noise cannot account for."""


def fit_gyro_bias(rates: ArrayLike, smoothed: bool = False) -> GyroFit:
    still = _Stillness(vectors(rates), smoothed)
    bias = float(lengths(still.mean))
    findings = (
        _GYRO_WANDER.judge(still.wander, f"The rate wandered by {math.degrees(still.wander):.2f}°/s.", _KEEP_STILL),
        _GYRO_NOISE.judge(
            still.noise, f"The noise is {math.degrees(still.noise):.2f}°/s.", "Stop whatever shakes the vehicle."
        ),
        _GYRO_BIAS.judge(
            bias,
            f"The bias is {math.degrees(bias):.2f}°/s.",
            "See that the vehicle is not turning. If it stands still, the gyro may be damaged.",
        ),
    )
    return GyroFit(still.mean, rms(lengths(still.stretches)), still.scatter, still.noise, findings)


def fit_level(forces: ArrayLike, smoothed: bool = False) -> LevelFit:
    """From a calibrated accelerometer, with the airframe level."""
    still = _Stillness(vectors(forces), smoothed)
    (x, y, z), gravity = still.mean, float(lengths(still.mean))
    if not 0.5 * GRAVITY < gravity < 1.5 * GRAVITY:
        raise Unfit(f"the accelerometer reads {gravity:.3g} m/s², which is not gravity")
    tilts = np.arctan2(lengths(still.stretches[:, :2]), -still.stretches[:, 2])
    tilt, wander = math.atan2(math.hypot(x, y), -z), still.wander / gravity
    findings = (
        _LEVEL_WANDER.judge(wander, f"The tilt wandered by {math.degrees(wander):.2f}°.", _KEEP_STILL),
        _TRIM.judge(
            tilt,
            f"The sensor is tilted by {math.degrees(tilt):.1f}°.",
            "Check with a spirit level that the rotors are level, and that the board is mounted flat.",
        ),
        _GRAVITY_ERROR.judge(
            abs(gravity / GRAVITY - 1), f"Gravity reads {gravity:.2f} m/s².", "Calibrate the accelerometer first."
        ),
    )
    return LevelFit(math.atan2(-y, -z), math.atan2(x, math.hypot(y, z)), rms(tilts), still.scatter / gravity, findings)


def fit_barometer_zero(pressures: ArrayLike, expected: float) -> BarometerFit:
    """`expected` is the pressure that the barometer should read where it stands, in pascals."""
    still = _Stillness(np.asarray(pressures, float).reshape(-1, 1))
    for name, pascals in (("the barometer reads", still.mean[0]), ("the expected pressure is", expected)):
        if not _PRESSURES[0] < pascals < _PRESSURES[1]:
            raise Unfit(f"{name} {pascals:.6g} Pa, which is no pressure of the open air")
    offset = float(still.mean[0] - expected)
    findings = (
        _PRESSURE_WANDER.judge(
            still.wander,
            f"The pressure wandered by {still.wander:.1f} Pa.",
            "The vehicle moved, or the air did. Shield it from wind and sun, let it warm up, and measure again.",
        ),
        _PRESSURE_OFFSET.judge(
            abs(offset),
            f"The barometer reads {offset:+.0f} Pa from what is expected here.",
            "Check the altitude of this place. If it is right, the barometer may be damaged.",
        ),
    )
    return BarometerFit(offset, rms(still.stretches - expected), still.scatter, still.noise, findings)
