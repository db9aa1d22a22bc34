"""The model filter on GPS, compass and barometer."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gcs.geometry.earth import magnetic_field
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.geometry.rotation import euler
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Array3, Record
from gcs.onboard.estimation.attitude import compass_error
from gcs.onboard.estimation.model import inertial
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model.ekf import LIKELY_WIND
from gcs.onboard.estimation.model.estimator import SILENCE, ModelEstimator
from gcs.onboard.estimation.model.tuning import ModelTuning
from gcs.onboard.estimation.strapdown import StrapdownTuning
from gcs.onboard.hardware import GpsFix, MagneticField, Measurement

_MIN_SATELLITES = 6
_BEST_GPS_ERROR, _MAX_GPS_ERROR = 0.05, 5.0  # m
_STUBBORN = 3  # refusals in a row, after which the receiver is believed
_FIRST_ERRORS = {at.ATTITUDE + 2: 0.1, at.WIND: LIKELY_WIND, at.WIND + 1: LIKELY_WIND}


class _Memory(Record):
    origin: Array3 = np.full(3, math.nan)  # latitude, longitude, altitude
    compass_at: float = -math.inf
    accuracy: float


class OutdoorModelEstimator(ModelEstimator):
    def __init__(self, tuning: ModelTuning, shared: StrapdownTuning, gps_delay: Callable[[], float]) -> None:
        super().__init__(tuning, shared, at.GPS_STATES)
        self._own, self._gps_delay = _Memory.new(), gps_delay
        self._frame: LocalFrame | None = None

    @property
    def memory(self) -> Sequence[Record | Array]:
        return (*super().memory, self._own)

    @property
    def frame(self) -> LocalFrame | None:
        origin = GeoPoint(*self._own.origin.tolist())
        if not origin.valid:
            return None
        if self._frame is None or self._frame.origin != origin:
            self._frame = LocalFrame(origin)
        return self._frame

    def covariance(self) -> Array:
        """Most of a receiver's error lasts, and no filter averages that away."""
        covariance = super().covariance()
        covariance[(0, 1), (0, 1)] += self._own.accuracy**2 / 4
        return covariance

    def _start(self, mean: Array, roll: float, pitch: float) -> None:
        self._own.compass_at = -math.inf
        self._begin(mean, (roll, pitch, 0.0), _FIRST_ERRORS)

    def _turn(self, angle: float) -> None:
        roll, pitch, yaw = euler(self.state.attitude)
        self._begin(self._line.mean.copy(), (roll, pitch, yaw + angle), _FIRST_ERRORS)

    def _judge(self, now: float, has_barometer: bool) -> None:
        state = self.state
        state.heading_valid, state.height_valid = now - self._own.compass_at < SILENCE, has_barometer
        state.position_valid = now - self.fixes.accepted_at < SILENCE

    def _receive(self, measurement: Measurement, now: float) -> None:
        if isinstance(measurement, MagneticField) and 0 < math.hypot(*measurement.tesla) < math.inf:
            if self._own.compass_at == -math.inf:
                declination = self._line.coming.item(at.DECLINATION)
                self._turn(compass_error(self.state.attitude, Vec3(*measurement.tesla), declination))
            inertial.note_field(self._inertial, self._line.coming, *measurement.tesla)
            self._own.compass_at = now
        elif isinstance(measurement, GpsFix) and _is_usable(measurement):
            self._on_gps(measurement, self.frame or self._set_origin(measurement), now)

    def _set_origin(self, fix: GpsFix) -> LocalFrame:
        north, east, _ = magnetic_field(fix.position, fix.unix_time)
        self._line.coming[at.DECLINATION] = declination = math.atan2(east, north)
        self._turn(declination)
        origin = GeoPoint(fix.position.lat, fix.position.lon, fix.position.alt + self.state.position.item(2))
        self._own.origin[:] = origin.lat, origin.lon, origin.alt
        return LocalFrame(origin)

    def _on_gps(self, fix: GpsFix, frame: LocalFrame, now: float) -> None:
        found = self._step_of(self._gps_delay())
        if found is None:
            return
        (index, lag), line, gate = found, self._line, self._tuning.gate
        (north, east, _), velocity = frame.to_local(fix.position), np.array(fix.velocity)
        velocity += (line.means[index] - line.means[index - 1])[at.SPEED : at.SPEED + 3] * (lag / at.STEP)
        values = np.array((north + velocity[0] * lag, east + velocity[1] * lag, math.nan, *velocity))
        values[~np.isfinite(values)] = math.nan
        variances = np.repeat((max(fix.accuracy, _BEST_GPS_ERROR), self._tuning.speed_noise), 3) ** 2
        error = np.nan_to_num(values - line.means[index, : at.FIX])

        def sigmas() -> float:
            return math.sqrt(
                error @ np.linalg.solve(line.spreads[index, : at.FIX, : at.FIX] + np.diag(variances), error)
            )

        distance = math.hypot(*error[:2])
        if self.fixes.refusals >= _STUBBORN or now - self.fixes.accepted_at > SILENCE:
            line.inputs[index, at.PLACE_DOUBT] = (10 * distance) ** 2
            line.inputs[index, at.SPEED_DOUBT] = error[3:] @ error[3:]
            line.rerun_from(index)
        elif self.fixes.refusals and sigmas() > gate:  # a false fix comes alone
            line.doubt(index, at.SPEED_DOUBT)
            error = np.nan_to_num(values - line.means[index, : at.FIX])
        if self.fixes.admits(distance, sigmas(), gate, now):
            line.readings[index], self._own.accuracy = (*values, *variances), fix.accuracy
            line.rerun_from(index)
            if not self.state.position_valid:  # nothing steers by it, so it may jump
                self.state.position[:2], self.state.velocity[:2] = line.mean[:6].reshape(2, 3)[:, :2]
                inertial.aim(self._inertial, self.state, line.mean)


def _is_usable(fix: GpsFix) -> bool:
    is_good = fix.satellites >= _MIN_SATELLITES and fix.accuracy <= _MAX_GPS_ERROR
    return is_good and fix.position.valid and math.isfinite(sum(fix.velocity[:2]))
