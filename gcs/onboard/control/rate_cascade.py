"""Esteves's attitude cascade (3.1.1): a P loop on the angle asks for a rate, which a PD loop follows."""

import math

from gcs.geometry.rotation import compose, from_rotation_vector, inverse, quat, to_body
from gcs.geometry.vector import Vec3, put, saturate, times, vec
from gcs.kernels import Array3, Record, kernel
from gcs.onboard.control.attitude import attitude_for, feed_forward
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State, Wrench


class RateCascade(Record):
    tilt_gain: float = tunable("CAS_TILT_P", 8.0, "1/s", (1, 20), "Rate asked per radian of roll or pitch")
    yaw_gain: float = tunable("CAS_YAW_P", 2.5, "1/s", (0.2, 10), "Rate asked per radian of yaw")
    rate_gain: float = tunable("CAS_RATE_P", 26.0, "1/s", (5, 70), "Roll and pitch acceleration per rad/s of error")
    rate_damping: float = tunable("CAS_RATE_D", 0.4, "", (0, 2), "Share of the measured acceleration taken off")
    yaw_rate_gain: float = tunable("CAS_YAW_RATE_P", 7.0, "1/s", (0.5, 50), "Yaw acceleration per rad/s of error")
    smoothing: float = tunable("CAS_D_TIME", 0.012, "s", (0.004, 0.1), "Low-pass on that acceleration")
    fastest: float = tunable("CAS_RATE_MAX", 8.0, "rad/s", (1, 20), "Fastest turn asked for")
    lagging_rate: Array3
    steering: Array3


@kernel
def cascade_torque(
    loop: RateCascade, inertia: Vec3, state: State, reference: Reference, force: Vec3, wrench: Wrench, dt: float
) -> None:
    """Fills the wrench's torque, attitude and rate."""
    excitation, attitude, rate = reference.excitation, quat(state.attitude), vec(state.rate)
    commanded = compose(attitude_for(force, reference.yaw), from_rotation_vector(vec(excitation.turn)))
    error = compose(inverse(attitude), commanded)
    angles = Vec3(error.x, error.y, error.z) * math.copysign(2.0, error.w)
    steering = saturate(times(angles, Vec3(loop.tilt_gain, loop.tilt_gain, loop.yaw_gain)), loop.fastest)
    steering = steering + times(vec(excitation.unsteered), vec(loop.steering) - steering)
    put(loop.steering, steering)
    world_rate, world_acceleration = feed_forward(reference, force, state.position_valid)
    asked = to_body(attitude, world_rate) + vec(excitation.rate) + steering

    turning = (rate - vec(loop.lagging_rate)) / (loop.smoothing + dt)
    put(loop.lagging_rate, vec(loop.lagging_rate) + turning * dt)
    planned, gains = to_body(attitude, world_acceleration), Vec3(loop.rate_gain, loop.rate_gain, loop.yaw_rate_gain)
    damping = times(planned - turning, Vec3(loop.rate_damping, loop.rate_damping, 0.0))
    put(wrench.torque, times(inertia, planned + times(gains, asked - rate) + damping) * reference.spool)
    put(wrench.attitude, commanded)
    put(wrench.rate, asked)
