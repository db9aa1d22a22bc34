"""Keyframe monocular SLAM (Olofsson 4): starts a map, tracks in it, and starts another when it is lost for good."""

import enum
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.lens import Lens
from gcs.kernels import Array
from gcs.onboard.hardware import CameraPose, View
from gcs.onboard.perception.mono.adjustment import Bundle, Sightings, adjust
from gcs.onboard.perception.mono.explorer import Explorer
from gcs.onboard.perception.mono.frame import Frame, pixels_of, prepare, rays_of
from gcs.onboard.perception.mono.map import Map, quaternion_of
from gcs.onboard.perception.mono.patches import cut_patches, find_patches
from gcs.onboard.perception.mono.start import Start
from gcs.onboard.perception.mono.tracking import Placement
from gcs.onboard.perception.mono.tuning import MonoTuning

_MAP_ERROR = 3.0  # a pose's covariance takes the map as exact, and its true error is about this many times larger
_BEND = 0.0015  # rad, or shares of the scene's depth, by which the map itself is out of true


class Status(enum.StrEnum):
    STARTING = "starting"
    TRACKING = "tracking"
    LOST = "lost"


class MapPicture(NamedTuple):
    """For display, in the map's axes and scale. Its arrays are read-only."""

    map_number: int
    keyframes: Array
    """4 × 4 matrices, camera to map."""
    points: Array
    """Those whose depth is known."""
    pixels: Array
    """Tracked in the last view."""


class _Outcome(NamedTuple):
    """Of one view. Other threads read it whole, and it is void if a reset has come since that view was taken up."""

    resets: int = 0
    status: Status = Status.STARTING
    map_number: int = 0
    world: Map | None = None
    pixels: Array = np.zeros((0, 2))


class MonoSlam:
    """Call `track` from one thread at a time. `reset`, `status` and `picture_of_map` are safe from any."""

    def __init__(self, tuning: MonoTuning, mapper: Executor | None = None) -> None:
        """Without a `mapper` it maps at once, and the same views give the same poses."""
        self.map_number = 0
        """The first map is 1."""
        self.explorer: Explorer | None = None
        self._tuning, self._mapper = tuning, mapper
        self._start: Start | None = None
        self._camera: tuple[Lens, tuple[int, ...], int] | None = None
        self._resets, self._outcome = 0, _Outcome()

    @property
    def status(self) -> Status:
        return self._shown().status

    def reset(self) -> None:
        """The next view begins a new map. It waits for no thread: what they have in hand is thrown away later."""
        self._resets += 1

    def track(self, view: View, hint: Sequence[float] | Array | None = None) -> CameraPose | None:
        """`hint` is the body's attitude in any steady frame, as a quaternion. Only its changes are used."""
        resets = self._resets
        if (camera := (view.lens, view.pixels.shape[:2], resets)) != self._camera:
            self._camera, self.explorer, self._start = camera, None, None
        attitude = None
        if hint is not None and np.isfinite(hint).all():
            attitude = rotation_matrix(*euler_angles(*hint)) @ view.lens.to_body
        frame = prepare(view.pixels, view.lens, attitude)
        placed = self._place(frame)
        followed = placed or self._start
        pixels = pixels_of(view.lens, rays_of(frame.lens, followed.tracks.pixels)) if followed else np.zeros((0, 2))
        status = Status.TRACKING if placed else Status.STARTING if self._start else Status.LOST
        pose = self._report(self.explorer, view) if placed and self.explorer else None
        world = self.explorer.world if self.explorer else None
        self._outcome = _Outcome(resets, status, self.map_number, world, pixels)
        return pose if resets == self._resets else None

    def picture_of_map(self) -> MapPicture:
        _, _, number, world, pixels = self._shown()
        keyframes = world.poses.copy() if world else np.zeros((0, 4, 4))
        points = world.places[world.points.are_sure] if world else np.zeros((0, 3))
        picture = MapPicture(number, keyframes, points, pixels.copy())
        for array in picture[1:]:
            array.setflags(write=False)
        return picture

    def _shown(self) -> _Outcome:
        outcome = self._outcome
        return outcome if outcome.resets == self._resets else _Outcome(map_number=outcome.map_number)

    def _place(self, frame: Frame) -> Placement | None:
        """The old map is given up only when a new one has started: until then it may still be recognised."""
        if self.explorer:
            rescaled, placed = self.explorer.rescaled, self.explorer.track(frame)
            self.map_number += self.explorer.rescaled - rescaled
            if self.explorer.missed < self._tuning.patience:
                self._start = None
                return placed
        if self._start and (started := self._start.advance(frame)):
            self.explorer, self._start = Explorer(self._tuning, self._mapper, *started), None
            self.map_number += 1
            self.explorer.extend()
            return self.explorer.last
        if self._start is None or self._start.is_spent:
            self._start = Start(self._tuning, frame)
        return None

    def _report(self, explorer: Explorer, view: View) -> CameraPose:
        placed = explorer.last
        shift, turn = np.sqrt(np.abs(placed.covariance.diagonal()).reshape(2, 3).mean(axis=1)) * _MAP_ERROR
        shift = math.hypot(shift, _BEND / placed.nearness, explorer.scale.doubt)
        x, y, z = placed.pose[:3, 3].tolist()
        attitude = quaternion_of(placed.pose[:3, :3] @ view.lens.to_body.T)
        return CameraPose((x, y, z), attitude, self.map_number, shift, math.hypot(turn, _BEND), view.age)


def warm_up() -> None:
    """Compiles every kernel, and loads OpenCV."""
    lens, one, zero = Lens(1.0, 1.0, 0.0, 0.0), np.ones(1), np.zeros(1, np.int64)
    frame, corner = prepare(np.zeros((32, 32), np.uint8), lens, None), np.full((1, 2), 16.0)
    find_patches(frame.pixels, cut_patches(frame.pixels, corner), corner, np.eye(2)[None], 0)
    bundle = Bundle(lens, zero + 1, zero, corner, one, one, Sightings(zero + 1, zero, np.ones((1, 5))))
    adjust(bundle, np.tile(np.eye(4), (2, 1, 1)), one, 1)
