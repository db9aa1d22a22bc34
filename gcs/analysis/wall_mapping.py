"""Builds a wall map from scans whose poses are known, and follows a wheeled robot on one.

Both use the agent's own line finder and matcher. A pose is north, east and yaw.
"""

import math
from collections.abc import Sequence

import numpy as np

from gcs.geometry.angles import euler_angles
from gcs.kernels import Array
from gcs.logs.sensor_log import SensorLog
from gcs.mission.walls import MAX_WALLS, Wall, Walls
from gcs.onboard.logged import scan_from
from gcs.onboard.perception import lines as columns
from gcs.onboard.perception.lines import LineTuning, find_lines, level_points
from gcs.onboard.perception.wall_match import MatchTuning, match_walls

_SAME_ANGLE, _SAME_LINE, _WIDEST_GAP = 0.15, 0.1, 0.1  # rad, m, m
_POINTS_PER_LINE = 9
_HIGH_SHARE = 0.8  # of the height at which it mostly flew
_LEAST_SHARE = 0.15  # of a flight's scans that must show a wall; a passer-by is in fewer


def map_of_flight(log: SensorLog) -> Walls:
    track = next((each for each in log.tracks if not each.is_truth and each.motion), None)
    if track is None:
        return ()
    seen, poses, heights, tuning = [], [], [], LineTuning.new()
    for row, values in zip(log.scans.rows.tolist(), log.scans.values.tolist(), strict=True):
        scan = scan_from(values)
        then = np.searchsorted(log.time, log.time[row] - scan.age)
        placed, turned = (
            min(np.searchsorted(each.rows, then), len(each) - 1) for each in (track.motion, track.attitude)
        )
        if track.motion.rows[placed] == then:
            (north, east, down, *_), attitude = track.motion.values[placed], track.attitude.values[turned].copy()
            height = log.parameters.get("SONAR_AT_REST", 0.1) - down
            seen.append(
                find_lines(tuning, level_points(scan.first_angle, scan.step, scan.millimetres, attitude, height))
            )
            poses.append((north, east, euler_angles(*attitude)[2]))
            heights.append(height)
    # From the ground it sees furniture, which in a map would hide the walls that it sees in flight.
    kept = np.flatnonzero(np.array(heights) >= _HIGH_SHARE * np.percentile(heights or [0.0], 75))
    return build_map([seen[each] for each in kept], np.array(poses)[kept], max(round(_LEAST_SHARE * len(kept)), 2))


def build_map(scans: Sequence[Array], poses: Array, least_sightings: int = 1) -> Walls:
    """`scans` holds the lines of each. Lines that lie on one another become one wall, the longest first."""
    pieces = [_placed(line, pose) for found, pose in zip(scans, poses, strict=True) for line in found]
    groups: list[list[Array]] = []
    ends = np.empty((len(pieces), 2), complex)
    for piece in sorted(pieces, key=lambda piece: -abs(piece[-1] - piece[0])):
        if (index := _holder(ends[: len(groups)], piece)) is None:
            index = len(groups)
            groups.append([])
        groups[index].append(piece)
        ends[index] = _fitted(groups[index])
    kept = [index for index, group in enumerate(groups) if len(group) >= least_sightings][:MAX_WALLS]
    return tuple(Wall(*np.round((a.real, a.imag, b.real, b.imag), 3).tolist()) for a, b in ends[kept])


def follow(
    scans: Sequence[Array], odometry: Array, start: Array, walls: Walls, tuning: MatchTuning, slip: Array
) -> Array:
    """The pose at each scan. `slip` is the odometry's error in a step, ahead, across and in yaw."""
    pose, covariance, table, poses = np.array(start), np.diag(slip**2), np.array(walls), []
    for found, before, after in zip(scans, np.vstack((odometry[:1], odometry[:-1])), odometry, strict=True):
        moved = complex(*(after - before)[:2]) * np.exp(1j * (pose[2] - before[2]))
        jacobian = np.array(((1, 0, -moved.imag), (0, 1, moved.real), (0, 0, 1)))
        pose = pose + np.array((moved.real, moved.imag, math.remainder(after[2] - before[2], math.tau)))
        pose, covariance, *_ = match_walls(
            tuning, found, table, pose, jacobian @ covariance @ jacobian.T + np.diag(slip**2)
        )
        poses.append(pose)
    return np.array(poses)


def _placed(line: Array, pose: Array) -> Array:
    """Points along it, as complex numbers."""
    along = np.linspace(-1, 1, _POINTS_PER_LINE) * line[columns.REACH] * np.exp(1j * line[columns.ANGLE])
    return np.asarray(complex(*pose[:2]) + np.exp(1j * pose[2]) * (complex(line[columns.X], line[columns.Y]) + along))


def _holder(ends: Array, piece: Array) -> int | None:
    lengths = np.abs(ends[:, 1] - ends[:, 0])
    first, last = ((point - ends[:, 0]) * lengths / (ends[:, 1] - ends[:, 0]) for point in (piece[0], piece[-1]))
    apart = np.abs(first.imag + last.imag) / 2
    fits = (apart < _SAME_LINE) & (np.abs((last - first).imag) < _SAME_ANGLE * np.abs(last - first))
    fits &= (np.maximum(first.real, last.real) > -_WIDEST_GAP) & (
        np.minimum(first.real, last.real) < lengths + _WIDEST_GAP
    )
    return int(np.where(fits, apart, np.inf).argmin()) if fits.any() else None


def _fitted(group: Sequence[Array]) -> Array:
    points, weights = np.concatenate(group), np.repeat([abs(each[-1] - each[0]) for each in group], _POINTS_PER_LINE)
    centre = np.average(points, weights=weights)
    direction = np.exp(0.5j * np.angle(weights @ (points - centre) ** 2))
    along = ((points - centre) / direction).real
    return np.asarray(centre + direction * np.array((along.min(), along.max())))
