"""Tells a touchdown without an accelerometer."""

import math

from gcs.geometry.earth import pressure_altitude
from gcs.onboard.hardware import Measurement, Pressure, Range

_STANDING_TIME, _STANDING = 5.0, 0.8  # s, and m of descent in that time
_APPROACH, _ON_THE_FLOOR = 0.7, 0.3  # m, by the range sensor
_FLOOR_TIME = 0.35  # s


class Standing:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._heights: list[tuple[float, float]] = []
        self._approached_at, self._low_since, self._low_for = -math.inf, math.inf, 0.0

    def add(self, measurement: Measurement, now: float) -> None:
        if isinstance(measurement, Pressure) and 0 < measurement.pascals < math.inf:
            self._heights.append((now, pressure_altitude(measurement.pascals)))
        elif isinstance(measurement, Range):
            self._add_range(measurement.metres, now)

    def is_seen(self, now: float) -> bool:
        return self._low_for > _FLOOR_TIME or self._has_stopped_sinking(now)

    def _add_range(self, metres: float, now: float) -> None:
        """A failed sensor may read low at any height, so it must have seen the floor come near."""
        if not metres <= _ON_THE_FLOOR:
            self._low_since, self._low_for = math.inf, 0.0
            self._approached_at = now if metres < _APPROACH else self._approached_at
        elif now - self._approached_at < 1:
            self._low_since = min(self._low_since, now)
            self._low_for = now - self._low_since

    def _has_stopped_sinking(self, now: float) -> bool:
        heights = self._heights
        if not heights or now - heights[0][0] < 2 * _STANDING_TIME or now - heights[-1][0] > 1:
            return False
        self._heights = heights[:1] + [each for each in heights[1:] if now - each[0] < _STANDING_TIME]
        old, new = ([h for t, h in self._heights[1:] if low <= now - t < low + 1] for low in (_STANDING_TIME - 1, 0))
        return bool(old and new) and abs(sum(old) / len(old) - sum(new) / len(new)) < _STANDING
