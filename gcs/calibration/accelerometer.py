"""Offset, scale and cross-axis terms of an accelerometer, from rests in six or more poses.

Offsets and scales come from the length of gravity alone, which a crooked placement does not change. In the six poses
that length says nothing of the cross-axis terms, and the directions confound them with the placement. So they are
always estimated, but applied only if further rests or a square jig pin them down.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gcs.calibration.correction import Correction
from gcs.calibration.poses import Pose, Rest, pose_towards
from gcs.calibration.quality import Finding, Grade, Limits, Unfit
from gcs.calibration.samples import Array, lengths, readable, rms, unit
from gcs.geometry.earth import GRAVITY

_ROWS, _COLUMNS = [0, 0, 1], [1, 2, 2]
_LEAST_ERROR = 2e-4  # of gravity: drift and non-linearity, which no averaging removes
_MOST_DILUTION = 10.0  # how much the rests' geometry may magnify their errors
_CROSS_AXIS_KNOWN = 0.0025  # the largest standard deviation at which a term may be applied
_SIGNIFICANT = 3.0
_FEW_COMPARISONS = 2.2  # six can agree by luck; this is the 97.5 % bound on a deviation estimated from them
_NO_SPHERE = 0.1
# Shares of gravity, but for the angle.
_RESIDUAL = Limits(0.005, 0.015)
_OFFSET = Limits(0.15, 0.36)
_SCALE = Limits(0.06, 0.15)
_CROSS_AXIS = Limits(0.03, 0.08)
_CROOKED = Limits(math.radians(12), math.radians(25))


@dataclass(frozen=True, eq=False)
class CrossAxis:
    terms: Array
    """xy, xz and yz: the symmetric share of one axis's force that another reads."""
    uncertainty: Array
    """A standard deviation for each."""

    @property
    def applied(self) -> Array:
        """The terms that the rests bear out, and zero for the others."""
        known = (self.uncertainty < _CROSS_AXIS_KNOWN) & (np.abs(self.terms) > _SIGNIFICANT * self.uncertainty)
        return np.where(known, self.terms, 0.0)


@dataclass(frozen=True, eq=False)
class AccelerometerFit:
    correction: Correction
    """To the unit of `gravity`."""
    scale: Array
    """What each axis reads for one m/s²."""
    cross_axis: CrossAxis
    before: float
    """The RMS error of gravity's length over the rests, as a fraction."""
    residual: float
    """The same after correction. It includes the noise of each rest's mean, since six rests fit exactly."""
    poses: frozenset[Pose]
    directions: Array
    """Of each rest, corrected."""
    findings: tuple[Finding, ...]

    @property
    def offset(self) -> Array:
        return self.correction.offset

    @property
    def coverage(self) -> float:
        """The share of the six poses that were taken."""
        return len(self.poses) / len(Pose)


def fit_accelerometer(
    rests: Mapping[Pose, Rest] | Iterable[Rest], gravity: float = GRAVITY, *, any_unit: bool = False
) -> AccelerometerFit:
    """With `any_unit` the readings need not be in the unit of `gravity`, and the scales are judged by each other."""
    taken = list(rests.values() if isinstance(rests, Mapping) else rests)
    if len(taken) < len(Pose):
        raise Unfit(f"too few rests: {len(taken)} in different poses; hold the sensor still on each of its six sides")
    raw = np.array([rest.force for rest in taken], float)
    if not readable(raw).all():
        raise Unfit("a rest does not hold finite numbers")
    middle, size = _sphere(raw)
    points, noise = (raw - middle) / size, np.array([rest.error for rest in taken]) / size

    offset, gains, _ = _fit_lengths(points, np.zeros(3))
    cross_axis = min(
        _cross_axis_by_direction(unit((points - offset) * gains)),
        _cross_axis_by_length(points, noise),
        key=lambda estimate: float(estimate.uncertainty.max()),
    )
    offset, gains, _ = _fit_lengths(points, cross_axis.applied)
    correction = Correction(middle + size * offset, _uncoupling(cross_axis.applied) * gains * gravity / size)
    corrected, scale = correction.apply(raw) / gravity, size / (gains * gravity)
    residual = math.hypot(rms(lengths(corrected) - 1), rms(noise))
    if not residual < _NO_SPHERE:
        raise Unfit("the rests do not feel the same gravity: hold the sensor still on each of its six sides")

    nominal = float(np.median(scale)) if any_unit else 1.0
    directions = unit(corrected)
    poses = frozenset(pose for direction in directions if (pose := pose_towards(direction)))
    # Counts may be unsigned, with zero in the middle of their range; then the offset says nothing.
    bias = None if any_unit and (raw > 0).all() else float(np.abs(correction.offset / scale).max()) / gravity
    findings = (
        *_judge_rests(taken, directions, poses, residual),
        *_judge_sensor(bias, float(np.abs(scale / nominal - 1).max()), cross_axis),
    )
    before = rms(lengths(raw) / (nominal * gravity) - 1)
    return AccelerometerFit(correction, scale, cross_axis, before, residual, poses, directions, findings)


def _sphere(points: Array) -> tuple[Array, float]:
    arms = points - points.mean(axis=0)
    spreads = np.linalg.svd(arms, compute_uv=False)
    if spreads[2] <= 0.1 * spreads[0]:
        raise Unfit("the rests are flat: they lie in one plane; hold the sensor still on each of its six sides")
    squares = lengths(arms) ** 2
    centre = np.linalg.lstsq(2 * arms, squares - squares.mean(), rcond=None)[0]
    return points.mean(axis=0) + centre, rms(lengths(arms - centre))


def _uncoupling(terms: Array) -> Array:
    coupling = np.eye(3)
    coupling[_ROWS, _COLUMNS] = coupling[_COLUMNS, _ROWS] = terms
    return np.asarray(np.linalg.inv(coupling), float)


def _jacobian(forces: Array) -> Array:
    """Of the lengths of nearly unit forces, by small changes of the offsets, gains and cross-axis terms."""
    up = unit(forces)
    return np.hstack((-up, up * forces, -2 * up[:, _ROWS] * forces[:, _COLUMNS]))


def _dilution(jacobian: Array) -> Array:
    """Each parameter's standard deviation for a unit error in each rest."""
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    return lengths(axes.T / np.maximum(singular, 1e-9))


def _fit_lengths(points: Array, terms: Array, free_terms: bool = False) -> tuple[Array, Array, Array]:
    """The offset, gains and cross-axis terms that give every point the length one."""
    offset, gains, unknowns = np.zeros(3), np.ones(3), 9 if free_terms else 6
    if _dilution(_jacobian(points)[:, :6]).max() > _MOST_DILUTION:
        missing = [pose.words for pose in Pose if pose not in map(pose_towards, points)]
        raise Unfit(f"the rests leave an axis open; also hold the sensor {' and '.join(missing) or 'squarely'}")
    for _ in range(20):
        forces = ((points - offset) * gains) @ _uncoupling(terms)
        step = np.zeros(9)
        step[:unknowns] = np.linalg.lstsq(_jacobian(forces)[:, :unknowns], 1 - lengths(forces), rcond=None)[0]
        step = step.clip(-0.2, 0.2)
        offset, gains, terms = offset + step[:3] / gains, gains * (1 + step[3:6]), (terms + step[6:]).clip(-0.3, 0.3)
    return offset, gains, terms


def _cross_axis_by_length(points: Array, noise: Array) -> CrossAxis:
    """From rests between the poses."""
    spare = len(points) - 9
    if spare < 0 or _dilution(_jacobian(points)).max() > _MOST_DILUTION:
        return _unknown()
    offset, gains, terms = _fit_lengths(points, np.zeros(3), free_terms=True)
    forces = ((points - offset) * gains) @ _uncoupling(terms)
    scatter = float(np.linalg.norm(lengths(forces) - 1)) / math.sqrt(max(spare, 1))
    return CrossAxis(terms, max(scatter, rms(noise), _LEAST_ERROR) * _dilution(_jacobian(forces))[6:])


def _cross_axis_by_direction(directions: Array) -> CrossAxis:
    """Takes the poses for square. How far opposite poses are from opposite tells how true that is."""
    ups = np.vstack((np.eye(3), -np.eye(3)))
    nearest = directions[np.argmax(ups @ directions.T, axis=1)]
    if not all(map(pose_towards, nearest)) or len(np.unique(nearest, axis=0)) < len(ups):
        return _unknown()
    axes, disagreement = (nearest[:3] - nearest[3:]) / 2, (nearest[:3] + nearest[3:]) / 2
    # The skew part of `axes` is the board's turn in the jig, which is no error of the sensor.
    terms = (axes + axes.T)[_ROWS, _COLUMNS] / 2
    uncertainty = _FEW_COMPARISONS * rms(disagreement[~np.eye(3, dtype=bool)]) / math.sqrt(2)
    return CrossAxis(terms, np.full(3, max(uncertainty, _LEAST_ERROR)))


def _unknown() -> CrossAxis:
    return CrossAxis(np.zeros(3), np.full(3, math.inf))


def _judge_rests(rests: list[Rest], directions: Array, poses: frozenset[Pose], residual: float) -> Iterator[Finding]:
    if missing := [pose.words for pose in Pose if pose not in poses]:
        grade = Grade.FAIR if len(rests) >= 12 else Grade.POOR
        yield Finding(grade, f"There is no rest {' or '.join(missing)}.", "Hold the vehicle still on all six sides.")
    else:
        angle = math.acos(min(1.0, *((directions @ pose.up).max() for pose in Pose)))
        text = f"All six poses were taken, the most crooked {math.degrees(angle):.0f}° off square."
        yield _CROOKED.judge(angle, text, "Prop the vehicle against a box or a wall, and take that pose again.")
    yield _RESIDUAL.judge(
        residual,
        f"Gravity reads the same in every rest to {residual:.2%}.",
        "Put the vehicle down on something firm instead of holding it, and calibrate again.",
    )


def _judge_sensor(offset: float | None, scale_error: float, cross_axis: CrossAxis) -> Iterator[Finding]:
    advice = "Calibrate again. If it stays so, the sensor is damaged or its range is set wrongly."
    if offset is not None:
        yield _OFFSET.judge(offset, f"The largest offset is {offset:.1%} of gravity.", advice)
    yield _SCALE.judge(scale_error, f"The largest scale error is {scale_error:.1%}.", advice)
    largest, doubt = float(np.abs(cross_axis.terms).max()), float(cross_axis.uncertainty.max())
    if cross_axis.applied.any():
        yield _CROSS_AXIS.judge(largest, f"Cross-axis terms of up to {largest:.2%} are corrected.", advice)
    elif math.isfinite(doubt):
        text = f"Cross-axis terms of up to {largest:.1%} ± {doubt:.1%} cannot be told from chance, and are not applied."
        yield Finding(Grade.GOOD, text)
