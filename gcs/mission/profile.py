"""The route's height beside the ground's, along its length."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.geodesy import GeoPoint, Rows
from gcs.mission.route import Route
from gcs.mission.terrain import Terrain

_STEP = 15.0  # m: half the distance between SRTM's finest posts
_MAX_SAMPLES = 200_000


@dataclass(frozen=True, eq=False)
class Profile:
    """Heights are above the ground at home, which cancels the tile's own offset."""

    distances: Rows
    flight: Rows
    ground: Rows
    numbers: NDArray[np.int64]
    """The item being flown to."""
    airborne: NDArray[np.bool_]
    """False on the legs that start or end on the ground."""


def profile(route: Route, home: GeoPoint | None, terrain: Terrain) -> Profile | None:
    """None for a route with no leg. The ground is NaN where it is not known."""
    if len(route.heights) < 2:
        return None
    distances = route.distances
    lengths = np.diff(distances)
    counts = np.ceil(lengths / max(_STEP, distances[-1] / _MAX_SAMPLES)).astype(int) + 1
    legs = np.repeat(np.arange(len(lengths)), counts)
    along = (np.arange(len(legs)) - np.repeat(np.cumsum(counts) - counts, counts)) / np.maximum(counts - 1, 1)[legs]
    along[counts[legs] == 1] = 1.0
    steps = np.diff(route.lat_lon, axis=0)
    steps[:, 1] = (steps[:, 1] + 180) % 360 - 180
    ground = terrain.heights(route.lat_lon[legs] + steps[legs] * along[:, np.newaxis])
    return Profile(
        distances[legs] + lengths[legs] * along,
        route.heights[legs] + np.diff(route.heights)[legs] * along,
        ground - terrain.height_at(home or GeoPoint(*route.lat_lon[0])),
        route.numbers[legs + 1],
        ~(route.grounded[legs] | route.grounded[legs + 1]),
    )
