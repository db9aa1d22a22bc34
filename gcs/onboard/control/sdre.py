"""State-dependent Riccati control of velocity and yaw rate (Olofsson 3), under a P loop on the position.

The integral is kept as the force that it has learnt, so a new gain changes only how it grows from there. The rotors
push only along their axis, so what the accelerometer feels across it is the air. That is fed forward.
"""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import Quat, compose, from_rotation_vector, inverse, quat, to_body, to_world
from gcs.geometry.vector import DOWN, ZERO, Vec3, clamp, cross, dot, horizontal, norm, put, saturate, times, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.control.attitude import attitude_for, feed_forward
from gcs.onboard.control.sdre_gain import Schedule, reschedule
from gcs.onboard.control.sdre_model import ANGLE, INTEGRAL, RATE, ROTORS, THRUST, VELOCITY, heading_of
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State, Wrench

TICKS_PER_SOLVE = 5

_LIFT = (0.2 * GRAVITY, 1.7 * GRAVITY)
_LEANING_LIFT = 0.8 * GRAVITY
_MOST_LEARNT = 0.5 * GRAVITY
_MOST_THRUST = 2.5 * GRAVITY
_FASTEST_TURN = 8.0  # rad/s
_DRAG_TIME = 0.05  # s; smooths what vibration is left


class SdreLoop(Record):
    xy_position_gain: float = tunable("SDRE_XY_POS_P", 1.3, "1/s", (0.1, 6), "Speed asked per metre of error")
    z_position_gain: float = tunable("SDRE_Z_POS_P", 3.0, "1/s", (0.5, 8), "Climb asked per metre of error")
    fastest: float = tunable("SDRE_VEL_MAX", 2.0, "m/s", (0.3, 15), "Fastest closing of an error")
    max_tilt: float = tunable("SDRE_TILT_MAX", 0.61, "rad", (0.1, 1.0), "Largest tilt demanded")
    drag_share: float = tunable("SDRE_XY_DRAG", 0.8, "", (0, 1), "Share of the measured drag that is leant against")
    schedule: Schedule
    ticks: int
    learnt: Array3  # m/s², world axes
    drag: Array3  # likewise
    lean: Array3
    steering: Array3
    rotors: Array3  # the roll and pitch acceleration and the thrust that they should be giving by now


@kernel
def sdre_force(loop: SdreLoop, model: VehicleModel, state: State, reference: Reference, dt: float) -> Vec3:
    """The specific force that the rotors should give, in world axes. Without a position it points up."""
    if loop.ticks % TICKS_PER_SOLVE == 0:
        reschedule(loop.schedule, model, state, loop.rotors[2])
    loop.ticks += 1
    if reference.spool < 1.0:
        put(loop.learnt, ZERO)
    leans = (state.position_valid or reference.free_lean) and not reference.level
    steers = leans and not (reference.free_lean or reference.excitation.holds_lean)
    gap, error = vec(state.position) - vec(reference.position), vec(state.velocity) - vec(reference.velocity)
    across = horizontal(error) + saturate(horizontal(gap) * loop.xy_position_gain, loop.fastest) if steers else ZERO
    sinking = error.z + clamp(gap.z * loop.z_position_gain, -loop.fastest, loop.fastest)
    upright = ZERO if reference.free_height else DOWN * sinking

    planned, slope = vec(reference.acceleration), math.tan(loop.max_tilt)
    heading, answers = heading_of(quat(state.attitude)), loop.schedule.force
    correction = _answer(answers[:, VELOCITY:], heading, across)
    demand = (
        planned
        + vec(loop.learnt)
        - _drag(loop, state, dt)
        + _answer(answers[:, VELOCITY:], heading, upright)
        + horizontal(correction)
    )
    # A vehicle that leans gains speed by thrust as well. Height comes first, so that fades beyond the tilt limit.
    demand = demand + DOWN * (correction.z * clamp(2.0 - norm(horizontal(demand)) / (GRAVITY * slope), 0.0, 1.0))
    wanted_lift = GRAVITY - (planned.z if reference.free_height else demand.z)
    lift = clamp(wanted_lift, _LIFT[0], _LIFT[1])
    # With little lift it would swing about for little force, and the torque for that would bring the thrust back.
    lean = horizontal(planned) / GRAVITY if reference.free_lean else horizontal(demand) / max(lift, _LEANING_LIFT)
    if not reference.excitation.holds_lean:
        put(loop.lean, saturate(lean, slope) if leans else ZERO)

    steers = steers and norm(lean) <= slope
    lifts = lift == wanted_lift and not reference.free_height
    growth = _answer(answers[:, INTEGRAL:], heading, (across if steers else ZERO) + (upright if lifts else ZERO)) * dt
    learnt = vec(loop.learnt) + times(growth, Vec3(1.0 * steers, 1.0 * steers, 1.0 * lifts))
    if math.isfinite(norm(learnt)):
        put(loop.learnt, saturate(horizontal(learnt), _MOST_LEARNT))
        loop.learnt[2] = clamp(learnt.z, -_MOST_LEARNT, _MOST_LEARNT)
    return (vec(loop.lean) - DOWN) * lift


@kernel
def sdre_wrench(
    loop: SdreLoop, model: VehicleModel, state: State, reference: Reference, force: Vec3, wrench: Wrench, dt: float
) -> float:
    """Fills the wrench's torque, attitude and rate, and returns the thrust per unit mass."""
    excitation, attitude, gain = reference.excitation, quat(state.attitude), loop.schedule.gain
    commanded = compose(attitude_for(force, reference.yaw), from_rotation_vector(vec(excitation.turn)))
    error = compose(inverse(commanded), attitude)
    angles = Vec3(error.x, error.y, error.z) * math.copysign(2.0, error.w)
    steering = saturate(_product(loop.schedule.steering[:, :3], angles), _FASTEST_TURN)
    steering = steering + times(vec(excitation.unsteered), vec(loop.steering) - steering)
    world_rate, world_acceleration = feed_forward(reference, force, state.position_valid)
    planned_rate, planned = to_body(attitude, world_rate), to_body(attitude, world_acceleration)
    asked = planned_rate + vec(excitation.rate) + steering

    along = -to_body(attitude, force).z  # only that part helps; upside down there is none
    late = vec(loop.rotors) - Vec3(planned.x, planned.y, along)
    acceleration = planned - _product(gain[:, RATE:], vec(state.rate) - asked) - _product(gain[:, ROTORS:], late)
    row, spin = gain[THRUST], vec(state.rate) - planned_rate
    thrust = along - dot(vec(row[ROTORS:]), late) - dot(vec(row[RATE:]), spin) - dot(vec(row[ANGLE:]), angles)
    thrust = clamp(thrust, 0.0, _MOST_THRUST)

    driven = Vec3(acceleration.x, acceleration.y, thrust)
    if math.isfinite(norm(driven)):
        put(loop.rotors, vec(loop.rotors) + (driven - vec(loop.rotors)) * -math.expm1(-dt / model.lag))
        put(loop.steering, steering)
    inertia = Vec3(model.roll_inertia, model.pitch_inertia, model.yaw_inertia)
    torque = times(inertia, acceleration) + cross(planned_rate, times(inertia, planned_rate))
    put(wrench.torque, torque * reference.spool)
    put(wrench.attitude, commanded)
    put(wrench.rate, asked)
    return thrust


@kernel
def _drag(loop: SdreLoop, state: State, dt: float) -> Vec3:
    felt = saturate(to_world(quat(state.attitude), horizontal(vec(state.specific_force))), _MOST_LEARNT)
    if math.isfinite(norm(felt)):
        put(loop.drag, vec(loop.drag) + (felt - vec(loop.drag)) * (dt / _DRAG_TIME))
    return vec(loop.drag) * loop.drag_share


@kernel
def _answer(gains: Array, heading: Quat, error: Vec3) -> Vec3:
    """The gains are in heading axes; the error and the force are in world axes."""
    return to_world(heading, _product(gains, to_body(heading, error)))


@kernel
def _product(matrix: Array, v: Vec3) -> Vec3:
    """With its top left corner."""
    return Vec3(dot(vec(matrix[0]), v), dot(vec(matrix[1]), v), dot(vec(matrix[2]), v))
