"""The UBX messages of one epoch. The geoid is taken to lie on the ellipsoid, so both heights are the same."""

import math
import struct

from gcs.geometry.geodesy import GeoPoint, Triple

from .fix import DILUTION, LEAP_SECONDS, NO_DILUTION, SATELLITES, SPEED_ACCURACY, Fix, GpsTime
from .ubx import Id

EPOCH_BYTES = 338
"""With every message on."""

_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS-84
_FIX_3D = 3
_FIX_OK, _WEEK_AND_TIME_SET, _ALL_TIMES_VALID = 0x01, 0x0C, 0x07
_UNKNOWN = 0xFFFF_FFFF  # as an accuracy
_TIME_ACCURACY = 10_000_000  # ns
_COURSE_ACCURACY = 500_000  # 1e-5 degrees


def epoch(time: GpsTime, fix: Fix | None) -> dict[int, bytes]:
    """Payloads in the order of sending. POSLLH and VELNED cannot say "no fix", so they go last or not at all."""
    tow, pulse = time.milliseconds, time.next_second
    payloads: dict[int, bytes] = {
        Id.NAV_PVT: _pvt(time, fix),
        Id.NAV_STATUS: struct.pack("<IBB10x", tow, *_quality(fix)),
        Id.NAV_SOL: _sol(time, fix),
        Id.NAV_DOP: struct.pack("<I7H", tow, *[_dilution(fix)] * 7),
        Id.NAV_TIMEGPS: struct.pack("<I4xhbBI", tow, time.week, LEAP_SECONDS, _ALL_TIMES_VALID, _TIME_ACCURACY),
        Id.TIM_TP: struct.pack("<I8xH2x", pulse.milliseconds, pulse.week),
    }
    if fix:
        speeds = _scaled(100, *fix.velocity, math.hypot(*fix.velocity), fix.ground_speed)
        course = (*_scaled(1e5, fix.course_deg), *_scaled(100, SPEED_ACCURACY), _COURSE_ACCURACY)
        payloads[Id.NAV_POSLLH] = struct.pack("<I", tow) + _position(fix)
        payloads[Id.NAV_VELNED] = struct.pack("<I3i2Ii2I", tow, *speeds, *course)
    return payloads


def _pvt(time: GpsTime, fix: Fix | None) -> bytes:
    utc = time.utc
    clock = (time.milliseconds, *utc.timetuple()[:6], _ALL_TIMES_VALID, _TIME_ACCURACY, utc.microsecond * 1000)
    if fix:
        motion = (*_scaled(1000, *fix.velocity, fix.ground_speed), *_scaled(1e5, fix.course_deg))
        solution = struct.pack("<BBxB", _FIX_3D, _FIX_OK, SATELLITES) + _position(fix)
        solution += struct.pack("<5i2I", *motion, *_scaled(1000, SPEED_ACCURACY), _COURSE_ACCURACY)
    else:
        solution = struct.pack("<20x2I20x2I", *[_UNKNOWN] * 4)
    return struct.pack("<IH6BIi", *clock) + solution + struct.pack("<H14x", _dilution(fix))


def _sol(time: GpsTime, fix: Fix | None) -> bytes:
    if fix:
        position, velocity = _earth_centred(fix.point, fix.velocity)
        solution = struct.pack("<3iI3iI", *_scaled(100, *position, max(fix.accuracy, 0.01), *velocity, SPEED_ACCURACY))
    else:
        solution = struct.pack("<12xI12xI", _UNKNOWN, _UNKNOWN)
    head = struct.pack("<I4xhBB", time.milliseconds, time.week, *_quality(fix))
    return head + solution + struct.pack("<HxB4x", _dilution(fix), SATELLITES if fix else 0)


def _position(fix: Fix) -> bytes:
    lat, lon, height = fix.point.to_wire()
    return struct.pack("<4i2I", lon, lat, height, height, *_scaled(1000, fix.accuracy, fix.accuracy))


def _quality(fix: Fix | None) -> tuple[int, int]:
    return (_FIX_3D, _FIX_OK | _WEEK_AND_TIME_SET) if fix else (0, _WEEK_AND_TIME_SET)


def _dilution(fix: Fix | None) -> int:
    return round(100 * (DILUTION if fix else NO_DILUTION))


def _scaled(factor: float, *values: float) -> list[int]:
    return [round(value * factor) for value in values]


def _earth_centred(point: GeoPoint, velocity: Triple) -> tuple[Triple, Triple]:
    lat, lon = math.radians(point.lat), math.radians(point.lon)
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    radius = _EQUATOR_RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat**2)
    from_axis = (radius + point.alt) * cos_lat
    north, east, down = velocity
    outward = -north * sin_lat - down * cos_lat
    return (
        (from_axis * cos_lon, from_axis * sin_lon, (radius * (1 - _ECCENTRICITY_SQUARED) + point.alt) * sin_lat),
        (outward * cos_lon - east * sin_lon, outward * sin_lon + east * cos_lon, north * cos_lat - down * sin_lat),
    )
