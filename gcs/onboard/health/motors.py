"""Finds which motor of a hexacopter has stopped, from how the vehicle turns."""

from typing import Annotated

from gcs.geometry.rotors import Layout
from gcs.geometry.vector import Vec3, norm, put, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.hardware import PERIOD
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import State

_TORQUE_MEMORY, _MOTOR_TICKS, _MATCH = 0.06, 30, 0.35  # s; ticks; of the lost rotor's torque


class MotorWatch(Record):
    judging: bool
    hubs: Annotated[Array, 6, 2]  # roll and pitch acceleration at full throttle
    speeds: Annotated[Array, 6]  # as the throttles would make them
    effects: Annotated[Array, 6, 2]
    turning: Array3
    rate: Array3
    suspect: int = -1
    suspected_for: int

    def configure(self, model: VehicleModel) -> None:
        for index, rotor in enumerate(Layout(model.layout_number).rotors(model.arm)):
            self.hubs[index] = (-rotor.right / model.roll_inertia, rotor.forward / model.pitch_inertia)
            self.hubs[index] *= model.max_thrust

    @property
    def culprit(self) -> int | None:
        return int(self.suspect) if self.suspected_for > _MOTOR_TICKS else None


@kernel
def weigh_motors(watch: MotorWatch, state: State, throttles: Array, lag: float) -> None:
    """A dead rotor leaves the vehicle short of exactly the torque that it is asked for."""
    weight, measured = PERIOD / _TORQUE_MEMORY, (vec(state.rate) - vec(watch.rate)) / PERIOD
    put(watch.rate, vec(state.rate))
    put(watch.turning, vec(watch.turning) + (measured - vec(watch.turning)) * weight)
    missing = Vec3(-watch.turning[0], -watch.turning[1], 0.0)
    for i in range(6):
        watch.speeds[i] += (throttles[i] - watch.speeds[i]) * min(PERIOD / lag, 1.0)
        for axis in range(2):
            watch.effects[i, axis] += (watch.hubs[i, axis] * watch.speeds[i] ** 2 - watch.effects[i, axis]) * weight
        missing = missing + Vec3(watch.effects[i, 0], watch.effects[i, 1], 0.0)
    suspect = -1
    for i in range(6):
        own = Vec3(watch.effects[i, 0], watch.effects[i, 1], 0.0)
        if watch.judging and watch.speeds[i] >= watch.speeds.mean() and norm(missing - own) < _MATCH * norm(own):
            suspect = i
    watch.suspected_for = watch.suspected_for + 1 if suspect == watch.suspect and suspect >= 0 else 0
    watch.suspect = suspect
