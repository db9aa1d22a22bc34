"""Avila's estimator: the camera EKF is the odometer, and the landmark filter places its frame in the room.

The landmark filter runs `LMK_LAG` behind the present. So sightings from cameras of unlike delays are fused in the order
that they were taken, and no step is run twice.
"""

import math
from collections.abc import Sequence

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix, wrap
from gcs.geometry.rotation import compose, from_euler, quat, to_world
from gcs.geometry.vector import Vec3, put, times, vec
from gcs.kernels import Array, Array3, Array4, Record, kernel
from gcs.mavlink.landmarks import CAPACITY
from gcs.mission.landmarks import LandmarkMap
from gcs.onboard.estimation.camera_aided import CameraEstimator
from gcs.onboard.estimation.gains import first_order
from gcs.onboard.estimation.gate import Gate
from gcs.onboard.estimation.landmarks.slam import LandmarkSlam
from gcs.onboard.estimation.landmarks.tuning import LandmarkTuning
from gcs.onboard.estimation.trail import Trail
from gcs.onboard.hardware import PERIOD, Samples, Sighting, Surface
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import State

_STEP = 0.1  # s
_WAITING = 64  # sightings
_HEIGHT = -1  # in place of a kind
_TIME, _KIND, _NUMBER, _COUNT, _VALUES, _ERRORS, _WIDTH = 0, 1, 2, 3, 4, 10, 16
_PLACED_BY_HAND = (0.3, 0.3, 0.02, 0.15)  # m and rad
_AT_THE_ORIGIN = (0.001, 0.001, 0.001, 0.001)  # with no map, the start defines the frame


class MappingTuning(Record):
    filter: LandmarkTuning
    lag: float = tunable("LMK_LAG", 0.4, "s", (0.05, 1), "Age up to which a sighting is waited for")
    spread_time: float = tunable("LMK_SPREAD_TIME", 0.4, "s", (0.02, 5), "Time over which a correction is spread")
    most_jump: float = tunable("LMK_JUMP_MAX", 1.0, "m", (0, 1000), "Farthest that a lost estimate is moved in flight")


class _Memory(Record):
    is_started: bool
    time: float  # that the landmark filter has come to
    odometry: Array4  # at that time
    due: float = math.inf  # the time of the oldest that waits
    placed: Array3  # where the filter put the vehicle then
    turn: float  # from the odometer's frame to the room's
    scale: float  # of the odometer's level distances
    shift_left: Array3  # of the corrections, still to be spread
    turn_left: float
    fixes: Gate


class LandmarkEstimator:
    def __init__(self, odometer: CameraEstimator, tuning: MappingTuning, given: LandmarkMap) -> None:
        self.odometer, self.slam, self.state = odometer, LandmarkSlam(tuning.filter, CAPACITY), State.new()
        self.altitude, self.gyro_bias, self.rate_cutoff = odometer.altitude, odometer.gyro_bias, odometer.rate_cutoff
        self._tuning, self._memory, self._trail = tuning, _Memory.new(), Trail()
        self._waiting, self.fixes = np.full((_WAITING, _WIDTH), math.inf), self._memory.fixes
        self.load(given)
        self._place(np.zeros(4))  # compiles now

    @property
    def memory(self) -> Sequence[Record | Array]:
        parts = (self.state, self._memory, self._waiting, *self._trail.memory)
        return (*parts, *self.odometer.memory, *self.slam.memory)

    def load(self, landmarks: LandmarkMap) -> None:
        """On the ground. The vehicle is taken to be near where it was."""
        self.slam.load(landmarks)
        if self._memory.is_started:
            self.slam.start(self.slam.pose, _PLACED_BY_HAND if landmarks else _AT_THE_ORIGIN)

    def covariance(self) -> Array:
        whole, turn = np.zeros((6, 6)), rotation_matrix(0.0, 0.0, float(self._memory.turn))
        whole[:3, :3] = self.slam.pose_covariance[:3, :3]
        whole[3:, 3:] = turn @ self.odometer.covariance()[3:, 3:] @ turn.T
        return whole

    def restart(self) -> None:
        self.odometer.restart()
        self._memory.is_started = False
        _present(self._memory, self._tuning, self.odometer.state, self.state, 0.0)

    def update(self, samples: Samples, dt: float) -> None:
        odometer, memory, now = self.odometer, self._memory, samples.time
        odometer.rate_cutoff = self.rate_cutoff
        odometer.update(samples, dt)
        if odometer.state.attitude_valid:
            if not memory.is_started:
                self._start(now)
            self._trail.add(odometer.state)
            for measurement in samples.arrivals:
                if isinstance(measurement, Sighting):
                    self._on_sighting(measurement, now)
                elif isinstance(measurement, Surface):
                    self._on_surface(measurement, now)
            horizon = now - self._tuning.lag
            if memory.due <= horizon:  # one to a tick
                self._fuse_oldest(now)
            elif horizon - memory.time > _STEP:
                self._advance_to(horizon, now)
        _present(memory, self._tuning, odometer.state, self.state, dt)

    def _start(self, now: float) -> None:
        memory, state = self._memory, self.odometer.state
        self._trail.clear()
        self._waiting.fill(math.inf)
        memory.is_started, memory.time, memory.due = True, now, math.inf
        memory.placed[:], memory.turn, memory.scale = state.position, 0.0, 1.0
        memory.shift_left[:] = memory.turn_left = 0.0
        memory.odometry[:] = *state.position, euler_angles(*state.attitude.tolist())[2]
        self.slam.start(memory.odometry.tolist(), _PLACED_BY_HAND if self.slam.landmarks() else _AT_THE_ORIGIN)

    def _on_sighting(self, sighting: Sighting, now: float) -> None:
        kind, taken_at = sighting.kind, now - sighting.age
        if not (self._memory.time - PERIOD <= taken_at <= now and kind >= 0):
            self.fixes.refuse()
        else:
            self._keep(taken_at, kind, sighting.number, sighting.values, sighting.errors)

    def _on_surface(self, surface: Surface, now: float) -> None:
        """The range sensor tells the height over what is below, and the voxel map how high that is (Avila 3.3.3)."""
        if (clearance := self.altitude.clearance(now)) is not None:
            self._keep(now, _HEIGHT, 0, (-surface.height - clearance,), (surface.error,))

    def _keep(self, time: float, kind: int, number: int, values: Sequence[float], errors: Sequence[float]) -> None:
        row, count = self._waiting[self._waiting[:, _TIME].argmax()], min(len(values), len(errors), _ERRORS - _VALUES)
        if row[_TIME] == math.inf:
            row[:_VALUES] = time, kind, number, count
            row[_VALUES : _VALUES + count], row[_ERRORS : _ERRORS + count] = values[:count], errors[:count]
            self._memory.due = min(self._memory.due, time)

    def _fuse_oldest(self, now: float) -> None:
        row = self._waiting[self._waiting[:, _TIME].argmin()]
        time, kind, number, count, *numbers = row.tolist()
        row[_TIME] = math.inf
        self._memory.due = self._waiting[:, _TIME].min()
        values, errors = (tuple(numbers[first : first + int(count)]) for first in (0, _ERRORS - _VALUES))
        if (tilt := self._advance_to(max(time, float(self._memory.time)), now)) is None:
            return
        # A jump of the estimate makes the vehicle dash as far. A marker that was moved, or printed twice, must not.
        most_jump = math.inf if self.altitude.rested_at > time else float(self._tuning.most_jump)
        if kind == _HEIGHT:
            self.slam.observe_down(values[0], errors[0], now)
        elif self.slam.observe(Sighting(int(kind), int(number), values, errors, 0.0), *tilt, now, most_jump):
            gate = next(gate for each, gate in self.slam.gates.items() if each == kind)
            self.fixes.admits(float(gate.innovation), float(gate.sigmas), math.inf, now)
        else:
            self.fixes.refuse()
        self._place(self._memory.odometry.copy())

    def _advance_to(self, time: float, now: float) -> tuple[float, float] | None:
        """Gives the roll and the pitch then."""
        memory, then = self._memory, self._trail.angles(now - time)
        if then is None:
            return None
        position, (roll, pitch, yaw) = then
        dt, turn = time - float(memory.time), wrap(yaw - memory.odometry.item(3))
        # The odometer's biases are its sensor's, and do not act on a vehicle that stands.
        if dt > 0 and not (self.altitude.rested_at > time and math.dist(position, memory.odometry[:3]) < 0.005):
            forward, right, down = (position - memory.odometry[:3]) @ rotation_matrix(0.0, 0.0, yaw - turn / 2) / dt
            self.slam.predict(forward, right, down, turn / dt, dt)
        memory.time = time
        self._place(np.append(position, yaw))
        return roll, pitch

    def _place(self, odometry: Array) -> None:
        """`odometry` is the odometer's pose at the filter's time."""
        scale = 1 + self.slam.odometry_corrections.item(0)
        _adopt(self._memory, self.odometer.state, odometry, np.array(self.slam.pose), scale)


@kernel
def _position(memory: _Memory, odometry: State) -> Vec3:
    since = times(vec(odometry.position) - vec(memory.odometry), Vec3(memory.scale, memory.scale, 1.0))
    return vec(memory.placed) + to_world(from_euler(0.0, 0.0, memory.turn), since)


@kernel
def _adopt(memory: _Memory, present: State, odometry: Array, pose: Array, scale: float) -> None:
    """The output stays where it is, and what it should have moved is left to be spread."""
    before, turn = _position(memory, present), pose[3] - odometry[3] - memory.turn
    turn -= math.tau * math.floor(turn / math.tau + 0.5)
    memory.turn, memory.turn_left, memory.scale = memory.turn + turn, memory.turn_left + turn, scale
    put(memory.placed, vec(pose))
    for part in range(4):
        memory.odometry[part] = odometry[part]
    put(memory.shift_left, vec(memory.shift_left) + _position(memory, present) - before)


@kernel
def _present(memory: _Memory, tuning: MappingTuning, odometry: State, state: State, dt: float) -> None:
    kept = 1.0 - first_order(dt, tuning.spread_time)
    memory.turn_left *= kept
    put(memory.shift_left, vec(memory.shift_left) * kept)
    turn = from_euler(0.0, 0.0, memory.turn - memory.turn_left)
    put(state.position, _position(memory, odometry) - vec(memory.shift_left))
    put(state.velocity, to_world(turn, times(vec(odometry.velocity), Vec3(memory.scale, memory.scale, 1.0))))
    put(state.attitude, compose(turn, quat(odometry.attitude)))
    put(state.rate, vec(odometry.rate))
    put(state.specific_force, vec(odometry.specific_force))
    state.attitude_valid, state.heading_valid = odometry.attitude_valid, odometry.heading_valid
    state.height_valid, state.position_valid = odometry.height_valid, odometry.position_valid
