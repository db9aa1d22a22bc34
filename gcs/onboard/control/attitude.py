"""Hybrid quaternion attitude control with feed-forward (Hayajneh 2.3.3).

    q̃ = (η, ε) = q_c⁻¹ ⊗ q        τ = J ω̄′ + ω̄ × J ω̄ − J (2 k_p h ε + k_d (ω − ω̄))

ω̄ is the commanded rate in body axes. h = ±1 picks which way round to turn, and flips only once the other
way is shorter by a margin, so that noise cannot make an upside-down vehicle dither. Gains are scaled by
the inertia J, so one set suits airframes of different sizes.

Read as a cascade, the attitude loop asks for the rate ω̄ − 2 (k_p / k_d) h ε, and k_d is the rate loop's gain.
"""

import math

import numpy as np

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import (
    LEVEL,
    Quat,
    compose,
    from_rotation_vector,
    inverse,
    normalised,
    quat,
    to_body,
)
from gcs.geometry.vector import DOWN, ZERO, Vec3, cross, norm, put, times, unit, vec
from gcs.kernels import Array3, Array4, Record, kernel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State, Wrench


class AttitudeLoop(Record):
    tilt_gain: float = tunable("ATT_TILT_P", 130.0, "1/s²", (20, 500), "Roll and pitch stiffness (k_p)")
    tilt_damping: float = tunable("ATT_TILT_D", 19.0, "1/s", (6, 50), "Roll and pitch damping (k_d)")
    yaw_gain: float = tunable("ATT_YAW_P", 16.0, "1/s²", (0.5, 200), "Yaw stiffness (k_p)")
    yaw_damping: float = tunable("ATT_YAW_D", 7.0, "1/s", (0.5, 50), "Yaw damping (k_d)")
    hysteresis: float = tunable("ATT_HYSTERESIS", 0.1, "", (0.01, 0.9), "Margin before turning the other way (δ)")
    way_round: float = 1.0  # h
    commanded: Array4 = np.array(LEVEL)  # q_c
    steering: Array3  # 2 k_p h ε


@kernel
def attitude_for(force: Vec3, yaw: float) -> Quat:
    """Turns to `yaw`, then tilts by the shortest arc until the thrust points along `force`."""
    down = unit(force) * -1.0
    lean = normalised(Quat(1.0 + down.z, -down.y, down.x, 0.0))
    return compose(lean, from_rotation_vector(DOWN * yaw))


@kernel
def demand_torque(
    loop: AttitudeLoop, inertia: Vec3, state: State, reference: Reference, force: Vec3, wrench: Wrench
) -> None:
    """Fills the wrench's torque, attitude and rate."""
    excitation, last = reference.excitation, quat(loop.commanded)
    commanded = compose(attitude_for(force, reference.yaw), from_rotation_vector(vec(excitation.turn)))
    if compose(inverse(last), commanded).w < 0.0:  # h has meaning only while q_c is continuous
        commanded = Quat(-commanded.w, -commanded.x, -commanded.y, -commanded.z)
    put(loop.commanded, commanded)
    attitude = quat(state.attitude)
    error = compose(inverse(commanded), attitude)
    if loop.way_round * error.w <= -loop.hysteresis:
        loop.way_round = math.copysign(1.0, error.w)

    world_rate, world_acceleration = feed_forward(reference, force, state.position_valid)
    rate = to_body(attitude, world_rate)
    stiffness = Vec3(loop.tilt_gain, loop.tilt_gain, loop.yaw_gain)
    damping = Vec3(loop.tilt_damping, loop.tilt_damping, loop.yaw_damping)
    steering = times(stiffness, Vec3(error.x, error.y, error.z)) * (2.0 * loop.way_round)
    steering = steering + times(vec(excitation.unsteered), vec(loop.steering) - steering)
    put(loop.steering, steering)
    asked = rate + vec(excitation.rate) - Vec3(steering.x / damping.x, steering.y / damping.y, steering.z / damping.z)
    acceleration = to_body(attitude, world_acceleration) + times(damping, asked - vec(state.rate))
    put(wrench.torque, (times(inertia, acceleration) + cross(rate, times(inertia, rate))) * reference.spool)
    put(wrench.attitude, commanded)
    put(wrench.rate, asked)


@kernel
def feed_forward(reference: Reference, force: Vec3, steering: bool) -> tuple[Vec3, Vec3]:
    """The turn that the reference's jerk and snap imply, in world axes. It never differentiates noise."""
    lever = unit(force) / max(norm(force), 0.5 * GRAVITY) if steering else ZERO
    return (
        cross(lever, vec(reference.jerk)) + DOWN * reference.yaw_rate,
        cross(lever, vec(reference.snap)) + DOWN * reference.yaw_acceleration,
    )
