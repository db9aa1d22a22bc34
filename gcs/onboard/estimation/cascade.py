"""Esteves's cascade (2.8, 3.3): a 250 Hz inertial filter, corrected by the laser's late fixes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcs.geometry.rotation import euler
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record, kernel
from gcs.onboard.estimation import altitude, strapdown
from gcs.onboard.estimation.indoor import BLIND_SPEED, IndoorEstimator, IndoorTuning, widest_sd
from gcs.onboard.estimation.kalman import couple, observe
from gcs.onboard.estimation.timeline import Timeline, has
from gcs.onboard.hardware import PERIOD, Measurement, Scan
from gcs.onboard.parameters import tunable
from gcs.onboard.perception.lines import REACH, LineTuning, find_lines, level_points
from gcs.onboard.perception.wall_map import WallMap
from gcs.onboard.perception.wall_match import Match, MatchTuning, match_walls
from gcs.onboard.signals import State

# States, each for north and then east. YAW is the turn that the strapdown heading lacks.
_PLACE, _SPEED, _FALSE, _YAW = 0, 2, 4, 6
_POSE = np.ix_(*[(0, 1, _YAW)] * 2)
_DT, _FORCE, _TAKEN_OUT, _FALSE_WALK, _DOUBT = 0, 1, 3, 6, 7  # inputs
_ROWS, _STANDS = 3, 15  # readings: three rows of weights (3), value and variance; then the variance of a speed of 0

_START_SD, _START_YAW_SD = 0.3, 0.15  # m, rad
_WIDEST_SD = 0.2  # m; one wall alone leaves the vehicle free to slide along it
_LOST_AT_REST = 3.0  # s, after which it tries its starting place
_MISFITS = 2  # scans in a row that fit better nearby, after which it doubts its speed
_SLACK, _LONG_REACH = 0.15, 0.35  # m: the sd of nearby, and half of a line that is too long for a person
_TURN_WALK = 0.15  # m/s² for each √rad of turn: the accelerometer's own bias turns with it


class CascadeTuning(Record):
    lines: LineTuning
    matching: MatchTuning
    accel_noise: float = tunable("LASER_ACC_NOISE", 0.006, "m/s/√s", (0.001, 1), "Noise of the level acceleration")
    yaw_walk: float = tunable("LASER_YAW_WALK", 0.002, "rad/√s", (0.0002, 0.1), "Drift of the gyro's heading")


class Sighting(NamedTuple):
    """The last scan, for display."""

    time: float
    pose: Array
    """North, east, yaw and down."""
    points: Array
    lines: Array
    matched: Array


@kernel
def _step(tuning: CascadeTuning, x: Array, p: Array, inputs: Array, readings: Array) -> None:
    dt = inputs[_DT]
    for axis in range(2):
        place, speed, false = _PLACE + axis, _SPEED + axis, _FALSE + axis
        acceleration = inputs[_FORCE + axis] - x[false]
        x[place] += (x[speed] + 0.5 * acceleration * dt) * dt
        x[speed] += acceleration * dt
        x[false] -= inputs[_TAKEN_OUT + axis]
        couple(p, place, speed, dt)
        couple(p, speed, false, -dt)
        p[speed, speed] += tuning.accel_noise**2 * dt + inputs[_DOUBT]
        p[false, false] += inputs[_FALSE_WALK] * dt
    x[_YAW] -= inputs[_TAKEN_OUT + 2]
    p[_YAW, _YAW] += tuning.yaw_walk**2 * dt
    for at in range(0, 5 * _ROWS, 5):
        if has(readings, at):
            weights = (readings[at], readings[at + 1], 0.0, 0.0, 0.0, 0.0, readings[at + 2])
            observe(x, p, np.empty(7), weights, readings[at + 3], readings[at + 4])
    if has(readings, _STANDS):
        observe(x, p, np.empty(7), (0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0), 0.0, readings[_STANDS])
        observe(x, p, np.empty(7), (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0), 0.0, readings[_STANDS])


class LaserEstimator(IndoorEstimator):
    def __init__(self, shared: IndoorTuning, tuning: CascadeTuning, walls: WallMap) -> None:
        super().__init__(shared)
        self.sighting: Sighting | None = None
        self._cascade, self._walls = tuning, walls
        self._line = Timeline(_step, tuning, states=7, inputs=8, readings=16, period=PERIOD)
        self._started_at, self._misfits = np.zeros(1), np.zeros(1)
        # Now, as the first scan may come in the air.
        points = level_points(0.0, 0.1, np.zeros(9, np.uint16), self.state.attitude, 1.0)
        match_walls(tuning.matching, find_lines(tuning.lines, points), walls.table, np.zeros(3), np.eye(3))
        self._turn(0.0)

    @property
    def memory(self) -> Sequence[Record | Array]:
        return (*super().memory, *self._line.memory, self._started_at, self._misfits)

    def covariance(self) -> Array:
        whole = np.zeros((6, 6))
        whole[np.ix_((0, 1, 3, 4), (0, 1, 3, 4))] = self._line.spread[:4, :4]
        whole[np.ix_((2, 5), (2, 5))] = self.altitude.line.spread[:2, :2]
        whole[(0, 1), (0, 1)] += self._cascade.matching.map_error**2  # all fixes share it, so it never averages out
        return whole

    @property
    def _knows_heading(self) -> bool:
        return self._is_fixed

    def _start(self, accel: Vec3) -> None:
        mean, self._started_at[0] = np.zeros(7), self._now
        mean[:2] = self._tuning.start_north, self._tuning.start_east
        self._line.start(mean, np.diag((_START_SD, _START_SD, 0.01, 0.01, 0.01, 0.01, _START_YAW_SD)) ** 2)

    def _attitude_error(self) -> tuple[float, float, float]:
        north, east, yaw = self._line.mean[_FALSE:].tolist()
        if abs(yaw) > 0.01 and self._rests:  # it was only put down crooked, and the gyro is not to blame
            self._turn(yaw)
            self.altitude.turn_past(yaw)
            self._line.means[:, _YAW] -= yaw
            self._line.readings[:, 3:_STANDS:5] -= self._line.readings[:, 2:_STANDS:5] * yaw
            return north, east, 0.0
        return north, east, yaw

    def _advance(self, dt: float) -> None:
        inputs, line, sensed, state = self._line.coming, self._line, self._strapdown, self.state
        inputs[_DT], inputs[_FORCE:_TAKEN_OUT], inputs[_TAKEN_OUT:_FALSE_WALK] = dt, sensed.force[:2], sensed.taken_out
        inputs[_FALSE_WALK] = self._tuning.tilt_walk**2 + (_TURN_WALK * state.rate.item(2)) ** 2
        line.advance()
        _aim(sensed, state, line.mean, self.altitude.line.mean)

    def _on_barometer(self) -> None:
        if self._rests or not self._is_fixed:
            self._line.readings[self._line.newest, _STANDS] = 0.02**2 if self._rests else 25 * BLIND_SPEED**2
            self._line.rerun_from(self._line.newest)

    def _on_fix(self, measurement: Measurement) -> None:
        if not isinstance(measurement, Scan):
            return
        line, index, view = self._line, self._line.index_of(measurement.age), self.altitude.view(measurement.age)
        if index is None or view is None:
            self.fixes.refuse()
            return
        (attitude, height), x = view, line.means[index]
        points = level_points(measurement.first_angle, measurement.step, measurement.millimetres, attitude, height)
        lines, yaw = find_lines(self._cascade.lines, points), euler(attitude)[2]
        pose, found = np.array((x[0], x[1], yaw + x[_YAW])), self._match(lines, index, yaw)
        self._misfits[0] = self._misfits[0] + 1 if self._fits_better_nearby(lines, index, yaw, found) else 0
        if self._misfits[0] >= _MISFITS:
            line.doubt(index, _DOUBT)
            found = self._match(lines, index, yaw)
        self.sighting = Sighting(self._now, np.append(found.pose, self.state.position[2]), points, lines, found.matched)
        if self.fixes.admits(math.dist(found.fix[:2], pose[:2]), found.sigmas, math.inf, self._now):
            # Along the axes of its information the fix is three independent measurements.
            strengths, axes = np.linalg.eigh(found.information)
            rows = np.column_stack((axes.T, axes.T @ (found.fix - (0.0, 0.0, yaw)), 1 / strengths))
            line.readings[index, :_STANDS] = rows.ravel()
            line.rerun_from(index)
        elif self._rests and self._now - max(self.fixes.accepted_at, self._started_at[0]) > _LOST_AT_REST:
            self.restart()

    def _match(self, lines: Array, index: int, yaw: float, slack: float = 0.0) -> Match:
        x, spread = self._line.means[index], self._line.spreads[index][_POSE] + np.diag((slack, slack, 0.0)) ** 2
        pose = np.array((x[0], x[1], yaw + x[_YAW]))
        return match_walls(self._cascade.matching, lines, self._walls.table, pose, spread)

    def _fits_better_nearby(self, lines: Array, index: int, yaw: float, found: Match) -> bool:
        """One wall may go on matching while the vehicle is knocked along it, so refusals alone would not tell."""
        if not (lines[found.matched < 0, REACH] > _LONG_REACH).any():
            return False
        gained = (self._match(lines, index, yaw, _SLACK).matched >= 0) * 1.0 - (found.matched >= 0)
        return bool(lines[:, REACH] @ gained > _LONG_REACH)

    def _has_position(self) -> bool:
        return self._is_fixed and widest_sd(self._line.spread) < _WIDEST_SD


@kernel
def _aim(sensed: strapdown.Strapdown, state: State, level: Array, upright: Array) -> None:
    for axis in range(2):
        strapdown.aim(sensed, state, axis, level[_PLACE + axis], level[_SPEED + axis])
    strapdown.aim(sensed, state, 2, upright[altitude.DOWN], upright[altitude.SINK])
