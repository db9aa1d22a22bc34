"""Waits for the vehicle to be still, and averages what the IMU reads meanwhile."""

import numpy as np

from gcs.geometry.earth import GRAVITY
from gcs.geometry.vector import Vec3
from gcs.onboard.hardware import Imu

_DURATION = 1.0  # s
_MAX_GYRO_SCATTER = 0.03  # rad/s
_MAX_GYRO_MEAN = 0.15  # rad/s; more than this is a turn, not a bias
_MAX_ACCEL_SCATTER = 0.5  # m/s²
_MAX_GRAVITY_ERROR = 1.0  # m/s²


class Alignment:
    def __init__(self) -> None:
        self._rows: list[list[float]] = []

    def add(self, imu: Imu, dt: float) -> tuple[Vec3, Vec3] | None:
        """The mean gyro and accelerometer readings, once a whole second has been still."""
        self._rows.append(imu.gyro.tolist() + imu.accel.tolist())
        if len(self._rows) * dt < _DURATION:
            return None
        rows, self._rows = np.array(self._rows), []
        mean, scatter = rows.mean(axis=0), rows.std(axis=0)
        still = (
            scatter[:3].max() < _MAX_GYRO_SCATTER
            and scatter[3:].max() < _MAX_ACCEL_SCATTER
            and np.linalg.norm(mean[:3]) < _MAX_GYRO_MEAN
            and abs(np.linalg.norm(mean[3:]) - GRAVITY) < _MAX_GRAVITY_ERROR
        )
        return (Vec3(*mean[:3].tolist()), Vec3(*mean[3:].tolist())) if still else None
