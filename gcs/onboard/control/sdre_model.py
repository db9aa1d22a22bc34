"""The vehicle's errors as a linear system about its present state, and the weights on them (Olofsson 3.3).

    z′ = v − ψ′ × z                         the integral of the velocity error, in axes that turn with the heading ψ
    v′ = R (T d × θ − d δT) − ψ′ × v        d is the body's down axis, R the lean and T the thrust per unit mass
    θ′ = δω − ω × θ                         the attitude error, in body axes; its third part integrates the yaw rate's
    δω′ = J⁻¹ (Jω × δω − ω × J δω) + α

The inputs are the angular acceleration α and δT. Three of them lag with the rotors. Yaw does not, since a rotor turns
the body as soon as it is driven. Drag only damps, and is left to the integral along with the wind.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import Quat, from_rotation_vector, quat, to_body, to_world
from gcs.geometry.vector import DOWN, Vec3, clamp, cross, horizontal, norm, put, saturate, times, vec
from gcs.kernels import Record, kernel
from gcs.onboard.control.attitude import attitude_for
from gcs.onboard.control.riccati import INPUTS, STATES, Riccati
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import State

# Where each three states begin. The rotors' are the roll and pitch acceleration and the thrust that they now give.
INTEGRAL, VELOCITY, ANGLE, RATE, ROTORS = range(0, STATES, 3)
ROLL, PITCH, YAW, THRUST = range(INPUTS)

# Beyond these the model stays at its edge. With no thrust, for one, no gain could steer the velocity.
_MOST_LEAN = math.sin(math.radians(45))
_MOST_RATE = 3.0  # rad/s
_THRUSTS = (0.6 * GRAVITY, 1.6 * GRAVITY)


class Weights(Record):
    """Each multiplies its error before that is squared. The thrust, in m/s², weighs 1."""

    xy_integral: float = tunable("SDRE_XY_INT", 7.0, "", (0.3, 40), "Weight on the horizontal velocity's integral")
    xy_velocity: float = tunable("SDRE_XY_VEL", 10.0, "", (2, 40), "Weight on the horizontal velocity")
    z_integral: float = tunable("SDRE_Z_INT", 15.0, "", (1, 60), "Weight on the vertical velocity's integral")
    z_velocity: float = tunable("SDRE_Z_VEL", 10.0, "", (3, 40), "Weight on the vertical velocity")
    tilt: float = tunable("SDRE_TILT", 8.0, "", (0.1, 80), "Weight on roll and pitch")
    tilt_rate: float = tunable("SDRE_TILT_RATE", 0.8, "", (0.05, 8), "Weight on the roll and pitch rates")
    yaw: float = tunable("SDRE_YAW", 1.1, "", (0.05, 15), "Weight on the heading, which is the yaw rate's integral")
    yaw_rate: float = tunable("SDRE_YAW_RATE", 0.3, "", (0.03, 3), "Weight on the yaw rate")
    torque: float = tunable("SDRE_TORQUE", 0.07, "", (0.01, 0.5), "Weight on the angular acceleration")


@kernel
def heading_of(attitude: Quat) -> Quat:
    """The turn about the vertical that is left when the lean is taken out."""
    return from_rotation_vector(DOWN * (2.0 * math.atan2(attitude.z, attitude.w)))


@kernel
def linearise(problem: Riccati, weights: Weights, model: VehicleModel, state: State, thrust: float) -> None:
    """Fills A, B, Q and R."""
    attitude, rate = quat(state.attitude), saturate(vec(state.rate), _MOST_RATE)
    across = saturate(horizontal(to_body(heading_of(attitude), to_world(attitude, DOWN))), _MOST_LEAN)
    down = across + DOWN * math.sqrt(1.0 - norm(across) ** 2)
    lean, turning = attitude_for(down * -1.0, 0.0), DOWN * to_world(attitude, rate).z
    inertia, thrust = Vec3(model.roll_inertia, model.pitch_inertia, model.yaw_inertia), clamp(thrust, *_THRUSTS)
    a, b = problem.dynamics, problem.inputs
    for column in range(3):
        axis = Vec3(1.0 * (column == 0), 1.0 * (column == 1), 1.0 * (column == 2))
        swept, pushed = cross(axis, turning), to_world(lean, cross(DOWN, axis)) * thrust
        carried, precessed = cross(axis, rate), cross(times(inertia, rate), axis) - cross(rate, times(inertia, axis))
        for row in range(3):
            a[INTEGRAL + row, INTEGRAL + column] = a[VELOCITY + row, VELOCITY + column] = swept[row]
            a[INTEGRAL + row, VELOCITY + column] = a[ANGLE + row, RATE + column] = axis[row]
            a[VELOCITY + row, ANGLE + column] = pushed[row]
            a[ANGLE + row, ANGLE + column] = carried[row]
            a[RATE + row, RATE + column] = precessed[row] / inertia[row]
        a[VELOCITY + column, ROTORS + 2] = -down[column]
        a[ROTORS + column, ROTORS + column] = -1.0 / model.lag
    a[RATE, ROTORS] = a[RATE + 1, ROTORS + 1] = b[YAW, RATE + 2] = 1.0
    b[ROLL, ROTORS] = b[PITCH, ROTORS + 1] = b[THRUST, ROTORS + 2] = 1.0 / model.lag

    level = (weights.xy_integral, weights.xy_velocity, weights.tilt, weights.tilt_rate)
    upright = (weights.z_integral, weights.z_velocity, weights.yaw, weights.yaw_rate)
    for index in range(ROTORS):
        problem.weights[index] = (upright if index % 3 == 2 else level)[index // 3] ** 2
    put(problem.efforts, (weights.torque**2, weights.torque**2, weights.torque**2, 1.0))


@kernel
def start_afresh(problem: Riccati, lag: float) -> None:
    """Sets a gain that needs no solving: in a hover it puts the poles of each axis together, whatever the lag."""
    gain = problem.gain
    for row in range(INPUTS):
        for column in range(STATES):
            gain[row, column] = 0.0
    pole = 7.0  # (s + p)⁵ for each way of leaning
    for axis in (ROLL, PITCH):
        other, sign = 1 - axis, 1.0 - 2.0 * axis
        gain[axis, INTEGRAL + other] = sign * lag * pole**5 / GRAVITY
        gain[axis, VELOCITY + other] = sign * lag * 5.0 * pole**4 / GRAVITY
        gain[axis, ANGLE + axis], gain[axis, RATE + axis] = lag * 10.0 * pole**3, lag * 10.0 * pole**2
        gain[axis, ROTORS + axis] = lag * 5.0 * pole - 1.0
    gain[THRUST, INTEGRAL + 2], gain[THRUST, VELOCITY + 2] = -lag * pole**3, -lag * 3.0 * pole**2  # (s + p)³
    gain[THRUST, ROTORS + 2] = lag * 3.0 * pole - 1.0
    gain[YAW, ANGLE + 2], gain[YAW, RATE + 2] = 0.25 * pole**2, pole  # (s + p / 2)²
