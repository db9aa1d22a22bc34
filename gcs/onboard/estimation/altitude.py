"""Height from accelerometer, sonar and barometer (Esteves 2.6, 3.2).

The level of the ground is a state too. When the sonar steps, as over a table, that state takes the step.
"""

import math
from enum import IntEnum

import numpy as np

from gcs.geometry.earth import GRAVITY, pressure_altitude
from gcs.geometry.rotation import tilt
from gcs.kernels import Array, Record, kernel
from gcs.onboard.estimation.gate import Gate
from gcs.onboard.estimation.kalman import couple, forget, observe
from gcs.onboard.estimation.timeline import Timeline, has
from gcs.onboard.hardware import PERIOD, Pressure, Range
from gcs.onboard.parameters import tunable

DOWN, SINK, ACCEL_BIAS, BARO_BIAS, GROUND = range(5)
_DT, _ACCEL, _ATTITUDE = 0, 1, slice(2, 6)  # inputs
_CLEARANCE, _EVENT, _RESTS, _BARO, _BARO_LEADS = range(5)  # readings

FALLBACK_TIME = 0.3  # s
_SILENCE = 1.5  # s
_AGREEING, _AGREEMENT = 3, 0.08  # readings in a row that make a new level, and m
_NOT_A_STEP = 0.12  # m from the floor on which it started
_STUBBORN = 6  # refusals in a row, after which it doubts itself
_STEEPEST = math.radians(10)  # beyond the beam
_MARGIN = 0.005  # m inside the ends of the range
_UNKNOWN = 100.0  # m²


class _Event(IntEnum):
    NEW_LEVEL = 1
    FIRST_FLOOR = 2
    DOUBT = 3


class AltitudeTuning(Record):
    accel_noise: float = tunable("ALT_ACCEL_NOISE", 0.007, "m/s/√s", (0.001, 1), "Noise of the vertical acceleration")
    accel_walk: float = tunable("ALT_ACCEL_WALK", 0.005, "m/s²/√s", (0.0005, 1), "Drift of the accelerometer's bias")
    baro_noise: float = tunable("ALT_BARO_NOISE", 0.15, "m", (0.01, 5), "Noise of the barometer")
    baro_walk: float = tunable("ALT_BARO_WALK", 0.05, "m/√s", (0.001, 1), "Drift of the barometer")
    sonar_noise: float = tunable("SONAR_NOISE", 0.011, "m", (0.001, 0.5), "Noise of the sonar")
    gate: float = tunable("SONAR_GATE", 3.5, "", (2, 20), "Standard deviations beyond which a reading is refused")
    at_rest: float = tunable(
        "SONAR_AT_REST", 0.1, "m", (0, 2), "Its height when the vehicle stands", disarmed_only=True
    )
    nearest: float = tunable("SONAR_MIN", 0.2, "m", (0, 2), "Least that the sonar reads", disarmed_only=True)
    farthest: float = tunable("SONAR_MAX", 7.65, "m", (0.5, 200), "Most that the sonar reads", disarmed_only=True)
    beam: float = tunable("SONAR_BEAM", 0.17, "rad", (0, 0.8), "Half its cone; 0 for a lidar", disarmed_only=True)


class _Memory(Record):
    sonar: Gate
    barometer: Gate
    baro_zero: float = math.nan
    candidate: float  # for the ground's level
    agreeing: int
    rested_at: float = -math.inf


@kernel
def _step(tuning: AltitudeTuning, x: Array, p: Array, inputs: Array, readings: Array) -> None:
    dt, sinking = inputs[_DT], inputs[_ACCEL] - x[ACCEL_BIAS]
    x[DOWN] += (x[SINK] + 0.5 * sinking * dt) * dt
    x[SINK] += sinking * dt
    couple(p, DOWN, SINK, dt)
    couple(p, SINK, ACCEL_BIAS, -dt)
    p[SINK, SINK] += tuning.accel_noise**2 * dt
    p[ACCEL_BIAS, ACCEL_BIAS] += tuning.accel_walk**2 * dt
    p[BARO_BIAS, BARO_BIAS] += tuning.baro_walk**2 * dt
    if readings[_EVENT] == _Event.NEW_LEVEL.value:
        forget(p, GROUND, _UNKNOWN)
    elif readings[_EVENT] == _Event.FIRST_FLOOR.value:
        forget(p, GROUND, 0.0)
        x[GROUND], p[DOWN, DOWN] = 0.0, p[DOWN, DOWN] + (x[DOWN] + readings[_CLEARANCE]) ** 2
    elif readings[_EVENT] == _Event.DOUBT.value:
        p[SINK, SINK] += 0.1**2
    if has(readings, _CLEARANCE):
        observe(x, p, np.empty(5), (-1.0, 0.0, 0.0, 0.0, 1.0), readings[_CLEARANCE], tuning.sonar_noise**2)
    if has(readings, _RESTS):
        observe(x, p, np.empty(5), (0.0, 1.0, 0.0, 0.0, 0.0), 0.0, 0.01**2)
    if has(readings, _BARO):
        # Under a live sonar it only learns its own bias: the rotors' wash must not reach the height.
        leads = readings[_BARO_LEADS]
        measured = readings[_BARO] - x[DOWN] * (1.0 - leads)
        observe(x, p, np.empty(5), (leads, 0.0, 0.0, 1.0, 0.0), measured, tuning.baro_noise**2)


class Altitude:
    """Its inputs also keep the attitude of each tick, for all who get late measurements."""

    def __init__(self, tuning: AltitudeTuning) -> None:
        self._tuning, self._memory = tuning, _Memory.new()
        self.line = Timeline(_step, tuning, states=5, inputs=6, readings=5, period=PERIOD)
        self.sonar, self.barometer = self._memory.sonar, self._memory.barometer
        self.memory = (self._memory, *self.line.memory)

    def start(self, accel_bias: float) -> None:
        self._memory.baro_zero, self._memory.agreeing = math.nan, 0
        self.line.start(np.array((0.0, 0.0, accel_bias, 0.0, 0.0)), np.diag((0.02, 0.01, 0.02, 0.2, 0.0)) ** 2)

    def advance(self, force_down: float, attitude: Array, dt: float) -> None:
        inputs = self.line.coming
        inputs[_DT], inputs[_ACCEL], inputs[_ATTITUDE] = dt, force_down + GRAVITY, attitude
        self.line.advance()

    def is_valid(self, now: float) -> bool:
        return bool(now - max(self.sonar.accepted_at, self.barometer.accepted_at) < _SILENCE)

    def leans_on_barometer(self, now: float) -> bool:
        return bool(now - self.sonar.accepted_at > FALLBACK_TIME)

    @property
    def rested_at(self) -> float:
        return float(self._memory.rested_at)

    def view(self, age: float) -> tuple[Array, float] | None:
        """The attitude then, and the sonar's height over the ground."""
        if (index := self.line.index_of(age)) is None:
            return None
        x = self.line.means[index]
        return self.line.inputs[index, _ATTITUDE], float(x[GROUND] - x[DOWN] + self._tuning.at_rest)

    def turn_past(self, angle: float) -> None:
        """After the heading has been set anew."""
        w, z = math.cos(angle / 2), math.sin(angle / 2)
        self.line.inputs[:, _ATTITUDE] @= np.array(((w, 0, 0, z), (0, w, z, 0), (0, -z, w, 0), (-z, 0, 0, w)))

    def on_pressure(self, pressure: Pressure, now: float) -> None:
        if not 0 < pressure.pascals < math.inf or (index := self.line.index_of(0.0)) is None:
            return
        memory, x, p, altitude = self._memory, self.line.mean, self.line.spread, pressure_altitude(pressure.pascals)
        if math.isnan(memory.baro_zero):
            memory.baro_zero = altitude + x[DOWN]
        error = memory.baro_zero - altitude - x[DOWN] - x[BARO_BIAS]
        variance = p[DOWN, DOWN] + 2 * p[DOWN, BARO_BIAS] + p[BARO_BIAS, BARO_BIAS] + self._tuning.baro_noise**2
        limit = math.inf if self.barometer.refusals > _STUBBORN else 5.0
        if self.barometer.admits(-error, abs(error) / math.sqrt(variance), limit, now):
            self.line.readings[index, _BARO:] = memory.baro_zero - altitude, self.leans_on_barometer(now)
            self.line.rerun_from(index)

    def on_range(self, reading: Range, now: float, is_still: bool) -> float | None:
        """Gives how far down it puts the vehicle, if it is believed."""
        tuning, line, index = self._tuning, self.line, self.line.index_of(reading.age)
        too_near = reading.metres < tuning.nearest + _MARGIN
        if index is None or (too_near and not is_still):  # between the ground and the least range it is blind
            return None
        beyond = max(tilt(line.inputs[index, _ATTITUDE]) - tuning.beam, 0.0)
        if not reading.metres < tuning.farthest - _MARGIN or (tuning.beam and beyond > _STEEPEST) or beyond > 1:
            self.sonar.refuse()
            return None
        clearance = 0.0 if too_near else reading.metres * math.cos(beyond) - float(tuning.at_rest)
        x, p, readings = line.means[index], line.spreads[index], line.readings[index]
        error = clearance - (x[GROUND] - x[DOWN])
        variance = p[DOWN, DOWN] - 2 * p[DOWN, GROUND] + p[GROUND, GROUND] + tuning.sonar_noise**2
        sigmas, event = abs(error) / math.sqrt(variance), None
        if sigmas > tuning.gate:
            event = self._change_of_level(x[DOWN] + clearance)
        if not self.sonar.admits(error, sigmas, math.inf if event else tuning.gate, now):
            if self.sonar.refusals > _STUBBORN:
                readings[_EVENT] = _Event.DOUBT
                line.rerun_from(index)
            return None
        self._memory.agreeing, readings[_CLEARANCE], readings[_EVENT] = 0, clearance, event or math.nan
        if is_still and clearance < 3 * tuning.sonar_noise:
            self._memory.rested_at, readings[_RESTS] = now, 1.0
        line.rerun_from(index)
        return float(x[GROUND] - clearance)

    def _change_of_level(self, ground: float) -> _Event | None:
        """A spike is alone. A step is read again and again."""
        memory = self._memory
        memory.agreeing = memory.agreeing + 1 if abs(ground - memory.candidate) < _AGREEMENT else 1
        memory.candidate = ground
        if memory.agreeing < _AGREEING:
            return None
        return _Event.FIRST_FLOOR if abs(ground) < _NOT_A_STEP else _Event.NEW_LEVEL
