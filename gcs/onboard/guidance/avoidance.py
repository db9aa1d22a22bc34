"""A pilot whose legs go round what the voxel map holds. Without a depth camera it flies as any other."""

import math
from collections.abc import Callable, Generator
from functools import partial
from typing import TypeVar

import numpy as np

from gcs.errors import Refused
from gcs.geometry.angles import wrap
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record
from gcs.onboard.beside import Workers
from gcs.onboard.guidance.pilot import Manoeuvre, Pilot
from gcs.onboard.guidance.planner import Slice
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.perception.voxels import VoxelMap
from gcs.onboard.signals import State, Wrench

T = TypeVar("T")

_CHECK_PERIOD, _PATIENCE, _SILENCE = 0.4, 1.0, 2.0  # s
_CORNER = 0.3  # m before which it turns for the next
_SHORT = 0.3  # m; such a move is not planned
_UNFACED = 0.7  # m; the nose does not swing round for less
_IN_VIEW = 0.5  # rad off the nose
_MOST_PLANS = 60  # for one leg


class Blocked(Refused):
    pass


class AvoidanceSettings(Record):
    is_on: int = tunable("VOX_AVOID", 1, "", (0, 1), "Plan legs round the voxel map", choices=("No", "Yes"))
    clearance: float = tunable("VOX_CLEARANCE", 0.75, "m", (0.2, 10), "From the vehicle's centre to any obstacle")
    speed: float = tunable("VOX_SPEED", 1.5, "m/s", (0.2, 10), "Fastest flight that the depth camera can guard")


class AvoidingPilot(Pilot):
    def __init__(self, state: State, wrench: Wrench, model: VehicleModel, voxels: VoxelMap, workers: Workers) -> None:
        super().__init__(state, wrench, model)
        self.avoidance, self._voxels, self._workers = AvoidanceSettings.new(), voxels, workers
        self.way = np.empty((0, 3))
        """The corners that lie ahead."""

    @property
    def avoids(self) -> bool:
        return bool(self.avoidance.is_on and not self._voxels.is_empty)

    def brake(self) -> None:
        self.way = np.empty((0, 3))
        super().brake()

    def pass_by(self, target: Vec3, radius: float) -> Manoeuvre:
        """Ends, still moving, within `radius` of the target or of the nearest place that can be reached."""
        yield from self._cross(target, radius, must_arrive=False)

    def follow(self, points: Array, end_speed: float = 0.0, facing: Vec3 | None = None) -> Manoeuvre:
        """A curve is flown as drawn, or not at all."""
        checked_at = -math.inf
        for _ in super().follow(points, end_speed, facing):
            if self.avoids and self.now - checked_at > _CHECK_PERIOD:
                ahead = points[np.linalg.norm(points - self.reference.position, axis=1).argmin() :]
                checked_at, work = self.now, partial(self._is_clear, np.vstack((self.reference.position, ahead)))
                if not (yield from self._beside(work)):
                    raise Blocked("an obstacle is on the curve")
            yield

    def return_home(self) -> Manoeuvre:
        try:
            yield from super().return_home()
        except Blocked:
            yield from self.land()

    def _travel(self, target: Vec3, yaw: float | None = None, radius: float | None = None) -> Manoeuvre:
        """It climbs first and sinks last, so that the way between is level."""
        if self.avoids and math.dist(self._point[:2], target[:2]) > _SHORT:
            if target.z < self._point.z - _SHORT:
                yield from super()._travel(self.stopping_point._replace(z=target.z), float(self.path.target_yaw))
            level = target._replace(z=min(target.z, self._point.z)) if target.z > self._point.z + _SHORT else target
            yield from self._cross(level, _CORNER, must_arrive=True)
            if level != target:
                yield from super()._travel(level, yaw)
                if not (yield from self._beside(partial(self._can_sink, np.array(target), level.z))):
                    raise Blocked("an obstacle is at the target")
        yield from super()._travel(target, yaw, radius)

    @property
    def _point(self) -> Vec3:
        return Vec3(*self.path.stages[0].tolist())

    def _cross(self, target: Vec3, radius: float, must_arrive: bool) -> Manoeuvre:
        for _ in range(_MOST_PLANS):
            start = self.stopping_point
            corners = yield from self._beside(partial(self._plan, np.array(start[:2]), np.array(target)))
            self.way = np.pad(corners, ((0, 0), (0, 1)), constant_values=target.z)
            self.geofence.require_clear(np.vstack((start, self.way)))
            if must_arrive and math.dist(corners[-1], target[:2]) > self._voxels.size:
                raise Blocked("there is no way round the obstacles")
            if (yield from self._fly_way(radius)):
                self.way = self.way[:0]
                return
        raise Blocked("there is no way round the obstacles")

    def _fly_way(self, radius: float) -> Generator[None, None, bool]:
        """False as soon as the map shows something in the way."""
        checked_at = self.now
        while (left := math.dist(self._point[:2], self.way[0, :2])) > radius or len(self.way) > 1:
            if left <= _CORNER and len(self.way) > 1:
                self.way = self.way[1:]
                continue
            self._steer(self.way[0])
            yield
            if self.now - checked_at > _CHECK_PERIOD:
                checked_at = self.now
                if not (yield from self._beside(partial(self._is_clear, np.vstack((self._point, self.way))))):
                    return False
        return True

    def _steer(self, corner: Array) -> None:
        """It moves only where the camera looks."""
        if self.now - self._voxels.updated_at > _SILENCE and not self.returning:
            raise Blocked("the depth camera is silent")
        north, east = corner[:2] - self._point[:2]
        if math.hypot(north, east) > _UNFACED:
            self.face(math.atan2(east, north))
            if abs(wrap(self.path.target_yaw - self.reference.yaw)) > _IN_VIEW:
                corner = np.array(self.stopping_point._replace(z=corner[2]))
        self.path.target[:], self.path.target_velocity[:] = corner, 0.0
        self._apply_speeds(self.settings.descent)

    def _apply_speeds(self, descent: float) -> None:
        super()._apply_speeds(descent)
        if self.avoids:
            self.path.speed = min(self.path.speed, self.avoidance.speed)

    def _beside(self, work: Callable[[], T]) -> Generator[None, None, T]:
        job, since = self._workers.submit(work), self.now
        while not job.done():
            if self.now - since > _PATIENCE:  # do not fly on blindly
                self.path.target[:], self.path.target_velocity[:] = self.stopping_point, 0.0
            yield
        if error := job.exception():
            raise Blocked(f"the planner failed: {error!r}")
        return job.result()

    def _slice(self, down: float, ends: Array) -> Slice:
        return Slice(self._voxels, down, float(self.avoidance.clearance), ends[:, :2])

    def _plan(self, start: Array, target: Array) -> Array:
        return self._slice(target[2], np.array((start, target[:2]))).way(start, target[:2])

    def _is_clear(self, way: Array) -> bool:
        return all(self._slice(down, way).is_clear(way[:, :2]) for down in {way[1:, 2].min(), way[1:, 2].max()})

    def _can_sink(self, target: Array, from_down: float) -> bool:
        levels = np.arange(target[2], from_down, -0.5)
        return all(self._slice(down, target[np.newaxis]).has_room(target[:2]) for down in levels)
