"""The motion between two views of unknown points, whether or not they lie in a plane."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcs.geometry.lens import Lens
from gcs.kernels import Array
from gcs.onboard.perception.mono.adjustment import (
    FARTHEST,
    Bundle,
    Sightings,
    Solution,
    adjust,
    covariance_of,
    inliers_of,
)
from gcs.onboard.perception.mono.frame import pixels_of, rays_of
from gcs.onboard.perception.mono.map import pose_of

_LEAST_UNEXPLAINED = 1.5  # pixels that a pure rotation must leave over, in a quarter of the points
_IN_FRONT, _AGREEING = 0.75, 0.7  # shares of the points
_SAME_WAY, _VAGUEST = 0.15, 0.03  # rad, of the direction of travel
_CLEARLY_WORSE = 1.25  # times the best cost
_HINT_ERROR, _HINT_SHARE = 0.01, 0.1  # rad; and of the turn, for a camera that is not mounted quite as stated


class Motion(NamedTuple):
    solution: Solution
    """The first pose is the identity, and the second is the last view's."""
    parallax: float
    """The upper quartile, since a far horizon does no harm."""
    is_certain: bool
    """Two motions explain the views of a plane, until a point falls behind a camera or the path bends."""
    defies_gyros: bool


def find_motion(lens: Lens, corners: Array, views: Sequence[Array], turn: Array | None) -> Motion | None:
    """`corners` are the first view's; `views` hold the readings of the last, then of any between. `turn` is a hint."""
    rays, later = rays_of(lens, corners), rays_of(lens, views[0][:, :2])
    if _beyond_rotation(rays, later) * lens.fx < _LEAST_UNEXPLAINED:
        return None
    guesses = filter(None, (_triangulate(rays, later, pose) for pose in _hypotheses(lens, rays, later)))
    if not (solutions := [_refine(lens, corners, views, *guess) for guess in guesses]):
        return None
    solutions.append(_refine(lens, corners, views, *_inside_out(rays, min(solutions, key=lambda each: each.cost))))
    least = min(each.cost for each in solutions)
    rivals = [each for each in solutions if each.cost < _CLEARLY_WORSE * least + 0.1 * len(rays)]
    expected = np.eye(3) if turn is None else turn
    best = min(rivals, key=lambda each: _angle(each.poses[1, :3, :3], expected))
    others = [each for each in rivals if _way(each) @ _way(best) < math.cos(_SAME_WAY)]
    best = min((each for each in rivals if not any(each is other for other in others)), key=lambda each: each.cost)
    is_inlier, across = inliers_of(best.misfits[: len(rays)]), np.eye(3) - np.outer(_way(best), _way(best))
    vagueness = math.sqrt(abs(np.trace(across @ covariance_of(best)[:3, :3]))) / np.linalg.norm(best.poses[1, :3, 3])
    if is_inlier.mean() < _AGREEING or not vagueness < _VAGUEST:
        return None
    parallax = np.linalg.norm(_unit(rays) - _unit(later) @ best.poses[1, :3, :3].T, axis=1)[is_inlier]
    is_ruled_out = [turn is not None and _angle(each.poses[1, :3, :3], turn) > 2 * _HINT_ERROR for each in others]
    leeway = 3 * _HINT_ERROR + _HINT_SHARE * _angle(expected, np.eye(3))
    defies_gyros = turn is not None and _angle(best.poses[1, :3, :3], turn) > leeway
    return Motion(best, float(np.quantile(parallax, 0.75)), all(is_ruled_out), defies_gyros)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12))


def _way(solution: Solution) -> Array:
    return _unit(solution.poses[1, :3, 3])


def _angle(first: Array, second: Array) -> float:
    return math.acos(min(max((float(np.sum(first * second)) - 1) / 2, -1.0), 1.0))


def _beyond_rotation(first: Array, second: Array) -> float:
    """The upper quartile of the angles that the best pure rotation leaves unexplained."""
    first, second, weights = _unit(first), _unit(second), np.ones(len(first))
    for _ in range(4):
        left, _, right = np.linalg.svd((first.T * weights) @ second)
        angles = np.linalg.norm(first - second @ (left @ right).T, axis=1)
        weights = 1 / (angles + np.median(angles) + 1e-9)
    return float(np.quantile(angles, 0.75))


def _hypotheses(lens: Lens, first: Array, second: Array) -> Iterator[Array]:
    import cv2

    before, after, matrix = pixels_of(lens, first), pixels_of(lens, second), lens.matrix
    essential, _ = cv2.findEssentialMat(before, after, matrix, cv2.RANSAC, 0.999, 0.7, 200)
    if essential is not None and len(essential) >= 3:
        one, other, shift = cv2.decomposeEssentialMat(essential[:3])
        yield from (pose_of(rotation, sign * shift) for rotation in (one, other) for sign in (1, -1))
    homography, _ = cv2.findHomography(before, after, cv2.RANSAC, 2.0, maxIters=200)
    if homography is not None:
        yield from map(pose_of, *cv2.decomposeHomographyMat(homography, matrix)[1:3])


def _triangulate(rays: Array, later: Array, pose: Array) -> tuple[Array, Array] | None:
    """The pose and the nearness, unless that puts many points behind a camera."""
    sights = later @ pose[:3, :3].T
    swept, lever = np.cross(sights, rays), np.cross(sights, pose[:3, 3])
    nearness = np.sum(swept * lever, axis=1) / (np.sum(lever * lever, axis=1) + 1e-12)
    is_ahead = (nearness > 0) & (np.sum((rays - nearness[:, None] * pose[:3, 3]) * sights, axis=1) > 0)
    return (pose, nearness) if is_ahead.mean() >= _IN_FRONT else None


def _inside_out(rays: Array, solution: Solution) -> tuple[Array, Array]:
    """Necker's reversal: with near and far exchanged, the opposite move and a small turn look almost the same."""
    import cv2

    pose, nearest = solution.poses[1].copy(), 1.05 * float(np.quantile(solution.nearness, 0.98))
    pose[:3, :3] = cv2.Rodrigues(np.cross(_unit(rays.mean(axis=0)), nearest * pose[:3, 3]))[0] @ pose[:3, :3]
    pose[:3, 3] *= -1
    return pose, nearest - solution.nearness


def _refine(lens: Lens, corners: Array, views: Sequence[Array], pose: Array, nearness: Array) -> Solution:
    """Adjusts all the views from one hypothesis."""
    count, scale, poses = len(corners), np.quantile(nearness, 0.75), np.stack((np.eye(4), pose))
    poses[1, :3, 3] *= scale
    nearness, ones, hosts = (nearness / scale).clip(FARTHEST, 10), np.ones(count), np.zeros(count, np.int64)

    def bundle(used: int, free: range, prior: Array, weight: Array) -> Bundle:
        cameras, points = np.repeat(np.arange(1, used + 1), count), np.tile(np.arange(count), used)
        sightings = Sightings(cameras, points, np.concatenate(views[:used]))
        return Bundle(lens, np.array(free), hosts, corners, prior, weight, sightings)

    solution = adjust(bundle(1, range(1, 2), ones, ones / 4), poses, nearness, 10)
    if (used := len(views)) > 1:
        poses = np.concatenate((solution.poses, np.tile(solution.poses[1], (used - 1, 1, 1))))
        between = bundle(used, range(2, used + 1), solution.nearness, ones * 1e6)
        poses = adjust(between, poses, solution.nearness, 8, tolerance=50.0).poses
        solution = adjust(bundle(used, range(1, used + 1), ones, ones / 4), poses, solution.nearness, 10)
    return solution
