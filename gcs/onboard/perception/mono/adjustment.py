"""Bundle adjustment, which with one free camera also places a frame.

A point is a ray of the camera that first saw it, its *host*, and a *nearness*, the inverse of its depth there. With a
prior on the nearness, a point is of use from its first sighting on, even while the camera only turns.
A pose is a 4 × 4 matrix, camera to map. It is varied by a shift, then a turn, both in the map's axes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.lens import Lens
from gcs.kernels import Array, kernel_beside

Indices = NDArray[np.int64]

FARTHEST = 1e-4  # a nearness; the first scene has 1
_BEHIND = 100.0  # standard deviations charged for a point behind its camera
_CONVERGED = 2e-3  # of the cost


class Sightings(NamedTuple):
    cameras: Indices
    points: Indices
    readings: Array
    """As in `Matches`."""


class Bundle(NamedTuple):
    """What an adjustment does not change."""

    lens: Lens
    free: Indices
    """The cameras that may move."""
    hosts: Indices
    rays: Array
    prior: Array
    prior_weight: Array
    """The inverse variance of each prior nearness."""
    sightings: Sightings


class Solution(NamedTuple):
    poses: Array
    nearness: Array
    weight: Array
    """The inverse variance of each nearness, were the poses exact."""
    misfits: Array
    """Of each sighting, in standard deviations."""
    cost: float
    information: Array
    """Of the free poses, with the points marginalised."""


class _Normal(NamedTuple):
    """The normal equations. The points' block is diagonal."""

    cameras: Array
    coupling: Array
    points: Array
    camera_pull: Array
    point_pull: Array
    misfits: Array


def adjust(bundle: Bundle, poses: Array, nearness: Array, steps: int, tolerance: float = 2.5) -> Solution:
    """Levenberg-Marquardt with Cauchy's loss, under which a misfit of `tolerance` deviations has half its weight."""
    normal, cost = _linearise(bundle, poses, nearness, tolerance)
    damping = 1e-5
    for _ in range(steps):
        trial = _step(bundle, normal, poses, nearness, damping)
        new_normal, new_cost = _linearise(bundle, *trial, tolerance)
        is_done = abs(cost - new_cost) < _CONVERGED * cost
        if new_cost < cost:
            (poses, nearness), normal, cost, damping = trial, new_normal, new_cost, damping / 10
        else:
            damping = max(damping * 30, 1e-3)
        if is_done:
            break
    return Solution(poses, nearness, normal.points, normal.misfits, cost, _reduce(normal, normal.points)[0])


def covariance_of(solution: Solution) -> Array:
    return np.asarray(np.linalg.inv(solution.information + 1e-6 * np.eye(len(solution.information))), float)


def inliers_of(misfits: Array) -> NDArray[np.bool_]:
    """The gate widens somewhat for a camera that fits its model less well, as with a little distortion."""
    return misfits < (min(max(4 * float(np.median(misfits)), 4.0), 8.0) if len(misfits) else 0.0)


def _linearise(bundle: Bundle, poses: Array, nearness: Array, tolerance: float) -> tuple[_Normal, float]:
    size, offsets = 6 * len(bundle.free), np.full(len(poses), -1)
    offsets[bundle.free] = np.arange(0, size, 6)
    astray, weight = nearness - bundle.prior, bundle.prior_weight
    normal = _Normal(
        np.zeros((size, size)),
        np.zeros((len(nearness), size)),
        weight.copy(),
        np.zeros(size),
        -weight * astray,
        np.empty(len(bundle.sightings.points)),
    )
    lens = np.array(bundle.lens[:4], float)
    cost = _accumulate(lens, poses, offsets, bundle.hosts, bundle.rays, nearness, bundle.sightings, tolerance, normal)
    return normal, cost + float(weight @ astray**2)


def _reduce(normal: _Normal, diagonal: Array) -> tuple[Array, Array]:
    """Schur's complement."""
    scaled = normal.coupling.T / diagonal
    return normal.cameras - scaled @ normal.coupling, normal.camera_pull - scaled @ normal.point_pull


def _step(bundle: Bundle, normal: _Normal, poses: Array, nearness: Array, damping: float) -> tuple[Array, Array]:
    import cv2

    is_pinned = (nearness <= FARTHEST) & (normal.point_pull < 0)
    diagonal = np.where(is_pinned, np.inf, normal.points * (1 + damping))
    matrix, pull = _reduce(normal, diagonal)
    change = np.linalg.solve(matrix + np.diag(damping * normal.cameras.diagonal() + 1e-6), pull)
    moved = poses.copy()
    for camera, (shift, turn) in zip(bundle.free, change.reshape(-1, 2, 3), strict=True):
        moved[camera, :3, 3] += shift
        moved[camera, :3, :3] = cv2.Rodrigues(turn)[0] @ poses[camera, :3, :3]
    return moved, np.maximum(nearness + (normal.point_pull - normal.coupling @ change) / diagonal, FARTHEST)


@kernel_beside
def _accumulate(
    lens: Array,
    poses: Array,
    offsets: Indices,
    hosts: Indices,
    rays: Array,
    nearness: Array,
    sightings: Sightings,
    tolerance: float,
    normal: _Normal,
) -> float:
    """Adds each sighting to the normal equations, and returns the cost."""
    ray, baseline, sight, slope, row = np.empty(3), np.empty(3), np.empty(3), np.empty(3), np.empty((2, 6))
    cost = 0.0
    for each in range(len(sightings.points)):
        point, camera, reading = sightings.points[each], sightings.cameras[each], sightings.readings[each]
        host, near, x, y, z = hosts[point], nearness[point], 0.0, 0.0, 0.0
        for i in range(3):
            ray[i] = poses[host, i, 0] * rays[point, 0] + poses[host, i, 1] * rays[point, 1] + poses[host, i, 2]
            baseline[i] = poses[host, i, 3] - poses[camera, i, 3]
            sight[i] = ray[i] + near * baseline[i]
            x += poses[camera, i, 0] * sight[i]
            y += poses[camera, i, 1] * sight[i]
            z += poses[camera, i, 2] * sight[i]
        right, down = reading[0] - lens[0] * x / z - lens[2], reading[1] - lens[1] * y / z - lens[3]
        errors = (reading[2] * right + reading[3] * down, reading[4] * down)
        misfit = normal.misfits[each] = math.sqrt(errors[0] ** 2 + errors[1] ** 2) if z > 1e-3 else _BEHIND
        excess = 1 + (misfit / tolerance) ** 2
        cost += tolerance**2 * math.log(excess)
        for axis in range(2 if z > 1e-3 else 0):
            by_x, by_y = (0.0 if axis else reading[2]) * lens[0] / z, reading[3 + axis] * lens[1] / z
            by_z, by_nearness = -(by_x * x + by_y * y) / z, 0.0
            for i in range(3):
                slope[i] = by_x * poses[camera, i, 0] + by_y * poses[camera, i, 1] + by_z * poses[camera, i, 2]
                by_nearness += slope[i] * baseline[i]
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                row[0, i], row[0, 3 + i] = near * slope[i], ray[j] * slope[k] - ray[k] * slope[j]
                row[1, i], row[1, 3 + i] = -near * slope[i], slope[j] * sight[k] - slope[k] * sight[j]
            _add(normal, (offsets[host], offsets[camera]), row, point, by_nearness, errors[axis], 1 / excess)
    return cost


@kernel_beside
def _add(
    normal: _Normal, offsets: tuple[int, int], row: Array, point: int, by_nearness: float, error: float, weight: float
) -> None:
    """One row of the Jacobian: by the host's pose, by the camera's, and by the nearness."""
    normal.points[point] += weight * by_nearness**2
    normal.point_pull[point] += weight * by_nearness * error
    for a in range(2):
        for i in range(6 if offsets[a] >= 0 else 0):
            weighted = weight * row[a, i]
            normal.camera_pull[offsets[a] + i] += weighted * error
            normal.coupling[point, offsets[a] + i] += weighted * by_nearness
            for b in range(2):
                for j in range(6 if offsets[b] >= 0 else 0):
                    normal.cameras[offsets[a] + i, offsets[b] + j] += weighted * row[b, j]
