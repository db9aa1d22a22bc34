"""Estimates the charge left in a lithium-polymer pack."""

import numpy as np

from gcs.kernels import Record
from gcs.onboard.hardware import BatteryReading
from gcs.onboard.parameters import tunable

_RESTING_CELL_VOLTS = (3.3, 3.6, 3.72, 3.82, 3.98, 4.2)
_CHARGE = (0.0, 0.08, 0.2, 0.5, 0.77, 1.0)
_SMOOTHING_TIME = 2.0  # s; a burst of throttle must not look like an empty pack
_SILENCE = 2.0  # s


class BatterySettings(Record):
    cells: int = tunable("BAT_CELLS", 3, "", (1, 14), "Cells in series", disarmed_only=True)
    capacity: float = tunable("BAT_CAPACITY", 2.65, "Ah", (0.1, 100), "Charge of a full pack")


class Battery:
    """Reads the charge from the voltage while the motors rest, and counts current while they run."""

    def __init__(self) -> None:
        self.settings = BatterySettings.new()
        self.volts = 0.0
        self.amps = 0.0
        self.cell_volts = 0.0
        """Smoothed, under load."""
        self.remaining = 0.0
        self._read_at: float | None = None

    def is_reporting(self, now: float) -> bool:
        return self._read_at is not None and now - self._read_at < _SILENCE

    def coast(self, now: float, dt: float) -> None:
        """While the sensor is silent in flight, the last current is taken to go on."""
        if not self.is_reporting(now):
            self._use(dt)

    def _use(self, seconds: float) -> None:
        self.remaining = max(self.remaining - self.amps * seconds / 3600 / float(self.settings.capacity), 0.0)

    def update(self, reading: BatteryReading, now: float, armed: bool) -> None:
        if not (0 < reading.volts < 1000 and abs(reading.amps) < 10_000):
            return
        elapsed = 0.0 if self._read_at is None else now - self._read_at
        weight = min(elapsed / _SMOOTHING_TIME, 1.0) if self.is_reporting(now) else 1.0
        self._read_at = now
        self.volts, self.amps = reading.volts, reading.amps
        self.cell_volts += weight * (reading.volts / float(self.settings.cells) - self.cell_volts)
        if armed:
            self._use(min(elapsed, _SILENCE))
        else:
            self.remaining = float(np.interp(self.cell_volts, _RESTING_CELL_VOLTS, _CHARGE))
