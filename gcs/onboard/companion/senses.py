"""Turns the autopilot's raw sensor messages into the agent's samples."""

import math
import time
from collections import deque

from gcs.geometry.earth import GRAVITY
from gcs.geometry.geodesy import GeoPoint
from gcs.geometry.vector import Vec3
from gcs.mavlink.dialect import Message, mav
from gcs.onboard.companion.autopilot import Autopilot
from gcs.onboard.hardware import PERIOD, Flow, GpsFix, MagneticField, Measurement, Pressure, Range
from gcs.onboard.link.outside import measurement_in
from gcs.onboard.machines.machine import Resampler

_UNKNOWN = 65535
_COMPASS_PERIOD = 0.02  # s


class Senses:
    def __init__(self, autopilot: Autopilot, arrivals: deque[Measurement]) -> None:
        self.imu = Resampler()
        self._autopilot, self._arrivals = autopilot, arrivals
        self._newest, self._compass_at, self._fix_stamp = 0.0, -math.inf, -1

    @property
    def stamp(self) -> float:
        """Of the IMU sample that the agent has got to, on the autopilot's clock. Newer ones may be waiting."""
        return self._newest - len(self.imu.ticks) * PERIOD

    def receive(self, m: Message) -> None:
        dialect = self._autopilot.dialect
        if isinstance(m, mav.MAVLink_raw_imu_message | mav.MAVLink_highres_imu_message):
            if dialect and m.get_msgId() == dialect.imu and not m.id:
                self._on_imu(m)
        elif isinstance(m, mav.MAVLink_scaled_pressure_message):
            self._arrivals.append(Pressure(m.press_abs * 100))
        elif isinstance(m, mav.MAVLink_gps_raw_int_message) and m.time_usec != self._fix_stamp:
            self._fix_stamp = m.time_usec  # each fix is sent several times
            self._arrivals.append(self._fix(m))
        elif isinstance(measurement := measurement_in(m), Range | Flow):
            self._arrivals.append(measurement)

    def _on_imu(self, m: mav.MAVLink_raw_imu_message | mav.MAVLink_highres_imu_message) -> None:
        rate, force, field = (
            (1e-3, 1e-3 * GRAVITY, 1e-7) if isinstance(m, mav.MAVLink_raw_imu_message) else (1, 1, 1e-4)
        )
        self._newest = m.time_usec / 1e6
        self.imu.add(self._newest, Vec3(m.xgyro, m.ygyro, m.zgyro) * rate, Vec3(m.xacc, m.yacc, m.zacc) * force)
        if abs(self._newest - self._compass_at) >= _COMPASS_PERIOD and (m.xmag or m.ymag or m.zmag):
            self._compass_at = self._newest
            self._arrivals.append(MagneticField((m.xmag * field, m.ymag * field, m.zmag * field)))

    def _fix(self, m: mav.MAVLink_gps_raw_int_message) -> GpsFix:
        """The message has no vertical speed."""
        speed, course = m.vel / 100 if _UNKNOWN not in (m.vel, m.cog) else 0.0, math.radians(m.cog / 100)
        velocity = (speed * math.cos(course), speed * math.sin(course), math.nan)
        satellites = m.satellites_visible * (m.fix_type >= mav.GPS_FIX_TYPE_3D_FIX)
        accuracy = m.h_acc / 1e3 or m.eph / 50
        return GpsFix(GeoPoint.from_wire(m.lat, m.lon, m.alt), velocity, satellites, accuracy, time.time())
