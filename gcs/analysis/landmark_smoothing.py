"""Refines a whole track and its map by robust least squares, and learns the sensors' errors on the way."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gcs.analysis.landmark_survey import Flags, Indices, Survey, motions
from gcs.kernels import Array

# How far each motion (rows) may depend on each column of a step: scales, mountings, lever arms and biases.
_CALIBRATION_ERRORS = np.array(
    [
        [0.3, 0.05, 1e-3, 0.3, 0.03],
        [0.05, 0.3, 1e-3, 0.3, 0.03],
        [0.02, 0.02, 0.3, 1e-3, 0.03],
        [0.05, 1e-3, 1e-3, 0.3, 0.03],
    ]
)
_DEPTH_ERROR = 0.3
_PRIOR_ERRORS = np.r_[_CALIBRATION_ERRORS.ravel(), _DEPTH_ERROR]
_LEAST_SIGHTING_ERRORS = np.array((1e-3, 2e-4, 2e-4))
_LEAST_WALKS = np.array((1e-3, 1e-3, 1e-3, 3e-4))
_ROUNDS, _GENTLE_ROUNDS = 12, 5
_SETTLED = 0.05  # of a sighting's errors
_HUBER, _OUTLIER, _WILD = 2.0, 4.0, 10.0  # σ
_USUAL_TRUST = 0.25  # that of a sighting 7 σ off
_FEW_LANDMARKS = 60  # up to here, eliminating the poses in order of time is quickest
_DAMPING = 1e-4


@dataclass
class Sensors:
    sighting_errors: Array
    """Of range at the usual distance, azimuth and elevation."""
    walks: Array
    """Of the four motions, over a second of usual movement."""
    calibration: Array = field(default_factory=lambda: np.zeros(_CALIBRATION_ERRORS.shape))
    depth: Array = field(default_factory=lambda: np.zeros(1))
    """Near 1 for a camera that gives the depth along its axis as the range, and 0 for a true range."""

    def corrected(self, survey: Survey) -> Survey:
        return replace(survey, values=survey.values * (1 + np.outer(_off_axis(survey) * self.depth, (1, 0, 0))))

    def moves(self, survey: Survey) -> Array:
        return survey.steps[:, :4] + survey.steps @ self.calibration.T

    def errors_of_sightings(self, survey: Survey) -> Array:
        distance = survey.values[:, 0]
        errors = np.tile(self.sighting_errors, (len(distance), 1))
        errors[:, 0] *= np.sqrt(0.5 + 0.5 * (distance / np.median(distance)).clip(max=3) ** 2)
        errors[~survey.has_elevation, 2] = np.inf
        return errors

    def errors_of_moves(self, survey: Survey) -> Array:
        """Half of the variance comes with time, and half with movement."""
        steps, duration = survey.steps, survey.steps[:, 4:]
        travel = np.linalg.norm(steps[:, :3], axis=1)
        effort = np.c_[travel, travel, travel, np.abs(steps[:, 3])] + 1e-9 * duration
        seconds = (duration + effort * duration.sum() / effort.sum(axis=0).clip(1e-30)) / 2
        return np.asarray(np.sqrt(self.walks**2 * seconds + survey.blind**2))


class Smoother:
    """Changes `poses`, `points` and `sensors` in place."""

    def __init__(self, survey: Survey, poses: Array, points: Array, sensors: Sensors) -> None:
        self.survey, self.poses, self.points, self.sensors = survey, poses, points, sensors
        self._width = poses.size + points.size + _PRIOR_ERRORS.size

    def run(self, rng: np.random.Generator, is_seconded: Flags) -> None:
        """A sighting that is seconded by another keeps a say however far off it is, since it may close a loop."""
        for is_gentle, rounds in ((True, _GENTLE_ROUNDS), (False, _ROUNDS)):
            for _ in range(rounds):
                points, errors = self.points.copy(), self.sensors.sighting_errors.copy()
                self._improve(rng, is_seconded, is_gentle)
                shift = np.median(np.linalg.norm(self.points - points, axis=1))
                if shift < _SETTLED * errors[0] and np.allclose(self.sensors.sighting_errors, errors, _SETTLED):
                    break

    def _improve(self, rng: np.random.Generator, is_seconded: Flags, is_gentle: bool) -> None:
        """A gentle round forgives no jump in the track, and does not learn the errors."""
        (seen, by_seen), (moved, by_moved) = self._sightings(), self._moves()
        misfit = np.linalg.norm(seen, axis=1)
        trust = (1 + (misfit / _OUTLIER) ** 2) ** (-0.5 if is_gentle else -1.0)
        trust *= (misfit <= _WILD) | is_seconded  # the others would only fill in the sparse factor
        grip = np.ones_like(moved) if is_gentle else np.sqrt(_HUBER / np.abs(moved).clip(_HUBER))
        weights = np.r_[np.repeat(trust, 3), grip.ravel()]
        slope = sparse.diags(weights) @ sparse.vstack((by_seen, by_moved), format="csr")
        slope.eliminate_zeros()

        prior, pull = np.full(self._width, _DAMPING), np.zeros(self._width)
        prior[:4], prior[-_PRIOR_ERRORS.size :] = 1e10, _PRIOR_ERRORS**-2
        pull[-_PRIOR_ERRORS.size :] = -np.r_[self.sensors.calibration.ravel(), self.sensors.depth] / _PRIOR_ERRORS**2
        order = "NATURAL" if len(self.points) <= _FEW_LANDMARKS else "MMD_AT_PLUS_A"
        solver = _Solver((slope.T @ slope + sparse.diags(prior)).tocsc(), order)
        residual = weights * np.r_[seen.ravel(), moved.ravel()]
        step = solver.solve(slope.T @ residual + pull)
        parts = self.poses, self.points, self.sensors.calibration, self.sensors.depth
        for part, change in zip(parts, np.split(step, np.cumsum([each.size for each in parts[:-1]])), strict=True):
            part += change.reshape(part.shape)

        if not is_gentle:
            # A fit absorbs some of the noise. What it leaves of made-up noise shows how much.
            probe = rng.normal(size=(len(weights), 4))
            left = probe - slope @ solver.solve(slope.T @ probe)
            self._learn(np.mean(left**2, axis=1), residual - slope @ step, trust)

    def _learn(self, freedom: Array, residual: Array, trust: Array) -> None:
        split, sensors = 3 * len(trust), self.sensors
        # Not a median: a sensor at rest repeats itself, and that would pass for precision.
        is_usual = (trust >= min(_USUAL_TRUST, np.median(trust))) & (trust > 0)
        counted = is_usual[:, None] & np.isfinite(sensors.errors_of_sightings(self.survey))
        seen, free = residual[:split].reshape(-1, 3) / trust.clip(1e-12)[:, None], freedom[:split].reshape(-1, 3)
        sensors.sighting_errors *= _excess(seen * counted, free * counted)
        sensors.walks *= _excess(residual[split:].reshape(-1, 4), freedom[split:].reshape(-1, 4))
        np.maximum(sensors.sighting_errors, _LEAST_SIGHTING_ERRORS, out=sensors.sighting_errors)
        np.maximum(sensors.walks, _LEAST_WALKS, out=sensors.walks)

    def _sightings(self) -> tuple[Array, Any]:
        """Seen less expected, and the slope of what is expected, in standard deviations."""
        survey = self.survey
        x, y, z = (self.points[survey.landmark] - self.poses[survey.pose, :3]).T
        level = np.hypot(x, y).clip(1e-3)
        distance, zero = np.hypot(level, z), np.zeros_like(x)
        expected = np.c_[distance, np.arctan2(y, x) - self.poses[survey.pose, 3], np.arctan2(-z, level)]
        residual = self.sensors.corrected(survey).values - expected
        residual[:, 1] = (residual[:, 1] + np.pi) % (2 * np.pi) - np.pi
        by_point = np.array(
            (
                np.array((x, y, z)) / distance,
                np.array((-y, x, zero)) / level**2,
                np.array((x * z / level, y * z / level, -level)) / distance**2,
            )
        ).transpose(2, 0, 1)
        by_yaw = np.broadcast_to(((0.0,), (-1.0,), (0.0,)), (len(x), 3, 1))
        columns = np.c_[_spans(4 * survey.pose, 4), _spans(self.poses.size + 3 * survey.landmark, 3)]
        columns = np.c_[columns, np.full(len(x), self._width - 1)]
        by_depth = np.c_[-distance * _off_axis(survey), zero, zero][..., None]
        slope = np.concatenate((-by_point, by_yaw, by_point, by_depth), axis=2)
        return self._weighed(residual, slope, columns[:, None], self.sensors.errors_of_sightings(survey))

    def _moves(self) -> tuple[Array, Any]:
        survey, moves = self.survey, motions(self.poses)
        heading = self.poses[:-1, 3] + moves[:, 3] / 2
        by_end, by_start = np.zeros((2, len(moves), 4, 4))
        by_end[:, 0, 0] = by_end[:, 1, 1] = np.cos(heading)
        by_end[:, 0, 1], by_end[:, 1, 0] = np.sin(heading), -np.sin(heading)
        by_end[:, 2, 2] = by_end[:, 3, 3] = 1.0
        by_start -= by_end
        by_start[:, :2, 3] = by_end[:, :2, 3] = np.c_[moves[:, 1], -moves[:, 0]] / 2
        slope = np.concatenate((by_start, by_end, -np.repeat(survey.steps[:, None], 4, axis=1)), axis=2)
        columns = np.empty(slope.shape, np.int64)
        columns[..., :8] = _spans(4 * np.arange(len(moves)), 8)[:, None]
        columns[..., 8:] = np.arange(self._width - _PRIOR_ERRORS.size, self._width - 1).reshape(4, -1)
        return self._weighed(self.sensors.moves(survey) - moves, slope, columns, self.sensors.errors_of_moves(survey))

    def _weighed(self, residual: Array, slope: Array, columns: Indices, errors: Array) -> tuple[Array, Any]:
        starts = np.arange(residual.size + 1) * slope.shape[2]
        entries = (slope / errors[..., None]).ravel(), np.broadcast_to(columns, slope.shape).flatten(), starts
        matrix = sparse.csr_matrix(entries, (residual.size, self._width))
        matrix.eliminate_zeros()
        return residual / errors, matrix


class _Solver:
    """Of the normal equations. The calibration's columns are dense, so they are kept out of the sparse factor."""

    def __init__(self, normal: Any, order: str) -> None:
        self._split = split = normal.shape[0] - _PRIOR_ERRORS.size
        self._factor = splu(normal[:split, :split], order, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        self._border, corner = np.split(normal[:, split:].toarray(), [split])
        self._spread = self._factor.solve(self._border)
        self._complement = corner - self._border.T @ self._spread

    def solve(self, right: Array) -> Array:
        head = self._factor.solve(right[: self._split])
        tail = np.linalg.solve(self._complement, right[self._split :] - self._border.T @ head)
        return np.concatenate((head - self._spread @ tail, tail))


def _off_axis(survey: Survey) -> Array:
    return np.asarray(1 - np.cos(survey.values[:, 1]))


def _spans(starts: Indices, length: int) -> Indices:
    return starts[:, None] + np.arange(length)


def _excess(residuals: Array, freedoms: Array) -> Array:
    """By what factor each column's errors exceed those assumed. Near 1 where there is little to tell by."""
    return np.asarray(np.sqrt(((residuals**2).sum(axis=0) + 1) / (freedoms.sum(axis=0) + 1)).clip(0.5, 2.0))
