"""A hand that turns the simulated vehicle: into a pose, or every way."""

import math

import numpy as np

from gcs.geometry.rotation import compose, euler, from_euler, inverse, quat
from gcs.geometry.vector import Vec3, norm, put, saturate
from gcs.kernels import Array, kernel
from gcs.onboard.hardware import PERIOD
from gcs.sim.physics import Truth

_QUICKEST = 1.8  # rad/s
_EAGERNESS = 4.0  # 1/s
_SLUGGISHNESS = 0.06  # s
_TUMBLE_RATE, _TUMBLE_TIMES = 1.3, (1.5, 4.0)  # rad/s; s about one axis
_SET_DOWN = 2e-4  # rad/s


class Hand:
    def __init__(self, truth: Truth, random: np.random.Generator) -> None:
        self.busy = False
        self._truth, self._random = truth, random
        self._goal: Array | None = None
        self._letting_go = False
        self._wanted_rate, self._time_left = np.zeros(3), 0.0
        _steer(truth.attitude, truth.attitude, self._wanted_rate)  # compiles now, and not in the middle of a wizard

    def hold(self, roll: float, pitch: float, yaw: float) -> None:
        self._grasp(np.array(from_euler(roll, pitch, yaw)))

    def tumble(self) -> None:
        self._grasp(None)

    def put_down(self) -> None:
        if self.busy and not self._letting_go:
            self.hold(0.0, 0.0, euler(self._truth.attitude)[2])
            self._letting_go = True

    def move(self) -> None:
        """Call on every tick while `busy`."""
        truth = self._truth
        if self._goal is not None:
            _steer(truth.attitude, self._goal, self._wanted_rate)
        elif (left := self._time_left - PERIOD) > 0:
            self._time_left = left
        else:
            axis = self._random.standard_normal(3)
            self._wanted_rate, self._time_left = (
                axis / np.linalg.norm(axis) * _TUMBLE_RATE,
                self._random.uniform(*_TUMBLE_TIMES),
            )
        truth.hand_rate += (self._wanted_rate - truth.hand_rate) * (PERIOD / _SLUGGISHNESS)
        if self._letting_go and np.abs(self._wanted_rate).max() < _SET_DOWN:
            truth.hand_rate[:] = 0.0
            self.busy = truth.held = False

    def _grasp(self, goal: Array | None) -> None:
        self._goal, self._letting_go = goal, False
        self.busy = self._truth.held = True


@kernel
def _steer(attitude: Array, goal: Array, rate: Array) -> None:
    way = compose(inverse(quat(attitude)), quat(goal))
    axis = Vec3(way.x, way.y, way.z) * math.copysign(1.0, way.w)
    angle = 2.0 * math.atan2(norm(axis), abs(way.w))
    turn = axis * (angle / max(norm(axis), 1e-12))
    put(rate, saturate(turn * _EAGERNESS, _QUICKEST))
