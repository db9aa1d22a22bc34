"""Fogelberg's estimator: the drag model at 50 Hz, with late fixes from the floor's pictures fused at their own time."""

import math
from collections.abc import Sequence

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.rotation import quat, to_world
from gcs.geometry.vector import Vec3, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.estimation import altitude, strapdown
from gcs.onboard.estimation import drag_model as model
from gcs.onboard.estimation.drag_model import MEASURED, DragTuning
from gcs.onboard.estimation.indoor import BLIND_SPEED, IndoorEstimator, IndoorTuning
from gcs.onboard.estimation.timeline import Timeline
from gcs.onboard.hardware import PERIOD, FloorFix, Flow, Measurement
from gcs.onboard.perception.floor_tracker import LOWEST, Viewpoint
from gcs.onboard.signals import State

_TICKS_PER_STEP = 5
_BLIND_TIME = 6.0  # s for which it may be too low for the camera
_BLIND_HEIGHT = 0.1  # m above the camera's least height
_WRONG_HEIGHT = 0.08  # m from a sonar reading that the altitude filter has believed
_SHARED_ERROR = 0.008  # of the way from the start: heading and focal length
_STUBBORN = 5  # refusals in a row, after which any fix counts for something
_EDGE_READINGS = 4
_TURN_WALK = 0.15  # as in cascade.py


class _Step(Record):
    """What has been gathered for the next step."""

    ticks: int
    time: float
    accel: Array3
    taken_out: Array3


class _Memory(Record):
    step: _Step
    drift: float
    too_low_at: float = -math.inf


class CameraEstimator(IndoorEstimator):
    def __init__(self, shared: IndoorTuning, tuning: DragTuning, unscented: bool) -> None:
        super().__init__(shared)
        self._drag, self._is_rooted, self._own = tuning, unscented, _Memory.new()
        self._step, self._sonar = self._own.step, shared.altitude
        step = model.step_unscented if unscented else model.step_extended
        self._line = Timeline(step, tuning, model.STATES, model.INPUTS, 2 * MEASURED, _TICKS_PER_STEP * PERIOD)
        self._turn(0.0)  # compiles now

    @property
    def memory(self) -> Sequence[Record | Array]:
        return (*super().memory, self._own, *self._line.memory)

    def covariance(self) -> Array:
        turn, start = np.eye(6), (self._tuning.start_north, self._tuning.start_east)
        turn[3:, 3:] = rotation_matrix(*euler_angles(*self.state.attitude))
        whole: Array = turn @ self._covariance(self._line.newest)[:6, :6] @ turn.T
        whole[(0, 1), (0, 1)] += self._own.drift + (_SHARED_ERROR * math.dist(self.state.position[:2], start)) ** 2
        return whole

    def viewpoint(self, age: float) -> Viewpoint | None:
        index, view = self._index_of(age), self.altitude.view(age)
        if index is None or view is None or not self.state.attitude_valid:
            return None
        place = self._line.means[index, :2] + self._travel_since(index, age)
        variance = float(self._covariance(index)[:2, :2].trace()) / 2
        return Viewpoint(place, view[1], view[0].copy(), variance, self.altitude.settled_ground(age, self._now))

    def _start(self, accel: Vec3) -> None:
        mean, self._own.step, self._own.drift = np.zeros(model.STATES), _Step.new(), 0.0
        mean[:3], mean[model.BIAS : model.BIAS + 2] = self.state.position, accel[:2]
        mean[model.BIAS + 2] = self.altitude.line.mean[altitude.ACCEL_BIAS]
        mean[model.DRAG], mean[model.THRUST] = self._drag.drag, -accel.z
        root = np.diag((0.001, 0.001, 0.02, 0.01, 0.01, 0.01, 0.05, 0.05, 0.02, 0.1, 0.1, 0.01, 0.01))
        self._line.coming[model.AFTER : model.TAKEN_OUT] = self.state.attitude
        self._line.start(mean, root if self._is_rooted else root**2)

    def _attitude_error(self) -> tuple[float, float, float]:
        (north, east), taken_out = self._line.mean[model.FALSE :].tolist(), self._step.taken_out
        return north - taken_out.item(0), east - taken_out.item(1), 0.0

    def _advance(self, dt: float) -> None:
        step, line, state = self._step, self._line, self.state
        if _gather(step, self._strapdown, dt) < _TICKS_PER_STEP:
            return
        inputs, accel = line.coming, step.accel / step.ticks
        inputs[model.DT], inputs[model.TAKEN_OUT : model.FALSE_WALK] = step.time, step.taken_out[:2]
        inputs[model.BEFORE : model.TAKEN_OUT] = *inputs[model.AFTER : model.TAKEN_OUT], *state.attitude
        inputs[model.FALSE_WALK] = self._tuning.tilt_walk**2 + (_TURN_WALK * state.rate.item(2)) ** 2
        # Drag cannot explain a push, or the feet on the ground.
        surprise = math.dist(accel[:2], [model.expect(line.mean, model.ACCEL + axis) for axis in range(2)])
        inputs[model.SURPRISE] = surprise if surprise > 10 * self._drag.accel_noise else 0.0
        readings = np.full(2 * MEASURED, math.nan)
        readings[model.ACCEL : MEASURED], readings[MEASURED + model.ACCEL :] = accel, self._drag.accel_noise**2
        if self._rests or not state.position_valid:
            readings[model.SPEED : model.ACCEL] = 0.0
            readings[MEASURED + model.SPEED : MEASURED + model.ACCEL] = 0.005**2 if self._rests else 50 * BLIND_SPEED**2
        line.advance(readings)
        self._own.step = _Step.new()
        _aim(self._strapdown, state, line.mean)

    def _on_height(self, down: float | None, age: float) -> None:
        if down is not None and (index := self._index_of(age)) is not None:
            sunk = self.state.velocity.item(2) * self._lag(index, age)
            if abs(down - sunk - self._line.means[index, 2]) > _WRONG_HEIGHT:
                self._line.doubt(index, model.DOUBT)
            self._fuse(index, model.PLACE + 2, (down - sunk,), self._sonar.sonar_noise**2)

    def _on_barometer(self) -> None:
        if self.altitude.leans_on_barometer(self._now) and (index := self._index_of(0.0)) is not None:
            line = self.altitude.line  # whose estimates are far from independent of one another
            self._fuse(index, model.PLACE + 2, line.mean[:1], 25 * line.spread[0, 0])

    def _on_fix(self, measurement: Measurement) -> None:
        if not isinstance(measurement, FloorFix | Flow) or (isinstance(measurement, Flow) and measurement.is_blind):
            return
        index, view = self._index_of(measurement.age), self.altitude.view(measurement.age)
        if index is None or view is None:
            self.fixes.refuse()
            return
        if isinstance(measurement, Flow) and math.isnan(self.altitude.settled_ground(measurement.age, self._now)):
            return  # over an edge, nobody knows how far away the ground was
        if isinstance(measurement, FloorFix):
            first, variance = model.PLACE, measurement.variance
            values = (measurement.north, measurement.east) - self._travel_since(index, measurement.age)
        else:
            first, variance = model.SPEED, (self._drag.flow_noise * max(view[1], LOWEST)) ** 2
            values = np.array((measurement.forward, measurement.right)) * view[1]
        error, sigmas = self._innovation(index, first, values, variance)
        # A false match comes alone, but the flow is false from an edge until the sonar has noticed it.
        refusals = self.fixes.refusals - (_EDGE_READINGS if isinstance(measurement, Flow) else 0)
        if sigmas > self._drag.gate and refusals > 0:
            self._line.doubt(index, model.DOUBT)
            error, sigmas = self._innovation(index, first, values, variance)
        limit = math.inf if refusals >= _STUBBORN else self._drag.gate
        if self.fixes.admits(error, sigmas, limit, self._now):
            self._own.drift = getattr(measurement, "drift", self._own.drift)
            self._fuse(index, first, values, variance * max(sigmas / self._drag.gate, 1.0) ** 2)

    def _innovation(self, index: int, first: int, values: Array, variance: float) -> tuple[float, float]:
        """Its length, and that in standard deviations."""
        both = slice(first, first + 2)
        error = values - self._line.means[index, both]
        spread = self._covariance(index)[both, both] + variance * np.eye(2)
        with np.errstate(over="ignore", invalid="ignore"):  # a wild reading is infinitely far off, and is refused
            return math.hypot(*error), math.sqrt(error @ np.linalg.solve(spread, error)) if variance > 0 else math.nan

    def _has_position(self) -> bool:
        """The wait for a fix starts when the camera can see: the first takes two late pictures, at any climb rate."""
        view, last = self.altitude.view(0.0), max(self.fixes.accepted_at, self.altitude.rested_at)
        if view is not None and view[1] < LOWEST + _BLIND_HEIGHT and self._now - last < _BLIND_TIME:
            self._own.too_low_at = self._now
        return self._is_fixed or bool(self._now - self._own.too_low_at < self._tuning.fix_time)

    def _fuse(self, index: int, first: int, values: Sequence[float] | Array, variance: float) -> None:
        readings = self._line.readings[index]
        readings[first : first + len(values)] = values
        readings[MEASURED + first : MEASURED + first + len(values)] = variance
        self._line.rerun_from(index)

    def _covariance(self, index: int) -> Array:
        spread: Array = self._line.spreads[index]
        return spread @ spread.T if self._is_rooted else spread

    def _index_of(self, age: float) -> int | None:
        return self._line.index_of(max(age - self._step.time, 0.0) if age >= -PERIOD else age)

    def _lag(self, index: int, age: float) -> float:
        """Seconds from that step to that moment."""
        return self._line.age_of(index) + float(self._step.time) - age

    def _travel_since(self, index: int, age: float) -> Array:
        x, attitude = self._line.means[index], self._line.inputs[index, model.AFTER : model.TAKEN_OUT]
        return np.asarray((rotation_matrix(*euler_angles(*attitude)) @ x[3:6])[:2] * self._lag(index, age))


@kernel
def _gather(step: _Step, sensed: strapdown.Strapdown, dt: float) -> int:
    step.ticks, step.time = step.ticks + 1, step.time + dt
    for axis in range(3):
        step.accel[axis] += sensed.accel[axis]
        step.taken_out[axis] += sensed.taken_out[axis]
    return step.ticks


@kernel
def _aim(sensed: strapdown.Strapdown, state: State, mean: Array) -> None:
    velocity = to_world(quat(state.attitude), vec(mean[model.SPEED :]))
    for axis in range(3):
        strapdown.aim(sensed, state, axis, mean[axis], velocity[axis])
