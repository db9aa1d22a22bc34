"""The map. It is a value that is never changed in place, so two threads can hold it without a lock."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.lens import Lens
from gcs.kernels import Array
from gcs.onboard.perception.mono.adjustment import Indices, Sightings
from gcs.onboard.perception.mono.features import Features
from gcs.onboard.perception.mono.frame import Frame, pixels_of, rays_of
from gcs.onboard.perception.mono.patches import cut_patches

_SURE = 0.15  # the error of a nearness, as a share of it

_Table = TypeVar("_Table", bound=tuple[Any, ...])


def rows(table: _Table, chosen: Any) -> _Table:
    """Of a named tuple of columns, by mask or by index."""
    index = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    return type(table)(*(column.take(index, axis=0) for column in table))


def joined(first: _Table, second: _Table) -> _Table:
    return type(first)(*map(np.concatenate, zip(first, second, strict=True)))


def pose_of(rotation: Any, translation: Any) -> Array:
    """From OpenCV's extrinsics, which go the other way."""
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation.T, -rotation.T @ translation.ravel()
    return pose


def quaternion_of(rotation: Array) -> tuple[float, float, float, float]:
    """Scalar first, and that not negative."""
    (a, b, c), (d, e, f), (g, h, i) = rotation
    products = np.array(  # four times q qᵀ, of which the largest row is the safest to normalise
        (
            (1 + a + e + i, h - f, c - g, d - b),
            (h - f, 1 + a - e - i, b + d, c + g),
            (c - g, b + d, 1 - a + e - i, f + h),
            (d - b, c + g, f + h, 1 - a - e + i),
        )
    )
    row = products[products.diagonal().argmax()]
    w, x, y, z = (row / np.copysign(np.linalg.norm(row), row[0])).tolist()
    return w, x, y, z


class Points(NamedTuple):
    numbers: Indices
    """Rising, and never used again."""
    hosts: Indices
    corners: Array
    """In the host."""
    nearness: Array
    weight: Array
    """The inverse variance of the nearness."""
    prior: Array
    prior_weight: Array
    patches: NDArray[np.uint8]

    @classmethod
    def at_corners(
        cls, frame: Frame, corners: Array, host: int, first_number: int, guess: Array, scene: float
    ) -> "Points":
        """All that is known of their depth is that it is of the order of the scene's."""
        count = len(corners)
        weight = np.maximum(guess, scene) ** -2
        numbers = first_number + np.arange(count)
        return cls(
            numbers, np.full(count, host), corners, guess, weight, guess, weight, cut_patches(frame.pixels, corners)
        )

    def known_within(self, share: float) -> NDArray[np.bool_]:
        """Whether each has been seen with enough parallax to know its nearness so well."""
        return self.weight * share**2 > np.maximum(self.nearness**-2, self.prior_weight)

    @property
    def are_sure(self) -> NDArray[np.bool_]:
        return self.known_within(_SURE)


class Keyframe(NamedTuple):
    number: int
    features: Features | None
    """The mapper fills these in."""


class Projection(NamedTuple):
    pixels: Array
    warps: Array
    """What a patch that faced its host would undergo."""
    nearness: Array
    """To this camera."""
    leverage: Array
    """Pixels moved for each unit of nearness."""


@dataclass(frozen=True, eq=False)
class Map:
    lens: Lens
    lens_information: Array
    """Empty if the lens is taken as exact."""
    keyframes: tuple[Keyframe, ...]
    poses: Array
    points: Points
    sightings: Sightings
    """In keyframes other than the point's host."""
    next_point: int

    @cached_property
    def places(self) -> Array:
        hosts = self.poses[:, :3].take(self.points.hosts, axis=0)
        local = rays_of(self.lens, self.points.corners) / self.points.nearness[:, None]
        return np.asarray(np.einsum("nij,nj->ni", hosts[:, :, :3], local) + hosts[:, :, 3])

    def pixels(self, pose: Array) -> Array:
        """Of every point, as seen from there."""
        return pixels_of(self.lens, (self.places - pose[:3, 3]) @ pose[:3, :3])

    def project(self, pose: Array, chosen: Indices, nearness: Array | None = None) -> Projection:
        nearness = self.points.nearness[chosen] if nearness is None else nearness
        relative = (np.linalg.inv(pose) @ self.poses)[:, :3].take(self.points.hosts[chosen], axis=0)
        rays = rays_of(self.lens, self.points.corners.take(chosen, axis=0))
        sights = np.einsum("nij,nj->ni", relative, np.column_stack((rays, nearness)))
        depth, focal = np.maximum(sights[:, 2], 1e-3)[:, None, None], np.array(self.lens[:2])
        slopes = (relative[:, :2] - sights[:, :2, None] / depth * relative[:, 2:]) / depth * focal[:, None]
        leverage = np.hypot(slopes[:, 0, 3], slopes[:, 1, 3])
        return Projection(pixels_of(self.lens, sights), slopes[:, :, :2] / focal, nearness / depth.ravel(), leverage)

    def separations(self, pose: Array, nearness: float) -> tuple[Array, Array]:
        """From each keyframe: the distance over the scene's depth, and the angle."""
        cosines = (np.einsum("nij,ij->n", self.poses[:, :3, :3], pose[:3, :3]) - 1) / 2
        return np.linalg.norm(self.poses[:, :3, 3] - pose[:3, 3], axis=1) * nearness, np.arccos(cosines.clip(-1, 1))
