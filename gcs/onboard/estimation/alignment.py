"""Waits for the vehicle to be still, and averages what the IMU reads meanwhile."""

from typing import Annotated

import numpy as np

from gcs.geometry.earth import GRAVITY
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record
from gcs.onboard.hardware import Imu

_DURATION = 1.0  # s
_MAX_GYRO_SCATTER = 0.03  # rad/s
_MAX_GYRO_MEAN = 0.15  # rad/s; more than this is a turn, not a bias
_MAX_ACCEL_SCATTER = 0.5  # m/s²
_MAX_GRAVITY_ERROR = 1.0  # m/s²


class Alignment(Record):
    count: int
    sums: Annotated[Array, 6]  # gyro, then accelerometer
    squares: Annotated[Array, 6]

    def add(self, imu: Imu, dt: float) -> tuple[Vec3, Vec3] | None:
        """The mean gyro and accelerometer readings, once a whole second has been still."""
        reading = np.concatenate((imu.gyro, imu.accel))
        self.count += 1
        self.sums += reading
        self.squares += reading**2
        if self.count * dt < _DURATION:
            return None
        mean = self.sums / self.count
        variance = self.squares / self.count - mean**2
        self.count = 0
        self.sums[:] = self.squares[:] = 0.0
        still = (
            variance[:3].max() < _MAX_GYRO_SCATTER**2
            and variance[3:].max() < _MAX_ACCEL_SCATTER**2
            and np.linalg.norm(mean[:3]) < _MAX_GYRO_MEAN
            and abs(np.linalg.norm(mean[3:]) - GRAVITY) < _MAX_GRAVITY_ERROR
        )
        return (Vec3(*mean[:3].tolist()), Vec3(*mean[3:].tolist())) if still else None
