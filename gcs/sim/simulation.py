"""The agent and a simulated aircraft, in a closed loop."""

import math
import zlib
from collections.abc import Callable

import numpy as np

from gcs.clock import Clock
from gcs.errors import InputError, PerchError, Refused
from gcs.geometry.earth import AIR_DENSITY, GRAVITY
from gcs.mission.landmarks import Kind, Landmark, LandmarkMap
from gcs.onboard.agent import Agent
from gcs.onboard.hardware import RATE
from gcs.sim.aircraft import SimulatedAircraft
from gcs.sim.config import Airframe, World


class Simulation:
    """Without a `wall_clock`, simulated time stands in for it, and a seed repeats exactly."""

    def __init__(
        self, airframe: Airframe, world: World, seed: int, wall_clock: Clock | None = None, **parts: str
    ) -> None:
        """`parts` may name the agent's `estimator` and `controller`."""
        if seed < 0:
            raise InputError(f"seed {seed}: must not be negative")
        for_aircraft, for_model = np.random.default_rng(seed).spawn(2)
        self.airframe = airframe
        self.aircraft = SimulatedAircraft(airframe, world, for_aircraft)
        self.agent = Agent(self.aircraft, wall_clock or (lambda: self.aircraft.time), **parts)
        self.agent.serial_number = zlib.crc32(airframe.model_dump_json().encode())
        for name, value in (_data_sheet(airframe, world, for_model) | world.parameters).items():
            try:
                if name in self.agent.parameters or name in world.parameters:  # a plugin has other parameters
                    self.agent.parameters.set(name, value)
            except InputError as error:
                raise InputError(f"the agent cannot be set up for this airframe and world: {error}") from None
        self.agent.walls.replace(world.room.walls if world.room else ())
        self.agent.navigator.landmarks.replace(_surveyed(world, airframe.leg_height))
        self.agent.eye.on_camera_pose = self.aircraft.faults.teleported
        self.agent.guard.trust()

    def run(self, seconds: float) -> None:
        step = self.agent.step
        for _ in range(round(seconds * RATE)):
            step()

    def run_until(self, condition: Callable[[], bool], limit: float, what: str) -> None:
        end = self.aircraft.time + limit
        while not condition():
            if self.aircraft.time >= end:
                raise PerchError(f"{what} did not happen within {limit:g} simulated seconds")
            self.run(0.04)

    def run_until_ready(self) -> None:
        objections = self.agent.commander.safety.arming_objections
        try:
            self.run_until(lambda: not objections(), 30, "readiness")
        except PerchError:
            raise Refused(f"the agent would not arm: {'; '.join(objections())}") from None


def _surveyed(world: World, floor: float) -> LandmarkMap:
    """The poles as they were drawn, not as they were built."""
    poles = world.room.poles if world.room else ()
    return tuple(Landmark(Kind.POLE, pole.number, (*pole.place, floor - pole.change), known=True) for pole in poles)


def _data_sheet(airframe: Airframe, world: World, random: np.random.Generator) -> dict[str, float]:
    """The parameters that an owner would type in, with mass, inertia and drag measured badly."""
    mass_factor, inertia_factor = 1 + world.model_error * random.choice((-1, 1), 2)
    rotors, pack, fitted = airframe.rotors, airframe.battery, world.sensors
    sheet: dict[str, float] = {
        "FRAME_LAYOUT": airframe.rotor_layout,
        "FRAME_ARM": airframe.arm,
        "FRAME_MASS": airframe.mass * mass_factor,
        "FRAME_IXX": airframe.inertia[0] * inertia_factor,
        "FRAME_IYY": airframe.inertia[1] * inertia_factor,
        "FRAME_IZZ": airframe.inertia[2] * inertia_factor,
        "MOT_THRUST": rotors.thrust_constant * rotors.max_speed**2,
        "MOT_TORQUE": rotors.torque_constant / rotors.thrust_constant,
        "MOT_LAG": rotors.lag,
        "MOT_VOLTS": pack.nominal_volts,
        "BAT_CELLS": pack.cells,
        "BAT_CAPACITY": pack.capacity_ah,
    }
    if fitted.rotor_speeds:
        sheet |= _aerodynamics(airframe, mass_factor, 1 + world.model_error * random.choice((-1, 1)))
    if fitted.gps:
        sheet["GPS_DELAY"] = fitted.gps.delay
    if fitted.sonar:
        sheet |= {"SONAR_AT_REST": airframe.leg_height, "SONAR_MIN": fitted.sonar.nearest}
        sheet |= {"SONAR_MAX": fitted.sonar.farthest, "SONAR_BEAM": math.radians(fitted.sonar.beam_deg)}
    if fitted.floor_camera:
        sheet["FLOW_VIEW"] = math.radians(fitted.floor_camera.view_deg)
    if fitted.motion_capture:
        sheet |= {"EST_SOURCE": 1, "MOCAP_DELAY": fitted.motion_capture.delay}
    if fitted.motion_capture or world.room:
        lat, lon, _ = world.origin.point.to_wire()
        sheet |= {"NAV_RETURN_ALT": 0, "NAV_RADIUS": 0.2, "FENCE_MARGIN": 0.3}
        sheet |= {"ROOM_LAT": lat, "ROOM_LON": lon, "ROOM_ALT": world.origin.altitude}
    return sheet


def _aerodynamics(airframe: Airframe, mass_factor: float, drag_factor: float) -> dict[str, float]:
    rotors, count, mass = airframe.rotors, len(airframe.rotor_layout.rotors(airframe.arm)), airframe.mass
    hover_speed = math.sqrt(mass * GRAVITY / (count * rotors.thrust_constant))
    return {
        "MDL_HOVER_SPEED": hover_speed * math.sqrt(mass_factor),
        "MDL_ROTOR_DRAG": rotors.drag * count * hover_speed / mass * drag_factor,
        "MDL_FLAPPING": rotors.flapping * drag_factor,
        "MDL_BODY_DRAG": 0.5 * AIR_DENSITY * airframe.drag_area / mass * drag_factor,
        "MDL_ROTOR_RADIUS": rotors.radius,
        "MDL_ROTOR_HEIGHT": airframe.leg_height + rotors.height,
    }
