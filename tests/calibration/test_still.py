"""Gyro bias, level and barometer zero."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gcs.calibration.quality import Grade, Unfit, worst
from gcs.calibration.still import fit_barometer_zero, fit_gyro_bias, fit_level
from gcs.geometry.earth import GRAVITY

BIAS = (0.02, -0.01, 0.03)
RAMP = np.linspace(0, 1, 250)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def moved(fit):
    return any(finding.grade == Grade.POOR and "vehicle moved" in finding.advice for finding in fit.findings)


def tilted(rng, roll, pitch):
    attitude = Rotation.from_euler("xy", (roll, pitch), degrees=True)
    return attitude.inv().apply((0, 0, -GRAVITY)) + rng.normal(0, 0.1, (250, 3))


@pytest.mark.parametrize("noise", [0.002, 0.02])
def test_the_gyro_bias_is_found_through_a_glitch(rng, noise):
    rates = rng.normal(BIAS, noise, (250, 3))
    rates[50], rates[60] = 30, np.nan
    fit = fit_gyro_bias(rates)
    assert fit.bias == pytest.approx(BIAS, abs=noise / 4)
    assert (fit.after < fit.before / 3, worst(fit.findings)) == (True, Grade.GOOD)


def test_a_knock_or_a_steady_turn_is_no_bias(rng):
    rates = rng.normal(BIAS, 0.003, (250, 3))
    assert worst(fit_gyro_bias(rates + np.array((0, 0, 0.3))).findings) == Grade.POOR
    rates[100:110, 2] += 0.3
    assert moved(fit_gyro_bias(rates))


def test_the_trim_levels_the_sensor(rng):
    forces = tilted(rng, 2, -3)
    fit = fit_level(forces)
    assert np.degrees((fit.roll, fit.pitch)) == pytest.approx((2, -3), abs=0.15)
    assert (fit.rotation @ forces.mean(axis=0))[:2] == pytest.approx(0, abs=1e-9)
    assert worst(fit.findings) == Grade.GOOD


def test_a_large_or_changing_tilt_is_poor(rng):
    assert {worst(fit_level(tilted(rng, roll, 0)).findings) for roll in (15, 180)} == {Grade.POOR}
    assert moved(fit_level(tilted(rng, 0, 0) + np.outer(RAMP, (1, 0, 0))))


def test_the_barometer_is_zeroed_unless_it_was_lifted(rng):
    pressures = rng.normal(95_120, 3, 250)
    fit = fit_barometer_zero(pressures, 95_000)
    assert (fit.offset, fit.before) == pytest.approx((120, 120), abs=1)
    assert (fit.after < 1, worst(fit.findings)) == (True, Grade.GOOD)
    assert moved(fit_barometer_zero(pressures - 80 * RAMP, 95_000))


@pytest.mark.parametrize(
    ("fit", "reason"),
    [
        (lambda: fit_gyro_bias(np.zeros((99, 3))), "constant"),
        (lambda: fit_gyro_bias(np.eye(3)), "too few"),
        (lambda: fit_level(np.outer(RAMP, (0, 0, -1))), "not gravity"),
        (lambda: fit_barometer_zero(950 + RAMP, 95_000), "reads 950.5 Pa"),
        (lambda: fit_barometer_zero(95_000 + RAMP, np.nan), "expected pressure is nan"),
    ],
)
def test_impossible_readings_are_refused(fit, reason):
    with pytest.raises(Unfit, match=reason):
        fit()


def test_a_quiet_gyro_that_a_firmware_has_rounded_to_zero_is_not_taken_for_stuck():
    assert fit_gyro_bias(np.zeros((99, 3)), smoothed=True).bias.tolist() == [0, 0, 0]
