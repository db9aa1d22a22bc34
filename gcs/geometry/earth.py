"""Gravity, the standard atmosphere and the World Magnetic Model."""

from pygeomag import GeoMag

from gcs.geometry.geodesy import GeoPoint, Triple

GRAVITY = 9.80665  # m/s²
AIR_DENSITY = 1.225  # kg/m³, at sea level

_SEA_LEVEL_PRESSURE = 101325.0  # Pa
_LAPSE_HEIGHT = 44330.77  # m: sea-level temperature over the lapse rate
_PRESSURE_EXPONENT = 5.25588
_SECONDS_PER_YEAR = 365.2425 * 86400


def pressure_at(altitude: float) -> float:
    return float(_SEA_LEVEL_PRESSURE * max(1 - altitude / _LAPSE_HEIGHT, 0.0) ** _PRESSURE_EXPONENT)


def pressure_altitude(pascals: float) -> float:
    return float(_LAPSE_HEIGHT * (1 - (pascals / _SEA_LEVEL_PRESSURE) ** (1 / _PRESSURE_EXPONENT)))


def magnetic_field(place: GeoPoint, unix_time: float) -> Triple:
    """North, east and down, in tesla. A date outside the model's five years uses the nearest inside."""
    model = GeoMag()
    first, last = model.life_span
    year = min(max(1970 + unix_time / _SECONDS_PER_YEAR, first), last)
    field = model.calculate(glat=place.lat, glon=place.lon, alt=place.alt / 1000, time=year)
    return field.x * 1e-9, field.y * 1e-9, field.z * 1e-9
