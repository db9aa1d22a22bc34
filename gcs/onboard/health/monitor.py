"""Screens the sensors before any estimator sees them, and says which hazards are present."""

import math
from collections.abc import Callable

from gcs.clock import Persistence
from gcs.geometry.rotation import quat, to_world
from gcs.geometry.vector import ZERO, Vec3, dot, norm, put, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.hardware import PERIOD, GpsFix, Imu, MagneticField, Measurement, Pressure, Samples
from gcs.onboard.health.jumps import Jumps
from gcs.onboard.health.motors import MotorWatch, weigh_motors
from gcs.onboard.health.standing import Standing
from gcs.onboard.model import VehicleModel
from gcs.onboard.safety import Failsafe, Hazard, Response
from gcs.onboard.signals import State

_STUCK_TICKS = 10  # of one and the same reading, which the rotors' vibration rules out
_GYRO_GIVEN_UP = 75  # ticks
_STUCK_TIME, _STUCK_SAMPLES = 2.0, 20
_DISTURBED = 0.15  # of the field's strength
_FIELD_MEMORY = 0.002  # for each reading
_HEADING_TIME = 20.0  # s on the gyro alone
_LATE_SHARE, _LATE_MEMORY = 0.3, 2.0  # of the ticks, over s


class _Triad(Record):
    last: Array3
    dead_for: int  # ticks


class _Watch(Record):
    gyro: _Triad
    accel: _Triad
    flying: bool
    lift: float  # m/s² that the controller has asked for
    field: Array3  # in world axes
    motors: MotorWatch


@kernel
def _is_dead(triad: _Triad, reading: Array, flying: bool) -> bool:
    now = vec(reading)
    finite = math.isfinite(dot(now, now))
    triad.dead_for = triad.dead_for + 1 if not finite or (flying and norm(now - vec(triad.last)) == 0.0) else 0
    if finite:
        put(triad.last, now)
    return not finite or triad.dead_for > _STUCK_TICKS


@kernel
def _screen_imu(watch: _Watch, imu: Imu, state: State, throttles: Array, lag: float) -> None:
    if _is_dead(watch.gyro, imu.gyro, watch.flying):
        put(imu.gyro, ZERO)  # a rate that stood still would have the controller roll it over
    if _is_dead(watch.accel, imu.accel, watch.flying) and watch.flying:
        put(imu.accel, Vec3(0.0, 0.0, -watch.lift))
    if len(throttles) == 6:
        weigh_motors(watch.motors, state, throttles, lag)


@kernel
def _is_disturbed(watch: _Watch, state: State, x: float, y: float, z: float) -> bool:
    field, known = to_world(quat(state.attitude), Vec3(x, y, z)), vec(watch.field)
    if not math.isfinite(norm(field)) or (watch.flying and norm(field - known) > _DISTURBED * norm(known) > 0.0):
        return True
    put(watch.field, known + (field - known) * (_FIELD_MEMORY if watch.flying and norm(known) > 0.0 else 1.0))
    return False


class _Repeats:
    def __init__(self) -> None:
        self._last: object = None
        self._since, self._count = 0.0, 0

    def is_stuck(self, value: object, now: float, flying: bool) -> bool:
        if value != self._last or not flying:
            self._last, self._since, self._count = value, now, 0
        self._count += 1
        return self._count > _STUCK_SAMPLES and now - self._since > _STUCK_TIME


class Health:
    def __init__(self, state: State, model: VehicleModel, warn: Callable[[str], None]) -> None:
        self.judges_imu = True
        """Not if another computer keeps the vehicle upright, and has smoothed the readings."""
        self.dead_motor: int | None = None
        self._state, self._model, self._warn = state, model, warn
        self._watch, self._jumps, self._pressures, self._fields = _Watch.new(), Jumps(), _Repeats(), _Repeats()
        self._flying, self._lag, self._late, self._standing = False, 0.04, 0.0, Standing()
        self._headless, self._troubles = Persistence(), dict[str, float]()
        self._accelerometer_failed = False
        _is_disturbed(self._watch, state, 0.0, 0.0, 0.0)  # compiles now, in case a compass wakes in the air

    def screen(self, samples: Samples, throttles: Array) -> Samples:
        """Changes the IMU's reading in place."""
        _screen_imu(self._watch, samples.imu, self._state, throttles, self._lag)
        if samples.late or self._late:
            self._late += ((samples.late > PERIOD) - self._late) * PERIOD / _LATE_MEMORY
        if samples.arrivals:
            samples.arrivals = [kept for each in samples.arrivals if (kept := self._screened(each, samples.time))]
        return samples

    def supervise(self, now: float, flying: bool, clear_of_ground: bool, lift: float) -> list[Failsafe]:
        """`lift` is what the rotors should be giving, in m/s²."""
        watch, found = self._watch, []
        if flying != self._flying:
            self._flying, self.dead_motor, self._accelerometer_failed = flying, None, False
            watch.motors.configure(self._model)
            self._lag = float(self._model.lag)
        watch.flying, watch.lift, watch.motors.judging = flying and self.judges_imu, lift, flying and clear_of_ground
        self._accelerometer_failed |= bool(flying and watch.accel.dead_for > _GYRO_GIVEN_UP)
        if self.dead_motor is None and watch.motors.culprit is not None and self.judges_imu:
            self.dead_motor = watch.motors.culprit
            self._warn(f"Motor {self.dead_motor + 1} gives no thrust")
        for hazard, response, present in (
            (Hazard.GYRO_FAILED, Response.STOP_MOTORS, watch.gyro.dead_for > _GYRO_GIVEN_UP),
            (Hazard.ACCELEROMETER_FAILED, Response.LAND, self._accelerometer_failed),
            (Hazard.STANDING, Response.STOP_MOTORS, self._accelerometer_failed and self._standing.is_seen(now)),
            (Hazard.MOTOR_FAILED, Response.LAND, self.dead_motor is not None),
            (
                Hazard.HEADING_LOST,
                Response.RETURN,
                self._headless.held(not self._state.heading_valid, now, _HEADING_TIME),
            ),
            (Hazard.LOOP_LATE, Response.LAND, self._late > _LATE_SHARE),
        ):
            if present:
                found.append(Failsafe(hazard, response))
        return found

    def objection(self) -> str | None:
        if self._watch.gyro.dead_for or self._watch.accel.dead_for:
            return "the IMU gives no numbers"
        if self._jumps.since is not None:
            return "the GPS has just jumped"
        return "the loop cannot keep its rate" if self._late > _LATE_SHARE / 2 else None

    def is_landing(self, landing: bool) -> None:
        if not landing:
            self._standing.forget()

    def _screened(self, measurement: Measurement, now: float) -> Measurement | None:
        flying, kept, trouble = self._flying and self.judges_imu, None, ""
        if isinstance(measurement, MagneticField):
            stuck = self._fields.is_stuck(measurement, now, flying)
            if stuck or _is_disturbed(self._watch, self._state, *measurement.tesla):
                trouble = "The compass is disturbed or has failed: flying on the gyro"
        elif isinstance(measurement, Pressure):
            if self._pressures.is_stuck(measurement, now, flying):
                trouble = "The barometer has failed"
        elif isinstance(measurement, GpsFix) and (kept := self._jumps.mend(measurement, now)) is not measurement:
            trouble = "The GPS has jumped: keeping to its speed"
        if not trouble:
            if self._accelerometer_failed:
                self._standing.add(measurement, now)
            return measurement
        if self._flying and now - self._troubles.get(trouble, -math.inf) > _HEADING_TIME:
            self._warn(trouble)
        self._troubles[trouble] = now
        return kept
