"""The specific force on a multirotor (Olofsson 2.3.3), in body axes."""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.vector import Vec3, dot, norm, times, unit
from gcs.kernels import kernel
from gcs.onboard.estimation.model.tuning import ModelTuning

_AXIAL_DRAG = 0.5  # of that in the rotors' plane


@kernel
def rotor_lift(tuning: ModelTuning, mean_square_speed: float, height: float) -> float:
    """With the ground effect (2.48). `height` is above where it last stood; below that, there is no such ground."""
    clearance = max(abs(height + tuning.rotor_height), tuning.rotor_radius / 2)
    return GRAVITY * mean_square_speed / tuning.hover_speed**2 / (1.0 - (tuning.rotor_radius / (4 * clearance)) ** 2)


@kernel
def _damping(tuning: ModelTuning, lift: float) -> Vec3:
    """Rotor drag grows with the rotors' speed, and the flapping discs' pull with their thrust."""
    in_plane = tuning.rotor_drag * math.sqrt(lift / GRAVITY) + tuning.flapping * lift
    return Vec3(in_plane, in_plane, _AXIAL_DRAG * in_plane)


@kernel
def drag(tuning: ModelTuning, lift: float, airspeed: Vec3) -> Vec3:
    return (times(_damping(tuning, lift), airspeed) + airspeed * (tuning.body_drag * norm(airspeed))) * -1.0


@kernel
def drag_slope(tuning: ModelTuning, lift: float, airspeed: Vec3, change: Vec3) -> Vec3:
    """What a small `change` of the airspeed adds to `drag`."""
    of_body = change * norm(airspeed) + airspeed * dot(unit(airspeed), change)
    return (times(_damping(tuning, lift), change) + of_body * tuning.body_drag) * -1.0
