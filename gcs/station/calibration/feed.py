"""The sensors' readings as a wizard gets them, in SI units whatever the message."""

import math
from collections import deque

import numpy as np

from gcs.calibration.samples import Array
from gcs.geometry.earth import GRAVITY
from gcs.mavlink.dialect import Message, mav

TIME, FORCE, RATE, FIELD, AMPS = 0, slice(1, 4), slice(4, 7), slice(7, 10), 10
"""The columns of a row."""

_MOST_WAITING = 5000
_GAUSS = 1e-4  # T
_MILLI = 1e-3
_CURRENT_AGE = 0.15  # s for which a reading of the current goes with the compass's


class Feed:
    def __init__(self, message_id: int, pressure_id: int) -> None:
        self.message_id, self._pressure_id = message_id, pressure_id
        self.latest: Array | None = None
        self.heard_at = -math.inf
        self.pressure = self.amps = math.nan
        self._rows: deque[Array] = deque(maxlen=_MOST_WAITING)
        self._pressures: deque[float] = deque(maxlen=_MOST_WAITING)
        self._amps_at = -math.inf

    def take(self) -> Array:
        """The rows that have come since the last call."""
        rows = np.array(self._rows).reshape(-1, AMPS + 1)
        self._rows.clear()
        return rows

    def take_pressures(self) -> list[float]:
        pressures = list(self._pressures)
        self._pressures.clear()
        return pressures

    def receive(self, m: Message, now: float) -> None:
        if isinstance(m, mav.MAVLink_sys_status_message):
            self.amps, self._amps_at = math.nan if m.current_battery == -1 else m.current_battery / 100, now
        elif isinstance(m, mav.MAVLink_scaled_pressure_message):
            self._add_pressure(m.press_abs)
        elif isinstance(m, mav.MAVLink_highres_imu_message) and m.get_msgId() == self._pressure_id:
            self._add_pressure(m.abs_pressure)
        if m.get_msgId() == self.message_id and isinstance(
            m, mav.MAVLink_raw_imu_message | mav.MAVLink_highres_imu_message
        ):
            units = (
                (GRAVITY * _MILLI, _MILLI, _GAUSS * _MILLI)
                if isinstance(m, mav.MAVLink_raw_imu_message)
                else (1, 1, _GAUSS)
            )
            readings = np.repeat(units, 3) * (m.xacc, m.yacc, m.zacc, m.xgyro, m.ygyro, m.zgyro, m.xmag, m.ymag, m.zmag)
            amps = self.amps if now - self._amps_at < _CURRENT_AGE else math.nan
            row = np.hstack((m.time_usec / 1e6, readings, amps))
            if self.latest is None or not 0 <= self.latest[TIME] - row[TIME] < 1:  # a link may repeat and reorder
                self.latest, self.heard_at = row, now
                self._rows.append(row)

    def _add_pressure(self, hectopascals: float) -> None:
        if hectopascals > 0:
            self.pressure = hectopascals * 100
            self._pressures.append(self.pressure)
