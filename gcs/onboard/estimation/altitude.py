"""Height from accelerometer, sonar and barometer (Esteves 2.6, 3.2).

The level of the ground is a state too. When the sonar steps, as over a table, that state takes the step.
A wrong climb rate would look like a flight of stairs, and the vehicle would climb for ever. But the vehicle cannot
jump: a disagreement that has grown from nothing is the filter's own fault.
"""

import math
from enum import IntEnum

import numpy as np

from gcs.geometry.earth import GRAVITY, pressure_altitude
from gcs.geometry.rotation import tilt
from gcs.kernels import Array, Array3, Record, kernel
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
_STRAIGHT = 0.09  # m by which three readings may bend
NOT_A_STEP = 0.12  # m
_DISPUTE_TIME = _SETTLING = 0.5  # s
_STUBBORN = 6  # refusals in a row, after which it doubts itself
_STEEPEST = math.radians(10)  # beyond the beam
_MARGIN = 0.005  # m inside the ends of the range
_UNKNOWN = 100.0  # m²


class _Event(IntEnum):
    NEW_LEVEL = 1
    FIRST_FLOOR = 2
    DOUBT = 3
    OWN_FAULT = 4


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
    levels: Array3  # of the ground, by the last readings that were refused
    times: Array3
    disagreeing: int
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
    elif readings[_EVENT] == _Event.OWN_FAULT.value:
        error = readings[_CLEARANCE] - x[GROUND] + x[DOWN]
        p[DOWN, DOWN], p[SINK, SINK] = p[DOWN, DOWN] + error**2, p[SINK, SINK] + 0.5**2
        p[ACCEL_BIAS, ACCEL_BIAS] += 0.1**2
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
        self._memory.baro_zero, self._memory.disagreeing = math.nan, 0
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

    def clearance(self, now: float) -> float | None:
        """Of the feet over what lies below. None unless the sonar has lately agreed on one level."""
        if self.leans_on_barometer(now) or self._memory.disagreeing or math.isnan(self.settled_ground(_SETTLING, now)):
            return None
        return self.line.mean.item(GROUND) - self.line.mean.item(DOWN)

    def settled_ground(self, age: float, now: float) -> float:
        """Its level then; NaN around a step, when nobody knows what lay below."""
        index, ground = self.line.index_of(age), self.line.mean.item(GROUND)
        is_disputed = self._memory.disagreeing and now - self.sonar.accepted_at < _DISPUTE_TIME
        is_past = index is None or abs(self.line.means[index, GROUND] - ground) > NOT_A_STEP / 2
        return math.nan if is_disputed or is_past else ground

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
            event = self._explanation(x[DOWN] + clearance, x[GROUND], now)
        if not self.sonar.admits(error, sigmas, math.inf if event else tuning.gate, now):
            if self.sonar.refusals > _STUBBORN:
                readings[_EVENT] = _Event.DOUBT
                line.rerun_from(index)
            return None
        self._memory.disagreeing, readings[_CLEARANCE], readings[_EVENT] = 0, clearance, event or math.nan
        if is_still and clearance < 3 * tuning.sonar_noise:
            self._memory.rested_at, readings[_RESTS] = now, 1.0
        line.rerun_from(index)
        return float(x[GROUND] - clearance)

    def _explanation(self, level: float, ground: float, now: float) -> _Event | None:
        """A spike is alone. What three readings in a straight line say is true, of the ground or of the vehicle."""
        memory = self._memory
        memory.levels[:], memory.times[:] = (*memory.levels[1:], level), (*memory.times[1:], now)
        memory.disagreeing += 1
        (first, middle, last), span = memory.levels.tolist(), now - memory.times[0]
        if memory.disagreeing < len(memory.levels) or abs(first - 2 * middle + last) > _STRAIGHT or span <= 0:
            return None
        # Where that line was when the sonar last agreed.
        jump = first - (last - first) / span * (memory.times[0] - self.sonar.accepted_at) - ground
        has_just_lifted = self.sonar.accepted_at == memory.rested_at
        if has_just_lifted or not (abs(jump) > NOT_A_STEP and jump * (level - ground) > NOT_A_STEP**2):
            return _Event.OWN_FAULT
        return _Event.FIRST_FLOOR if abs(level) < NOT_A_STEP else _Event.NEW_LEVEL
