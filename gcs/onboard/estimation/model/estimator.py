"""What the model filter does whatever gives it its place: alignment, the steps, the rotors and the barometer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from gcs.geometry.earth import GRAVITY, pressure_altitude
from gcs.geometry.rotation import Quat, from_euler
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record
from gcs.onboard.estimation.alignment import Alignment
from gcs.onboard.estimation.gate import Gate
from gcs.onboard.estimation.model import ekf, footing, inertial
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model.algebra import rotation_vector
from gcs.onboard.estimation.model.tuning import ModelTuning
from gcs.onboard.estimation.strapdown import StrapdownTuning
from gcs.onboard.estimation.timeline import OLDEST, Timeline
from gcs.onboard.hardware import PERIOD, Measurement, Pressure, RotorSpeeds, Samples
from gcs.onboard.signals import State

SILENCE = 1.5  # s without a sensor before what it measures counts as lost

_ROTOR_SILENCE = 0.25  # s
_FASTEST_ROTOR = 10_000.0  # rad/s
_KNOWN_WIND = 2.0  # m/s of standard deviation
_FIRST_ERRORS = (
    (at.PLACE, 3, 0.001), (at.SPEED, 3, 0.01), (at.ATTITUDE, 2, 0.01), (at.GYRO_BIAS, 3, 0.001),
    (at.ACCEL_BIAS, 3, 0.1), (at.THRUST, 1, 0.15), (at.DRAG, 1, 0.1), (at.BARO_OFFSET, 1, 0.2),
)  # fmt: skip


class _Memory(Record):
    alignment: Alignment
    inertial: inertial.Inertial
    footing: footing.Footing
    fixes: Gate
    now: float
    rotors_at: float = -math.inf
    baro_at: float = -math.inf
    baro_zero: float = math.nan  # the pressure altitude of the origin


class ModelEstimator(ABC):
    def __init__(self, tuning: ModelTuning, shared: StrapdownTuning, states: int) -> None:
        self.state, self._memory = State.new(), _Memory.new()
        self._tuning, self._shared, self._inertial = tuning, shared, self._memory.inertial
        self.fixes, self.gyro_bias = self._memory.fixes, self._inertial.strapdown.gyro_bias
        self.rate_cutoff = 40.0
        self._line = Timeline(ekf.step, tuning, states, at.INPUTS, 2 * at.FIX, at.STEP)
        inertial.past_attitude(self._inertial, 0.0)  # compiles now

    @property
    def memory(self) -> Sequence[Record | Array]:
        return (self.state, self._memory, *self._line.memory)

    @property
    def wind(self) -> Array | None:
        """The air's velocity, north, east and down. None until flight has shown it."""
        is_known = self.state.position_valid and self.wind_error < _KNOWN_WIND and not self._line.coming[at.TOUCHES]
        return self._line.mean[at.WIND : at.WIND + 3].copy() if is_known else None

    @property
    def wind_error(self) -> float:
        """Its root mean square, in m/s. An error in the drag is one in the wind, by the same share."""
        wind, variances = slice(at.WIND, at.WIND + 3), self._line.spread.diagonal()
        return math.sqrt(variances[wind].sum() + variances[at.DRAG] * (self._line.mean[wind] ** 2).sum())

    @property
    def factors(self) -> tuple[float, float]:
        """By which the thrust and the drag have been found to exceed what the parameters say."""
        return self._line.mean.item(at.THRUST), self._line.mean.item(at.DRAG)

    def covariance(self) -> Array:
        """Of the position and the velocity."""
        return self._line.spread[:6, :6].copy()

    def attitude_at(self, age: float) -> Quat | None:
        is_kept = self.state.attitude_valid and -PERIOD <= age <= OLDEST
        return inertial.past_attitude(self._inertial, float(age)) if is_kept else None

    def restart(self) -> None:
        state, self._memory.alignment = self.state, Alignment.new()
        state.attitude_valid = state.heading_valid = state.height_valid = state.position_valid = False

    def update(self, samples: Samples, dt: float) -> None:
        self._memory.now = now = samples.time
        if not self.state.attitude_valid:
            if means := self._memory.alignment.add(samples.imu, dt):
                self._align(*means, now)
            return
        if inertial.tick(self._inertial, self._shared, samples.imu, self.state, self.rate_cutoff, dt):
            self._step(now)
        for measurement in samples.arrivals:
            if isinstance(measurement, RotorSpeeds):
                self._on_rotors(measurement.radians_per_second, now)
            elif isinstance(measurement, Pressure):
                self._on_pressure(measurement.pascals, now)
            else:
                self._receive(measurement, now)

    def _step(self, now: float) -> None:
        memory, line = self._memory, self._line
        inertial.hand_over(self._inertial, line.coming)
        footing.judge(memory.footing, self._tuning, line.mean, line.coming, self._inertial.strapdown.shake, now)
        line.advance()
        line.coming[at.FIELD] = line.coming[at.BARO_DOWN] = math.nan
        inertial.aim(self._inertial, self.state, line.mean)
        if now - memory.rotors_at > _ROTOR_SILENCE:
            self._inertial.rotors = math.nan
        self._judge(now, has_barometer=now - memory.baro_at < SILENCE)

    def _align(self, gyro: Vec3, accel: Vec3, now: float) -> None:
        memory, state, mean = self._memory, self.state, np.zeros_like(self._line.mean)
        memory.inertial, memory.baro_zero, self.fixes.accepted_at = inertial.Inertial.new(), math.nan, -math.inf
        memory.footing = footing.Footing.new(rested_at=now, touched_at=now)
        mean[at.GYRO_BIAS : at.GYRO_BIAS + 3] = self.gyro_bias[:] = gyro
        mean[at.FORCE : at.FORCE + 3] = force = accel * (GRAVITY / math.hypot(*accel))
        mean[at.ACCEL_BIAS : at.ACCEL_BIAS + 3] = accel - force
        mean[at.THRUST] = mean[at.DRAG] = 1.0
        self._line.coming[at.FIELD] = self._line.coming[at.BARO_DOWN] = math.nan
        state.specific_force[:], state.attitude_valid = accel, True
        self._start(mean, math.atan2(-accel.y, -accel.z), math.atan2(accel.x, math.hypot(accel.y, accel.z)))

    def _begin(self, mean: Array, angles: tuple[float, float, float], errors: dict[int, float]) -> None:
        """Starts the filter and the output afresh. `errors` are the standard deviations that the aid decides."""
        attitude, deviations = from_euler(*angles), np.zeros_like(mean)
        mean[at.ATTITUDE : at.ATTITUDE + 3] = rotation_vector(attitude)
        for first, count, error in _FIRST_ERRORS:
            deviations[first : first + count] = error
        deviations[list(errors)] = list(errors.values())
        self._line.start(mean, np.diag(deviations**2))
        self.state.position[:], self.state.velocity[:] = mean[:6].reshape(2, 3)
        self.state.attitude[:] = self._inertial.attitudes[:] = attitude
        inertial.aim(self._inertial, self.state, self._line.mean)

    def _on_rotors(self, speeds: Sequence[float], now: float) -> None:
        if speeds and (length := math.hypot(*speeds)) < _FASTEST_ROTOR:
            self._inertial.rotors, self._memory.rotors_at = length**2 / len(speeds), now

    def _on_pressure(self, pascals: float, now: float) -> None:
        if 0 < pascals < math.inf:
            memory, altitude = self._memory, pressure_altitude(pascals)
            if math.isnan(memory.baro_zero):
                memory.baro_zero = altitude + self.state.position[2]
            self._line.coming[at.BARO_DOWN], memory.baro_at = memory.baro_zero - altitude, now

    def _step_of(self, age: float) -> tuple[int, float] | None:
        """The step that ended nearest to that moment, and the seconds by which it ended later."""
        since = int(self._inertial.ticks) * PERIOD
        index = self._line.index_of(max(age - since, 0.0)) if age >= -PERIOD else None
        return None if index is None else (index, age - since - self._line.age_of(index))

    @abstractmethod
    def _start(self, mean: Array, roll: float, pitch: float) -> None:
        """Calls `_begin`."""

    @abstractmethod
    def _receive(self, measurement: Measurement, now: float) -> None: ...

    @abstractmethod
    def _judge(self, now: float, has_barometer: bool) -> None:
        """Says which parts of the state are valid."""
