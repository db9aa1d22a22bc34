"""What the indoor estimators share: alignment, attitude, height, the compass, and the smooth output."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from gcs.geometry.angles import wrap
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import compose, from_euler, quat
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record
from gcs.onboard.estimation import strapdown
from gcs.onboard.estimation.alignment import Alignment
from gcs.onboard.estimation.altitude import ACCEL_BIAS, Altitude, AltitudeTuning
from gcs.onboard.estimation.attitude import compass_error
from gcs.onboard.estimation.gate import Gate
from gcs.onboard.hardware import MagneticField, Measurement, Pressure, Range, Samples
from gcs.onboard.signals import State

BLIND_SPEED = 1.0  # m/s; what an unknown speed is taken to be within, which keeps the tilt from drifting

_STILL_SHAKE, _STILL_RATE, _STILL_LIFT = 0.25**2, 0.1, 0.15  # (m/s²)², rad/s, m/s²
_RESTING = 0.25  # s since the sonar last agreed
_COMPASS_SAMPLES = 50
_COMPASS_SILENCE = 1.5  # s


class IndoorTuning(Record):
    strapdown: strapdown.StrapdownTuning
    altitude: AltitudeTuning


class _Memory(Record):
    alignment: Alignment
    strapdown: strapdown.Strapdown
    fixes: Gate
    compass_at: float = -math.inf
    compass_count: int
    declination: float  # of the field, from the room's north


class IndoorEstimator(ABC):
    def __init__(self, tuning: IndoorTuning) -> None:
        self.state, self._memory, self._tuning = State.new(), _Memory.new(), tuning.strapdown
        self.altitude, self.fixes = Altitude(tuning.altitude), self._memory.fixes
        self.rate_cutoff, self._strapdown = 40.0, self._memory.strapdown
        self.gyro_bias = self._strapdown.gyro_bias
        self._now = 0.0

    @property
    def memory(self) -> Sequence[Record | Array]:
        return (self.state, self._memory, *self.altitude.memory)

    @abstractmethod
    def covariance(self) -> Array:
        """Of the position and the velocity, in the room's axes."""

    def restart(self) -> None:
        state, self._memory.alignment = self.state, Alignment.new()
        state.attitude_valid = state.heading_valid = state.height_valid = state.position_valid = False

    def update(self, samples: Samples, dt: float) -> None:
        state, self._now = self.state, samples.time
        if not state.attitude_valid:
            if means := self._memory.alignment.add(samples.imu, dt):
                self._align(*means)
            return
        strapdown.sense(self._strapdown, samples.imu, state, self.rate_cutoff, dt)
        self.altitude.advance(self._strapdown.force.item(2), state.attitude, dt)
        north, east, yaw = self._attitude_error()
        strapdown.glide(self._strapdown, self._tuning, state, north, east, self.altitude.line.mean.item(ACCEL_BIAS), dt)
        strapdown.level(self._strapdown, self._tuning, state, north, east, yaw, dt)
        self._advance(dt)
        for measurement in samples.arrivals:
            self._receive(measurement)
        if samples.arrivals or state.position_valid:
            self._judge()

    def _judge(self) -> None:
        state, now = self.state, self._now
        state.height_valid, state.position_valid = self.altitude.is_valid(now), self._has_position()
        state.heading_valid = state.position_valid or now - self._memory.compass_at < _COMPASS_SILENCE

    @property
    def _rests(self) -> bool:
        return self._now - self.altitude.rested_at < _RESTING

    @property
    def _is_still(self) -> bool:
        """An airframe on soft mounts can lift off without a tremor."""
        lifting = math.hypot(*self.state.specific_force) - GRAVITY + self.altitude.line.mean.item(ACCEL_BIAS)
        is_calm = self._strapdown.shake < _STILL_SHAKE and math.hypot(*self.state.rate) < _STILL_RATE
        return bool(is_calm and abs(lifting) < _STILL_LIFT)

    @property
    def _is_fixed(self) -> bool:
        return bool(self._now - self.fixes.accepted_at < self._tuning.fix_time)

    def _align(self, gyro: Vec3, accel: Vec3) -> None:
        state, tuning, memory = self.state, self._tuning, self._memory
        roll, pitch = math.atan2(-accel.y, -accel.z), math.atan2(accel.x, math.hypot(accel.y, accel.z))
        state.attitude[:], state.specific_force[:] = from_euler(roll, pitch, float(tuning.start_yaw)), accel
        state.position[:], state.velocity[:] = (tuning.start_north, tuning.start_east, 0.0), 0.0
        memory.strapdown, memory.compass_count = strapdown.Strapdown.new(gyro_bias=gyro), 0
        self.fixes.accepted_at, state.attitude_valid = -math.inf, True
        self.altitude.start(GRAVITY - math.hypot(*accel))
        self._start(accel)

    def _receive(self, measurement: Measurement) -> None:
        match measurement:
            case Range():
                self._on_height(self.altitude.on_range(measurement, self._now, self._is_still), measurement.age)
            case Pressure():
                self.altitude.on_pressure(measurement, self._now)
                self._on_barometer()
            case MagneticField(tesla) if 0 < math.hypot(*tesla) < math.inf:
                self._on_compass(compass_error(self.state.attitude, Vec3(*tesla), float(self._memory.declination)))
            case _:
                self._on_fix(measurement)

    def _on_compass(self, error: float) -> None:
        """A room's north is where its map says. So the compass is only asked how the heading has changed."""
        memory, interval = self._memory, min(self._now - self._memory.compass_at, 0.1)
        memory.compass_at, memory.compass_count = self._now, memory.compass_count + 1
        if memory.compass_count <= _COMPASS_SAMPLES or self._knows_heading:
            memory.declination = wrap(memory.declination - error / min(memory.compass_count, _COMPASS_SAMPLES))
        else:
            self._turn(error * float(self._tuning.compass_gain) * interval)

    def _turn(self, angle: float) -> None:
        self.state.attitude[:] = compose(from_euler(0.0, 0.0, float(angle)), quat(self.state.attitude))

    @property
    def _knows_heading(self) -> bool:
        return False

    def _on_height(self, down: float | None, age: float) -> None:  # noqa: B027
        """`down` is None if the sonar was not believed."""

    def _on_barometer(self) -> None:  # noqa: B027
        """After the altitude filter has had it."""

    @abstractmethod
    def _start(self, accel: Vec3) -> None: ...

    @abstractmethod
    def _attitude_error(self) -> tuple[float, float, float]:
        """False acceleration north and east, and the turn that the heading lacks."""

    @abstractmethod
    def _advance(self, dt: float) -> None: ...

    @abstractmethod
    def _on_fix(self, measurement: Measurement) -> None: ...

    @abstractmethod
    def _has_position(self) -> bool: ...


def widest_sd(covariance: Array) -> float:
    """Of the first two states."""
    (a, b), (_, c) = covariance[:2, :2].tolist()
    return math.sqrt(max((a + c) / 2 + np.hypot((a - c) / 2, b), 0.0))
