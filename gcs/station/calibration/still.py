"""The wizards of a vehicle that stands still. The station measures; on accepting, a firmware may measure for itself."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from gcs.calibration.poses import Pose, pose_of
from gcs.calibration.samples import Array
from gcs.calibration.still import BarometerFit, GyroFit, LevelFit, fit_barometer_zero, fit_gyro_bias, fit_level
from gcs.errors import Refused
from gcs.geometry.earth import pressure_altitude, pressure_at
from gcs.parameters.values import Value
from gcs.station.calibration import figures
from gcs.station.calibration.feed import FORCE, RATE, TIME
from gcs.station.calibration.model import Deed, Figure, Kind, Outcome, View
from gcs.station.calibration.wizard import Wizard

_DURATION = 5.0  # s
_LEAST_SAMPLES = 40
_JOLT_RATE, _JOLT_FORCE = 0.06, 0.8  # rad/s and m/s², from the median


class _StillWizard(Wizard):
    _must_be_level: ClassVar[bool] = False
    _smoothed: ClassVar[bool] = False

    async def _measure(self) -> Outcome:
        rows, pressures, warning = self.feed.take()[:0], list[float](), ""
        while len(rows) < _LEAST_SAMPLES or rows[-1, TIME] - rows[0, TIME] < _DURATION:
            elapsed = float(rows[-1, TIME] - rows[0, TIME]) if len(rows) else 0.0
            instruction = (
                f"Stand the vehicle {'level' if self._must_be_level else 'on firm ground'}, and do not touch it."
            )
            self.view = View(
                instruction, warning if elapsed < _DURATION / 2 else "", Deed.STAND, min(elapsed / _DURATION, 1)
            )
            await self._samples_come()
            rows = np.vstack((rows, self.feed.take()))
            pressures += self.feed.take_pressures()
            if warning_now := self._disturbance(rows):
                rows, pressures, warning = rows[:0], [], warning_now
        return self._judge(rows, np.array(pressures))

    def _disturbance(self, rows: Array) -> str:
        for columns, limit in ((RATE, _JOLT_RATE), (FORCE, _JOLT_FORCE)):
            if (np.abs(rows[:, columns] - np.median(rows[:, columns], axis=0)) > limit).any(axis=1).sum() > 1:
                return "The vehicle moved. Measuring again."
        tipped = self._must_be_level and pose_of(rows[:, FORCE].mean(axis=0)) is not Pose.LEVEL
        return "The vehicle is not level." * tipped

    @abstractmethod
    def _judge(self, rows: Array, pressures: Array) -> Outcome: ...

    def _held(self, *names: str) -> Array:
        return np.array([self.before[name] for name in names], float)


class GyroWizard(_StillWizard):
    kind = Kind.GYRO

    def _judge(self, rows: Array, pressures: Array) -> Outcome:
        fit = fit_gyro_bias(rows[:, RATE], self._smoothed)
        before, values = self._apply(fit)
        shown = (
            figures.degrees("Rate at rest", before, fit.after, "°/s"),
            figures.fact("Noise", f"{math.degrees(fit.noise):.2f}°/s"),
            figures.fact("Samples", str(len(rows))),
        )
        return Outcome(shown, fit.findings, values)

    def _apply(self, fit: GyroFit) -> tuple[float, dict[str, Value]]:
        """The error with the present calibration, and the new values. Here the samples are calibrated already."""
        return fit.before, {}


class LevelWizard(_StillWizard):
    kind, _must_be_level = Kind.LEVEL, True

    def _judge(self, rows: Array, pressures: Array) -> Outcome:
        fit = fit_level(self._forces(rows), self._smoothed)
        (roll, pitch), values = self._apply(fit)
        shown = (
            figures.degrees("Roll when level", fit.roll - roll, 0),
            figures.degrees("Pitch when level", fit.pitch - pitch, 0),
            figures.fact("Residual", f"{math.degrees(fit.after):.2f}°"),
            figures.fact("Samples", str(len(rows))),
        )
        return Outcome(shown, fit.findings, values)

    def _forces(self, rows: Array) -> Array:
        return rows[:, FORCE]

    def _apply(self, fit: LevelFit) -> tuple[Array, dict[str, Value]]:
        """The roll and pitch that the vehicle takes off these samples now, and the new values."""
        return np.zeros(2), {}


class BarometerWizard(_StillWizard):
    kind = Kind.BAROMETER

    @property
    def streams(self) -> dict[int, float]:
        return {self._context.firmware.pressure_message: 10} | super().streams

    def _judge(self, rows: Array, pressures: Array) -> Outcome:
        expected = self._expected_pressure()
        fit = fit_barometer_zero(pressures, expected)
        before, after = (
            pressure_altitude(expected - error) - pressure_altitude(expected) for error in (fit.before, fit.after)
        )
        shown = (
            Figure("Error of the height", f"{before:.2f} m", f"{after:.2f} m"),
            Figure("Error of the pressure", f"{fit.before:.1f} Pa", f"{fit.after:.1f} Pa"),
            figures.fact("Noise", f"{fit.noise:.1f} Pa"),
        )
        return Outcome(shown, fit.findings, self._apply(fit))

    def _expected_pressure(self) -> float:
        position = self._context.state.position
        if position is None or position.is_stale(self._context.clock()):
            raise Refused("the barometer is zeroed on the altitude of this place, and the vehicle has no position")
        return pressure_at(position.point.alt)

    def _apply(self, fit: BarometerFit) -> dict[str, Value]:
        return {}
