"""Fogelberg's cascaded PID (5): a P loop on the position asks for a velocity, which a PID loop follows.

The derivative is of the measurement, and filtered. What the limits cut off is fed back into the integral. The
vertical integral drains into the hover thrust, which is kept from one flight to the next.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import tilt
from gcs.geometry.vector import DOWN, ZERO, Vec3, clamp, horizontal, put, saturate, times, vec
from gcs.kernels import Array3, Record, kernel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State

_LIFT = (0.2 * GRAVITY, 1.7 * GRAVITY)
_HOVER = (0.6, 1.5)
_MOST_BOOST = 2.0  # at 60°; from there it fades, and is gone on its side
_CALM = 0.3  # m/s of error in the climb, within which the hover is learnt


class PidLoop(Record):
    xy_position_gain: float = tunable("PID_XY_POS_P", 1.8, "1/s", (0.1, 6), "Speed asked per metre of error")
    xy_gain: float = tunable("PID_XY_P", 4.0, "1/s", (0.3, 12), "Acceleration per m/s of error")
    xy_integral_gain: float = tunable("PID_XY_I", 2.0, "1/s²", (0, 10), "Horizontal integral gain")
    xy_derivative_gain: float = tunable("PID_XY_D", 0.15, "", (0, 1), "Share of the measured acceleration taken off")
    z_position_gain: float = tunable("PID_Z_POS_P", 4.0, "1/s", (0.5, 8), "Climb asked per metre of error")
    z_gain: float = tunable("PID_Z_P", 10.0, "1/s", (2, 20), "Acceleration per m/s of error")
    z_integral_gain: float = tunable("PID_Z_I", 12.0, "1/s²", (0, 40), "Vertical integral gain")
    z_derivative_gain: float = tunable("PID_Z_D", 0.15, "", (0, 1), "Share of the measured acceleration taken off")
    smoothing: float = tunable("PID_D_TIME", 0.05, "s", (0.01, 0.5), "Low-pass on the derivative")
    tracking_time: float = tunable("PID_TRACK_TIME", 0.3, "s", (0.05, 5), "How soon a limit unwinds the integral")
    fastest: float = tunable("PID_VEL_MAX", 2.0, "m/s", (0.3, 15), "Fastest closing of an error")
    max_tilt: float = tunable("PID_TILT_MAX", 0.52, "rad", (0.1, 1.0), "Largest tilt demanded")
    hover_time: float = tunable("PID_HOVER_TIME", 3.0, "s", (0.5, 60), "How soon the hover thrust is learnt")
    hover: float = 1.0  # against the model's weight
    integral: Array3  # m/s²
    lagging_velocity: Array3
    lean: Array3


@kernel
def pid_force(loop: PidLoop, state: State, reference: Reference, dt: float) -> Vec3:
    """The specific force that the rotors should give, in world axes. Without a position it points up."""
    velocity, planned, gap = (
        vec(state.velocity),
        vec(reference.acceleration),
        vec(reference.position) - vec(state.position),
    )
    closing = saturate(horizontal(gap) * loop.xy_position_gain, loop.fastest)
    closing = closing + DOWN * clamp(gap.z * loop.z_position_gain, -loop.fastest, loop.fastest)
    error = vec(reference.velocity) + closing - velocity
    measured = (velocity - vec(loop.lagging_velocity)) / (loop.smoothing + dt)
    put(loop.lagging_velocity, vec(loop.lagging_velocity) + measured * dt)
    damping = times(planned - measured, Vec3(loop.xy_derivative_gain, loop.xy_derivative_gain, loop.z_derivative_gain))
    demand = planned + times(error, Vec3(loop.xy_gain, loop.xy_gain, loop.z_gain)) + vec(loop.integral) + damping

    lift = clamp(GRAVITY - (planned.z if reference.free_height else demand.z), _LIFT[0], _LIFT[1])
    reach = (
        lift * math.tan(loop.max_tilt) if (state.position_valid or reference.free_lean) and not reference.level else 0.0
    )
    if not reference.excitation.holds_lean:
        put(
            loop.lean, saturate(horizontal(planned * (lift / GRAVITY) if reference.free_lean else demand), reach) / lift
        )
    force = (vec(loop.lean) - DOWN) * lift
    steers = state.position_valid and not (reference.excitation.holds_lean or reference.free_lean)
    _integrate(
        loop, error, force + DOWN * GRAVITY - demand, Vec3(1.0 * steers, 1.0 * steers, 1.0 - reference.free_height), dt
    )
    if reference.spool < 1.0:
        put(loop.integral, ZERO)
    elif abs(error.z) < _CALM and not reference.level:
        hover = clamp(loop.hover * (1.0 - loop.integral[2] / GRAVITY * dt / loop.hover_time), _HOVER[0], _HOVER[1])
        loop.integral[2] += GRAVITY * (hover / loop.hover - 1.0)
        loop.hover = hover
    return force


@kernel
def _integrate(loop: PidLoop, error: Vec3, cut_off: Vec3, active: Vec3, dt: float) -> None:
    gains = Vec3(loop.xy_integral_gain, loop.xy_integral_gain, loop.z_integral_gain)
    for axis in range(3):
        if active[axis] and gains[axis]:
            grown = loop.integral[axis] + (gains[axis] * error[axis] + cut_off[axis] / loop.tracking_time) * dt
            # A limit may empty the integral, but not fill it the other way: that would be an overshoot of its own.
            if cut_off[axis] * grown > 0.0 and abs(cut_off[axis]) > 1e-6 and abs(grown) > abs(loop.integral[axis]):
                grown = loop.integral[axis]
            loop.integral[axis] = clamp(grown, -0.5 * GRAVITY, 0.5 * GRAVITY)


@kernel
def boosted_thrust(loop: PidLoop, state: State, force: Vec3) -> float:
    """Per unit of the model's mass. The angle boost keeps the lift, however it leans."""
    upright = math.cos(tilt(state.attitude))
    return -force.z * loop.hover * max(min(1.0 / max(upright, 1e-3), upright * _MOST_BOOST**2), 0.0)
