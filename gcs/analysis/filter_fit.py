"""Fits a filter's gains to a log's reference by least squares (Hayajneh 3.5.2).

The thesis minimises the errors of attitude, position and velocity apart. The filters are coupled, so here they are
minimised together, each as a share of what it was before the fit.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

import numpy as np
from scipy.optimize import least_squares

from gcs.analysis.accuracy import Differences, Error, differences, rms
from gcs.analysis.replay import Replay
from gcs.errors import InputError
from gcs.kernels import Array
from gcs.logs.sensor_log import SensorLog, Track
from gcs.onboard.parameters import ParameterStore

_FITTED_SHARE = 0.6  # of the reference, from its start
_SHORTEST_REFERENCE = 10.0  # s
_FEWEST_REFERENCES = 50
_MAX_ROUNDS = 12
_MAX_RESIDUALS = 20_000  # moments of each kind; neighbours say the same anyway
# The search is in the logarithms of the gains. A step this long sees past the filters' thresholds.
_PROBE = 0.15
_LEAPS = np.log((1 / 16, 1 / 4, 4))  # tried first for each gain, lest the search settle in the nearest hollow
_RESTRAINT = 0.04  # a factor of e in a gain must buy this much, so gains that the log says nothing about stay put
_LOWEST_SHARE = 1e-3  # of a range's top, where its bottom is zero
_NEGLIGIBLE = (1e-4, 1e-3, 1e-3)  # rad, m, m/s
_LEAST_GAIN = 0.005  # share of the held-out error that counts as an improvement

_TILT_GAINS = {"complementary": ("EST_TILT_P", "EST_GYRO_I"), "robust": ("ROB_TILT_TIME", "ROB_BIAS_TIME")}
_INDOOR_GAINS = ("IND_TILT_WALK", "ALT_ACCEL_NOISE")
_FLOOR_GAINS = (*_INDOOR_GAINS, "FLOW_ACC_NOISE", "FLOW_BIAS_WALK")
_MODEL_GAINS = ("MDL_ROTOR_DRAG", "MDL_FORCE_NOISE", "MDL_ACCEL_NOISE")
_FIXED_GAINS = {
    "laser": (*_INDOOR_GAINS, "LASER_ACC_NOISE", "LASER_MAP_ERROR"),
    "ukf": _FLOOR_GAINS,
    "ekf": _FLOOR_GAINS,
    "landmarks": (*_INDOOR_GAINS, "LMK_VEL_NOISE", "LMK_TRAVEL_NOISE", "LMK_YAW_NOISE"),
    "monocular": (*_MODEL_GAINS, "MDL_CAM_NOISE"),
    "model": (*_MODEL_GAINS, "MDL_GUSTS", "MDL_GPS_SPEED"),
}
_HEADING_GAINS = {"complementary": "EST_YAW_P", "robust": "ROB_YAW_TIME"}


@dataclass(frozen=True)
class Fit:
    start: Mapping[str, float]
    fitted: Mapping[str, float]
    before: Sequence[Error]
    after: Sequence[Error]
    """These two, and `improved`, are from the part of the log that was kept out of the fit."""
    improved: bool
    reference: str
    held_out: tuple[float, float]
    """On the log's clock."""
    warnings: Sequence[str]


def fit_gains(
    log: SensorLog, replay: Replay, settings: Mapping[str, float], progress: Callable[[float], None] = lambda _: None
) -> Fit:
    """`settings` give the gains to start from, and any other parameters. `progress` rises from 0 to 1."""
    track, split = _reference(log)
    parameters = replay.parameters(settings)
    start = {name: float(parameters[name]) for name in _gains(log, replay, parameters)}
    declared = [parameters.declarations[name] for name in start]
    low, high = np.array([(each.low or each.high * _LOWEST_SHARE, each.high) for each in declared]).T
    runs, most_runs = 0, _MAX_ROUNDS * (len(start) + 1) + len(_LEAPS) * len(start) + 4

    def compare(gains: Mapping[str, float], held_out: bool = False) -> Differences:
        nonlocal runs
        progress(min(runs / most_runs, 1.0))
        runs += 1
        estimate = replay.run({**settings, **gains}, None if held_out else split)
        return differences(log, estimate, track, split if held_out else 0)

    def gains_at(point: Array) -> dict[str, float]:
        return dict(zip(start, np.clip(np.exp(point), low, high).tolist(), strict=True))

    first, before = compare(start), compare(start, held_out=True)
    if not (len(first.attitude) and len(before.attitude)):
        raise InputError("the filter gives no estimate for much of the reference, so there is nothing to fit")
    origin = np.log(np.clip(list(start.values()), low, high))
    best = _minimise(lambda point: _residuals(compare(gains_at(point)), first), origin, np.log(low), np.log(high))
    fitted = gains_at(best)
    for each, moved in zip(declared, np.abs(best - origin) > 0.01, strict=True):
        rounded = min(max(float(f"{fitted[each.name]:.4g}"), each.low), each.high)
        fitted[each.name] = rounded if moved else start[each.name]
    after = compare(fitted, held_out=True)
    progress(1.0)

    improved = math.hypot(*_shares(after, before)) < math.hypot(*_shares(before, before)) * (1 - _LEAST_GAIN)
    at_limits = [
        name for name, *ends in zip(start, low, high, strict=True) if np.isclose(fitted[name], ends, 0.01).any()
    ]
    warnings = [*log.warnings, *_cautions(track, improved, at_limits)]
    held_out = (float(log.time[split]), float(log.time[track.attitude.rows[-1]]))
    return Fit(start, fitted, before.errors(), after.errors(), improved, track.name, held_out, warnings)


def _reference(log: SensorLog) -> tuple[Track, int]:
    """The track to fit to, and the first row that is held out."""
    if not log.tracks:
        raise InputError("it holds no reference to fit to: no truth, no autopilot's estimate, no columns qw,qx,qy,qz")
    rows = log.tracks[0].attitude.rows
    if len(rows) < _FEWEST_REFERENCES or log.time[rows[-1]] - log.time[rows[0]] < _SHORTEST_REFERENCE:
        raise InputError(f"a fit needs a reference of {_SHORTEST_REFERENCE:g} s and {_FEWEST_REFERENCES} samples")
    return log.tracks[0], int(rows[round(len(rows) * _FITTED_SHARE)])


def _gains(log: SensorLog, replay: Replay, parameters: ParameterStore) -> Iterator[str]:
    """Those that act on this log. Of an estimator that we do not know, every real number that is not negative."""
    if replay.name in _FIXED_GAINS:
        yield from _FIXED_GAINS[replay.name]
        return
    if replay.name not in _TILT_GAINS:
        yield from (name for name, each in parameters.declarations.items() if not each.is_integer and each.low >= 0)
        return
    yield from _TILT_GAINS[replay.name]
    if len(log.compass) or len(log.poses):
        yield _HEADING_GAINS[replay.name]
    if log.has_position:
        yield "EST_AID_TIME"
    if log.has_position and len(log.tracks[0].motion):
        on_gps = ("EST_GPS_POS_TIME", "EST_GPS_VEL_TIME", "EST_BARO_TIME")
        yield from ("EST_MOCAP_TIME",) if parameters["EST_SOURCE"] else on_gps


def _kinds(found: Differences) -> tuple[Array, Array, Array]:
    return found.attitude, found.position, found.velocity


def _scales(yardstick: Differences) -> list[float]:
    return [max(rms(rows), least) for rows, least in zip(_kinds(yardstick), _NEGLIGIBLE, strict=True)]


def _shares(found: Differences, yardstick: Differences) -> list[float]:
    return [rms(rows) / scale for rows, scale in zip(_kinds(found), _scales(yardstick), strict=True)]


def _residuals(found: Differences, first: Differences) -> Array:
    parts = []
    for rows, first_rows, scale in zip(_kinds(found), _kinds(first), _scales(first), strict=True):
        if rows.shape != first_rows.shape:  # these gains lost the estimate
            rows = np.full_like(first_rows, 100 * scale)
        rows = rows[:: len(rows) // _MAX_RESIDUALS + 1]
        parts.append(rows.ravel() / (scale * math.sqrt(max(len(rows), 1))))
    return np.concatenate(parts)


def _minimise(residuals: Callable[[Array], Array], origin: Array, low: Array, high: Array) -> Array:
    @lru_cache(maxsize=1)  # the solver asks for a point, then for the slopes there
    def remembered(point: tuple[float, ...]) -> Array:
        return np.concatenate((residuals(np.array(point)), (point - origin) * _RESTRAINT))

    def cost(point: Array) -> float:
        return float(np.sum(remembered(tuple(point)) ** 2))

    least, start = cost(origin), origin
    for axis in np.eye(len(origin)):
        leaps = [np.clip(start + axis * leap, low, high) for leap in _LEAPS]
        least, start = min([(least, start), *((cost(leap), leap) for leap in leaps)], key=itemgetter(0))

    def at(step: Array) -> Array:
        return remembered(tuple(start + step))

    def slopes(step: Array) -> Array:
        here, probes = at(step), np.where(start + step + _PROBE <= high, _PROBE, -_PROBE)
        return np.column_stack([(at(step + probe) - here) / probe.sum() for probe in np.diag(probes)])

    # The solver nudges a start off its bounds, and its first stride would then be as short as that nudge.
    bounds = (np.minimum(low - start, -1e-3), np.maximum(high - start, 1e-3))
    found = least_squares(at, np.zeros_like(start), slopes, bounds, ftol=2e-3, xtol=1e-2, max_nfev=_MAX_ROUNDS)
    return np.asarray(start + found.x)


def _cautions(track: Track, improved: bool, at_limits: Sequence[str]) -> Iterator[str]:
    if not track.is_truth:
        yield f"the reference is {track.name}, not the truth: the fit can only copy it"
    if not improved:
        yield "the fitted gains are no better on the held-out part; keep the old ones"
    for name in at_limits:
        yield f"{name} is at the end of its range"
