"""The ESCs' throttle range. One that gets power while its throttle is high learns the range, and does not turn."""

import numpy as np

from gcs.kernels import Array
from gcs.sim.physics import MAX_ROTORS

_HIGH, _LOW = 0.9, 0.05


class Escs:
    def __init__(self) -> None:
        self.starts = np.zeros(MAX_ROTORS)
        self.powered = True
        self.disturbed = False
        """Their power has been cut at some time, so they may do more than pass the throttle on."""
        self._learning = np.zeros(MAX_ROTORS, bool)
        self._signals = np.zeros(MAX_ROTORS)

    def power(self, on: bool) -> None:
        if on != self.powered:
            self.powered, self._learning = on, (self._signals > _HIGH) & on
            self.disturbed = True

    def respond(self, throttles: Array) -> None:
        """Replaces the signals with what the motors get."""
        self._signals[:] = throttles
        taught = self._learning & (throttles < _LOW)
        self.starts[taught], self._learning[taught] = 0.0, False
        throttles[:] = ((throttles - self.starts) / (1 - self.starts)).clip(0) * (~self._learning & self.powered)
