"""A recording of odometry and sightings, cut into steps between the poses that are to be estimated."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError
from gcs.kernels import Array

_MOST_POSES = 4000  # with sightings; more add time, and hardly any accuracy
_MOST_SIGHTINGS = 20_000
_FEWEST_KEPT = 6  # sightings of a landmark that thinning leaves
_LONGEST_TURN = 0.5  # rad in one step
_GAP = 5.0  # usual intervals of the odometry

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Survey:
    steps: Array
    """From each pose to the next: forward, right and down at the middle heading, the turn, and the duration."""
    blind: Array
    """For each step, the standard deviations of the four motions that gaps in the odometry may hide."""
    numbers: Indices
    """The id of each landmark."""
    pose: Indices
    """This and the rest are for each sighting."""
    landmark: Indices
    values: Array
    """Range, azimuth and elevation."""
    has_elevation: Flags

    def only(self, wanted: Flags) -> Self:
        used, landmark = np.unique(self.landmark[wanted], return_inverse=True)
        return replace(
            self,
            numbers=self.numbers[used],
            pose=self.pose[wanted],
            landmark=landmark,
            values=self.values[wanted],
            has_elevation=self.has_elevation[wanted],
        )

    def groups(self) -> list[Indices]:
        """Each landmark's sightings, in order of time."""
        return _groups(self.landmark)

    def successive(self) -> tuple[Indices, Indices]:
        """Each sighting that has a next one of its landmark, and that one."""
        order = np.argsort(self.landmark, kind="stable")
        is_same = np.diff(self.landmark[order]) == 0
        return order[:-1][is_same], order[1:][is_same]

    def places(self, poses: Array) -> Array:
        """Where each sighting puts its landmark."""
        distance, azimuth, elevation = self.values.T
        level, bearing = distance * np.cos(elevation), azimuth + poses[self.pose, 3]
        offsets = np.c_[level * np.cos(bearing), level * np.sin(bearing), -distance * np.sin(elevation)]
        return np.asarray(poses[self.pose, :3] + offsets)


def survey_of(odometry: Array, sightings: Array) -> Survey:
    """Both are in order of time. Without any elevation, the world is taken to be flat."""
    start, end = odometry[0, 0], odometry[-1, 0]
    margin = 0.1 * (end - start)
    sightings = sightings[(sightings[:, 0] >= start - margin) & (sightings[:, 0] <= end + margin)]
    if not len(sightings):
        raise InputError(f"no sighting lies within the odometry's times, {start:.3f} to {end:.3f} s")
    sightings = sightings[_thinned(sightings)]
    is_flat = bool(np.isnan(sightings[:, 4]).all())
    rates = odometry[:, 1:] * (1.0, 1.0, not is_flat, 1.0)
    clock, seen_at = odometry[:, 0] - start, sightings[:, 0] - start

    intervals = np.diff(clock)
    turned = _running_sum(np.abs(rates[:-1, 3]) * intervals)
    turning_points = np.linspace(0, turned[-1], min(int(turned[-1] / _LONGEST_TURN), _MOST_POSES) + 1)[1:]
    times = np.unique(np.r_[0.0, seen_at, np.interp(turning_points, turned, clock)].round(4))
    track = dead_reckoned(rates[:-1] * intervals[:, None])
    steps = np.c_[motions(np.transpose([np.interp(times, clock, axis) for axis in track.T])), np.diff(times)]

    usual = np.median(intervals[intervals > 0])
    missed = np.interp(times, clock, _running_sum(np.where(intervals > _GAP * usual, intervals, 0.0)))
    missed += times - np.clip(times, 0, clock[-1])
    forward, right, climb, turn = rates.std(axis=0)
    speed = math.hypot(forward, right)
    longest = max(np.diff(missed).max(initial=0.0), intervals.max())
    blind = np.sqrt(np.diff(missed).clip(0) * min(longest, 5.0))[:, None] * (speed, speed, climb, turn)

    numbers, landmark = np.unique(sightings[:, 1].astype(np.int64), return_inverse=True)
    pose, has_elevation = np.searchsorted(times, seen_at.round(4)), np.isfinite(sightings[:, 4]) | is_flat
    return Survey(steps, blind, numbers, pose, landmark, np.nan_to_num(sightings[:, 2:]), has_elevation)


def dead_reckoned(moves: Array) -> Array:
    """Poses from the origin on. The inverse of `motions`."""
    yaw = _running_sum(moves[:, 3])
    level = _running_sum((moves[:, 0] + 1j * moves[:, 1]) * np.exp(1j * (yaw[:-1] + moves[:, 3] / 2)))
    return np.asarray(np.c_[level.real, level.imag, _running_sum(moves[:, 2]), yaw])


def motions(poses: Array) -> Array:
    change = np.diff(poses, axis=0)
    level = (change[:, 0] + 1j * change[:, 1]) * np.exp(-1j * (poses[:-1, 3] + change[:, 3] / 2))
    return np.asarray(np.c_[level.real, level.imag, change[:, 2:]])


def _running_sum(values: Array) -> Array:
    return np.asarray(np.r_[0.0, np.cumsum(values)])


def _thinned(sightings: Array) -> Flags:
    """Evenly spread moments, and enough others that no landmark is starved."""
    _, moment = np.unique(sightings[:, 0], return_inverse=True)
    _, landmark = np.unique(sightings[:, 1], return_inverse=True)
    usual = np.median(np.bincount(landmark)[landmark])
    crowding = min(len(sightings) / _MOST_SIGHTINGS, usual / (2 * _FEWEST_KEPT))
    kept = moment % math.ceil(max((moment[-1] + 1) / _MOST_POSES, crowding)) == 0
    for rows in _groups(landmark):
        if np.count_nonzero(kept[rows]) < _FEWEST_KEPT:
            kept[rows[:: max(len(rows) // _FEWEST_KEPT, 1)]] = True
    return np.asarray(kept)


def _groups(labels: Indices) -> list[Indices]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
