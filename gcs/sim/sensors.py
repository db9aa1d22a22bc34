"""The sensors that are slower than the loop: each samples at its own rate and delivers late."""

from abc import ABC, abstractmethod

import numpy as np

from gcs.geometry.earth import magnetic_field, pressure_at
from gcs.geometry.geodesy import LocalFrame, Triple
from gcs.geometry.rotation import euler, quat, to_body
from gcs.geometry.vector import Vec3, put, times, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.hardware import BatteryReading, GpsFix, MagneticField, Measurement, Pose, Pressure, RotorSpeeds
from gcs.sim.config import Errors, GpsErrors, PoseErrors
from gcs.sim.noise import noise_rows
from gcs.sim.physics import Truth, wander

START_DATE = 1_780_000_000.0  # Unix time in May 2026; fixed, so that runs repeat
_SATELLITES = 14
_BATTERY_ERRORS = Errors(rate=10, delay=0.0, noise=0.01, scale=0.002)


class _Channel(Record):
    gain: Array3
    bias: Array3
    drift: Array3
    noise: float
    drift_size: float
    drift_time: float
    period: float


@kernel
def corrupt(channel: _Channel, x: float, y: float, z: float, noise: Array) -> Triple:
    drift = wander(vec(channel.drift), channel.drift_size, channel.drift_time, vec(noise[3:]), channel.period)
    put(channel.drift, drift)
    x, y, z = times(Vec3(x, y, z), vec(channel.gain)) + vec(channel.bias) + drift + vec(noise) * channel.noise
    return x, y, z


@kernel
def _read_field(channel: _Channel, truth: Truth, field: Array, noise: Array) -> Triple:
    x, y, z = to_body(quat(truth.attitude), vec(field))
    return corrupt(channel, x, y, z, noise)


def in_steps(value: float, step: float) -> float:
    return round(value / step) * step if step else value


class Sensor(ABC):
    def __init__(self, errors: Errors, truth: Truth, random: np.random.Generator) -> None:
        self.period, self.delay = 1 / errors.rate, errors.delay
        self.working = True
        self._truth = truth
        self._channel = _Channel.new(
            gain=1 + errors.scale * random.standard_normal(3),
            bias=errors.bias * random.standard_normal(3),
            drift=errors.wander * random.standard_normal(3),
            noise=errors.noise,
            drift_size=errors.wander,
            drift_time=errors.wander_time,
            period=self.period,
        )
        self._noise = noise_rows(random, 9)

    @property
    def bias(self) -> Array:
        return self._channel.bias + self._channel.drift

    @abstractmethod
    def measure(self, now: float) -> Measurement: ...


class Compass(Sensor):
    def __init__(self, errors: Errors, truth: Truth, random: np.random.Generator, frame: LocalFrame) -> None:
        super().__init__(errors, truth, random)
        self._field = np.array(magnetic_field(frame.origin, START_DATE))

    def measure(self, now: float) -> Measurement:
        return MagneticField(_read_field(self._channel, self._truth, self._field, next(self._noise)))


class Barometer(Sensor):
    def __init__(self, errors: Errors, truth: Truth, random: np.random.Generator, frame: LocalFrame) -> None:
        super().__init__(errors, truth, random)
        self._ground, self._step = frame.origin.alt, errors.step

    def measure(self, now: float) -> Measurement:
        true = pressure_at(self._ground - self._truth.position.item(2))
        return Pressure(in_steps(corrupt(self._channel, true, 0.0, 0.0, next(self._noise))[0], self._step))


class Gps(Sensor):
    def __init__(self, errors: GpsErrors, truth: Truth, random: np.random.Generator, frame: LocalFrame) -> None:
        super().__init__(errors, truth, random)
        self._errors, self._frame = errors, frame

    def measure(self, now: float) -> Measurement:
        errors, noise = self._errors, next(self._noise)
        north, east, true_down = self._truth.position.tolist()
        north, east, down_error = corrupt(self._channel, north, east, 0.0, noise)
        place = self._frame.to_geo(north, east, true_down + down_error * errors.vertical_factor)
        vn, ve, vd = (self._truth.velocity + noise[6:] * errors.velocity_noise).tolist()
        return GpsFix(place, (vn, ve, vd), _SATELLITES, 2 * (errors.wander + errors.noise), START_DATE + now)


class MotionCapture(Sensor):
    def __init__(self, errors: PoseErrors, truth: Truth, random: np.random.Generator) -> None:
        super().__init__(errors, truth, random)
        self._yaw_noise = errors.yaw_noise

    def measure(self, now: float) -> Measurement:
        noise, (north, east, down) = next(self._noise), self._truth.position.tolist()
        yaw = euler(self._truth.attitude)[2] + self._yaw_noise * noise.item(6)
        return Pose(corrupt(self._channel, north, east, down, noise), yaw)


class Tachometers(Sensor):
    def __init__(self, errors: Errors, truth: Truth, random: np.random.Generator, rotors: int) -> None:
        super().__init__(errors, truth, random)
        self._errors, self._gains = errors, 1 + errors.scale * random.standard_normal(rotors)

    def measure(self, now: float) -> Measurement:
        count = len(self._gains)
        speeds = self._truth.rotor_speeds[:count] * self._gains + self._errors.noise * next(self._noise)[:count]
        return RotorSpeeds(tuple(np.maximum(speeds, 0.0).tolist()))


class PowerModule(Sensor):
    def __init__(self, truth: Truth, random: np.random.Generator) -> None:
        super().__init__(_BATTERY_ERRORS, truth, random)

    def measure(self, now: float) -> Measurement:
        volts, amps, _ = corrupt(self._channel, self._truth.volts, self._truth.amps, 0.0, next(self._noise))
        return BatteryReading(volts, amps)
