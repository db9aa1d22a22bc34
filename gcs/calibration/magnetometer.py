"""Hard and soft iron of a compass that was turned every way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gcs.calibration.correction import Correction
from gcs.calibration.coverage import CELLS, covered
from gcs.calibration.ellipsoid import Ellipsoid, fit_ellipsoid
from gcs.calibration.mounting import Mounting, find_mounting
from gcs.calibration.quality import Finding, Limits, Unfit
from gcs.calibration.samples import Array, Mask, distinct, lengths, readable, refuse_saturated, rms, usable, vectors

LEAST_SAMPLES = 30

_EMPTY_CELLS = Limits(8, 18)
_RESIDUAL = Limits(0.025, 0.05)
_WILD_SHARE = Limits(0.02, 0.15)
_UNCERTAINTY = Limits(0.01, 0.03)
_AXIS_RATIO = Limits(1.3, 2.0)
_STRENGTH_RATIO = Limits(1.25, 1.6)

_AWAY_FROM_IRON = "Go outdoors, away from cars, steel and concrete; take off your watch and phone; calibrate again."


class MinMax(NamedTuple):
    """Hayajneh's calibration: offset and scale from the ends of each axis's range."""

    correction: Correction
    residual: float


@dataclass(frozen=True, eq=False)
class MagnetometerFit:
    correction: Correction
    """Into the body's frame if the mounting is known, and to the expected strength if that was given."""
    radius: float
    """The field's strength as the sensor measures it."""
    semi_axes: Array
    residual: float
    """RMS error of the strength over all finite samples, as a fraction."""
    inlier_residual: float
    outliers: Mask
    """For each sample: wild, saturated or not finite."""
    covered: Mask
    """For each direction cell, in the frame of the corrected field."""
    uncertainty: float
    min_max: MinMax
    mounting: Mounting | None
    findings: tuple[Finding, ...]

    @property
    def coverage(self) -> float:
        """From 0 to 1."""
        return float(self.covered.mean())


def fit_magnetometer(
    raw: ArrayLike,
    *,
    expected_field: float | ArrayLike | None = None,
    rates: ArrayLike | None = None,
    times: ArrayLike | None = None,
    forces: ArrayLike | None = None,
) -> MagnetometerFit:
    """`expected_field` is the local strength, or the north-east-down field, in the samples' unit.

    `rates` and `times`, one for each sample, check the mounting. To find a mirrored axis that also takes `forces`, and
    `expected_field` as a vector.
    """
    samples = vectors(raw)
    finite = usable(samples, LEAST_SAMPLES)
    strength, dip = _strength_and_dip(expected_field)
    ellipsoid = fit_ellipsoid(_informative(finite))
    outliers = ~readable(samples)
    outliers[~outliers] = np.abs(ellipsoid.errors(finite)) > ellipsoid.tolerance
    inliers = samples[~outliers]

    offset, matrix, mounting = ellipsoid.correction.offset, ellipsoid.correction.matrix, None
    if rates is not None:
        if times is None:
            raise Unfit("the rates need their times")
        field = ellipsoid.correction.apply(np.where(outliers[:, None], np.nan, samples))
        mounting = find_mounting(field, rates, times, forces=forces, dip=dip)
        matrix = mounting.rotation @ matrix
    correction = Correction(offset, matrix * (strength / ellipsoid.radius if strength else 1))

    cells, inlier_residual = covered(correction.apply(inliers)), rms(ellipsoid.errors(inliers))
    findings = _judge(ellipsoid, cells, inlier_residual, 1 - len(inliers) / len(finite), strength)
    return MagnetometerFit(
        correction,
        ellipsoid.radius,
        ellipsoid.semi_axes,
        residual_of(finite, correction),
        inlier_residual,
        outliers,
        cells,
        ellipsoid.uncertainty,
        _min_max(finite),
        mounting,
        (*findings, *(mounting.findings if mounting else ())),
    )


def residual_of(raw: ArrayLike, correction: Correction) -> float:
    """The RMS departure of the corrected strength from its mean, over that mean."""
    strengths = lengths(correction.apply(usable(vectors(raw), 1)))
    return float(strengths.std() / strengths.mean()) if strengths.any() else math.inf


def _strength_and_dip(expected: float | ArrayLike | None) -> tuple[float | None, float | None]:
    if expected is None:
        return None, None
    field = np.asarray(expected, float).ravel()
    strength = float(np.linalg.norm(field))
    if not 0 < strength < math.inf:
        raise Unfit("the expected field has no strength")
    return strength, math.asin(field[2] / strength) if len(field) == 3 else None


def _informative(samples: Array) -> Array:
    points = distinct(samples)
    if len(points) < LEAST_SAMPLES:
        raise Unfit(f"the samples are nearly constant: only {len(points)} differ; turn the sensor every way")
    if not (spans := np.ptp(points, axis=0)).all():
        raise Unfit(f"the samples are flat: {'xyz'[np.argmin(spans)]} is constant")
    return points[~refuse_saturated(points)]


def _min_max(samples: Array) -> MinMax:
    low, high = samples.min(axis=0), samples.max(axis=0)
    correction = Correction((high + low) / 2, np.diag(np.mean(high - low) / (high - low)))
    return MinMax(correction, residual_of(samples, correction))


def _judge(
    ellipsoid: Ellipsoid, cells: Mask, residual: float, wild_share: float, strength: float | None
) -> Iterator[Finding]:
    keep_turning = "Keep turning the vehicle until every side has pointed at the ground."
    yield _EMPTY_CELLS.judge(CELLS - cells.sum(), f"{cells.sum()} of {CELLS} directions are covered.", keep_turning)
    yield _RESIDUAL.judge(residual, f"The corrected field's strength varies by {residual:.1%}.", _AWAY_FROM_IRON)
    yield _WILD_SHARE.judge(
        wild_share,
        f"{wild_share:.1%} of the samples were wild, and left out.",
        "Check the compass's cable, and keep magnets and tools away while you turn the vehicle.",
    )
    text = f"The offsets and scales are known to about {ellipsoid.uncertainty:.1%} of the field."
    yield _UNCERTAINTY.judge(ellipsoid.uncertainty, text, keep_turning)
    ratio = ellipsoid.semi_axes[2] / ellipsoid.semi_axes[0]
    yield _AXIS_RATIO.judge(
        ratio,
        f"The field reads {ratio:.2f} times as strong in one direction as in another.",
        "Mount the compass further from steel screws, the battery and the motors.",
    )
    if strength:
        share = ellipsoid.radius / strength
        text = f"The field is {share:.0%} of what the World Magnetic Model gives for this place."
        yield _STRENGTH_RATIO.judge(max(share, 1 / share), text, _AWAY_FROM_IRON)
