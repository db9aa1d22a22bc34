"""The loops and filters that can be tuned, and where in the telemetry each one's reference and response are."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from gcs.geometry.angles import euler_angles
from gcs.geometry.earth import pressure_altitude
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mavlink.dialect import mav
from gcs.mavlink.trials import Axis


class Surroundings(NamedTuple):
    """What a message may need in order to be read."""

    home: GeoPoint | None
    height: float


@dataclass(frozen=True)
class Source:
    message_id: int
    read: Callable[[Any, Surroundings], float]
    """NaN where this message says nothing of it."""


@dataclass(frozen=True)
class Channel:
    title: str
    unit: str
    reference: Source
    response: Source
    axis: Axis | None = None
    wraps: bool = False
    has_offset: bool = False
    """The two have different zeros."""


@dataclass(frozen=True)
class Loop:
    title: str
    gains: Sequence[str]
    """Patterns of parameter names, in the order in which to show them."""
    channels: Sequence[Channel]
    is_filter: bool = False
    needs: Mapping[str, int] = field(default_factory=dict)
    """Bits of parameters without which the vehicle does not send the signals."""
    note: str = ""
    runs: Callable[[Mapping[str, float]], bool] = lambda _: True
    """Whether it is in use, by the parameters."""

    def gains_among(self, names: Iterable[str]) -> list[str]:
        names = sorted(names)
        return list(dict.fromkeys(name for pattern in self.gains for name in names if fnmatchcase(name, pattern)))


def source(message_id: int, name: str, factor: float = 1.0) -> Source:
    return Source(message_id, lambda message, _: float(getattr(message, name)) * factor)


def from_home(message_id: int, lat: str, lon: str, index: int) -> Source:
    def read(message: Any, around: Surroundings) -> float:
        place = GeoPoint(getattr(message, lat) / 1e7, getattr(message, lon) / 1e7)
        known = around.home and place.valid and (place.lat or place.lon)
        return LocalFrame(around.home).to_local(place)[index] if around.home and known else math.nan

    return Source(message_id, read)


_ATTITUDE, _TARGET = mav.MAVLINK_MSG_ID_ATTITUDE, mav.MAVLINK_MSG_ID_ATTITUDE_TARGET
_LOCAL, _LOCAL_TARGET = mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED, mav.MAVLINK_MSG_ID_POSITION_TARGET_LOCAL_NED
_GLOBAL = mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_TURNS = ("roll", "pitch", "yaw")

HEIGHT = source(_GLOBAL, "relative_alt", 1e-3)


def _target_angle(index: int) -> Source:
    return Source(_TARGET, lambda message, _: euler_angles(*message.q)[index])


def _accelerometer_tilt(imu: int, turn: str) -> Source:
    def read(m: Any, _: Surroundings) -> float:
        return math.atan2(-m.yacc, -m.zacc) if turn == "roll" else math.atan2(m.xacc, math.hypot(m.yacc, m.zacc))

    return Source(imu, read)


RATES = [
    Channel(turn.title(), "rad/s", source(_TARGET, f"body_{turn}_rate"), source(_ATTITUDE, f"{turn}speed"), axis)
    for turn, axis in zip(_TURNS, (Axis.ROLL_RATE, Axis.PITCH_RATE, Axis.YAW_RATE), strict=True)
]
ANGLES = [
    Channel(turn.title(), "rad", _target_angle(index), source(_ATTITUDE, turn), axis, wraps=True)
    for index, (turn, axis) in enumerate(zip(_TURNS, (Axis.ROLL, Axis.PITCH, Axis.YAW), strict=True))
]
ACROSS = [
    Channel(title, "m", source(_LOCAL_TARGET, name), source(_LOCAL, name), axis)
    for title, name, axis in (("North", "x", Axis.NORTH), ("East", "y", Axis.EAST))
]
UPRIGHT = [Channel("Height", "m", source(_LOCAL_TARGET, "z", -1), source(_LOCAL, "z", -1), Axis.HEIGHT)]


def against_estimate(message_id: int, lat: str, lon: str) -> list[Channel]:
    return [
        Channel(title, "m", from_home(message_id, lat, lon, index), from_home(_GLOBAL, "lat", "lon", index))
        for index, title in enumerate(("North", "East"))
    ]


def filters(
    imu: int, gyro_unit: float, pressure: Source, *, gyro: str, attitude: str, position: str, height: str
) -> list[Loop]:
    """Each shows a sensor against the estimate. The keywords are patterns of their gains, apart by spaces."""

    def altitude(message: Any, around: Surroundings) -> float:
        pascals = pressure.read(message, around)
        return pressure_altitude(pascals) if pascals > 0 else math.nan

    rates = [
        Channel(turn.title(), "rad/s", source(imu, f"{axis}gyro", gyro_unit), source(_ATTITUDE, f"{turn}speed"))
        for turn, axis in zip(_TURNS, "xyz", strict=True)
    ]
    tilts = [
        Channel(turn.title(), "rad", _accelerometer_tilt(imu, turn), source(_ATTITUDE, turn)) for turn in _TURNS[:2]
    ]
    heights = [Channel("Height", "m", Source(pressure.message_id, altitude), HEIGHT, has_offset=True)]
    return [
        Loop("Gyro filter", gyro.split(), rates, is_filter=True),
        Loop("Attitude filter", attitude.split(), tilts, is_filter=True),
        Loop("Position filter", position.split(), against_estimate(mav.MAVLINK_MSG_ID_GPS_RAW_INT, "lat", "lon"), True),
        Loop("Height filter", height.split(), heights, is_filter=True),
    ]
