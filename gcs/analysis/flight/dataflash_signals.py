"""Where ArduPilot's logs keep the standard signals, today and back to Copter 3.2."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from gcs.analysis.flight.signals import (
    ANGLES,
    DEGREE,
    FIX_3D,
    NED,
    XYZ,
    Signal,
    Signals,
    difference,
    side_by_side,
    wrapped,
)

_FILTERS = ("XKF", "NKF", "EKF")
_OUTPUTS = range(1, 15)


class DataFlashSignals(Signals):
    @cached_property
    def velocity(self) -> Signal | None:
        return next(filter(None, (self._triple(f"{name}1", NED, "VN VE VD") for name in _FILTERS)), None)

    @cached_property
    def attitude(self) -> Signal | None:
        return self._attitude("Roll Pitch Yaw")

    @cached_property
    def attitude_reference(self) -> Signal | None:
        return self._attitude("DesRoll DesPitch DesYaw")

    @cached_property
    def reference(self) -> Signal | None:
        return self._controller("T", "D")

    @cached_property
    def position_error(self) -> Signal | None:
        return difference(self._controller("", ""), self.reference)

    @cached_property
    def acceleration(self) -> Signal | None:
        return self._triple("IMU", XYZ, "AccX AccY AccZ")

    @cached_property
    def gps(self) -> Signal | None:
        return side_by_side(
            self._take("GPS", 2, fix="Status", satellites="NSats", hdop="HDop"), self._take("GPA", accuracy="HAcc")
        )

    @cached_property
    def radio(self) -> Signal | None:
        return self._take("RAD", 1, rssi="RSSI", remote_rssi="RemRSSI", noise="Noise", remote_noise="RemNoise")

    @cached_property
    def estimator(self) -> Signal | None:
        for name in _FILTERS:
            if found := self._estimator_status(f"{name}4", "SV SP SH SM", "SS"):
                axes = self._triple(f"{name}4", XYZ, "SMX SMY SMZ")  # the first filter tested each axis by itself
                found["compass"][:] = axes.at(found.time).max(axis=1) if axes else found["compass"]
                return found
        return None

    def _positions(self) -> Sequence[Signal | None]:
        fixes = self._take("GPS", 4, lat="Lat", lon="Lng", altitude="Alt", fix="Status", height="RelAlt")
        estimate = self._take("POS", 3, lat="Lat", lon="Lng", altitude="Alt", height="RelHomeAlt")
        return estimate, fixes and fixes.where(fixes["fix"] >= FIX_3D)

    def _local(self) -> Signal | None:
        found = next(filter(None, (self._triple(f"{name}1", NED, "PN PE PD") for name in _FILTERS)), None)
        return found if found and (found.values[:, :2].any() or not self.position) else None

    def _batteries(self) -> Sequence[Signal | None]:
        old = self._log.first("CURR", "Volt")
        factor = 0.01 if old and old["Volt"].dtype.kind in "iu" else 1.0
        return (
            self._take("BAT", 1, voltage="Volt", current="Curr", remaining=("RemPct", 0.01)),
            self._take("CURR", 1, voltage=("Volt", factor), current=("Curr", factor), remaining=""),
        )

    def _logged_vibration(self) -> Signal | None:
        clipping = "Clip" if self._log.first("VIBE", "Clip") else "Clip0"
        return self._take("VIBE", 3, x="VibeX", y="VibeY", z="VibeZ", clipping=clipping)

    def _outputs(self) -> Signal | None:
        spellings = (self._take("RCOU", 1, **{str(n): f"{stem}{n}" for n in _OUTPUTS}) for stem in ("C", "Ch", "Chan"))
        return next(filter(None, spellings), None)

    def _attitude(self, fields: str) -> Signal | None:
        found = self._triple("ATT", ANGLES, fields, DEGREE)
        return found and replace(found, values=wrapped(found.values))

    def _controller(self, prefix: str, old_prefix: str) -> Signal | None:
        """The position controller logs its target beside what it took for the position, but only while it runs."""
        axes = [self._take(f"PSC{axis}", **{name: f"{prefix}P{axis}"}) for name, axis in zip(NED, "NED", strict=True)]
        if any(axes):
            found = side_by_side(*reversed(axes))  # the height is held in more modes
        else:
            plane = self._take("PSC", north=f"{prefix}PX", east=f"{prefix}PY")
            plane = plane or self._take("NTUN", north=(f"{old_prefix}PosX", 0.01), east=(f"{old_prefix}PosY", 0.01))
            found = plane and side_by_side(plane, self._take("CTUN", down=(f"{old_prefix}Alt", -1.0)))
        return found and found.only(*NED)
