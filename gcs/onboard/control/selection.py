"""The built-in controllers behind one door. `CTL_POSITION` and `CTL_ATTITUDE` each pick one loop.

The Riccati controller is both loops in one, so it leaves `CTL_ATTITUDE` unused.
"""

from gcs.geometry.rotation import quat, to_body
from gcs.geometry.vector import Vec3
from gcs.kernels import Record, kernel
from gcs.onboard.control.attitude import AttitudeLoop, demand_torque
from gcs.onboard.control.pid import PidLoop, boosted_thrust, pid_force
from gcs.onboard.control.position import PositionLoop, demand_force
from gcs.onboard.control.rate_cascade import RateCascade, cascade_torque
from gcs.onboard.control.sdre import SdreLoop, sdre_force, sdre_wrench
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State, Wrench

_PID, _RICCATI = 1, 2
_SETTLING = 0.7  # share of the thrust that is kept once the feet touch, so that they take the weight


class _Loops(Record):
    law: int = tunable(
        "CTL_POSITION",
        0,
        "",
        (0, 2),
        "Position loop",
        choices=("Nested saturation", "Cascaded PID", "Riccati, with its own attitude loop"),
        disarmed_only=True,
    )
    by_cascade: int = tunable(
        "CTL_ATTITUDE", 0, "", (0, 1), "Attitude loop", choices=("Quaternion", "P and PD cascade"), disarmed_only=True
    )
    position: PositionLoop
    pid: PidLoop
    attitude: AttitudeLoop
    cascade: RateCascade
    sdre: SdreLoop


@kernel
def _control(loops: _Loops, model: VehicleModel, state: State, reference: Reference, wrench: Wrench, dt: float) -> None:
    if loops.law == _RICCATI:
        force = sdre_force(loops.sdre, model, state, reference, dt)
        thrust = sdre_wrench(loops.sdre, model, state, reference, force, wrench, dt)
    else:
        thrust = _two_loops(loops, model, state, reference, wrench, dt)
    wrench.thrust = model.mass * thrust * reference.spool * (_SETTLING if reference.level else 1.0)


@kernel
def _two_loops(
    loops: _Loops, model: VehicleModel, state: State, reference: Reference, wrench: Wrench, dt: float
) -> float:
    if loops.law == _PID:
        force = pid_force(loops.pid, state, reference, dt)
        thrust = boosted_thrust(loops.pid, state, force)
    else:
        force = demand_force(loops.position, state, reference, dt)
        # Only the part along the rotor axis helps; upside down there is none.
        thrust = max(-to_body(quat(state.attitude), force).z, 0.0)
    inertia = Vec3(model.roll_inertia, model.pitch_inertia, model.yaw_inertia)
    if loops.by_cascade:
        cascade_torque(loops.cascade, inertia, state, reference, force, wrench, dt)
    else:
        demand_torque(loops.attitude, inertia, state, reference, force, wrench)
    return thrust


class NestedSaturationController:
    """Named for its default, Hayajneh's. The position loop points the thrust, and the attitude loop turns to it."""

    def __init__(self, model: VehicleModel) -> None:
        self._model = model
        self._loops = _Loops.new()
        self.tunables = (self._loops,)
        self.sdre = self._loops.sdre

    def update(self, state: State, reference: Reference, wrench: Wrench, dt: float) -> None:
        _control(self._loops, self._model, state, reference, wrench, dt)
