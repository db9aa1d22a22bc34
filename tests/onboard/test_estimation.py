import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gcs.geometry.earth import GRAVITY, magnetic_field, pressure_at
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.geometry.vector import Vec3
from gcs.onboard.estimation.navigation import NavigationEstimator
from gcs.onboard.estimation.selection import Filter
from gcs.onboard.hardware import GpsFix, Imu, MagneticField, Pressure, Samples
from gcs.onboard.parameters import ParameterStore

DT, DATE = 0.004, 1.78e9
LEVEL = Rotation.identity()


class Rig:
    """Perfect sensors on a body that keeps one attitude, so that one error at a time can be added."""

    choice = 0

    def __init__(self, attitude=LEVEL, place=GeoPoint(47.4, 8.5, 500)):  # noqa: B008
        self.estimator, self.frame, self.attitude = NavigationEstimator(), LocalFrame(place), attitude
        self.parameters = ParameterStore(self.estimator.tunables, lambda: False)
        self.parameters.set("EST_FILTER", self.choice)
        self.state, self.field = self.estimator.state, attitude.inv().apply(magnetic_field(place, DATE))
        self.gyro_bias, self.accel_bias, self.gps = np.zeros(3), np.zeros(3), True
        self.history = [(np.zeros(3), np.zeros(3))] * 51

    def run(self, seconds, acceleration=(0, 0, 0)):
        acceleration = np.array(acceleration, float)
        force = self.attitude.inv().apply(acceleration - (0, 0, GRAVITY))
        imu = Imu.new(gyro=self.gyro_bias, accel=force + self.accel_bias)
        for _ in range(round(seconds / DT)):
            position, velocity = self.history[-1]
            self.history.append((position + velocity * DT + acceleration * DT**2 / 2, velocity + acceleration * DT))
            tick, arrivals = len(self.history), []
            if tick % 10 == 0:
                arrivals += [MagneticField(tuple(self.field)), Pressure(pressure_at(500 - position[2]))]
            if tick % 50 == 0 and self.gps:
                old_position, old_velocity = self.history[-51]
                arrivals.append(GpsFix(self.frame.to_geo(*old_position), tuple(old_velocity), 12, 1.0, DATE))
            self.estimator.update(Samples(tick * DT, imu, arrivals), DT)
        return self

    @property
    def degrees_off(self):
        return math.degrees(
            (Rotation.from_quat(self.state.attitude, scalar_first=True) * self.attitude.inv()).magnitude()
        )

    @property
    def metres_off(self):
        return np.linalg.norm(self.state.position - self.history[-1][0])


@pytest.fixture(autouse=True, params=list(Filter), ids=lambda choice: choice.name.lower())
def each_filter(request, monkeypatch):
    monkeypatch.setattr(Rig, "choice", request.param)


@pytest.mark.parametrize("attitude", [Rotation.random(rng=seed) for seed in range(6)])
def test_it_aligns_in_any_attitude_to_true_north(attitude):
    assert Rig(attitude, GeoPoint(64.8, -147.7, 500)).run(2).degrees_off < 0.05  # declination 15°


def test_it_does_not_align_while_turning():
    rig = Rig()
    rig.gyro_bias[2] = 0.5
    assert not rig.run(3).state.attitude_valid


def test_gyro_bias_that_appears_later_is_learnt():
    rig = Rig().run(2)
    rig.gyro_bias[:] = (0.02, -0.01, 0.015)
    rig.run(70)
    assert rig.degrees_off < 0.1
    assert rig.state.rate == pytest.approx(0, abs=3e-4)


def test_accelerometer_bias_is_learnt():
    rig = Rig().run(2)
    rig.accel_bias[:] = (0.2, -0.1, 0.4)
    assert rig.run(50).metres_off < 0.02


def test_sustained_acceleration_is_not_taken_for_tilt():
    aided, unaided = Rig().run(3), Rig().run(3)
    unaided.gps = False
    assert aided.run(8, (3, 0, 0)).degrees_off < 0.2
    assert unaided.run(8, (3, 0, 0)).degrees_off > 10


def test_a_late_fix_is_compared_with_its_own_moment():
    right, wrong = Rig(), Rig()
    wrong.parameters.set("GPS_DELAY", 0)
    for rig in (right, wrong):
        rig.run(3).run(5, (2, 0, 0)).run(15)
    assert right.metres_off < 0.03
    assert wrong.metres_off == pytest.approx(10 * 0.2, abs=0.2)


def test_a_disturbed_compass_turns_the_heading_but_does_not_tilt():
    rig = Rig().run(3)
    rig.field = rig.field + np.array((0, 15e-6, -30e-6))
    rig.run(10)
    assert rig.degrees_off > 10
    assert np.abs(rig.state.attitude[1:3]).max() < 1e-3


def test_position_is_flagged_lost_and_found():
    rig = Rig().run(3)
    rig.gps = False
    assert (rig.run(2).state.position_valid, rig.state.height_valid) == (False, True)
    rig.run(2, (1, 0, 0)).run(2, (-1, 0, 0)).gps = True
    assert rig.run(0.3).state.position_valid
    assert rig.metres_off < 0.5


def test_a_nan_from_any_sensor_is_passed_over():
    rig, nan = Rig().run(3), Vec3(math.nan, 0.0, 0.0)
    arrivals = [MagneticField(nan), Pressure(math.nan), GpsFix(GeoPoint(math.nan, 0), nan, 12, 1, DATE)]
    rig.estimator.update(Samples(len(rig.history) * DT, Imu.new(gyro=nan), arrivals), DT)
    assert rig.run(1).degrees_off + rig.metres_off < 0.05
