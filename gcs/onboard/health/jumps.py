"""Takes the jumps out of a GPS's places, for a while."""

import math
from dataclasses import replace

from gcs.geometry.geodesy import LocalFrame
from gcs.onboard.hardware import GpsFix

_JUMP, _JUMP_TIME, _FORGETTING_TIME = 4.0, 20.0, 2.0  # m, s, s


class Jumps:
    """A receiver's speed is measured apart from its place. A step that the speed does not explain is taken out."""

    def __init__(self) -> None:
        self.since: float | None = None
        self._last: tuple[GpsFix, float] | None = None
        self._north = self._east = 0.0

    def mend(self, fix: GpsFix, now: float) -> GpsFix | None:
        usable = fix.satellites and fix.position.valid and math.isfinite(sum(fix.velocity[:2]))
        last, self._last = self._last, (fix, now) if usable else self._last
        if usable and last and now - last[1] < 1.5:
            self._compare(fix, *last, now)
        if self.since is None or not usable:
            return fix
        if now - self.since < _JUMP_TIME:
            place = LocalFrame(fix.position).to_geo(-self._north, -self._east)
            return replace(fix, position=place)
        if now - self.since > _JUMP_TIME + _FORGETTING_TIME:  # the position has counted as lost, and begins afresh
            self.since, self._north, self._east = None, 0.0, 0.0
        return None

    def _compare(self, fix: GpsFix, last: GpsFix, then: float, now: float) -> None:
        elapsed = fix.unix_time - last.unix_time if 0 < fix.unix_time - last.unix_time < 2 else now - then
        metres = 111_195.0  # in a degree; good to a hundredth of a step
        north = (fix.position.lat - last.position.lat) * metres
        east = (
            ((fix.position.lon - last.position.lon + 180) % 360 - 180)
            * metres
            * math.cos(math.radians(fix.position.lat))
        )
        north -= (fix.velocity[0] + last.velocity[0]) / 2 * elapsed
        east -= (fix.velocity[1] + last.velocity[1]) / 2 * elapsed
        if math.hypot(north, east) > _JUMP:
            self._north, self._east, self.since = self._north + north, self._east + east, self.since or now
            if math.hypot(self._north, self._east) < _JUMP:
                self.since, self._north, self._east = None, 0.0, 0.0
