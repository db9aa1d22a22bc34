"""One map's life: tracks each frame in it, gives it keyframes, and takes the mapper's results."""

from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from gcs.kernels import Array
from gcs.onboard.perception.mono.adjustment import Sightings
from gcs.onboard.perception.mono.features import nearest
from gcs.onboard.perception.mono.frame import Frame, find_corners
from gcs.onboard.perception.mono.map import Keyframe, Map, Points, joined, rows
from gcs.onboard.perception.mono.mapping import Limits, refine, since
from gcs.onboard.perception.mono.recognition import relocalise
from gcs.onboard.perception.mono.scale import ScaleWatch
from gcs.onboard.perception.mono.tracking import Placement, Tracks, follow, indices_of
from gcs.onboard.perception.mono.tuning import MonoTuning

_KEY_TURN = 0.25  # rad from the nearest keyframe
_THINNED = 0.7  # of the tracks that there were just after the last keyframe
_RIPE_SHARE, _RIPE_PARALLAX = 0.25, 12.0  # of the tracks; pixels
_NEIGHBOURS = 3
_COASTING = 5  # frames after a loss in which the last good one is still followed


class Explorer:
    """Only the tracking thread touches it. The mapper is handed a map and hands back another."""

    def __init__(
        self, tuning: MonoTuning, mapper: Executor | None, world: Map, placed: Placement, elsewhere: Frame | None = None
    ) -> None:
        self.world, self.last = world, placed
        self.missed = 0
        """Frames since `last`."""
        self.scale, self.rescaled = ScaleWatch(), 0
        """And how often the scale has been lost."""
        self._tuning, self._mapper = tuning, mapper
        self._job: Future[Map] | None = None
        self._elsewhere = elsewhere
        self._motion: Array = np.eye(4)
        self._plenty: int | None = None

    @property
    def nearest_keyframe(self) -> int:
        return int(self._novelty().argmin())

    def track(self, frame: Frame) -> Placement | None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            self._adopt(job.result())
        placed = None
        if self.missed <= _COASTING:
            placed = follow(self._tuning, self.world, self.last, frame, self._predict(frame))
        is_next = placed is not None and not self.missed
        placed = placed or relocalise(self._tuning, self.world, frame, self.nearest_keyframe, self.missed)
        if placed is None:
            self.missed += 1
            return None
        self._motion = np.linalg.inv(self.last.pose) @ placed.pose if is_next else np.eye(4)
        self.last, self.missed, self._plenty = placed, 0, max(self._plenty or 0, len(placed.tracks.numbers))
        if self._job is None:
            self._tend_map()
        return self.last

    def extend(self) -> None:
        """Gives the newest keyframe, which is the last frame, its new points, and hands the map to the mapper."""
        world, last, tuning = self.world, self.last, self._tuning
        corners = find_corners(last.frame, last.tracks.pixels, tuning.features, self._elsewhere)
        new = Points.at_corners(
            last.frame, corners, len(world.poses) - 1, world.next_point, self._guess(corners), last.nearness
        )
        self.world = replace(world, points=joined(world.points, new), next_point=world.next_point + len(corners))
        self.last, self._plenty = last._replace(tracks=joined(last.tracks, Tracks.of_new(new, corners))), None
        limits = Limits(int(tuning.window), int(tuning.most_keyframes), int(tuning.most_points))
        if self._mapper:
            self._job = self._mapper.submit(refine, self.world, last.frame, limits)
        else:
            self._adopt(refine(self.world, last.frame, limits))

    def _tend_map(self) -> None:
        if (keyframe := self.scale.broken_at(self.world, self.last)) is not None:
            self._adopt(since(self.world, keyframe))
            self.rescaled += 1
        if self._needs_keyframe():
            has_moved = self._novelty()[-1] > 0.5
            self._add_keyframe()
            self.extend()
            if has_moved:
                self._elsewhere = self.last.frame

    def _guess(self, corners: Array) -> Array:
        """A new point is probably as near as its neighbours in the picture."""
        tracks = self.last.tracks
        if not len(corners) or len(tracks.numbers) < _NEIGHBOURS:
            return np.full(len(corners), self.last.nearness)
        nearness = self.world.project(self.last.pose, indices_of(self.world, tracks), tracks.nearness).nearness
        neighbours = nearest(corners, tracks.pixels, _NEIGHBOURS)[1]
        return np.asarray(np.maximum(np.median(nearness[neighbours], axis=1), 0.1 * self.last.nearness))

    def _predict(self, frame: Frame) -> Array:
        motion = np.linalg.matrix_power(self._motion, self.missed + 1).copy()
        if (turn := frame.turn_since(self.last.frame)) is not None:
            motion[:3, :3] = turn
        pose: Array = self.last.pose @ motion
        left, _, right = np.linalg.svd(pose[:3, :3])  # or rounding would grow from frame to frame
        pose[:3, :3] = left @ right
        return pose

    def _novelty(self) -> Array:
        """Against each keyframe; at 1 the view is a new one."""
        distances, angles = self.world.separations(self.last.pose, self.last.nearness)
        return np.asarray(np.hypot(distances / self._tuning.spacing, angles / _KEY_TURN))

    def _needs_keyframe(self) -> bool:
        tracks = self.last.tracks
        if self._novelty().min() > 1 or len(tracks.numbers) < _THINNED * (self._plenty or 0):
            return True
        chosen = indices_of(self.world, tracks)
        doubt = self.world.project(self.last.pose, chosen).leverage / np.sqrt(self.world.points.weight[chosen])
        return bool(np.mean(doubt > _RIPE_PARALLAX) > _RIPE_SHARE)

    def _add_keyframe(self) -> None:
        world, tracks = self.world, self.last.tracks
        chosen, nearness = indices_of(world, tracks), world.points.nearness.copy()
        nearness[chosen] = tracks.nearness
        self.world = replace(
            world,
            keyframes=(*world.keyframes, Keyframe(world.keyframes[-1].number + 1, None)),
            poses=np.concatenate((world.poses, self.last.pose[None])),
            points=world.points._replace(nearness=nearness),
            sightings=joined(
                world.sightings, Sightings(np.full_like(chosen, len(world.poses)), chosen, tracks.readings)
            ),
        )

    def _adopt(self, world: Map) -> None:
        """Carries the last frame along with the newest keyframe, and forgets the tracks of culled points."""
        tracks = rows(self.last.tracks, np.isin(self.last.tracks.numbers, world.points.numbers))
        chosen = indices_of(world, tracks)
        nearness = np.where(world.points.are_sure[chosen], world.points.nearness[chosen], tracks.nearness)
        pose = world.poses[-1] @ np.linalg.inv(self.world.poses[-1]) @ self.last.pose
        self.world, self.last = world, self.last._replace(pose=pose, tracks=tracks._replace(nearness=nearness))
