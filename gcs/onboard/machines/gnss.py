"""A UBX or NMEA receiver. pyubx2 and pynmeagps read the messages; finding them among noise is ours."""

import contextlib
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from pynmeagps import NMEAReader
from pyubx2 import SET, UBXMessage, UBXReader

from gcs.geometry.geodesy import GeoPoint
from gcs.onboard.hardware import GpsFix

_PVT, _PVT_SIZE = b"\xb5\x62\x01\x07\x5c\x00", 100
_SENTENCE = re.compile(rb"\$G[A-Z](?:GGA|RMC),[ -#%-)+-~]{0,100}\*[0-9A-Fa-f]{2}")
_LONGEST_SENTENCE = 120
_KNOT = 0.514444  # m/s
_ERROR_PER_HDOP = 2.0  # m
_AIRBORNE = 8  # u-blox's dynamic model, up to 4 g


class Ubx:
    def __init__(self) -> None:
        self._buffer = b""

    def set_up(self) -> list[bytes]:
        """NAV-PVT at 5 Hz, in the old words and in those of generation 9. Nothing is stored in the receiver."""
        new = [("CFG_MSGOUT_UBX_NAV_PVT_UART1", 1), ("CFG_MSGOUT_UBX_NAV_PVT_USB", 1), ("CFG_RATE_MEAS", 200)]
        messages = (
            UBXMessage("CFG", "CFG-RATE", SET, measRate=200, navRate=1, timeRef=1),
            UBXMessage("CFG", "CFG-MSG", SET, msgClass=1, msgID=7, rateUART1=1, rateUSB=1),
            UBXMessage("CFG", "CFG-NAV5", SET, dyn=1, dynModel=_AIRBORNE),
            UBXMessage.config_set(1, 0, [*new, ("CFG_NAVSPG_DYNMODEL", _AIRBORNE)]),
        )
        return [each.serialize() for each in messages]

    def feed(self, data: bytes) -> Iterator[GpsFix]:
        self._buffer += data
        while 0 <= (start := self._buffer.find(_PVT)) <= len(self._buffer) - _PVT_SIZE:
            frame, self._buffer = self._buffer[start : start + _PVT_SIZE], self._buffer[start + 1 :]
            if fix := _attempt(self._fix, frame):
                yield fix
        self._buffer = self._buffer[-_PVT_SIZE:]

    def _fix(self, frame: bytes) -> GpsFix:
        m, time = UBXReader.parse(frame), 0.0
        with contextlib.suppress(ValueError):  # before it knows the date
            time = datetime(m.year, m.month, m.day, m.hour, m.min, tzinfo=UTC).timestamp() + m.second + m.nano / 1e9
        satellites = m.numSV if m.fixType in (3, 4) and m.gnssFixOk else 0
        velocity = (m.velN / 1e3, m.velE / 1e3, m.velD / 1e3)
        return GpsFix(GeoPoint(m.lat, m.lon, m.hMSL / 1e3), velocity, satellites, m.hAcc / 1e3, time)


class Nmea:
    """A fix is a GGA and an RMC of one time. NMEA has no vertical speed, so that is left to the barometer."""

    def __init__(self) -> None:
        self._buffer = b""
        self._latest: dict[str, Any] = {}

    def set_up(self) -> list[bytes]:
        return []

    def feed(self, data: bytes) -> Iterator[GpsFix]:
        self._buffer, end = self._buffer + data, 0
        for found in _SENTENCE.finditer(self._buffer):
            end = found.end()
            if fix := _attempt(self._fix, found[0] + b"\r\n"):
                yield fix
        self._buffer = self._buffer[end:][-_LONGEST_SENTENCE:]

    def _fix(self, sentence: bytes) -> GpsFix | None:
        message: Any = NMEAReader.parse(sentence)
        self._latest[message.msgID] = message
        gga, rmc = self._latest["GGA"], self._latest["RMC"]
        if gga.time != rmc.time:
            return None
        self._latest = {}
        if rmc.status != "A" or gga.quality not in (1, 2, 4, 5):
            return GpsFix(GeoPoint(0, 0), (0.0, 0.0, 0.0), 0, math.inf, 0.0)
        speed, course = (rmc.spd or 0.0) * _KNOT * (rmc.cog != ""), math.radians(rmc.cog or 0.0)
        velocity, time = (
            (speed * math.cos(course), speed * math.sin(course), math.nan),
            datetime.combine(rmc.date, rmc.time, UTC),
        )
        place = GeoPoint(float(gga.lat), float(gga.lon), float(gga.alt))
        return GpsFix(place, velocity, int(gga.numSV), float(gga.HDOP) * _ERROR_PER_HDOP, time.timestamp())


def _attempt(read: Any, frame: bytes) -> GpsFix | None:
    try:
        fix: GpsFix | None = read(frame)
    except Exception:  # noqa: BLE001 - the libraries have many errors, and all mean a damaged message
        return None
    return fix
