"""How far an estimate lies from a log's reference."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from gcs.analysis.replay import Estimate
from gcs.kernels import Array
from gcs.logs.sensor_log import SensorLog, Series, Track


@dataclass(frozen=True)
class Error:
    """A root mean square."""

    name: str
    unit: str
    value: float


@dataclass(frozen=True)
class Differences:
    """Estimate less reference, at each moment that has both."""

    attitude: Array
    """Rotation vectors in world axes. Without a compass or poses, they leave out the heading."""
    position: Array
    """Less their mean, since the two have different origins."""
    velocity: Array
    has_heading: bool

    def errors(self) -> list[Error]:
        heading, tilt = np.degrees(_heading_and_tilt(self.attitude))
        angles = {"attitude": np.degrees(self.attitude), "heading": heading} if self.has_heading else {}
        parts = [
            *((name, "deg", values) for name, values in (angles | {"tilt": tilt}).items()),
            ("horizontal position", "m", self.position[:, :2]),
            ("height", "m", self.position[:, 2]),
            ("velocity", "m/s", self.velocity),
        ]
        return [Error(name, unit, rms(values)) for name, unit, values in parts if len(values)]


def rms(rows: Array) -> float:
    return math.sqrt(float(np.sum(rows**2)) / max(len(rows), 1))


def differences(log: SensorLog, estimate: Estimate, track: Track, start: int = 0) -> Differences:
    """Over the rows from `start` to the estimate's end. The wait for a first heading does not count."""
    north = log.poses or log.compass.where(log.compass.values.any(axis=1))
    has_heading, start = bool(north), max(start, north.rows[0] if north else 0)
    attitude, motion = (_between(series, start, len(estimate.table)) for series in (track.attitude, track.motion))
    attitude = attitude.where(estimate.known[attitude.rows] & np.isfinite(estimate.attitude[attitude.rows, 0]))
    turns = np.empty((0, 3))
    if len(attitude):
        turn = _rotations(estimate.attitude[attitude.rows]) * _rotations(attitude.values).inv()
        turns = (turn if has_heading else _without_heading(turn)).as_rotvec()
    offsets = np.empty((0, 6))
    if len(motion) and estimate.motion.size:
        offsets = estimate.motion[motion.rows] - motion.values
        offsets = offsets[np.isfinite(offsets).all(axis=1)]
    position = offsets[:, :3] - offsets[:, :3].sum(axis=0) / max(len(offsets), 1)
    return Differences(turns, position, offsets[:, 3:], has_heading)


def _between(series: Series, start: int, end: int) -> Series:
    return series.where((start <= series.rows) & (series.rows < end))


def _rotations(quaternions: Array) -> Rotation:
    return Rotation.from_quat(np.roll(quaternions, -1, axis=1))


def _without_heading(turn: Rotation) -> Rotation:
    """The tilt that is left, in the reference's world axes."""
    _, _, z, w = turn.as_quat().T
    return Rotation.from_rotvec(np.outer(-2 * np.arctan2(z, w), (0, 0, 1))) * turn


def _heading_and_tilt(turns: Array) -> tuple[Array, Array]:
    """The split that the BROAD benchmark uses."""
    half = np.linalg.norm(turns, axis=1) / 2
    x, y, z = turns.T * np.sinc(half / math.pi) / 2
    return 2 * np.arctan2(np.abs(z), np.cos(half)), 2 * np.arcsin(np.minimum(np.hypot(x, y), 1))
