"""Starts a map: follows the corners of one frame until the camera has moved enough to tell their depths."""

from typing import Any

import numpy as np

from gcs.kernels import Array
from gcs.onboard.perception.mono.adjustment import Sightings, covariance_of, inliers_of
from gcs.onboard.perception.mono.features import describe, leap
from gcs.onboard.perception.mono.frame import Frame, find_corners, flow, pixels_of, rays_of
from gcs.onboard.perception.mono.map import Keyframe, Map, Points, rows
from gcs.onboard.perception.mono.tracking import Placement, Tracks, match
from gcs.onboard.perception.mono.tuning import MonoTuning
from gcs.onboard.perception.mono.two_views import Motion, find_motion

_DWINDLED, _SPENT = 0.45, 0.1  # shares of the first corners that are still followed
_SCANT = 0.5  # times the least parallax, when it is now or never
_AMPLE = 4.0  # times the least parallax; by then a doubt between two motions will not clear
_CAUTION = 25.0  # weight on the given lens: a patch errs alike in every view, so sightings say less than they seem to
_STUCK = 0.3  # pixels
_NEW_VIEW, _MOST_VIEWS = 2.0, 8  # pixels of motion; a count


class Start:
    def __init__(self, tuning: MonoTuning, frame: Frame) -> None:
        self._tuning, self._first, self._last = tuning, frame, frame
        corners = find_corners(frame, np.zeros((0, 2)), tuning.features)
        self._points = Points.at_corners(frame, corners, 0, 0, np.ones(len(corners)), 1.0)
        self.tracks = Tracks.of_new(self._points, corners)
        self._views: list[Tracks] = []
        self._is_refuted = False

    @property
    def is_spent(self) -> bool:
        """Too few of its corners are left, or they and the gyros disagree, and another should take over."""
        fewest = max(2 * self._tuning.least_inliers, _SPENT * len(self._points.numbers))
        return self._is_refuted or len(self.tracks.numbers) < fewest

    def advance(self, frame: Frame) -> tuple[Map, Placement, Frame] | None:
        """Once there can be one: the first map, of two keyframes, with this frame placed in it, and the first frame."""
        if self.is_spent:
            return None
        self.tracks, self._last = self._without_stuck(self._follow(frame)), frame
        if self.is_spent:
            return None
        numbers = self.tracks.numbers
        if np.median(self._travel(self.tracks)) < _STUCK:  # or the gyros' drift would pile up during a long rest
            self._first = self._first._replace(attitude=frame.attitude)
        earlier = [each.readings[np.searchsorted(each.numbers, numbers)] for each in self._views]
        if earlier and np.median(np.abs(earlier[-1] - self.tracks.readings)[:, :2].sum(axis=1)) < _NEW_VIEW:
            return None
        self._views = [*self._views[:: 1 + (len(earlier) >= _MOST_VIEWS)], self.tracks]
        views = [self.tracks.readings, *earlier[len(earlier) // 2 :][:1]]
        motion = find_motion(frame.lens, self._points.corners[numbers], views, frame.turn_since(self._first))
        if motion is None:
            return None
        is_dwindling = len(numbers) < _DWINDLED * len(self._points.numbers)
        needed = self._tuning.start_parallax * (_SCANT if is_dwindling else 1.0 if motion.is_certain else _AMPLE)
        if motion.parallax < needed:
            return None
        self._is_refuted = motion.defies_gyros
        return None if self._is_refuted else self._build(frame, motion)

    def _follow(self, frame: Frame) -> Tracks:
        pixels, turn = self.tracks.pixels, frame.turn_since(self._last)
        found = self._match(
            frame, pixels if turn is None else pixels_of(frame.lens, rays_of(frame.lens, pixels) @ turn)
        )
        if len(found.numbers) < 0.7 * len(pixels) and (guesses := leap(self._last, frame, pixels)) is not None:
            return max(found, self._match(frame, guesses), key=lambda each: len(each.numbers))
        return found

    def _travel(self, tracks: Tracks) -> Array:
        return np.asarray(np.linalg.norm(tracks.pixels - self._points.corners[tracks.numbers], axis=1))

    def _without_stuck(self, tracks: Tracks) -> Tracks:
        """A corner that stays put while most move is probably fixed to the camera."""
        travel = self._travel(tracks)
        return rows(tracks, travel > _STUCK) if len(travel) and np.median(travel) > _NEW_VIEW else tracks

    def _match(self, frame: Frame, guesses: Array) -> Tracks:
        import cv2

        tracks = self.tracks
        moved = flow(self._last, frame, tracks.pixels, guesses)
        similarity: Any = cv2.estimateAffinePartial2D(tracks.pixels.copy(), moved, method=cv2.LMEDS)[0]
        if similarity is not None:
            tracks = tracks._replace(warps=similarity[:, :2] @ tracks.warps)
        return match(self._tuning, frame, self._points.patches[tracks.numbers], tracks, moved, moved)

    def _lens_information(self, frame: Frame) -> Array:
        errors = self._tuning.lens_error * np.array((1.0, frame.lens.fx, frame.lens.fy))
        return _CAUTION * np.diag(errors**-2) if errors.all() else np.zeros((0, 0))

    def _build(self, frame: Frame, motion: Motion) -> tuple[Map, Placement, Frame]:
        solution, count = motion.solution, len(self.tracks.numbers)
        is_inlier = inliers_of(solution.misfits[:count])
        scale, poses = float(np.median(solution.nearness[is_inlier])), solution.poses[:2].copy()
        poses[1, :3, 3] *= scale
        tracks = rows(self.tracks._replace(nearness=solution.nearness / scale), is_inlier)
        points = rows(self._points, tracks.numbers)
        points = points._replace(nearness=tracks.nearness, weight=solution.weight[is_inlier] * scale**2)
        sightings = Sightings(np.ones_like(tracks.numbers), np.arange(len(tracks.numbers)), tracks.readings)
        keyframes = (Keyframe(0, describe(self._first)), Keyframe(1, None))
        world = Map(
            frame.lens, self._lens_information(frame), keyframes, poses, points, sightings, len(self._points.numbers)
        )
        return world, Placement(frame, poses[1], covariance_of(solution)[:6, :6], tracks, 1.0), self._first
