"""From a camera's map to the world (Olofsson 2.4.5).

A first guess brings the camera's poses near the world's axes and scale. The filter estimates what is left: a small
turn, a stretch, and the vehicle's place in the map. It keeps that place rather than the map's origin, so that a
drift of the scale moves what is far from the vehicle, and not the vehicle.
"""

from dataclasses import dataclass

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.rotation import Quat, compose, from_rotation_vector, inverse, normalised, quat, to_world
from gcs.geometry.vector import put, vec
from gcs.kernels import Array, Array3, Array4, Record, kernel
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model.algebra import attitude_of, rotation_vector
from gcs.onboard.estimation.model.ekf import turn_error
from gcs.onboard.estimation.model.inertial import Inertial, past_attitude


@dataclass(frozen=True, slots=True, eq=False)
class Similarity:
    scale: float
    """Metres to a unit of the map."""
    rotation: Quat
    origin: Array
    scale_error: float
    """Its standard deviation, as a share."""
    map_number: int

    def to_world(self, points: Array) -> Array:
        """One point, or one to a row."""
        return self.origin + self.scale * points @ rotation_matrix(*euler_angles(*self.rotation)).T


class Guess(Record):
    """Takes a place in the map to scale · rotation (place − anchor)."""

    scale: float
    rotation: Array4
    anchor: Array3


class Seen(Record):
    """A camera's pose, and when it was taken."""

    place: Array3
    attitude: Array4
    age: float
    lag: float  # s from then to the end of the filter's nearest step


@kernel
def _attitude_at_step(seen: Seen, inertial: Inertial) -> Quat:
    since = compose(inverse(past_attitude(inertial, seen.age)), past_attitude(inertial, seen.age - seen.lag))
    return compose(normalised(quat(seen.attitude)), since)


@kernel
def anchor(guess: Guess, seen: Seen, inertial: Inertial, mean: Array) -> None:
    """All of the guess but its scale, from one pose (2.57)."""
    put(guess.rotation, compose(attitude_of(mean), inverse(_attitude_at_step(seen, inertial))))
    put(guess.anchor, vec(seen.place))


@kernel
def compare(guess: Guess, seen: Seen, inertial: Inertial, mean: Array, values: Array, errors: Array) -> None:
    """Gives the filter's six readings, and by how much they exceed what it expects."""
    rotation = quat(guess.rotation)
    place = to_world(rotation, vec(seen.place) - vec(guess.anchor)) * guess.scale
    put(values, place + vec(mean[at.SPEED :]) * (mean[at.MAP_STRETCH] * seen.lag))
    put(values[3:], rotation_vector(compose(rotation, _attitude_at_step(seen, inertial))))
    put(errors, vec(values) - vec(mean[at.MAP_PLACE :]))
    put(errors[3:], turn_error(mean, vec(values[3:])))


@kernel
def _refine(guess: Guess, mean: Array, origin: Array) -> Quat:
    back, stretch = inverse(from_rotation_vector(vec(mean[at.MAP_TURN :]))), mean[at.MAP_STRETCH]
    from_origin = vec(mean[at.MAP_PLACE :]) + to_world(quat(guess.rotation), vec(guess.anchor)) * guess.scale
    put(origin, vec(mean[at.PLACE :]) - to_world(back, from_origin) / stretch)
    return compose(back, quat(guess.rotation))


def refined(guess: Guess, mean: Array, covariance: Array, map_number: int) -> Similarity:
    origin, stretch = np.empty(3), mean.item(at.MAP_STRETCH)
    rotation, error = _refine(guess, mean, origin), covariance.item(at.MAP_STRETCH, at.MAP_STRETCH) ** 0.5
    return Similarity(float(guess.scale) / stretch, rotation, origin, error / stretch, map_number)
