"""Which part of the Web Mercator world the map shows."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gcs.geometry.geodesy import GeoPoint

from ..widgets.painting import Array

TILE_PIXELS = 256
MIN_ZOOM, MAX_ZOOM = 2.0, 25.0

_EQUATOR = 40_075_016.7  # m
_MAX_LATITUDE = 89.9


def to_world(lat_lon: ArrayLike) -> Array:
    """Rows of x and y, each from 0 to 1 where there are tiles."""
    degrees = np.asarray(lat_lon, float).reshape(-1, 2)
    lat = np.radians(np.clip(degrees[:, 0], -_MAX_LATITUDE, _MAX_LATITUDE))
    return np.column_stack((degrees[:, 1] / 360 + 0.5, 0.5 - np.arcsinh(np.tan(lat)) / math.tau))


class Viewport:
    def __init__(self) -> None:
        self.centre: Array = np.array((0.5, 0.5))
        self.zoom = 18.0
        self.size: Array = np.array((1.0, 1.0))

    @property
    def scale(self) -> float:
        """Pixels across the whole world."""
        return float(TILE_PIXELS * 2**self.zoom)

    @property
    def metres_per_pixel(self) -> float:
        return _EQUATOR / math.cosh((0.5 - self.centre[1]) * math.tau) / self.scale

    def to_screen(self, lat_lon: ArrayLike) -> Array:
        return self._from_centre(to_world(lat_lon)) * self.scale + self.size / 2

    def to_place(self, x: float, y: float) -> GeoPoint:
        east, south = self.centre + ((x, y) - self.size / 2) / self.scale
        return GeoPoint(math.degrees(math.atan(math.sinh((0.5 - south) * math.tau))), float(east % 1 * 360 - 180))

    def pan(self, dx: float, dy: float) -> None:
        east, south = self.centre - np.array((dx, dy)) / self.scale
        self.centre = np.array((east % 1, min(max(south, -0.6), 1.6)))

    def zoom_by(self, levels: float, x: float, y: float) -> None:
        """What lies under x, y stays there."""
        dx, dy = (x, y) - self.size / 2
        self.pan(-dx, -dy)
        self.zoom = min(max(self.zoom + levels, MIN_ZOOM), MAX_ZOOM)
        self.pan(dx, dy)

    def fit(self, lat_lon: ArrayLike, least_metres: float) -> None:
        world = to_world(lat_lon)
        self.centre = world[0]
        offsets = self._from_centre(world)
        low, high = offsets.min(axis=0), offsets.max(axis=0)
        self.centre = self.centre + (low + high) / 2
        span = np.maximum(high - low, least_metres / self.metres_per_pixel / self.scale)
        self.zoom = min(max(math.log2((0.72 * self.size / span).min() / TILE_PIXELS), MIN_ZOOM), MAX_ZOOM)

    def _from_centre(self, world: Array) -> Array:
        offsets = world - self.centre
        offsets[:, 0] = (offsets[:, 0] + 0.5) % 1 - 0.5  # the short way round, across the 180th meridian
        return offsets
