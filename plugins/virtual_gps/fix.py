"""What a GPS receiver would say: the time, and a fix or none."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from gcs.geometry.geodesy import GeoPoint, Triple

LEAP_SECONDS = 18  # since 2017
# Invented, and good enough for any autopilot's checks.
SATELLITES, DILUTION = 14, 0.7
NO_DILUTION = 99.99
SPEED_ACCURACY = 0.1  # m/s

_GPS_EPOCH = 315_964_800  # 6 January 1980, in Unix seconds
_WEEK_MS = 7 * 24 * 3600 * 1000


@dataclass(frozen=True, slots=True)
class GpsTime:
    week: int
    milliseconds: int

    @classmethod
    def from_unix(cls, seconds: float) -> "GpsTime":
        """A computer with no clock of its own may believe in 1970; that gives the first GPS week."""
        return cls(*divmod(max(round((seconds - _GPS_EPOCH + LEAP_SECONDS) * 1000), 0), _WEEK_MS))

    @property
    def utc(self) -> datetime:
        return datetime.fromtimestamp((self.week * _WEEK_MS + self.milliseconds) / 1e3 + _GPS_EPOCH - LEAP_SECONDS, UTC)

    @property
    def next_second(self) -> "GpsTime":
        weeks, milliseconds = divmod((self.milliseconds // 1000 + 1) * 1000, _WEEK_MS)
        return GpsTime(self.week + weeks, milliseconds)


@dataclass(frozen=True, slots=True)
class Fix:
    point: GeoPoint
    velocity: Triple
    yaw: float
    accuracy: float

    @property
    def ground_speed(self) -> float:
        return math.hypot(*self.velocity[:2])

    @property
    def course_deg(self) -> float:
        return math.degrees(math.atan2(self.velocity[1], self.velocity[0])) % 360
