"""The compass's refit beside SciPy's robust least squares, its accuracy in simulation, and on GCS_TEST_DATA."""

import os
import statistics
import sys
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from gcs.calibration.files import read_samples
from gcs.calibration.magnetometer import fit_magnetometer
from gcs.calibration.samples import Array, lengths
from tests.calibration import synthetic

ROUNDS = 20


def scipy_centre(raw: Array) -> Array:
    """The same nine parameters and radial error, under Cauchy's loss."""
    middle = np.median(raw, axis=0)
    size = np.median(lengths(raw - middle))
    points = (raw - middle) / size

    def errors(parameters: Array) -> Array:
        shape = parameters[[[3, 6, 7], [6, 4, 8], [7, 8, 5]]]
        return (lengths((points - parameters[:3]) @ shape) - 1) / np.cbrt(np.linalg.det(shape))

    return middle + size * least_squares(errors, [0, 0, 0, 1, 1, 1, 0, 0, 0], loss="cauchy", f_scale=0.02).x[:3]


def milliseconds(*jobs: Callable[[], object]) -> list[float]:
    """Medians. The jobs take turns, so that they share the machine's moods."""
    rounds = [[timeit.timeit(job, number=1) for job in jobs] for _ in range(ROUNDS)]
    return [1000 * statistics.median(seconds) for seconds in zip(*rounds, strict=True)]


def speed(rng: np.random.Generator) -> None:
    times, raw, rates, _ = synthetic.tumble(rng, seconds=100)
    raw[::20] = synthetic.HARD_IRON + synthetic.STRENGTH * synthetic.WILD["box"](rng, len(raw) // 20)
    ours, mounted, theirs = milliseconds(
        lambda: fit_magnetometer(raw),
        lambda: fit_magnetometer(raw, rates=rates, times=times),
        lambda: scipy_centre(raw),
    )
    print(f"{len(raw):,} points, 5% wild: Perch {ours:.1f} ms, SciPy {theirs:.1f} ms, a ratio of {ours / theirs:.2f}")
    print(f"With the check of the mounting: {mounted:.1f} ms")


def simulated(rng: np.random.Generator) -> None:
    offsets, headings = [], []
    for _ in range(5 * ROUNDS):
        angles = rng.normal(0, 1, 3) + np.array((0, 0, 45 * rng.integers(8)))
        mounting = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
        run = synthetic.tumble(rng, mounting=mounting, delay=0.01)
        correction = fit_magnetometer(run.raw, rates=run.rates, times=run.times).correction
        offsets.append(lengths(correction.offset - synthetic.HARD_IRON) / synthetic.STRENGTH)
        headings.append(np.degrees(synthetic.heading_error(correction, mounting)))
    print(f"Worst of {len(offsets)} tumbles: offset {max(offsets):.2%} of the field, heading {max(headings):.2f}°")


def recorded(folder: Path, rng: np.random.Generator) -> None:
    print(f"{'file':22} residual reference  ratio min/max cells  worst shift by 5% wild points")
    for name, reference in synthetic.REFERENCE_RESIDUALS.items():
        raw = read_samples(folder / name, "mag").values
        fit = fit_magnetometer(raw)
        centre, kinds = fit.correction.offset, list(synthetic.WILD) * ROUNDS
        spoilt = (synthetic.with_wild_points(rng, raw, centre, fit.radius, kind) for kind in kinds)
        shift = max(lengths(fit_magnetometer(points).correction.offset - centre) for points in spoilt) / fit.radius
        print(
            f"{name:22} {fit.residual:8.2%} {reference:9.2%} {fit.residual / reference:6.3f}"
            f" {fit.min_max.residual:7.2%} {fit.covered.sum():5}  {shift:.2%} of the radius"
        )


if __name__ == "__main__":
    generator = np.random.default_rng(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    speed(generator)
    simulated(generator)
    if data := os.environ.get("GCS_TEST_DATA"):
        recorded(Path(data, "calibration"), generator)
    else:
        print("GCS_TEST_DATA does not name the folder of public test data")
