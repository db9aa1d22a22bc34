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
_WIDTHS = (6, 6, 3)  # of the blocks in a row of the Jacobian
_CONVERGED = 2e-3  # of the cost


class Sightings(NamedTuple):
    cameras: Indices
    points: Indices
    readings: Array
    """As in `Matches`."""


class Bundle(NamedTuple):
    """What an adjustment starts from, other than the poses and the nearness."""

    lens: Lens
    free: Indices
    """The cameras that may move."""
    hosts: Indices
    corners: Array
    """Each point's pixel in its host."""
    prior: Array
    prior_weight: Array
    """The inverse variance of each prior nearness."""
    sightings: Sightings
    lens_information: Array = np.zeros((0, 0))
    """3 × 3 if the lens may change: by a share of its focal length, and by pixels of its centre."""


class Solution(NamedTuple):
    poses: Array
    nearness: Array
    lens: Lens
    weight: Array
    """The inverse variance of each nearness, were the poses exact."""
    misfits: Array
    """Of each sighting, in standard deviations."""
    cost: float
    information: Array
    """Of the free poses and then the lens, with the points marginalised."""


class _Estimate(NamedTuple):
    poses: Array
    nearness: Array
    lens_change: Array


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
    best, damping = _Estimate(poses, nearness, np.zeros(len(bundle.lens_information))), 1e-6
    normal, cost = _linearise(bundle, best, tolerance)
    for _ in range(steps):
        trial = _step(bundle, normal, best, damping)
        new_normal, new_cost = _linearise(bundle, trial, tolerance)
        is_done = abs(cost - new_cost) < _CONVERGED * cost
        if new_cost < cost:
            best, normal, cost, damping = trial, new_normal, new_cost, damping / 10
        else:
            damping = max(damping * 30, 1e-3)
        if is_done:
            break
    lens, information = _changed(bundle.lens, best.lens_change), _reduce(normal, normal.points)[0]
    return Solution(best.poses, best.nearness, lens, normal.points, normal.misfits, cost, information)


def covariance_of(solution: Solution) -> Array:
    return np.asarray(np.linalg.inv(solution.information + 1e-6 * np.eye(len(solution.information))), float)


def inliers_of(misfits: Array) -> NDArray[np.bool_]:
    """The gate widens somewhat for a camera that fits its model less well, as with a little distortion."""
    return misfits < (min(max(4 * float(np.median(misfits)), 4.0), 8.0) if len(misfits) else 0.0)


def _changed(lens: Lens, change: Array) -> Lens:
    zoom, right, down = change.tolist() or (0.0, 0.0, 0.0)
    return Lens(lens.fx * math.exp(zoom), lens.fy * math.exp(zoom), lens.cx + right, lens.cy + down)


def _linearise(bundle: Bundle, estimate: _Estimate, tolerance: float) -> tuple[_Normal, float]:
    poses, nearness, lens_change = estimate
    lens_offset, offsets = 6 * len(bundle.free), np.full(len(poses), -1)
    offsets[bundle.free] = np.arange(0, lens_offset, 6)
    size, astray, weight = lens_offset + len(lens_change), nearness - bundle.prior, bundle.prior_weight
    normal = _Normal(
        np.zeros((size, size)),
        np.zeros((len(nearness), size)),
        weight.copy(),
        np.zeros(size),
        -weight * astray,
        np.empty(len(bundle.sightings.points)),
    )
    normal.cameras[lens_offset:, lens_offset:] = bundle.lens_information
    normal.camera_pull[lens_offset:] = -bundle.lens_information @ lens_change
    cost = float(weight @ astray**2 + lens_change @ bundle.lens_information @ lens_change)
    lens = np.array(_changed(bundle.lens, lens_change)[:4])
    rays = np.ascontiguousarray((bundle.corners - lens[2:]) / lens[:2])
    cost += _accumulate(lens, poses, offsets, bundle.hosts, rays, nearness, bundle.sightings, tolerance, normal)
    return normal, cost


def _reduce(normal: _Normal, diagonal: Array) -> tuple[Array, Array]:
    """Schur's complement."""
    scaled = normal.coupling.T / diagonal
    return normal.cameras - scaled @ normal.coupling, normal.camera_pull - scaled @ normal.point_pull


def _step(bundle: Bundle, normal: _Normal, estimate: _Estimate, damping: float) -> _Estimate:
    import cv2

    is_pinned = (estimate.nearness <= FARTHEST) & (normal.point_pull < 0)
    diagonal = np.where(is_pinned, np.inf, normal.points * (1 + damping))
    matrix, pull = _reduce(normal, diagonal)
    change = np.linalg.solve(matrix + np.diag(damping * normal.cameras.diagonal() + 1e-6), pull)
    poses, lens_offset = estimate.poses.copy(), 6 * len(bundle.free)
    for camera, (shift, turn) in zip(bundle.free, change[:lens_offset].reshape(-1, 2, 3), strict=True):
        poses[camera, :3, 3] += shift
        poses[camera, :3, :3] = cv2.Rodrigues(turn)[0] @ poses[camera, :3, :3]
    nearness = estimate.nearness + (normal.point_pull - normal.coupling @ change) / diagonal
    return _Estimate(poses, np.maximum(nearness, FARTHEST), estimate.lens_change + change[lens_offset:])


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
    ray, baseline, sight, slope, row = np.empty(3), np.empty(3), np.empty(3), np.empty(3), np.empty((3, 6))
    cost, size = 0.0, len(normal.camera_pull)
    lens_offset = size - 3 if size % 6 else -1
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
            by_right, by_down = (0.0 if axis else reading[2]), reading[3 + axis]
            by_x, by_y = by_right * lens[0] / z, by_down * lens[1] / z
            by_z, by_nearness, by_ray_x, by_ray_y = -(by_x * x + by_y * y) / z, 0.0, 0.0, 0.0
            for i in range(3):
                slope[i] = by_x * poses[camera, i, 0] + by_y * poses[camera, i, 1] + by_z * poses[camera, i, 2]
                by_nearness += slope[i] * baseline[i]
                by_ray_x += slope[i] * poses[host, i, 0]
                by_ray_y += slope[i] * poses[host, i, 1]
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                row[0, i], row[0, 3 + i] = near * slope[i], ray[j] * slope[k] - ray[k] * slope[j]
                row[1, i], row[1, 3 + i] = -near * slope[i], slope[j] * sight[k] - slope[k] * sight[j]
            row[2, 0] = -by_z * z - by_ray_x * rays[point, 0] - by_ray_y * rays[point, 1]
            row[2, 1], row[2, 2] = by_right - by_ray_x / lens[0], by_down - by_ray_y / lens[1]
            blocks = (offsets[host], offsets[camera], lens_offset)
            _add(normal, blocks, row, point, by_nearness, errors[axis], 1 / excess)
    return cost


@kernel_beside
def _add(
    normal: _Normal, blocks: tuple[int, ...], row: Array, point: int, by_nearness: float, error: float, weight: float
) -> None:
    """One row of the Jacobian: by the host's pose, the camera's and the lens, where they are free, and by nearness."""
    cameras, coupling, points, camera_pull, point_pull, _ = normal
    points[point] += weight * by_nearness**2
    point_pull[point] += weight * by_nearness * error
    for a in range(3):
        for i in range(_WIDTHS[a] if blocks[a] >= 0 else 0):
            weighted = weight * row[a, i]
            camera_pull[blocks[a] + i] += weighted * error
            coupling[point, blocks[a] + i] += weighted * by_nearness
            for b in range(3):
                for j in range(_WIDTHS[b] if blocks[b] >= 0 else 0):
                    cameras[blocks[a] + i, blocks[b] + j] += weighted * row[b, j]
