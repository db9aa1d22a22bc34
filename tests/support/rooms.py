"""Holds a simulated vehicle in a room, and looks through its cameras."""

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.rotation import from_euler
from gcs.sim.aircraft import SimulatedAircraft
from gcs.sim.config import World, load_airframe, load_world


def room_with(sensors, **room):
    origin = {"lat_deg": 47, "lon_deg": 8, "altitude": 0}
    return World.model_validate({"version": 1, "origin": origin, "sensors": sensors, "room": room})


def aircraft_in(world, seed=0):
    world = load_world(world) if isinstance(world, str) else world
    return SimulatedAircraft(load_airframe("quad"), world, np.random.default_rng(seed))


def look(aircraft, camera, position, angles=(0, 0, 0)):
    aircraft.hold(position, from_euler(*map(float, angles)))
    return aircraft.sensors[camera].measure(0.0)


def to_body(aircraft):
    return rotation_matrix(*euler_angles(*aircraft.truth.attitude)).T


def pixel_of(aircraft, camera, point):
    """NaN behind the camera."""
    lens = aircraft.sensors[camera].true_lens
    seen = lens.matrix @ lens.to_body.T @ to_body(aircraft) @ (point - aircraft.truth.position)
    return seen[:2] / seen[2] if seen[2] > 0 else np.full(2, np.nan)
