"""Tells when the ground is carrying the vehicle.

It learns what thrust a hover takes from the flight itself. Judged by the model's weight, a mistyped mass or
voltage would make an ordinary hover look like a touchdown, and stop the motors in the air.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import State, Wrench

_SMOOTHING_TIME = 0.1  # s
_FIRST_LEARNING_TIME, _LEARNING_TIME = 0.3, 15.0  # s
_LIFT_OFF = 0.15  # m
_STILL = 0.3  # m/s
_TOUCHING, _CARRIED = 0.8, 0.6  # the rotors' share of the lift that the accelerometer feels


class GroundDetector:
    def __init__(self, state: State, wrench: Wrench, model: VehicleModel) -> None:
        self._state, self._wrench, self._model = state, wrench, model
        self.reset(1.0)

    def reset(self, mass: float) -> None:
        """At the start of a flight."""
        self.touching = self.carried = False
        self.support = 0.0
        """The lift that the rotors do not explain, in m/s². It is 0 unless the vehicle might be standing."""
        self._thrust, self._lift = mass * GRAVITY, GRAVITY
        self._mean_thrust, self._mean_lift = self._thrust, self._lift
        self._given, self._felt = self._thrust, GRAVITY
        self._start, self._flown = float(self._state.position[2]), 0.0

    @property
    def hover_mass(self) -> float:
        """The thrust that it has to ask for each m/s² of lift."""
        return self._mean_thrust / max(self._mean_lift, 1.0)

    def update(self, dt: float) -> None:
        state, weight = self._state, min(dt / _SMOOTHING_TIME, 1.0)
        self._thrust += (float(self._wrench.thrust) - self._thrust) * weight
        self._lift += (-float(state.specific_force[2]) - self._lift) * weight
        share = self._thrust * self._mean_lift / max(self._mean_thrust * self._lift, 1e-6)
        # Without a height, the vertical speed is not to be trusted either.
        still = abs(state.velocity[2]) < _STILL or not state.height_valid
        # In a wind it may stand on two feet, and then much of its weight is felt across the rotors' axis.
        self._felt += (math.hypot(*state.specific_force) - self._felt) * weight
        supported = bool(still and self._felt > 0.8 * GRAVITY and self._lift > 0.5 * GRAVITY)
        self.touching, self.carried = supported and share < _TOUCHING, supported and share < _CARRIED
        # Rotors cannot pull down, so a large torque brings thrust that nobody asked for.
        for_torque = 2 * math.hypot(*self._wrench.torque[:2]) / float(self._model.arm)
        self._given += (max(float(self._wrench.thrust), for_torque) - self._given) * weight
        self.support = self._lift - self._given / max(self.hover_mass, 1e-6) if supported else 0.0
        if self._flown or abs(state.position[2] - self._start) > _LIFT_OFF:
            self._flown += dt
            if self._flown < 4 * _FIRST_LEARNING_TIME:
                self.touching, self.carried, self.support = False, False, 0.0
                self._learn(dt / _FIRST_LEARNING_TIME)
            elif not self.touching:
                self._learn(dt / _LEARNING_TIME)

    def _learn(self, weight: float) -> None:
        self._mean_thrust += (self._thrust - self._mean_thrust) * weight
        self._mean_lift += (self._lift - self._mean_lift) * weight
