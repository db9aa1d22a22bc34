"""How a compass is turned against the body, from the way its field moves while the gyro turns.

In the body dm/dt = m × ω. In the compass's frame that is dm/dt = m × Kω, where K turns the body's frame into the
compass's. Integrated over short windows, this is linear in K and in the gyro's bias.

The reversed field −m obeys the same law, so the gyro cannot tell a mirrored axis from a half turn about it. Only the
sign of the field's dip does.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from gcs.calibration.orientations import UPRIGHT, nearest_standard
from gcs.calibration.quality import Finding, Grade, Limits, Unfit
from gcs.calibration.samples import Array, biweight, lengths, readable, rms, unit, vectors

_WINDOW = 0.5  # s
_LONGEST_GAP = 0.25  # s
_LEAST_WINDOWS, _MOST_WINDOWS = 50, 600
_BATCHES = 20  # stretches of the run, taken to have independent errors
_LEAST_RATE = 0.1  # rad/s, RMS about the second most used axis
_MOST_UNEXPLAINED = 0.35  # of the field's motion
_MOST_UNCERTAINTY = math.radians(3)
_SIGNIFICANT = 2.0  # times the uncertainty
_LEAST_DIP = math.radians(10)
_ASKEW = Limits(math.radians(10), math.radians(20))


@dataclass(frozen=True, eq=False)
class Mounting:
    """Matrices turn the compass's frame into the body's. If it is not `conclusive` they are the identity."""

    conclusive: bool
    name: str
    """Of the nearest standard orientation, such as "yaw 90°"."""
    standard: Array
    fine: Array
    """The whole rotation as measured, `standard` included."""
    uncertainty: float
    """Of `fine`: the RMS angle, in radians."""
    delay: float = 0.0
    """Seconds by which the compass lags the gyro."""
    contradictory: bool = False
    """The vehicle turned enough, but the field did not follow."""

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.standard) < 0)

    @property
    def wrong(self) -> bool:
        return self.conclusive and self.name != UPRIGHT

    @property
    def misalignment(self) -> float:
        """The angle between `fine` and `standard`."""
        return float(Rotation.from_matrix(self.fine @ self.standard.T).magnitude())

    @property
    def rotation(self) -> Array:
        """The one to apply: `fine` only where it differs from `standard` by more than chance."""
        return self.fine if self.misalignment > _SIGNIFICANT * self.uncertainty else self.standard

    @property
    def findings(self) -> tuple[Finding, ...]:
        if self.contradictory:
            advice = "Fix the compass firmly to the frame, move away from iron, and turn the vehicle smoothly."
            return (Finding(Grade.POOR, "The compass does not turn with the gyro.", advice),)
        if not self.conclusive:
            advice = "Keep turning the vehicle, about all three of its axes."
            return (Finding(Grade.FAIR, "How the compass is mounted could not be checked.", advice),)
        text = f"The compass sits {math.degrees(self.misalignment):.1f}° off square."
        askew = _ASKEW.judge(self.misalignment, text, "This calibration allows for it. See that it is not loose.")
        if not self.wrong:
            return Finding(Grade.GOOD, "The compass points the same way as the vehicle."), askew
        advice = "This calibration allows for it. If it was not meant, remount the compass and calibrate again."
        return Finding(Grade.FAIR, f"The compass is mounted differently from the vehicle: {self.name}.", advice), askew


def find_mounting(
    field: ArrayLike, rates: ArrayLike, times: ArrayLike, *, forces: ArrayLike | None = None, dip: float | None = None
) -> Mounting:
    """`field` is free of hard and soft iron, with NaN for wild samples.

    A mirrored axis is found only with `forces`, the accelerometer at the same times, and the local `dip` (down is
    positive), and not within 10° of the magnetic equator.
    """
    m, w, t = vectors(field), vectors(rates), np.asarray(times, float).ravel()
    force = np.zeros_like(m) if forces is None else vectors(forces)
    if not len(m) == len(w) == len(t) == len(force):
        raise Unfit("the field, the rates, the forces and the times differ in number")
    keep = readable(np.column_stack((m, w, t)))
    keep[keep] = np.diff(np.maximum.accumulate(t[keep]), prepend=-np.inf) > 0
    m, w, t, force = unit(m[keep]), w[keep], t[keep], force[keep]

    windows = _Windows(t)
    if len(windows.starts) < _LEAST_WINDOWS or _second_rate(windows.integral(w) / _WINDOW) < _LEAST_RATE:
        return _inconclusive()
    to_compass, uncertainty, delay, unexplained = _solve(m, w, t, windows)
    if not (unexplained < _MOST_UNEXPLAINED and uncertainty < _MOST_UNCERTAINTY):
        return _inconclusive(contradictory=unexplained >= _MOST_UNEXPLAINED)
    fine = -to_compass.T if _is_reversed(m @ to_compass, force, dip) else to_compass.T
    return Mounting(True, *nearest_standard(fine), fine, uncertainty, delay)


def _inconclusive(contradictory: bool = False) -> Mounting:
    return Mounting(False, "unknown", np.eye(3), np.eye(3), math.inf, contradictory=contradictory)


class _Windows:
    """Overlapping stretches of the samples that have no gap."""

    def __init__(self, times: Array) -> None:
        self._steps = np.diff(times)
        gaps = np.cumsum(np.diff(times, prepend=times[:1]) > _LONGEST_GAP)
        ends = np.searchsorted(times, times + _WINDOW)
        starts = np.flatnonzero(ends < len(times))
        starts = starts[gaps[starts] == gaps[ends[starts]]]
        self.starts = starts[:: len(starts) // _MOST_WINDOWS + 1]
        self.ends = ends[self.starts]

    def change(self, values: Array) -> Array:
        return np.asarray(values[self.ends] - values[self.starts])

    def integral(self, values: Array) -> Array:
        running = np.zeros_like(values)
        np.cumsum(((values[1:] + values[:-1]).T * self._steps / 2).T, axis=0, out=running[1:])
        return self.change(running)


def _second_rate(rates: Array) -> float:
    """Turns about one axis alone leave the compass's angle about that axis open."""
    return float(np.linalg.svd(rates, compute_uv=False)[1] / math.sqrt(len(rates)))


def _solve(m: Array, w: Array, t: Array, windows: _Windows) -> tuple[Array, float, float, float]:
    """K, its uncertainty, the delay, and the share of the field's motion that they leave unexplained."""
    moved = windows.change(m)
    # With these sums over each window, the integral of m × Kω is a contraction for any K.
    by_rate = _crossing(windows.integral(m[:, :, None] * w[:, None, :]))
    by_change = _crossing(windows.integral(m[:, :, None] * np.gradient(w, t, axis=0)[:, None, :]))
    by_bias = _crossing(windows.integral(m)[:, :, None])[..., 0]

    free = np.concatenate((by_rate.reshape(-1, 3, 9), by_bias), axis=2)
    left, _, right = np.linalg.svd(_regress(free, moved)[0][:9].reshape(3, 3))
    k = left @ np.diag((1, 1, np.linalg.det(left @ right))) @ right
    for _ in range(2):
        by_axis = np.einsum("nijk,jk->nik", by_rate, k)
        by_turn = np.einsum("nijk,ajk->nia", by_rate, np.cross(np.eye(3)[:, None], k.T).transpose(0, 2, 1))
        by_delay = -np.einsum("nijk,jk->ni", by_change, k)[..., None]
        # The gyro's scale errors are fitted too, lest they pass for a turn.
        design = np.concatenate((by_turn, by_delay, by_bias, by_axis), axis=2)
        misfit = moved - by_axis.sum(axis=2)
        step, covariance = _regress(design, misfit)
        k = Rotation.from_rotvec(step[:3]).as_matrix() @ k
    # A wrong scale counts as unexplained: a gyro in other units, or a stuck compass, is no agreement.
    left_over = lengths(misfit - design[..., :7] @ step[:7])
    motion = np.maximum(lengths(moved), lengths(by_axis.sum(axis=2)))
    unexplained = float(np.median(left_over[motion >= rms(motion) / 2] / motion[motion >= rms(motion) / 2].clip(1e-9)))
    return k, math.sqrt(np.trace(covariance[:3, :3])), float(step[3]), unexplained


def _crossing(products: Array) -> Array:
    """From products m_a ω_k, the factor of K_jk in component i of m × Kω, indexed [window, i, j, k]."""
    levi_civita = np.cross(np.eye(3)[:, None], np.eye(3))
    return np.asarray(np.tensordot(products, levi_civita, (1, 0)).transpose(0, 3, 2, 1))


def _regress(design: Array, target: Array) -> tuple[Array, Array]:
    """Robust least squares over windows. The covariance comes from the scatter between batches of them."""
    weights, unknowns = np.ones(len(target)), design.shape[2]
    rows = design.reshape(-1, unknowns)
    for _ in range(3):
        weighted = rows.T * np.repeat(weights, 3)
        normal = weighted @ rows
        inverse = np.linalg.inv(normal + np.eye(unknowns) * 1e-6 * np.trace(normal))
        solution = inverse @ (weighted @ target.ravel())
        errors = target - (rows @ solution).reshape(-1, 3)
        weights = biweight(lengths(errors), 6 * float(np.median(lengths(errors))) + 1e-9)
    scores = np.einsum("nik,ni->nk", design, errors * weights[:, None])
    batches = np.array([batch.sum(axis=0) for batch in np.array_split(scores, _BATCHES)]) @ inverse
    return solution, batches.T @ batches


def _is_reversed(field: Array, forces: Array, dip: float | None) -> bool:
    known = readable(forces) & forces.any(axis=1)
    if dip is None or abs(dip) < _LEAST_DIP or not known.any():
        return False
    downwards = -np.median(np.sum(field[known] * unit(forces[known]), axis=1))
    return bool(downwards / math.sin(dip) < -0.5)
