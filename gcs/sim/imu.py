"""A MEMS gyro and accelerometer on a vibrating frame."""

import math
from typing import Annotated

import numpy as np

from gcs.geometry.earth import GRAVITY
from gcs.geometry.vector import ZERO, Vec3, clamp, put, times, vec
from gcs.kernels import Array, Array3, Record, kernel
from gcs.onboard.hardware import Imu
from gcs.sim.config import InertialErrors, Sensors
from gcs.sim.physics import MAX_ROTORS, Body, Truth, wander

NOISE_PER_SAMPLE = 12
_WANDER_TIME = 100.0  # s
_GYRO_RANGE = math.radians(2000)
_ACCEL_RANGE = 16 * GRAVITY


class _Triad(Record):
    gain: Array3
    bias: Array3
    drift: Array3
    noise: float
    drift_size: float
    limit: float
    shake: Annotated[Array, MAX_ROTORS, 3]  # each rotor's imbalance, per (rad/s)²
    in_transit: Array3


class ImuModel(Record):
    gyro: _Triad
    accel: _Triad


def make_imu(sensors: Sensors, body: Body, random: np.random.Generator) -> ImuModel:
    hover_speed_squared = body.mass * GRAVITY / body.thrust_constants[: body.rotor_count].sum()

    def triad(errors: InertialErrors, limit: float) -> _Triad:
        directions = random.standard_normal((MAX_ROTORS, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return _Triad.new(
            gain=1 + errors.scale * random.standard_normal(3),
            bias=errors.bias * random.standard_normal(3),
            noise=errors.noise,
            drift_size=errors.wander,
            limit=limit,
            shake=directions * errors.vibration / hover_speed_squared,
        )

    return ImuModel.new(gyro=triad(sensors.gyro, _GYRO_RANGE), accel=triad(sensors.accelerometer, _ACCEL_RANGE))


@kernel
def sample_imu(model: ImuModel, truth: Truth, noise: Array, out: Imu, dt: float) -> None:
    """`noise` holds NOISE_PER_SAMPLE standard normal numbers."""
    gyro_shake, accel_shake = ZERO, ZERO
    for i in range(MAX_ROTORS):
        imbalance = truth.rotor_speeds[i] ** 2 * math.sin(truth.rotor_angles[i])
        gyro_shake = gyro_shake + vec(model.gyro.shake[i]) * imbalance
        accel_shake = accel_shake + vec(model.accel.shake[i]) * imbalance
    put(out.gyro, _read(model.gyro, vec(truth.rate) + gyro_shake, noise[:6], dt))
    put(out.accel, _read(model.accel, vec(truth.specific_force) + accel_shake, noise[6:], dt))


@kernel
def _read(triad: _Triad, true: Vec3, noise: Array, dt: float) -> Vec3:
    put(triad.drift, wander(vec(triad.drift), triad.drift_size, _WANDER_TIME, vec(noise[3:]), dt))
    x, y, z = times(true, vec(triad.gain)) + vec(triad.bias) + vec(triad.drift) + vec(noise) * triad.noise
    delivered, limit = vec(triad.in_transit), triad.limit
    put(triad.in_transit, Vec3(clamp(x, -limit, limit), clamp(y, -limit, limit), clamp(z, -limit, limit)))
    return delivered
