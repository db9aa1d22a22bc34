"""A multirotor as a rigid body with six degrees of freedom (Hayajneh 2.2, Esteves 2.3, Fogelberg 3.2).

The origin is where the centre of mass rests when the vehicle stands on the ground.
"""

import math
from typing import Annotated

import numpy as np

from gcs.geometry.earth import AIR_DENSITY, GRAVITY
from gcs.geometry.rotation import LEVEL, Quat, quat, to_body, to_world, turned
from gcs.geometry.vector import DOWN, ZERO, Vec3, clamp, cross, horizontal, norm, put, saturate, times, unit, vec
from gcs.kernels import Array, Array3, Array4, Record, kernel
from gcs.sim.config import Airframe, Wind

MAX_ROTORS = 6
_CONTACTS = 8  # four feet, and four points on top for when it lies upside down
_SUBSTEPS = 2
_CONTACT_FREQUENCY = 60.0  # rad/s
_CONTACT_DAMPING = 0.7
_FRICTION = 0.8
_DRIVE_EFFICIENCY = 0.7
_AVIONICS_POWER = 4.0  # W
_AXIAL_DRAG = 0.5  # rotor drag along the axis, as a share of that in the plane with its flapping

PerRotor = Annotated[Array, MAX_ROTORS]


class Body(Record):
    """The airframe's constants."""

    mass: float
    inertia: Array3
    drag_area: float
    leg_height: float
    contacts: Annotated[Array, _CONTACTS, 3]
    rotor_count: int
    hubs: Annotated[Array, MAX_ROTORS, 3]
    spins: PerRotor
    thrust_constants: PerRotor
    torque_constant: float
    speed_per_volt: float
    motor_lag: float
    rotor_inertia: float
    rotor_radius: float
    rotor_drag: float
    flapping: float
    cells: float
    capacity: float  # coulombs
    resistance: float


class Air(Record):
    steady: Array3
    gust: Array3
    gust_size: float
    gust_time: float


class Truth(Record):
    position: Array3
    velocity: Array3
    attitude: Array4 = np.array(LEVEL)
    rate: Array3
    specific_force: Array3  # body axes
    rotor_speeds: PerRotor
    rotor_angles: PerRotor
    charge: float = 1.0  # share of a full pack
    volts: float
    amps: float
    held: bool  # kept in place by a hand or a rig
    hand_rate: Array3  # at which it is turned meanwhile
    anchors: Annotated[Array, _CONTACTS, 3]  # where each contact point sticks
    touching: bool
    raised: float  # the height of the surface under it, above the floor


def make_body(airframe: Airframe, random: np.random.Generator) -> Body:
    rotors, pack = airframe.rotors, airframe.battery
    placed = airframe.rotor_layout.rotors(airframe.arm)
    reach = 0.4 * airframe.arm
    corners = [(x, y) for x in (-reach, reach) for y in (-reach, reach)]
    body = Body.new(
        mass=airframe.mass,
        inertia=airframe.inertia,
        drag_area=airframe.drag_area,
        leg_height=airframe.leg_height,
        contacts=[(x, y, z) for z in (airframe.leg_height, -abs(rotors.height)) for x, y in corners],
        rotor_count=len(placed),
        thrust_constants=rotors.thrust_constant * (1 + rotors.mismatch * random.standard_normal(MAX_ROTORS)),
        torque_constant=rotors.torque_constant,
        speed_per_volt=rotors.max_speed / pack.nominal_volts,
        motor_lag=rotors.lag,
        rotor_inertia=rotors.inertia,
        rotor_radius=rotors.radius,
        rotor_drag=rotors.drag,
        flapping=rotors.flapping,
        cells=pack.cells,
        capacity=pack.capacity_ah * 3600,
        resistance=pack.resistance,
    )
    body.hubs[: len(placed)] = [(rotor.forward, rotor.right, -rotors.height) for rotor in placed]
    body.spins[: len(placed)] = [rotor.spin for rotor in placed]
    return body


def make_air(wind: Wind) -> Air:
    source = math.radians(wind.from_deg)
    steady = (-wind.speed * math.cos(source), -wind.speed * math.sin(source), 0.0)
    return Air.new(steady=steady, gust_size=wind.gusts, gust_time=wind.gust_time)


@kernel
def wander(value: Vec3, size: float, time_constant: float, noise: Vec3, dt: float) -> Vec3:
    """One step of a Gauss-Markov process whose standard deviation is `size`."""
    memory = math.exp(-dt / time_constant)
    return value * memory + noise * (size * math.sqrt(1.0 - memory * memory))


@kernel
def advance(body: Body, air: Air, truth: Truth, throttles: Array, noise: Vec3, dt: float) -> None:
    """`noise` is three standard normal numbers, for the gusts."""
    put(air.gust, wander(vec(air.gust), air.gust_size, air.gust_time, times(noise, Vec3(1.0, 1.0, 0.5)), dt))
    _drain_battery(body, truth, dt)
    for _ in range(_SUBSTEPS):
        _move(body, truth, throttles, vec(air.steady) + vec(air.gust), dt / _SUBSTEPS)


@kernel
def _move(body: Body, truth: Truth, throttles: Array, wind: Vec3, dt: float) -> None:
    attitude, rate, velocity = quat(truth.attitude), vec(truth.rate), vec(truth.velocity)
    airspeed = to_body(attitude, velocity - wind)
    force, torque = _rotor_loads(body, truth, throttles, airspeed, dt)
    if truth.held:
        put(truth.velocity, ZERO)
        put(truth.rate, vec(truth.hand_rate))
        put(truth.attitude, turned(attitude, vec(truth.hand_rate) * dt))
        put(truth.specific_force, to_body(attitude, DOWN * -GRAVITY))
        return
    ground_force, ground_torque = _ground_loads(body, truth, attitude)
    force = force + ground_force - airspeed * (0.5 * AIR_DENSITY * body.drag_area * norm(airspeed))
    inertia = vec(body.inertia)
    torque = torque + ground_torque - cross(rate, times(inertia, rate))

    # Semi-implicit Euler, which keeps the stiff contact springs stable.
    put(truth.specific_force, force / body.mass)
    velocity = velocity + (to_world(attitude, force / body.mass) + DOWN * GRAVITY) * dt
    rate = rate + Vec3(torque.x / inertia.x, torque.y / inertia.y, torque.z / inertia.z) * dt
    put(truth.velocity, velocity)
    put(truth.rate, rate)
    put(truth.position, vec(truth.position) + velocity * dt)
    put(truth.attitude, turned(attitude, rate * dt))


@kernel
def _rotor_loads(body: Body, truth: Truth, throttles: Array, airspeed: Vec3, dt: float) -> tuple[Vec3, Vec3]:
    """Spins the motors up or down, and returns their force and torque in body axes."""
    rate = vec(truth.rate)
    clearance = body.leg_height - truth.raised - truth.position[2] - body.hubs[0, 2]
    # Cheeseman and Bennett's ground effect.
    lift_factor = 1.0 / (1.0 - (body.rotor_radius / (4.0 * max(clearance, 0.5 * body.rotor_radius))) ** 2)
    force, torque, momentum = ZERO, ZERO, 0.0
    for i in range(body.rotor_count):
        wanted = clamp(throttles[i], 0.0, 1.0) * body.speed_per_volt * truth.volts
        speeding_up = (wanted - truth.rotor_speeds[i]) / body.motor_lag
        speed = truth.rotor_speeds[i] + speeding_up * dt
        truth.rotor_speeds[i] = speed
        truth.rotor_angles[i] = (truth.rotor_angles[i] + speed * dt) % math.tau
        hub = vec(body.hubs[i])
        flow = airspeed + cross(rate, hub)
        thrust, drag = body.thrust_constants[i] * speed * speed * lift_factor, body.rotor_drag * speed
        # The advancing blade lifts more, so the disc tips away from the flow and its thrust with it (Olofsson 2.38).
        disc_axis = unit(DOWN + horizontal(flow) * body.flapping)
        axial = _AXIAL_DRAG * (drag + body.flapping * thrust) * flow.z
        load = disc_axis * -thrust - horizontal(flow) * drag - DOWN * axial
        reaction = body.torque_constant * speed * speed + body.rotor_inertia * speeding_up
        force = force + load
        torque = torque + cross(hub, load) - DOWN * (body.spins[i] * reaction)
        momentum += body.spins[i] * body.rotor_inertia * speed
    return force, torque - cross(rate, DOWN * momentum)


@kernel
def _ground_loads(body: Body, truth: Truth, attitude: Quat) -> tuple[Vec3, Vec3]:
    """Each contact point is a damped spring that sticks until friction gives way. Body axes."""
    stiffness = 0.25 * body.mass * _CONTACT_FREQUENCY**2
    damping = 0.5 * body.mass * _CONTACT_DAMPING * _CONTACT_FREQUENCY
    force, torque = ZERO, ZERO
    truth.touching = False
    for i in range(_CONTACTS):
        arm = vec(body.contacts[i])
        point = vec(truth.position) + to_world(attitude, arm)
        depth = point.z + truth.raised - body.leg_height
        if depth <= 0.0:
            put(truth.anchors[i], point)
            continue
        truth.touching = True
        sliding = vec(truth.velocity) + to_world(attitude, cross(vec(truth.rate), arm))
        support = max(stiffness * depth + damping * sliding.z, 0.0)
        stretch = saturate(horizontal(point - vec(truth.anchors[i])), _FRICTION * support / stiffness)
        put(truth.anchors[i], point - stretch)
        grip = saturate(stretch * stiffness + horizontal(sliding) * damping, _FRICTION * support)
        load = to_body(attitude, DOWN * -support - grip)
        force, torque = force + load, torque + cross(arm, load)
    return force, torque


@kernel
def _drain_battery(body: Body, truth: Truth, dt: float) -> None:
    power = _AVIONICS_POWER
    for i in range(body.rotor_count):
        power += body.torque_constant * truth.rotor_speeds[i] ** 3 / _DRIVE_EFFICIENCY
    charge = truth.charge
    # A smooth lithium-polymer curve: a long slope, a lift near full, and a knee near empty.
    resting = body.cells * (3.67 + 0.24 * charge + 0.29 * charge**3 - 0.45 * math.exp(-20.0 * charge))
    truth.volts = 0.5 * (resting + math.sqrt(max(resting * resting - 4.0 * body.resistance * power, 0.0)))
    truth.amps = power / truth.volts
    truth.charge = max(charge - truth.amps * dt / body.capacity, -0.07)
