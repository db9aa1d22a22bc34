"""Places on the WGS-84 ellipsoid, and flat north-east-down frames around them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from geographiclib.geodesic import Geodesic
from numpy.typing import NDArray

_EQUATOR_RADIUS = 6378137.0
_FLATTENING = 1 / 298.257223563
_AXIS_RATIO_SQUARED = (1 - _FLATTENING) ** 2

Triple = tuple[float, float, float]
Rows = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class GeoPoint:
    """Latitude and longitude in degrees; altitude in metres above mean sea level."""

    lat: float
    lon: float
    alt: float = 0.0

    @classmethod
    def from_wire(cls, lat_e7: int, lon_e7: int, alt_mm: int = 0) -> "GeoPoint":
        return cls(lat_e7 / 1e7, lon_e7 / 1e7, alt_mm / 1e3)

    def to_wire(self) -> tuple[int, int, int]:
        return round(self.lat * 1e7), round(self.lon * 1e7), round(self.alt * 1e3)

    @property
    def valid(self) -> bool:
        return abs(self.lat) <= 90 and abs(self.lon) <= 180 and math.isfinite(self.alt)


def distance(a: GeoPoint, b: GeoPoint) -> float:
    """Metres along the ellipsoid, ignoring altitude."""
    return float(Geodesic.WGS84.Inverse(a.lat, a.lon, b.lat, b.lon, Geodesic.DISTANCE)["s12"])


def leg_lengths(lat_lon: Rows) -> Rows:
    """Metres from each row to the next, fast. True to a millimetre at 10 km, and to 0.5 % across the globe."""
    chords = np.linalg.norm(np.diff(_surface_points(lat_lon), axis=0), axis=1)
    return np.asarray(2 * _EQUATOR_RADIUS * np.arcsin(np.minimum(chords / (2 * _EQUATOR_RADIUS), 1)))


def middle(lat_lon: Rows) -> GeoPoint:
    """The median place, which neither a stray point nor the 180th meridian can pull away."""
    x, y, z = np.median(_surface_points(lat_lon), axis=0).tolist()
    return GeoPoint(math.degrees(math.atan2(z, _AXIS_RATIO_SQUARED * math.hypot(x, y))), math.degrees(math.atan2(y, x)))


def rows_of(points: Iterable[GeoPoint]) -> Rows:
    return np.array([(point.lat, point.lon) for point in points], float).reshape(-1, 2)


class LocalFrame:
    """The plane that touches the ellipsoid under `origin`, with down measured as lost altitude.

    It holds at the poles and across the 180th meridian, and is true to 4 mm at 10 km and to 4 m at 100 km.
    """

    def __init__(self, origin: GeoPoint) -> None:
        self.origin = origin
        lat, lon = math.radians(origin.lat), math.radians(origin.lon)
        self._centre = _surface_point(origin)
        self._north = (-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat))
        self._east = (-math.sin(lon), math.cos(lon), 0.0)
        self._up = (math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat))

    def to_local(self, point: GeoPoint) -> Triple:
        x, y, z = _surface_point(point)
        offset = (x - self._centre[0], y - self._centre[1], z - self._centre[2])
        return _dot(offset, self._north), _dot(offset, self._east), self.origin.alt - point.alt

    def to_plane(self, lat_lon: Rows) -> Rows:
        """Rows of north and east. Unlike `to_local`, a place beyond the horizon stays far away."""
        north, east, up = (
            (_surface_points(lat_lon) - self._centre) @ np.array((self._north, self._east, self._up)).T
        ).T
        return np.column_stack((np.where(up < -_EQUATOR_RADIUS, -up, north), east))

    def from_plane(self, north_east: Rows) -> Rows:
        return rows_of(self.to_geo(north, east) for north, east in north_east.tolist())

    def range_to(self, point: GeoPoint) -> float:
        """The straight distance from the origin. Unlike `to_local` it does not fold at the horizon."""
        return math.dist(_surface_point(point), self._centre)

    def to_geo(self, north: float, east: float, down: float = 0.0) -> GeoPoint:
        on_plane = _moved(_moved(self._centre, self._north, north), self._east, east)
        # Drop along the origin's vertical until the ellipsoid is met: a quadratic in the drop.
        a = _ellipsoid_product(self._up, self._up)
        b = _ellipsoid_product(on_plane, self._up)
        c = _ellipsoid_product(on_plane, on_plane) - _EQUATOR_RADIUS**2
        x, y, z = _moved(on_plane, self._up, -c / (b + math.sqrt(max(b * b - a * c, 0.0))))
        lat = math.atan2(z, _AXIS_RATIO_SQUARED * math.hypot(x, y))
        return GeoPoint(math.degrees(lat), math.degrees(math.atan2(y, x)), self.origin.alt - down)


def _surface_point(point: GeoPoint) -> Triple:
    lat, lon = math.radians(point.lat), math.radians(point.lon)
    sin_lat = math.sin(lat)
    radius = _EQUATOR_RADIUS / math.sqrt(1 - (1 - _AXIS_RATIO_SQUARED) * sin_lat**2)
    from_axis = radius * math.cos(lat)
    return from_axis * math.cos(lon), from_axis * math.sin(lon), radius * _AXIS_RATIO_SQUARED * sin_lat


def _surface_points(lat_lon: Rows) -> Rows:
    lat, lon = np.radians(lat_lon).T
    radius = _EQUATOR_RADIUS / np.sqrt(1 - (1 - _AXIS_RATIO_SQUARED) * np.sin(lat) ** 2)
    from_axis = radius * np.cos(lat)
    return np.column_stack(
        (from_axis * np.cos(lon), from_axis * np.sin(lon), radius * _AXIS_RATIO_SQUARED * np.sin(lat))
    )


def _moved(point: Triple, direction: Triple, metres: float) -> Triple:
    return (
        point[0] + direction[0] * metres,
        point[1] + direction[1] * metres,
        point[2] + direction[2] * metres,
    )


def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _ellipsoid_product(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] / _AXIS_RATIO_SQUARED
