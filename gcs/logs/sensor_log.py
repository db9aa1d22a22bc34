"""What a replay needs of a log, whichever format it came in: SI units, north-east-down, a row for each IMU sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError

Array = NDArray[np.float64]
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAX_SAMPLES = 5_000_000
_NEIGHBOURS = 4  # on either side, by which a time stamp is judged
_WILD = 50  # usual steps away from its neighbours


@dataclass(frozen=True)
class Series:
    """Something slower than the IMU."""

    rows: Rows = field(default_factory=lambda: np.empty(0, np.intp))
    """The IMU sample with which each value came; never falling."""
    values: Array = field(default_factory=lambda: np.empty((0, 0)))
    order: Array | None = None
    """Each value's place among all that came with the same sample, if the log tells."""

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, keep: Mask | np.bool_) -> "Series":
        return Series(self.rows[keep], self.values[keep], None if self.order is None else self.order[keep])


@dataclass(frozen=True)
class Track:
    """The motion according to somebody else. Estimates are judged by it, and never see it."""

    name: str
    is_truth: bool
    attitude: Series
    """Unit quaternions, sensor to NED."""
    motion: Series = field(default_factory=Series)
    """Position, from an origin of its own, and velocity."""


@dataclass(frozen=True)
class SensorLog:
    format: str
    time: Array
    gyro: Array
    accel: Array
    compass: Series = field(default_factory=Series)
    """Tesla, or any unit where the file names none."""
    barometer: Series = field(default_factory=Series)
    """Pascals."""
    gps: Series = field(default_factory=Series)
    """Latitude, longitude, altitude, velocity (3), satellites (0 without a 3D fix), accuracy, Unix time."""
    poses: Series = field(default_factory=Series)
    """Position and yaw."""
    ranges: Series = field(default_factory=Series)
    """Metres and age. This and the other series below are laid out as the agent's topics, less their first field."""
    scans: Series = field(default_factory=Series)
    floor_fixes: Series = field(default_factory=Series)
    flows: Series = field(default_factory=Series)
    rotor_speeds: Series = field(default_factory=Series)
    sightings: Series = field(default_factory=Series)
    surfaces: Series = field(default_factory=Series)
    camera_poses: Series = field(default_factory=Series)
    tracks: Sequence[Track] = ()
    """The most trustworthy first."""
    warnings: Sequence[str] = ()

    # Only the agent's own logs have the rest.
    period: float | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    changes: Sequence[tuple[int, str, float]] = ()
    """The first row that each new value acted on, its name, and the value."""
    snapshots: Mapping[int, bytes] = field(default_factory=dict)
    """The estimator's memory before some rows."""

    def __post_init__(self) -> None:
        check_length(len(self.time))

    @property
    def has_position(self) -> bool:
        return bool(
            self.poses
            or self.scans
            or self.floor_fixes
            or self.flows
            or self.camera_poses
            or (len(self.gps) and self.gps.values[:, 6].any())
        )


def check_length(samples: int) -> None:
    if samples == 0:
        raise InputError("it holds no gyro and accelerometer samples")
    if samples > MAX_SAMPLES:
        raise InputError(f"more than the limit of {MAX_SAMPLES:,} samples")


def in_order(time: Array) -> Mask:
    """Marks the stamps that rise. A wild one is left out itself, rather than all that follow it."""
    keep = np.isfinite(time)
    finite = time[keep]
    if len(finite) > 2 * _NEIGHBOURS:
        padded = np.pad(finite, _NEIGHBOURS, "reflect")
        middle = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
        keep[keep] = np.abs(finite - middle) <= max(_WILD * float(np.median(np.abs(np.diff(finite)))), 10.0)
    kept = time[keep]
    keep[keep] = np.diff(np.maximum.accumulate(kept), prepend=-np.inf) > 0
    return keep


def ordered_samples(time: Array, warnings: list[str]) -> Mask:
    keep = in_order(time)
    check_length(int(keep.sum()))
    if not keep.all():
        warnings.append(f"skipped {np.count_nonzero(~keep)} IMU samples whose time stamps are out of order")
    return keep


def arriving(imu_time: Array, time: Array, values: Array, order: Array | None = None) -> Series:
    """Gives each measurement to the first IMU sample that is not before it, so that a replay stays causal."""
    series = Series(np.searchsorted(imu_time, time), values, order)
    series = series.where((series.rows < len(imu_time)) & (time >= imu_time[0] - 1.0))
    by_row = np.argsort(series.rows, kind="stable")
    return Series(series.rows[by_row], series.values[by_row], None if series.order is None else series.order[by_row])


def nearest(imu_time: Array, time: Array, values: Array) -> Series:
    """Gives each finite value to the nearest IMU sample, unless none is within a step of it."""
    step = float(np.median(np.diff(imu_time))) if len(imu_time) > 1 else 0.0
    rows = np.searchsorted((imu_time[1:] + imu_time[:-1]) / 2, time)
    keep = (np.abs(imu_time[rows] - time) <= step) & (np.abs(values) < 1e9).all(axis=1)
    by_row = np.argsort(rows[keep], kind="stable")
    return Series(rows[keep][by_row], values[keep][by_row])


def attitudes(series: Series) -> Series:
    """Keeps the values that are rotations, and takes the rounding out of them."""
    length = np.linalg.norm(series.values, axis=1)
    keep = np.abs(length - 1) < 0.1
    return Series(series.rows[keep], series.values[keep] / length[keep, None])


def each_row(values: Array) -> Series:
    """From a table with a line for each IMU sample, and NaN where there is no value."""
    return Series(np.arange(len(values)), values).where(np.isfinite(values).all(axis=1))
