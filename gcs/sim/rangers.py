"""The sonar, the laser scanner (Esteves 2.4.4, 2.4.5) and the optical flow sensor. All sit at the centre of mass."""

import math

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.rotation import tilt
from gcs.onboard.hardware import Flow, Measurement, Range, Scan
from gcs.sim.config import FlowErrors, LaserErrors, SonarErrors
from gcs.sim.physics import Truth
from gcs.sim.room import Interior
from gcs.sim.sensors import Sensor, corrupt, in_steps

_FADING = math.radians(15)
_FASTEST_FLOW = 2.4  # 1/s: as far as a PX4Flow searches
_TURN_LEAK = 0.02  # the share of a turn that its own gyro fails to take out


class Sonar(Sensor):
    def __init__(self, errors: SonarErrors, truth: Truth, random: np.random.Generator, room: Interior) -> None:
        super().__init__(errors, truth, random)
        self._errors, self._random, self._room = errors, random, room

    def measure(self, now: float) -> Measurement:
        """The nearest echo within the cone. Like the real one, it gives the ends of its range when it cannot tell."""
        errors, (north, east, down) = self._errors, self._truth.position.tolist()
        beyond = max(tilt(self._truth.attitude) - math.radians(errors.beam_deg), 0.0)
        spike, dropout, anywhere = self._random.random(3).tolist()
        metres = (self._room.surface_under(north, east, down) - down) / math.cos(min(beyond, _FADING))
        metres = metres * self._channel.gain[0] + self._channel.bias[0] + self._random.normal(0, errors.noise)
        if dropout < beyond / _FADING:
            metres = errors.farthest
        elif spike < errors.spikes:
            metres = errors.nearest + anywhere * (errors.farthest - errors.nearest)
        return Range(in_steps(min(max(float(metres), errors.nearest), errors.farthest), errors.step), self.delay)


class Laser(Sensor):
    """A sweep takes no time."""

    def __init__(self, errors: LaserErrors, truth: Truth, random: np.random.Generator, room: Interior) -> None:
        super().__init__(errors, truth, random)
        self._errors, self._random, self._room = errors, random, room
        self._angles = np.linspace(-0.5, 0.5, errors.rays) * math.radians(errors.span_deg)

    def measure(self, now: float) -> Measurement:
        errors, angles = self._errors, self._angles
        true = self._room.ranges(self._truth, angles, now)
        seen = true < errors.farthest
        true[~seen] = 0.0
        noise = self._random.normal(0, errors.noise, len(true)) * np.maximum(true, 1.0)
        metres = seen * np.clip(true * self._channel.gain[0] + self._channel.bias[0] + noise, 0, 65)
        return Scan(
            angles.item(0), angles.item(1) - angles.item(0), np.rint(metres * 1e3).astype(np.uint16), self.delay
        )


class FlowSensor(Sensor):
    """Like a PX4Flow. It is blind when too near to focus."""

    def __init__(self, errors: FlowErrors, truth: Truth, random: np.random.Generator, room: Interior) -> None:
        super().__init__(errors, truth, random)
        self._errors, self._random, self._room = errors, random, room

    def _distance(self) -> float:
        north, east, down = self._truth.position.tolist()
        return float(self._room.surface_under(north, east, down) - down) / math.cos(tilt(self._truth.attitude))

    def measure(self, now: float) -> Measurement:
        truth, distance = self._truth, self._distance()
        if distance < self._errors.lowest:
            return Flow(math.nan, math.nan, self.delay)
        speed = truth.velocity @ rotation_matrix(*euler_angles(*truth.attitude.tolist()))
        forward = speed.item(0) / distance + _TURN_LEAK * truth.rate.item(1)
        right = speed.item(1) / distance - _TURN_LEAK * truth.rate.item(0)
        if self._random.random() < self._errors.outliers or max(abs(forward), abs(right)) > _FASTEST_FLOW:
            forward, right = self._random.uniform(-_FASTEST_FLOW, _FASTEST_FLOW, 2).tolist()
        forward, right, _ = corrupt(self._channel, forward, right, 0.0, next(self._noise))
        return Flow(forward, right, self.delay)
