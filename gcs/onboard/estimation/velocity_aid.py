"""The velocity-aided observer (Hayajneh 3.5.1), for sustained acceleration.

    v̂' = k₁ (v − v̂) + g e₃ + Q a        Q' = Q S(ω) + k_v (v − v̂) aᵀ

Q is a free 3×3 matrix, and Q a converges to the specific force in world axes. The attitude filter compares
the accelerometer with that, and so does not mistake a long turn or a dash for a tilt.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import Quat, from_rotation_vector, to_body
from gcs.geometry.vector import DOWN, ZERO, Vec3, dot, put, vec
from gcs.kernels import Array3, Array3x3, Record, kernel
from gcs.onboard.estimation.axes import AXES
from gcs.onboard.estimation.gains import second_order
from gcs.onboard.estimation.history import History, remember, rewind
from gcs.onboard.parameters import tunable

# A hover says nothing about Q's heading, which would drift; so Q leaks towards the attitude.
_LEAK = 0.2  # 1/s


class VelocityAid(Record):
    time_constant: float = tunable("EST_AID_TIME", 1.0, "s", (0.3, 10), "Speed of the velocity-aided observer")
    rotation: Array3x3  # Q
    velocity: Array3
    history: History


@kernel
def restart_aid(aid: VelocityAid, attitude: Quat, velocity: Vec3) -> None:
    for row in range(3):
        put(aid.rotation[row], to_body(attitude, AXES[row]))
    put(aid.velocity, velocity)


@kernel
def propagate_aid(aid: VelocityAid, attitude: Quat, rate: Vec3, accel: Vec3, dt: float) -> Vec3:
    """Returns Q a, at the attitude before this tick's turn."""
    rows = aid.rotation
    force = Vec3(dot(vec(rows[0]), accel), dot(vec(rows[1]), accel), dot(vec(rows[2]), accel))
    acceleration = force + DOWN * GRAVITY
    put(aid.velocity, vec(aid.velocity) + acceleration * dt)
    remember(aid.history, acceleration, dt)
    turn = from_rotation_vector(rate * dt)
    for row in range(3):
        leaked = vec(rows[row]) + (to_body(attitude, AXES[row]) - vec(rows[row])) * (_LEAK * dt)
        put(rows[row], to_body(turn, leaked))
    return force


@kernel
def correct_aid(aid: VelocityAid, measured: Vec3, accel: Vec3, age: float, interval: float) -> None:
    error = measured - rewind(aid.history, ZERO, vec(aid.velocity), age)[1]
    velocity_gain, force_gain = second_order(interval, aid.time_constant)
    put(aid.velocity, vec(aid.velocity) + error * velocity_gain)
    direction = accel * (force_gain / max(dot(accel, accel), GRAVITY**2))
    size = 0.0
    for row in range(3):
        corrected = vec(aid.rotation[row]) + direction * error[row]
        put(aid.rotation[row], corrected)
        size += dot(corrected, corrected)
    if size > 3.0:  # a rotation's Frobenius norm is √3
        for row in range(3):
            put(aid.rotation[row], vec(aid.rotation[row]) * math.sqrt(3.0 / size))
