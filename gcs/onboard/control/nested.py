"""Hayajneh's trajectory controller: the position loop points the thrust, the attitude loop turns to it."""

from gcs.geometry.rotation import quat, to_body
from gcs.geometry.vector import Vec3
from gcs.kernels import Record, kernel
from gcs.onboard.control.attitude import AttitudeLoop, demand_torque
from gcs.onboard.control.position import PositionLoop, demand_force
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import Reference, State, Wrench

_SETTLING = 0.7  # share of the thrust that is kept once the feet touch, so that they take the weight


class _Loops(Record):
    position: PositionLoop
    attitude: AttitudeLoop


@kernel
def _control(loops: _Loops, model: VehicleModel, state: State, reference: Reference, wrench: Wrench, dt: float) -> None:
    force = demand_force(loops.position, state, reference, dt)
    inertia = Vec3(model.roll_inertia, model.pitch_inertia, model.yaw_inertia)
    demand_torque(loops.attitude, inertia, state, reference, force, wrench)
    # Only the part along the rotor axis helps; upside down there is none.
    wrench.thrust = model.mass * max(-to_body(quat(state.attitude), force).z, 0.0) * reference.spool
    if reference.level:
        wrench.thrust *= _SETTLING


class NestedSaturationController:
    def __init__(self, model: VehicleModel) -> None:
        self._model = model
        self._loops = _Loops.new()
        self.tunables = (self._loops,)

    def update(self, state: State, reference: Reference, wrench: Wrench, dt: float) -> None:
        _control(self._loops, self._model, state, reference, wrench, dt)
