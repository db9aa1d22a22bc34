"""Corrects the sensors' readings by the `CAL_` parameters, which a station's wizards fit and write.

    accelerometer   L · A · (raw − offset)
    gyro            L · (raw − offset)
    compass         L · M · (raw − offset − per_amp · (amps − idle))

A and M give the frame of the IMU's board, and L levels that. So no calibration spoils another.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gcs.geometry.angles import rotation_matrix
from gcs.geometry.vector import dot, vec
from gcs.kernels import Array, Array3, Array3x3, Record, kernel
from gcs.mavlink.sensor_names import (
    ACCELEROMETER,
    BAROMETER_OFFSET,
    CAMERA,
    COMPASS,
    GYRO_OFFSET,
    IDLE_CURRENT,
    LEVEL,
    MICROTESLA,
    PER_AMP,
)
from gcs.onboard.hardware import Imu, MagneticField, Measurement, Pressure, Samples
from gcs.onboard.parameters import tunable


def _declarations() -> dict[str, Any]:
    def declare(name: str, default: float, unit: str, low: float, high: float, text: str) -> tuple[str, Any]:
        return name.lower(), tunable(name, default, unit, (low, high), text, disarmed_only=True)

    vectors = (
        (ACCELEROMETER.offset, "m/s²", 4, "Accelerometer offset"),
        (GYRO_OFFSET, "rad/s", 0.3, "Gyro offset"),
        (COMPASS.offset, "µT", 3000, "Compass offset"),
        (PER_AMP, "µT/A", 50, "Field of the motors' current at the compass"),
    )
    found = [
        declare(n, 0.0, unit, -most, most, f"{text}, {n[-1].lower()}")
        for names, unit, most, text in vectors
        for n in names
    ]
    for name, identity in zip(ACCELEROMETER.matrix, np.eye(3).ravel().tolist(), strict=True):
        found.append(
            declare(name, identity, "", identity - 0.25, identity + 0.25, "Accelerometer scale and cross-axis")
        )
    for name, identity in zip(COMPASS.matrix, np.eye(3).ravel().tolist(), strict=True):
        found.append(declare(name, identity, "", -5, 5, "Compass soft iron and mounting"))
    found += [declare(name, 0.0, "rad", -0.3, 0.3, "Attitude of the IMU while the airframe is level") for name in LEVEL]
    found.append(declare(IDLE_CURRENT, 0.0, "A", -5, 50, "Current with the motors at rest"))
    found.append(declare(BAROMETER_OFFSET, 0.0, "Pa", -10_000, 10_000, "Barometer offset"))
    found += [declare(name, 0, "px", 0, 20_000, "Size of the calibrated picture") for name in CAMERA[:2]]
    found += [declare(name, 0.0, "px", 0, 100_000, "Focal length and centre of the camera") for name in CAMERA[2:6]]
    found += [declare(name, 0.0, "", -100, 100, "Lens distortion, as OpenCV defines it") for name in CAMERA[6:]]
    return dict(found)


_DECLARED = _declarations()
_Settings: type[Record] = type(
    "_Settings",
    (Record,),
    {"__annotations__": {field: type(each.default) for field, each in _DECLARED.items()}, **_DECLARED},
)


class _Affine(Record):
    matrix: Array3x3
    offset: Array3


class _Inertial(Record):
    gyro: _Affine
    accel: _Affine


@kernel
def _correct_imu(corrections: _Inertial, raw: Imu, out: Imu) -> None:
    _apply(corrections.gyro, raw.gyro, out.gyro)
    _apply(corrections.accel, raw.accel, out.accel)


@kernel
def _apply(affine: _Affine, raw: Array, out: Array) -> None:
    for row in range(3):
        out[row] = dot(vec(affine.matrix[row]), vec(raw) - vec(affine.offset))


class Calibration:
    def __init__(self) -> None:
        self.settings = _Settings.new()
        self.raw = self._corrected = Samples(0.0, Imu.new(), ())
        self.raw_field: MagneticField | None = None
        self._inertial = _Inertial.new()
        self._changes_nothing = True
        _correct_imu(self._inertial, self.raw.imu, Imu.new())  # compiles now, and not when a calibration arrives

    def configure(self, parameters: Mapping[str, float]) -> None:
        """Call after a `CAL_` parameter has changed."""

        def read(*names: str) -> Array:
            return np.array([parameters[name] for name in names], float)

        level = rotation_matrix(parameters[LEVEL[0]], parameters[LEVEL[1]], 0.0)
        gyro, accel = self._inertial.gyro, self._inertial.accel
        gyro.matrix, gyro.offset = level, read(*GYRO_OFFSET)
        accel.matrix, accel.offset = level @ read(*ACCELEROMETER.matrix).reshape(3, 3), read(*ACCELEROMETER.offset)
        self._field_matrix = level @ read(*COMPASS.matrix).reshape(3, 3)
        self._per_amp = read(*PER_AMP) * MICROTESLA
        self._field_offset = read(*COMPASS.offset) * MICROTESLA - self._per_amp * parameters[IDLE_CURRENT]
        self._pressure_offset = parameters[BAROMETER_OFFSET]
        self._changes_nothing = all(parameters[each.name] == each.default for each in _DECLARED.values())

    def apply(self, raw: Samples, amps: float) -> Samples:
        self.raw = raw
        for measurement in raw.arrivals:
            if isinstance(measurement, MagneticField):
                self.raw_field = measurement
        if self._changes_nothing:
            return raw
        corrected = self._corrected
        _correct_imu(self._inertial, raw.imu, corrected.imu)
        corrected.late = raw.late
        corrected.time, corrected.arrivals = raw.time, [self._correct(each, amps) for each in raw.arrivals]
        return corrected

    def _correct(self, measurement: Measurement, amps: float) -> Measurement:
        if isinstance(measurement, MagneticField):
            x, y, z = (self._field_matrix @ (measurement.tesla - self._field_offset - self._per_amp * amps)).tolist()
            return MagneticField((x, y, z))
        if isinstance(measurement, Pressure):
            return replace(measurement, pascals=measurement.pascals - self._pressure_offset)
        return measurement
