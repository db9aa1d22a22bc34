"""The compass: ellipsoid, coverage, mounting and interference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation

from gcs.calibration.correction import Correction
from gcs.calibration.coverage import CELLS, CENTRES, Turn, cells_of, covered, outline, turn_hint
from gcs.calibration.files import read_samples
from gcs.calibration.interference import fit_interference
from gcs.calibration.magnetometer import fit_magnetometer, residual_of
from gcs.calibration.mounting import find_mounting
from gcs.calibration.quality import Grade, Limits, Unfit, worst
from gcs.calibration.samples import unit
from tests.calibration.synthetic import (
    EARTH,
    HARD_IRON,
    REFERENCE_RESIDUALS,
    SOFT_IRON,
    STRENGTH,
    WILD,
    cloud,
    heading_error,
    tumble,
    with_wild_points,
)

seeds = st.integers(0, 2**32 - 1)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def miss(fit, centre=HARD_IRON):
    return np.linalg.norm(fit.correction.offset - centre) / fit.radius


def complaints(fit, grade=Grade.POOR):
    return " ".join(finding.text for finding in fit.findings if finding.grade == grade and finding.advice)


def turned(*degrees):
    return Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()


def test_an_error_that_is_no_number_is_poor():
    grades = [Limits(1, 2).judge(error, "", "").grade for error in (1, 2, 3, np.nan)]
    assert grades == [Grade.GOOD, Grade.FAIR, Grade.POOR, Grade.POOR]


def test_hard_and_soft_iron_are_recovered(rng):
    raw = cloud(rng)
    fit = fit_magnetometer(raw, expected_field=STRENGTH)
    assert miss(fit) < 0.002
    assert fit.correction.matrix @ SOFT_IRON == pytest.approx(np.eye(3), abs=0.003)
    assert fit.residual < 0.007 < 0.02 < fit.min_max.residual < residual_of(raw, Correction.none())
    assert (worst(fit.findings), fit.coverage) == (Grade.GOOD, 1)
    assert np.array_equal(fit_magnetometer(raw, expected_field=STRENGTH).correction.matrix, fit.correction.matrix)


@settings(max_examples=60)
@given(seeds, st.sampled_from(list(WILD)), st.integers(-9, 6), st.floats(0, 0.02))
def test_wild_points_do_not_move_the_centre_of_any_ellipsoid_in_any_unit(seed, kind, exponent, noise):
    rng, radius = np.random.default_rng(seed), 10.0**exponent
    shape = np.diag(rng.uniform(0.7, 1.4, 3)) @ Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    centre = radius * rng.uniform(-8, 8, 3)
    raw = centre + radius * (unit(rng.normal(size=(800, 3))) @ shape + rng.normal(0, noise, (800, 3)))
    assert miss(fit_magnetometer(with_wild_points(rng, raw, centre, radius, kind)), centre) < 0.01


@pytest.mark.parametrize(("name", "reference"), REFERENCE_RESIDUALS.items())
def test_real_recordings_fit_as_well_as_the_reference_with_or_without_wild_points(data, rng, name, reference):
    raw = read_samples(data / "calibration" / name, "mag").values
    fit = fit_magnetometer(raw)
    assert fit.residual <= 1.05 * reference
    for kind in WILD:
        spoilt = with_wild_points(rng, raw, fit.correction.offset, fit.radius, kind)
        assert miss(fit_magnetometer(spoilt), fit.correction.offset) < 0.01, kind


@pytest.mark.parametrize("resting", [500, 4000, 20_000])
def test_a_long_rest_does_not_dominate(rng, resting):
    rest = cloud(rng, directions=np.tile(EARTH, (resting, 1))) + 0.5  # beside a table leg
    assert miss(fit_magnetometer(np.vstack((rest, cloud(rng, 500))))) < 0.005


@settings(max_examples=20)
@given(seeds)
def test_a_very_long_ellipsoid_is_fitted_among_wild_points(seed):
    rng = np.random.default_rng(seed)
    raw = (cloud(rng) - HARD_IRON) * (0.55, 1, 1.7) + HARD_IRON
    assert miss(fit_magnetometer(with_wild_points(rng, raw, HARD_IRON, STRENGTH, "box"))) < 0.005


def test_outliers_are_marked_by_row(rng):
    raw = cloud(rng)
    raw[3], raw[10], raw[20, 1] = np.nan, 0, np.inf
    assert np.flatnonzero(fit_magnetometer(raw).outliers).tolist() == [3, 10, 20]


def ring(rng):
    angles = rng.uniform(0, 7, 1000)
    return cloud(rng, directions=np.column_stack((np.cos(angles), np.sin(angles), np.full(1000, 1.7))))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda rng: [], "too few samples: 0"),
        (lambda rng: cloud(rng, 12), "too few samples: 12"),
        (lambda rng: np.full((99, 3), np.nan), "finite"),
        (lambda rng: np.ones((99, 3)), "constant"),
        (lambda rng: rng.integers(0, 2, (999, 3)), "nearly constant"),
        (lambda rng: rng.normal(40, 0.3, (999, 3)), "hardly turned"),
        (lambda rng: cloud(rng) * (1, 1, 0), "flat: z is constant"),
        (ring, "flat"),
        (lambda rng: with_wild_points(rng, ring(rng), HARD_IRON, STRENGTH, "box"), "flat"),
        (lambda rng: cloud(rng, directions=rng.normal((0, 0, 1), 0.15, (999, 3))), "too few directions|flat"),
        (lambda rng: cloud(rng).clip(None, (99, -25, 99)), "saturated: .* most on y"),
        (lambda rng: np.ones((99, 4)), "rows of x, y and z"),
    ],
)
def test_samples_that_hold_no_calibration_are_refused_with_the_reason(rng, make, reason):
    with pytest.raises(Unfit, match=reason):
        fit_magnetometer(make(rng))


@pytest.mark.filterwarnings("error")
@given(arrays(float, (60, 3), elements=st.floats(), fill=st.nothing()))
def test_arbitrary_numbers_are_never_a_good_calibration(raw):
    try:
        fit = fit_magnetometer(raw)
    except Unfit:
        return
    assert worst(fit.findings) == Grade.POOR


def test_each_fault_has_its_finding(rng):
    half = cloud(rng, directions=np.abs(rng.normal(size=(999, 3))) * rng.choice((-1, 1), (999, 3)) ** (1, 1, 0))
    assert "directions are covered" in complaints(fit_magnetometer(half))
    assert "strength varies" in complaints(fit_magnetometer(cloud(rng, noise=0.07)))
    assert "World Magnetic Model" in complaints(fit_magnetometer(cloud(rng), expected_field=2 * STRENGTH))
    assert "times as strong" in complaints(fit_magnetometer(cloud(rng) * (1, 1, 2.4)))
    spoilt = with_wild_points(rng, cloud(rng), HARD_IRON, STRENGTH, "spikes")
    assert "wild" in complaints(fit_magnetometer(spoilt), Grade.FAIR)


def test_the_cells_have_equal_areas_and_lie_inside_their_outlines(rng):
    assert np.bincount(cells_of(rng.normal(size=(240_000, 3)))) == pytest.approx(np.full(CELLS, 5000), rel=0.06)
    for cell, centre in enumerate(CENTRES):
        assert set(cells_of(0.99 * outline(cell) + 0.01 * centre)) == {cell}
    assert not covered([[0, 0, 0], [np.nan, 1, 1]]).any()


@settings(max_examples=8)
@given(seeds)
def test_following_the_hints_covers_the_sphere(seed):
    field = unit(np.random.default_rng(seed).normal(size=3))
    cells = covered(field)
    for _ in range(400):
        if (turn := turn_hint(cells, field)) is None:
            break
        field = Rotation.from_rotvec(np.eye(3)[turn.axis] * turn.sign * 0.2).inv().apply(field)
        cells |= covered(field)
    assert cells.all()


def test_hints_speak_of_a_forward_right_down_body():
    words = [Turn(axis, 1).words for axis in range(3)]
    assert words == ["Roll it to the right", "Raise the nose", "Turn the nose to the right"]


@pytest.mark.parametrize(
    ("mounting", "name"),
    [
        (turned(0, 0, 0), "as the body"),
        (turned(1, -2, 1.5), "as the body"),
        (turned(0, 0, 90), "yaw 90°"),
        (turned(0, 0, 180), "yaw 180°"),
        (turned(181, 0, 45), "roll 180°, yaw 45°"),
        (turned(0, 90, 0), "pitch 90°"),
        (np.diag([1.0, 1, -1]), "z mirrored"),
        (np.diag([-1.0, 1, 1]), "x mirrored"),
    ],
)
def test_the_heading_is_right_however_the_compass_is_mounted(rng, mounting, name):
    run = tumble(rng, mounting=mounting, delay=0.015)
    run.raw[rng.integers(len(run.raw), size=60)] = 0
    arrived = rng.random(len(run.raw)) > 0.2
    times, raw, rates, forces = (column[arrived] for column in run[:4])
    fit = fit_magnetometer(raw, expected_field=EARTH, rates=rates, times=times, forces=forces)
    assert (fit.mounting.name, fit.mounting.delay) == (name, pytest.approx(0.015, abs=0.003))
    assert ("mounted differently" in complaints(fit, Grade.FAIR)) == (name != "as the body")
    assert heading_error(fit.correction, mounting) < np.radians(0.5)


def test_a_square_compass_is_not_turned_by_chance(rng):
    runs = [tumble(rng, 40) for _ in range(10)]
    found = [fit_magnetometer(run.raw, rates=run.rates, times=run.times).mounting for run in runs]
    assert sum(np.array_equal(mounting.rotation, np.eye(3)) for mounting in found) >= 9


def test_turns_about_one_axis_leave_the_mounting_open():
    times = np.arange(0, 30, 0.02)
    field = Rotation.from_rotvec(np.outer(times, (0, 0, -1))).apply(EARTH)
    mounting = find_mounting(field, np.tile((0.02, 0.01, 1), (len(times), 1)), times)
    assert (mounting.conclusive, worst(mounting.findings)) == (False, Grade.FAIR)


@pytest.mark.parametrize("spoil", [np.degrees, lambda rates: rates[::-1], lambda rates: rates * (1, 1, -1)])
def test_a_gyro_that_disagrees_with_the_compass_is_poor(rng, spoil):
    run = tumble(rng)
    assert "does not turn with" in complaints(fit_magnetometer(run.raw, rates=spoil(run.rates), times=run.times))


def run_up(rng, per_amp, top=20.0, turn=0.0):
    amps = top * np.sin(np.linspace(0, np.pi, 500)) ** 2
    earth = Rotation.from_rotvec(np.outer(np.linspace(0, turn, 500), (0, 1, 0))).apply(EARTH)
    return earth + np.outer(amps, per_amp) + rng.normal(0, 0.24, (500, 3)), amps + rng.normal(0, 0.1, 500)


def test_interference_is_found_through_spikes(rng):
    field, amps = run_up(rng, (0.2, -0.4, 0.1))
    field[::40] = 1e4
    fit = fit_interference(field, amps)
    assert fit.per_amp == pytest.approx((0.2, -0.4, 0.1), abs=0.006)
    assert fit.share == pytest.approx(0.19, abs=0.01)
    assert (fit.after < 0.01, fit.before > 0.1, worst(fit.findings)) == (True, True, Grade.GOOD)


def test_each_fault_of_a_run_up_is_named(rng):
    assert "wandered" in complaints(fit_interference(*run_up(rng, (0.2, 0, 0), turn=0.2)))
    assert "ranged over" in complaints(fit_interference(*run_up(rng, (0.2, 0, 0), top=1.2)))
    assert "the motors add" in complaints(fit_interference(*run_up(rng, (2, 0, 0))))
    with pytest.raises(Unfit, match="current is nearly constant"):
        fit_interference(*run_up(rng, (0.2, 0, 0), top=0))
