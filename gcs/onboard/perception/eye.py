"""Turns images into measurements and voxels, beside the loop. Each camera has a lane of its own."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.angles import rotation_matrix
from gcs.geometry.lens import LOOKS_DOWN
from gcs.kernels import Array, Record
from gcs.onboard.beside import Lane, Workers
from gcs.onboard.estimation.navigator import Navigator
from gcs.onboard.estimation.trail import Trail
from gcs.onboard.guidance import planner
from gcs.onboard.hardware import CameraPose, Depth, FloorFix, Image, Measurement, Picture, Sighting, View
from gcs.onboard.perception import mono
from gcs.onboard.perception.detection import Detection
from gcs.onboard.perception.floor_tracker import FloorTracker, Viewpoint
from gcs.onboard.perception.markers import MarkerTuning, find_markers
from gcs.onboard.perception.mono import MonoSlam, MonoTuning
from gcs.onboard.perception.poles import PoleTuning, find_poles
from gcs.onboard.perception.voxels import VoxelMap, VoxelTuning
from gcs.onboard.signals import State

FLOOR, FRONT, DOWN, DEPTH = "floor camera", "front camera", "down camera", "depth camera"


Found = Sequence[FloorFix | Sighting | CameraPose]


class EyeTuning(Record):
    poles: PoleTuning
    markers: MarkerTuning
    mono: MonoTuning
    voxels: VoxelTuning


class Seen(NamedTuple):
    """A camera's last view, for display."""

    pixels: NDArray[np.uint8]
    detections: Sequence[Detection]
    tracked: Array


class Eye:
    def __init__(self, navigator: Navigator, state: State, workers: Workers) -> None:
        self.tuning = EyeTuning.new()
        self.tracker, self.voxels = FloorTracker(navigator.tracker_tuning), VoxelMap(self.tuning.voxels)
        self.mapping_worker: Executor | None = None
        """For monocular SLAM's map, beside its tracking."""
        self.on_camera_pose: Callable[[CameraPose], CameraPose] = lambda pose: pose
        """Where a simulator forces a teleport."""
        self.mono: MonoSlam | None = None
        """Made by the first view that needs it: on the ground, and beside the loop, since that compiles it."""
        self.looked_at: dict[str, float] = {}
        self.seen: dict[str, Seen] = {}
        self._navigator, self._state, self._trail = navigator, state, Trail()
        self._lanes = {name: Lane[Found](workers, f"the {name}") for name in (FLOOR, FRONT, DOWN, DEPTH)}
        self._busy: list[Lane[Found]] = []
        self._trail.add(state)  # compiles now
        self._trail.clear()

    def trouble(self, now: float) -> str | None:
        """Why a camera that delivers is of no use. At the first start, its kernels may still be compiling."""
        troubles = (lane.trouble(now) for camera, lane in self._lanes.items() if self.sees_by(camera, now))
        return next(filter(None, troubles), None)

    def sees_by(self, camera: str, now: float) -> bool:
        return now - self.looked_at.get(camera, -math.inf) < 1

    def drop_map(self, number: int) -> None:
        """If monocular SLAM still tracks in that map, it starts another."""
        if (slam := self.mono) and slam.map_number == number and slam.status is not mono.Status.STARTING:
            slam.reset()

    def digest(self, arrivals: Sequence[Measurement], now: float, dt: float, armed: bool) -> Sequence[Measurement]:
        """Call before the estimator's step of `dt`: on every tick, once any image has come."""
        self._trail.add(self._state)
        if not (arrivals or self._busy):
            return arrivals
        kept: list[Measurement] = []
        self._collect(kept, now)
        for each in arrivals:
            if not isinstance(each, Image):
                kept.append(each)
            elif (camera := _camera_of(each)) in self.looked_at or camera == FLOOR or not armed:  # or it might compile
                self.looked_at[camera] = now
                if (work := self._work_on(each, each.age - dt, now, armed)) and not self._lanes[camera].is_busy:
                    self._lanes[camera].offer(work, now)
                    self._busy.append(self._lanes[camera])
                if camera == DEPTH and (surface := self.voxels.surface_under(self._state.position)):
                    kept.append(surface)
        self._collect(kept, now)
        return kept

    def _collect(self, kept: list[Measurement], now: float) -> None:
        for lane in self._busy:
            found, delay = lane.take(now) or ((), 0.0)
            for each in found:
                late = replace(each, age=each.age + delay)
                kept.append(self.on_camera_pose(late) if isinstance(late, CameraPose) else late)
        self._busy = [lane for lane in self._busy if lane.is_busy]

    def _work_on(self, image: Image, age: float, now: float, armed: bool) -> Callable[[], Found] | None:
        """All that it needs of the estimate is read now, on the loop's thread."""
        state, navigator = self._state, self._navigator
        if isinstance(image, Picture):
            return partial(self._track_floor, image, navigator.viewpoint(age))
        if isinstance(image, View):
            pose = self._trail.pose(age) if state.attitude_valid else None
            follows = navigator.monocular is not None and _camera_of(image) == FRONT and bool(self.mono or not armed)
            return pose and partial(self._look, image, pose[1], navigator.mapper is not None, follows)
        if not (state.position_valid and state.height_valid):
            return None if armed or self.voxels.is_empty else self._forget
        then = self._trail.angles(age)
        # The landmark filter takes heights from the map, so for it the floor is the room's, wherever it stands.
        floor = navigator.height_at_rest + (0.0 if navigator.flying is navigator.mapper else state.position.item(2))
        return then and partial(self._map, image, then[0], rotation_matrix(*then[1]), now, None if armed else floor)

    def _track_floor(self, picture: Picture, view: Viewpoint | None) -> Found:
        return [fix] if (fix := self.tracker.track(picture, view)) else []

    def _look(self, view: View, attitude: Array, for_landmarks: bool, follows: bool) -> Found:
        detections = find_markers(self.tuning.markers, view, attitude) if for_landmarks else []
        if for_landmarks and view.pixels.ndim == 3:
            detections += find_poles(self.tuning.poles, view, attitude)
        if follows and not self.mono:
            mono.warm_up()
            self.mono = MonoSlam(self.tuning.mono, self.mapping_worker)
        slam = self.mono if follows else None
        pose = slam.track(view, attitude) if slam else None
        tracked = slam.picture_of_map().pixels if slam else np.empty((0, 2))
        self.seen[_camera_of(view)] = Seen(view.pixels, detections, tracked)
        return [*(each.sighting for each in detections), *([pose] if pose else ())]

    def _map(self, depth: Depth, position: Array, to_world: Array, now: float, floor: float | None) -> Found:
        """Only a vehicle that stands knows where the floor is."""
        if floor is not None and (self.voxels.is_empty or self.voxels.size != self.tuning.voxels.size):
            planner.warm_up()
            self.voxels.clear((position.item(0), position.item(1), floor))
        if floor is not None or not self.voxels.is_empty:
            self.voxels.insert(depth, position, to_world, now)
        return ()

    def _forget(self) -> Found:
        self.voxels.clear(self.voxels.corner)
        return ()


def _camera_of(image: Image) -> str:
    if isinstance(image, View):
        return DOWN if image.lens.dip > LOOKS_DOWN else FRONT
    return FLOOR if isinstance(image, Picture) else DEPTH
