"""Shares thrust and torque among the rotors (Hayajneh 2.3.4), from the airframe's geometry.

When the rotors cannot give everything, yaw goes first, then thrust; roll and pitch go last.
"""

import math

import numpy as np

from gcs.geometry.rotors import Layout
from gcs.geometry.vector import clamp
from gcs.kernels import Array, kernel
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import Wrench

_THRUST, _ROLL, _PITCH, _YAW = range(4)


def effectiveness(model: VehicleModel) -> Array:
    """Thrust, roll, pitch and yaw torque (rows) per newton of each rotor (columns)."""
    rotors = Layout(model.layout_number).rotors(model.arm)
    return np.array([(1.0, -r.right, r.forward, -r.spin * model.torque_ratio) for r in rotors]).T


class Allocator:
    def __init__(self, model: VehicleModel) -> None:
        self._model = model
        self.configure()

    def configure(self) -> None:
        """Call after the model has changed."""
        self._mix = np.ascontiguousarray(np.linalg.pinv(effectiveness(self._model)))
        self.throttles = self._driven = np.zeros(len(self._mix))
        self.lost: int | None = None

    def do_without(self, motor: int) -> None:
        """For a hexacopter. The opposite rotor stops too, and the four that are left cannot steer the yaw."""
        self.lost, self._working = motor, [index for index in range(6) if index % 3 != motor % 3]
        self._mix = np.column_stack((np.linalg.pinv(effectiveness(self._model)[:_YAW, self._working]), np.zeros(4)))
        self._mix, self._driven = np.ascontiguousarray(self._mix), np.zeros(4)
        self.stop()

    def allocate(self, wrench: Wrench, volts: float) -> None:
        """Fills `throttles`. With `volts` at 0 the battery is taken to be at the rated voltage."""
        _allocate(self._mix, self._model, wrench, volts, self._driven)
        if self.lost is not None:
            self.throttles[self._working] = self._driven

    def stop(self) -> None:
        self.throttles.fill(0.0)


@kernel
def _allocate(mix: Array, model: VehicleModel, wrench: Wrench, volts: float, out: Array) -> None:
    # Rotor speed follows throttle times voltage, and thrust its square.
    supply = clamp(volts / model.rated_volts, 0.7, 1.3) if volts > 0.0 else 1.0
    most = model.max_thrust * supply**2
    least = most * model.idle**2
    rotors = range(len(out))

    lowest, highest = 0.0, 0.0
    for i in rotors:
        out[i] = mix[i, _ROLL] * wrench.torque[0] + mix[i, _PITCH] * wrench.torque[1]
        lowest, highest = min(lowest, out[i]), max(highest, out[i])
    tilt_share = min(1.0, (most - least) / max(highest - lowest, 1e-9))
    each = clamp(wrench.thrust / len(out), least - lowest * tilt_share, most - highest * tilt_share)

    yaw_share = 1.0
    for i in rotors:
        out[i] = each + out[i] * tilt_share
        for_yaw = mix[i, _YAW] * wrench.torque[2]
        room = most - out[i] if for_yaw > 0.0 else out[i] - least
        if abs(for_yaw) > 1e-12:
            yaw_share = min(yaw_share, max(room, 0.0) / abs(for_yaw))

    for i in rotors:
        thrust = out[i] + mix[i, _YAW] * wrench.torque[2] * yaw_share
        out[i] = math.sqrt(clamp(thrust, least, most) / most) if math.isfinite(thrust) else model.idle
