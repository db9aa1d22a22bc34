"""The signals that every flight has, under the same names and in SI units whatever the log's format."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.logs.tables import Array, DecodedLog

NED, ANGLES, XYZ = ("north", "east", "down"), ("roll", "pitch", "yaw"), ("x", "y", "z")
RATIOS = ("velocity", "position", "height", "compass")
DEGREE = np.pi / 180
FIX_3D = 3
Field = str | tuple[str, float]
"""A field's name, perhaps with the factor that makes it SI."""

LONGEST_GAP = 3.0  # s; nothing is interpolated across more
LONGEST_STRIDE = 1.2  # s; in any longer the vehicle may have turned unseen, which would pass for an error
_ABSURD = 1e12
_HAS_POSITION = 0x318  # horizontal: relative or absolute, or predicted, which is what a landed ArduPilot says
_SLOWEST_IMU = 40.0  # Hz
_VIBRATION_WINDOW, _MANOEUVRE = 0.5, 0.2  # s


@dataclass(frozen=True, eq=False)
class Signal:
    time: Array
    values: Array
    """A column for each name. NaN where the log does not tell."""
    names: tuple[str, ...]
    source: str
    """The messages that it was taken from."""
    stamps: Array | None = None
    """Seconds by the vehicle's clock, where `time` is only when each message arrived."""

    @property
    def clock(self) -> Array:
        """The best times for working out rates."""
        return self.time if self.stamps is None else self.stamps

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, name: str) -> Array:
        return self.values[:, self.names.index(name)] if name in self.names else np.full(len(self), np.nan)

    def latest(self, time: float) -> dict[str, float]:
        """The last values at or before a time; before the first, the first."""
        row = max(int(np.searchsorted(self.time, time, "right")) - 1, 0)
        return dict(zip(self.names, self.values[row].tolist(), strict=True))

    def at(self, time: Array, longest: float = LONGEST_GAP) -> Array:
        """Interpolated rows, with NaN outside the signal and in its long gaps."""
        after = np.searchsorted(self.time, time).clip(max=len(self) - 1)
        before = (after - 1).clip(min=0)
        span, into = self.time[after] - self.time[before], time - self.time[before]
        step = self.values[after] - self.values[before]
        rows = (
            self.values[before] + (wrapped(step) if self.names == ANGLES else step) * (into / span.clip(1e-9))[:, None]
        )
        rows[(into < 0) | (into > span) | (span > longest)] = np.nan
        return np.asarray(np.where((time == self.time[after])[:, None], self.values[after], rows))

    def beside(self, other: "Signal") -> Array:
        """Interpolated to the moments of another signal: by the vehicle's clock, if that runs on through both."""
        if all(each.stamps is not None and (np.diff(each.stamps) >= 0).all() for each in (self, other)):
            return replace(self, time=self.clock).at(other.clock, LONGEST_STRIDE)
        return self.at(other.time, LONGEST_STRIDE)

    def where(self, keep: NDArray[np.bool_] | np.bool_) -> "Signal | None":
        stamps = None if self.stamps is None else self.stamps[keep]
        return replace(self, time=self.time[keep], values=self.values[keep], stamps=stamps) if keep.any() else None

    def known(self) -> "Signal | None":
        return self.where(np.isfinite(self.values).any(axis=1))

    def only(self, *names: str) -> "Signal":
        return replace(self, values=np.column_stack([self[name] for name in names]), names=names)

    def blank(self, name: str, rows: NDArray[np.bool_]) -> None:
        """For a value that stands for "unknown"."""
        self[name][rows] = np.nan


class Signals:
    """Each is None where the log lacks it. The subclasses know where their format keeps what."""

    def __init__(self, log: DecodedLog) -> None:
        self._log = log

    @cached_property
    def position(self) -> Signal | None:
        """`lat` and `lon` in degrees, `altitude` above the sea, and `height` above home or else the first place."""
        for found in self._positions():
            lat, lon = (found["lat"], found["lon"]) if found else (np.empty(0), np.empty(0))
            if found and (placed := found.where((abs(lat) <= 90) & (abs(lon) <= 180) & ((lat != 0) | (lon != 0)))):
                placed = placed.only("lat", "lon", "altitude", "height")
                if np.isnan(placed["height"]).all():
                    placed["height"][:] = self._heights(placed)
                return placed
        return None

    @cached_property
    def local(self) -> Signal | None:
        """`north`, `east` and `down` from the estimator's origin, or else from the first place."""
        if (local := self._local()) or not (position := self.position):
            return local
        plane = LocalFrame(GeoPoint(*position.values[0, :2].tolist())).to_plane(position.values[:, :2])
        return replace(position, values=np.column_stack((plane, -position["height"])), names=NED)

    @cached_property
    def velocity(self) -> Signal | None:
        """`north`, `east` and `down`."""
        return None

    @cached_property
    def attitude(self) -> Signal | None:
        """`roll`, `pitch` and `yaw`."""
        return None

    @cached_property
    def reference(self) -> Signal | None:
        """Where the controller wanted to be: `north`, `east` and `down`."""
        return None

    @cached_property
    def attitude_reference(self) -> Signal | None:
        return None

    @cached_property
    def position_error(self) -> Signal | None:
        """The estimate less the reference."""
        return difference(self.local, self.reference)

    @cached_property
    def attitude_error(self) -> Signal | None:
        error = difference(self.attitude, self.attitude_reference)
        return error and replace(error, values=wrapped(error.values))

    @cached_property
    def acceleration(self) -> Signal | None:
        """The first accelerometer's `x`, `y` and `z`."""
        return None

    @cached_property
    def vibration(self) -> Signal | None:
        """`x`, `y` and `z`, as the RMS of acceleration above about 5 Hz; `clipping` counts up, where it is logged."""
        return self._logged_vibration() or _vibration(self.acceleration)

    @cached_property
    def battery(self) -> Signal | None:
        """`voltage`, `current`, and `remaining` from 0 to 1."""
        for found in self._batteries():
            if found and (measured := found.where(found["voltage"] > 0)):
                measured.blank("current", measured["current"] < 0)
                measured.blank("remaining", measured["remaining"] < 0)
                return measured
        return None

    @cached_property
    def gps(self) -> Signal | None:
        """`fix` (3 or more is a 3D fix), `satellites`, `hdop`, and `accuracy` in metres."""
        return None

    @cached_property
    def link(self) -> Signal | None:
        """For each second: `loss` from 0 to 1, the longest `silence` before a frame, and the `frames` sent."""
        return None

    @cached_property
    def radio(self) -> Signal | None:
        """`rssi`, `remote_rssi`, `noise` and `remote_noise`, on the radio's own scale."""
        return None

    @cached_property
    def estimator(self) -> Signal | None:
        """Test ratios, where 1 rejects a measurement: `velocity`, `position`, `height` and `compass`.

        With those or instead of them: `position_valid`, `height_valid` and `heading_valid`, each 0 or 1.
        """
        return None

    @cached_property
    def motors(self) -> Signal | None:
        """The outputs that are in use, named by their number from 1. Pulse widths in µs, or shares from 0 to 1."""
        found = self._outputs()
        used = [name for name in found.names if (found[name] > 0).any()] if found else []
        return found.only(*used) if found and used else None

    def _heights(self, placed: Signal) -> Array:
        """Above the first place: the estimator's if it covers the whole path, since a receiver's altitude wanders."""
        up = placed["altitude"]
        if estimate := self._estimated_height():
            moments = np.clip(placed.time, estimate.time[0], estimate.time[-1])
            heights = estimate.at(moments)[:, 0]
            if np.isfinite(heights).all() and abs(moments - placed.time).max() <= LONGEST_GAP:
                up = heights
        return np.asarray(up - up[0])

    def _positions(self) -> Sequence[Signal | None]:
        return ()

    def _estimated_height(self) -> Signal | None:
        return None

    def _batteries(self) -> Sequence[Signal | None]:
        return ()

    def _local(self) -> Signal | None:
        return None

    def _logged_vibration(self) -> Signal | None:
        return None

    def _outputs(self) -> Signal | None:
        return None

    def _take(self, message: str, needed: int | None = None, /, **fields: Field) -> Signal | None:
        """None unless the message has the first `needed` fields, which are all unless given."""
        sources = [(field, 1.0) if isinstance(field, str) else field for field in fields.values()]
        if not (table := self._log.first(message, *(name for name, _ in sources[:needed]))):
            return None
        values = np.full((len(table), len(sources)), np.nan)
        with np.errstate(all="ignore"):
            for at, (name, factor) in enumerate(sources):
                if table.has_numbers(name):
                    values[:, at] = table.numbers(name)[:, 0] * factor
        values[abs(values) > _ABSURD] = np.nan
        stamps = table.numbers("time_boot_ms")[:, 0] / 1e3 if table.has_numbers("time_boot_ms") else None
        is_running = stamps is not None and np.ptp(stamps) > 0
        return Signal(table.time, values, tuple(fields), table.key, stamps if is_running else None).known()

    def _estimator_status(self, message: str, ratios: str, flags: str) -> Signal | None:
        """`ratios` names the fields of the four test ratios, and `flags` that with MAVLink's ESTIMATOR_STATUS_FLAGS."""
        fields = dict(zip(RATIOS, ratios.split(), strict=True))
        if not (found := self._take(message, 3, **fields, position_valid=flags)):
            return None
        states = found["position_valid"]
        states[:] = np.where(np.isnan(states), np.nan, np.nan_to_num(states).astype(int) & _HAS_POSITION > 0)
        if not np.nan_to_num(found.values[:, : len(RATIOS)]).any():  # an estimator that does not fill them in
            return found.only("position_valid").known()
        return found

    def _triple(self, message: str, names: Sequence[str], fields: str, factor: float = 1.0) -> Signal | None:
        return self._take(message, **{name: (field, factor) for name, field in zip(names, fields.split(), strict=True)})

    def _angles(self, message: str, quaternion: str) -> Signal | None:
        turn = self._take(message, **{part: f"{quaternion}[{at}]" for at, part in enumerate("wxyz")})
        if not (turn := turn and turn.where(abs(np.linalg.norm(turn.values, axis=1) - 1) < 0.1)):
            return None
        w, x, y, z = turn.values.T
        roll = np.arctan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
        yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        pitch = np.arcsin((2 * (w * y - z * x)).clip(-1, 1))
        return replace(turn, values=np.column_stack((roll, pitch, yaw)), names=ANGLES)


def wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def difference(actual: Signal | None, wanted: Signal | None) -> Signal | None:
    if not (actual and wanted):
        return None
    source = actual.source if actual.source == wanted.source else f"{actual.source} and {wanted.source}"
    return replace(wanted, values=actual.beside(wanted) - wanted.values, source=source).known()


def side_by_side(*parts: Signal | None) -> Signal | None:
    """At the times of the first that is there."""
    if not (found := [part for part in parts if part]):
        return None
    values = np.column_stack([found[0].values, *(part.at(found[0].time) for part in found[1:])])
    names = tuple(name for part in found for name in part.names)
    return Signal(found[0].time, values, names, ", ".join(part.source for part in found))


def _vibration(acceleration: Signal | None) -> Signal | None:
    imu = acceleration and acceleration.where(np.isfinite(acceleration.values).all(axis=1))
    step = float(np.median(np.diff(imu.time))) if imu and len(imu) > 1 else 0.0
    if not (imu and 1e-5 < step <= 1 / _SLOWEST_IMU):
        return None
    mean, window = 2 * round(_MANOEUVRE / step / 2) + 1, round(_VIBRATION_WINDOW / step)
    if (count := (len(imu) - mean) // window) < 1:
        return None
    sums, rows = np.cumsum(imu.values, axis=0), slice(mean // 2 + 1, mean // 2 + 1 + count * window)
    shaking = imu.values[rows] - (sums[mean:] - sums[:-mean])[: count * window] / mean
    rms = np.sqrt(np.square(shaking).reshape(count, window, 3).mean(axis=1))
    return Signal(imu.time[rows][window // 2 :: window], rms, XYZ, f"{imu.source} at {1 / step:.0f} Hz")
