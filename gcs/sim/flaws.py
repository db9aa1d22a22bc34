"""The hidden errors of sensors and ESCs that have never been calibrated, as large as Hayajneh found them."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gcs.geometry.angles import rotation_matrix
from gcs.kernels import Array
from gcs.onboard.hardware import Imu, MagneticField, Measurement, Pressure
from gcs.sim.physics import MAX_ROTORS

# Tables 6.1 and 6.2.
_ACCEL_OFFSETS, _ACCEL_SCALES = (0.024, 0.379, 0.234), (0.0054, 0.006, 0.0008)  # m/s²
_FIELD_OFFSETS, _FIELD_SCALES = (54.7e-6, 47.7e-6, 440.1e-6), (0.096, 0.149, 0.164)  # T
# Standard deviations of what the thesis did not measure.
_CROSS_AXIS, _SOFT_IRON = 0.002, 0.03
_GYRO_OFFSET = 0.025  # rad/s
_ASKEW = 0.025  # rad, of the board on the frame and of the compass on the board
_PER_AMP = 0.25e-6  # T/A
_PRESSURE_OFFSET = 300.0  # Pa
_ESC_START = 0.04  # of the throttle's range
_MISMOUNTED = 0.25  # the share of compasses that face another way


class Flaws:
    def __init__(self, batch: int) -> None:
        random = np.random.default_rng(batch)

        def like(sizes: tuple[float, ...]) -> Array:
            return np.asarray(random.permutation(sizes) * random.uniform(0.8, 1.2, 3))

        def coupling(size: float) -> Array:
            upper = np.triu(random.normal(0, size, (3, 3)), 1)
            return upper + upper.T

        signs = random.choice((-1, 1), (3, 3))
        self.board = rotation_matrix(*random.normal(0, _ASKEW, 3) * (1, 1, 0))
        self.accel_offset, self.field_offset = like(_ACCEL_OFFSETS) * signs[0], like(_FIELD_OFFSETS) * signs[1]
        self.gyro_offset = random.normal(0, _GYRO_OFFSET, 3)
        self._accel = (np.diag(1 + like(_ACCEL_SCALES) * signs[2]) + coupling(_CROSS_AXIS)) @ self.board
        self.quarter_turns = int(random.integers(1, 4)) if random.random() < _MISMOUNTED else 0
        mount = rotation_matrix(*random.normal((0, 0, np.pi / 2 * self.quarter_turns), _ASKEW))
        self.soft_iron = (np.diag(1 - like(_FIELD_SCALES)) + coupling(_SOFT_IRON)) @ mount @ self.board
        self.per_amp = random.normal(0, _PER_AMP, 3)
        self.pressure_offset = float(random.normal(0, _PRESSURE_OFFSET))
        self.esc_starts = np.abs(random.normal(0, _ESC_START, MAX_ROTORS))
        """The throttle below which each ESC stands still, until it has learnt the range."""

    def spoil_imu(self, imu: Imu) -> None:
        imu.gyro[:] = self.board @ imu.gyro + self.gyro_offset
        imu.accel[:] = self.spoil_force(imu.accel)

    def spoil_force(self, force: Array) -> Array:
        return np.asarray(self._accel @ force + self.accel_offset)

    def spoil_field(self, field: ArrayLike, amps: float) -> Array:
        return np.asarray(self.soft_iron @ np.asarray(field) + self.field_offset + self.per_amp * amps)

    def spoil(self, measurement: Measurement, amps: float) -> Measurement:
        if isinstance(measurement, MagneticField):
            x, y, z = self.spoil_field(measurement.tesla, amps).tolist()
            return MagneticField((x, y, z))
        if isinstance(measurement, Pressure):
            return replace(measurement, pascals=measurement.pascals + self.pressure_offset)
        return measurement
