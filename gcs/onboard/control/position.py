"""Nested-saturation position control with a bounded integrator (Hayajneh 2.3.2).

With e = p − p_ref and the integrator s, the demanded acceleration is

    a = a_ref − s″ − sat(k₂ (e′ + s′ + sat(k₁ (e + s), λ₁)), λ₂)
    s″ = −2 k s′ − k² (s − sat(s, Δ)) + sat(kᵢ e)

The saturations bound tilt and approach speed for any error, and Δ bounds the integrator without a clamp.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.vector import DOWN, ZERO, Vec3, clamp, horizontal, put, saturate, times, vec
from gcs.kernels import Array3, Record, kernel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State

_MIN_LIFT = 0.2 * GRAVITY  # the rotors cannot pull down, and need some thrust to steer with


class PositionLoop(Record):
    xy_position_gain: float = tunable("POS_XY_P", 1.8, "1/s", (0.1, 6), "Speed asked per metre of error (k₁)")
    xy_velocity_gain: float = tunable("POS_XY_D", 4.0, "1/s", (0.3, 12), "Acceleration per m/s of error (k₂)")
    xy_integral_gain: float = tunable("POS_XY_I", 1.5, "1/s²", (0, 10), "Horizontal integral gain")
    xy_speed: float = tunable("POS_XY_VEL_MAX", 3.0, "m/s", (0.3, 15), "Fastest closing of an error (λ₁)")
    xy_acceleration: float = tunable("POS_XY_ACC_MAX", 7.0, "m/s²", (1, 15), "Most horizontal feedback (λ₂)")
    z_position_gain: float = tunable("POS_Z_P", 4.0, "1/s", (0.5, 8), "Climb asked per metre of error (k₁)")
    z_velocity_gain: float = tunable("POS_Z_D", 8.0, "1/s", (2, 16), "Acceleration per m/s of error (k₂)")
    z_integral_gain: float = tunable("POS_Z_I", 4.0, "1/s²", (0, 20), "Vertical integral gain")
    z_speed: float = tunable("POS_Z_VEL_MAX", 2.0, "m/s", (0.3, 8), "Fastest closing of a height error (λ₁)")
    z_acceleration: float = tunable("POS_Z_ACC_MAX", 7.0, "m/s²", (5, 9), "Most vertical feedback (λ₂)")
    integral_damping: float = tunable("POS_I_DAMPING", 1.5, "1/s", (0.2, 10), "Damping of the integrator (k)")
    integral_authority: float = tunable(
        "POS_I_MAX", 5.0, "m/s²", (0, 8), "Largest steady push that the integrator cancels (k₁ k₂ Δ)"
    )
    max_tilt: float = tunable("POS_TILT_MAX", 0.61, "rad", (0.1, 1.0), "Largest tilt demanded")
    integral: Array3  # s
    integral_rate: Array3  # s′
    stiffness: Array3  # k₁ k₂ at the last tick
    lean: Array3  # horizontal force for each unit of lift, at the last tick


@kernel
def demand_force(loop: PositionLoop, state: State, reference: Reference, dt: float) -> Vec3:
    """The specific force that the rotors should give, in world axes. Without a position it points up."""
    error = vec(state.position) - vec(reference.position)
    error_rate = vec(state.velocity) - vec(reference.velocity)
    steers = state.position_valid and not (reference.excitation.holds_lean or reference.free_lean)
    integral_push = _integrate(loop, error, reference.spool >= 1.0, steers, dt)
    error, error_rate = error + vec(loop.integral), error_rate + vec(loop.integral_rate)

    closing = saturate(horizontal(error) * loop.xy_position_gain, loop.xy_speed)
    sideways = saturate((horizontal(error_rate) + closing) * loop.xy_velocity_gain, loop.xy_acceleration)
    sinking = clamp(error.z * loop.z_position_gain, -loop.z_speed, loop.z_speed)
    vertical = clamp((error_rate.z + sinking) * loop.z_velocity_gain, -loop.z_acceleration, loop.z_acceleration)
    demand = vec(reference.acceleration) - integral_push - sideways - DOWN * vertical

    # Height comes first: the tilt limit cuts only the horizontal part.
    lift = max(GRAVITY - (reference.acceleration[2] if reference.free_height else demand.z), _MIN_LIFT)
    reach = lift * math.tan(loop.max_tilt) if state.position_valid or reference.free_lean else 0.0
    if reference.free_lean:
        demand = vec(reference.acceleration) * (lift / GRAVITY)
    if not reference.excitation.holds_lean:
        put(loop.lean, saturate(horizontal(demand), 0.0 if reference.level else reach) / lift)
    return (vec(loop.lean) - DOWN) * lift


@kernel
def _integrate(loop: PositionLoop, error: Vec3, flying: bool, steers: bool, dt: float) -> Vec3:
    if not flying:
        put(loop.integral, ZERO)
        put(loop.integral_rate, ZERO)
        return ZERO
    across, upright = loop.xy_position_gain * loop.xy_velocity_gain, loop.z_position_gain * loop.z_velocity_gain
    # The push that s has learnt is k₁ k₂ s, and must outlast a change of gains.
    s = times(vec(loop.integral), times(vec(loop.stiffness), Vec3(1.0 / across, 1.0 / across, 1.0 / upright)))
    put(loop.stiffness, Vec3(across, across, upright))
    rate, k = vec(loop.integral_rate), loop.integral_damping
    xy_bound, z_bound = loop.integral_authority / across, loop.integral_authority / upright
    inside = saturate(horizontal(s), xy_bound) + DOWN * clamp(s.z, -z_bound, z_bound)
    # Saturating the input at k² Δ keeps s within 2 Δ.
    xy_input = saturate(horizontal(error) * loop.xy_integral_gain, k * k * xy_bound if steers else 0.0)
    z_input = clamp(error.z * loop.z_integral_gain, -k * k * z_bound, k * k * z_bound)
    push = xy_input + DOWN * z_input - rate * (2.0 * k) - (s - inside) * (k * k)
    put(loop.integral_rate, rate + push * dt)
    put(loop.integral, s + vec(loop.integral_rate) * dt)
    return push
