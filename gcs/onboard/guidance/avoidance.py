"""A pilot whose legs go round what the voxel map holds. Without a depth camera it flies as any other."""

import contextlib
import math
from collections.abc import Callable, Generator
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

import numpy as np

from gcs.errors import Refused
from gcs.geometry.angles import wrap
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record
from gcs.onboard.beside import Workers
from gcs.onboard.guidance.pilot import Manoeuvre, Pilot
from gcs.onboard.guidance.planner import BELOW, Slice, level_to_leave
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.perception.voxels import VoxelMap
from gcs.onboard.signals import State, Wrench

T = TypeVar("T")

_CHECK_PERIOD, _SILENCE = 0.4, 2.0  # s
_PATIENCE, _GIVEN_UP = 1.0, 5.0  # s of waiting for the planner before it stops, and before the leg is abandoned
_CORNER = 0.3  # m before which it turns for the next
_SHORT = 0.3  # m; such a move is not planned
_LEVEL = 0.1  # m
_UNFACED = 0.7  # m; the nose does not swing round for less
_IN_VIEW = 0.5  # rad off the nose
_LOOK_TIME = 3.0  # s in which rays clear even the firmest voxel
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
        if (here := self.stopping_point).z < target.z - _LEVEL:
            if (yield from self._can_sink(here._replace(z=target.z), here.z)):
                yield from super()._travel(here._replace(z=target.z))
            else:
                target = target._replace(z=here.z)
        yield from self._cross(target, radius, must_arrive=False)

    def follow(self, points: Array, end_speed: float = 0.0, facing: Vec3 | None = None) -> Manoeuvre:
        """A curve is flown as drawn, or not at all."""
        check, checked_at = None, -math.inf
        for _ in super().follow(points, end_speed, facing):  # it cannot pause while a check runs
            if self.avoids and check is None and self.now - checked_at > _CHECK_PERIOD:
                self._require_depth()
                ahead = points[np.linalg.norm(points - self.reference.position, axis=1).argmin() :]
                work = partial(self._is_clear, np.vstack((self.reference.position, ahead)))
                check, checked_at = self._workers.submit(work), self.now
            if check and (check.done() or self.now - checked_at > _PATIENCE):
                if not _outcome(check):
                    raise Blocked("an obstacle is on the curve")
                check = None
            yield

    def return_home(self) -> Manoeuvre:
        """If it cannot get there, it leaves the vehicle over clear floor and raises Refused."""
        self.returning = True
        try:
            if self.avoids:
                yield from self._rise_clear()
            yield from super().return_home()
        except Refused:
            yield from self.stop()
            with contextlib.suppress(Refused):
                yield from self._step_aside()
            raise

    def land(self, gently: bool = False) -> Manoeuvre:
        """Among obstacles there may be a surface at any height."""
        return super().land(gently or self.avoids)

    def _rise_clear(self) -> Manoeuvre:
        """From just above a table, every way would be barred by the table itself."""
        here = self.stopping_point
        down = yield from self._beside(partial(level_to_leave, self._voxels, np.array(here)))
        if (down := max(down, self.geofence.top_with_margin)) < here.z:
            yield from super()._travel(here._replace(z=down))

    def _step_aside(self) -> Manoeuvre:
        """A landing on the edge of something would tip it over."""
        here = np.array(self.target)
        north, east = yield from self._beside(lambda: self._slice(here[2], here, math.inf).nearest_room(here[:2]))
        yield from self._cross(Vec3(float(north), float(east), here.item(2)), _LEVEL, must_arrive=False)

    def _travel(self, target: Vec3, yaw: float | None = None, radius: float | None = None) -> Manoeuvre:
        """It climbs first and sinks last, so that the way between is level."""
        if self.avoids and math.dist(self._point[:2], target[:2]) > _SHORT:
            if target.z < self._point.z - _SHORT:
                yield from super()._travel(self.stopping_point._replace(z=target.z), float(self.path.target_yaw))
            level = target._replace(z=self._point.z) if target.z > self._point.z + _LEVEL else target
            yield from self._cross(level, _CORNER, must_arrive=True)
            if level != target:
                yield from super()._travel(level, yaw)
                if not (yield from self._can_sink(target, level.z)):
                    raise Blocked("an obstacle is at the target")
        yield from super()._travel(target, yaw, radius)

    @property
    def _point(self) -> Vec3:
        return Vec3(*self.path.stages[0].tolist())

    def _cross(self, target: Vec3, radius: float, must_arrive: bool) -> Manoeuvre:
        has_looked = False
        for _ in range(_MOST_PLANS):
            start = self.stopping_point
            corners = yield from self._beside(partial(self._plan, np.array(start[:2]), np.array(target)))
            self.way = np.pad(corners, ((0, 0), (0, 1)), constant_values=target.z)
            self.geofence.require_clear(np.vstack((start, self.way)))
            falls_short = must_arrive and math.dist(corners[-1], target[:2]) > self._voxels.size
            # It goes as near as it can. From there it may see that what barred the way has gone.
            if falls_short and math.dist(corners[-1], start[:2]) <= _UNFACED:
                if has_looked:
                    break
                yield from self._look_at(target)
                has_looked = True
            elif (yield from self._fly_way(radius)) and not falls_short:
                self.way = self.way[:0]
                return
            self._halt()
        raise Blocked("there is no way round the obstacles")

    def _look_at(self, target: Vec3) -> Manoeuvre:
        self._halt()
        self.face(math.atan2(target.y - self._point.y, target.x - self._point.x))
        while abs(wrap(self.path.target_yaw - self.reference.yaw)) > _IN_VIEW:
            yield
        yield from self.wait(_LOOK_TIME)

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
        self._require_depth()
        north, east = corner[:2] - self._point[:2]
        if math.hypot(north, east) > _UNFACED:
            self.face(math.atan2(east, north))
            if abs(wrap(self.path.target_yaw - self.reference.yaw)) > _IN_VIEW:
                corner = np.array(self.stopping_point._replace(z=corner[2]))
        self.path.target[:], self.path.target_velocity[:] = corner, 0.0
        self._apply_speeds(self.settings.descent)

    def _require_depth(self) -> None:
        if self.now - self._voxels.updated_at > _SILENCE and not self.returning:
            raise Blocked("the depth camera is silent")

    def _halt(self) -> None:
        self.path.target[:], self.path.target_velocity[:] = self.stopping_point, 0.0

    @property
    def _cruise(self) -> float:
        return min(super()._cruise, self.avoidance.speed if self.avoids else math.inf)

    def _beside(self, work: Callable[[], T]) -> Generator[None, None, T]:
        job, since = self._workers.submit(work), self.now
        while not job.done() and self.now - since < _GIVEN_UP:
            if self.now - since > _PATIENCE:  # do not fly on blindly
                self._halt()
            yield
        return _outcome(job)

    def _slice(self, down: float, ends: Array, below: float = BELOW) -> Slice:
        return Slice(self._voxels, down, float(self.avoidance.clearance), ends[..., :2], below)

    def _plan(self, start: Array, target: Array) -> Array:
        return self._slice(target[2], np.array((start, target[:2]))).way(start, target[:2])

    def _is_clear(self, way: Array) -> bool:
        return all(self._slice(down, way).is_clear(way[:, :2]) for down in {way[1:, 2].min(), way[1:, 2].max()})

    def _can_sink(self, target: Vec3, from_down: float) -> Generator[None, None, bool]:
        place, levels = np.array(target[:2]), np.arange(target.z, from_down, -0.5)
        return self._beside(lambda: all(self._slice(down, place).has_room(place) for down in levels))


def _outcome(job: Future[T]) -> T:
    if not job.done():
        job.cancel()
        raise Blocked("the planner does not answer")
    if error := job.exception():
        raise Blocked(f"the planner failed: {error!r}")
    return job.result()
