"""Step responses, from a trial or from ordinary flying, and the numbers that describe them."""

import math
from dataclasses import dataclass

import numpy as np

from gcs.analysis.linear import Array
from gcs.errors import PerchError
from gcs.mavlink.trials import BOUNDS, Recording, Shape

BAND = 0.05
"""A response has settled once it stays this near its final value."""

_WIDEST_BAND = 0.15
_LEAST_FIT = 0.5
_LEAST_SECONDS, _LEAST_SAMPLES = 2.0, 50
_MOST_SAMPLES = 4000
_LONGEST_GAP = 1.0  # s


@dataclass(frozen=True, slots=True)
class Metrics:
    """NaN where the response never gets there."""

    rise_time: float
    """From 10 to 90 % of the final value."""
    overshoot: float
    """As a share of the final value."""
    settling_time: float
    rms_error: float
    """Of the response against the reference, in their unit."""


@dataclass(frozen=True, eq=False)
class Step:
    times: Array
    response: Array
    """To a step from 0 to 1."""
    metrics: Metrics
    fit: float | None = None
    """For an estimated step, the share of the response's movement that the model explains."""


def measure(times: Array, response: Array, final: float, band: float = BAND) -> tuple[float, float, float]:
    """Rise time, overshoot and settling time of a response that starts from 0."""
    if not final > 0:
        return math.nan, math.nan, math.nan
    share = response / final
    outside = np.flatnonzero(np.abs(share - 1) >= band)
    settled_at = outside[-1] + 1 if len(outside) else 0
    settling = float(times[settled_at]) if settled_at < len(times) else math.nan
    return _reaches(times, share, 0.9) - _reaches(times, share, 0.1), max(float(share.max()) - 1, 0.0), settling


def step_of_trial(recording: Recording) -> Step:
    """A doublet's first half is a step. A chirp's step is estimated, as for ordinary flying."""
    signal, times, hold = recording.signal, recording.times, BOUNDS[recording.signal.axis].hold_time
    if recording.stopped:
        raise PerchError(f"the trial was stopped: {recording.stopped}")
    if signal.shape is Shape.CHIRP:
        return estimate_step((times, recording.reference), (times, recording.response), hold)
    before, during = (times < 0) & (times > -hold / 10), (times >= 0) & (times < hold - recording.period / 2)
    if not before.any() or during.sum() < 10:
        raise PerchError("the trial's record is too short")
    reference, response = (values - values[before].mean() for values in (recording.reference, recording.response))
    rms_error = _rms((reference - response)[times >= 0])
    width = 2 * round(hold / 50 / recording.period) + 1  # takes out the rotors' vibration
    step = np.convolve(np.pad(response[during], width // 2, mode="edge"), np.ones(width) / width, "valid")
    step /= signal.amplitude
    final = float(step[-len(step) // 5 :].mean())
    # A band narrower than the noise would never be kept to.
    band = min(max(BAND, 3 * float(response[before].std()) / signal.amplitude), _WIDEST_BAND)
    rise, overshoot, settling = measure(times[during], step, final, band)
    settling = settling if settling < 0.8 * hold else math.nan  # that late, it is part of the final value itself
    return Step(times[during], step, Metrics(rise, overshoot, settling, rms_error))


def estimate_step(reference: tuple[Array, Array], response: tuple[Array, Array], span: float | None = None) -> Step:
    """Fits two poles, a zero and a delay to times and values, and gives that model's step.

    A model this small needs no sharp input, and takes nothing from frequencies that the flight never stirred.
    """
    from scipy.optimize import least_squares

    period, wanted, got = _on_one_grid(reference, response)
    if not wanted.std() > 1e-6 + 0.05 * got.std():
        raise PerchError("the reference hardly moved; fly it about for some seconds")

    def misfit(shape: Array) -> Array:
        return _fit(shape, period, wanted, got)[1]

    slowest, fastest = math.log(6 / (period * len(got))), math.log(1.5 / period)
    starts = (np.array((f, math.log(z), 0.5)) for f in np.linspace(slowest, fastest, 9)[1:-1] for z in (0.4, 1.0))
    bounds = ((slowest, math.log(0.03), 0.0), (fastest, math.log(4.0), 12.0))
    shape = least_squares(misfit, min(starts, key=lambda start: _rms(misfit(start))), bounds=bounds, max_nfev=60).x
    weights, residual = _fit(shape, period, wanted, got)
    fit = 1 - _rms(residual) / max(float(got.std()), 1e-12)
    if fit < _LEAST_FIT or not 0.3 < weights[0] < 3:
        raise PerchError("the response follows disturbances more than the reference; fly it about more sharply")
    frequency, damping = np.exp(shape[:2]).tolist()
    decay = frequency * (damping - math.sqrt(max(damping**2 - 1, 0)))
    times = np.linspace(0, min(max(span or 0, shape[2] * period + 5 / decay), 30.0), 1000)
    lagged, slope = _two_poles(np.ones(len(times)), float(times[1]), frequency, damping)
    step = np.interp(times - shape[2] * period, times, weights[0] * lagged + weights[1] * slope, left=0.0)
    rms_error = _rms(wanted - got)
    return Step(times, step, Metrics(*measure(times, step, float(weights[0])), rms_error), fit)


def _on_one_grid(reference: tuple[Array, Array], response: tuple[Array, Array]) -> tuple[float, Array, Array]:
    """The last stretch in which both were heard without a break."""
    too_short = PerchError(f"that needs at least {_LEAST_SECONDS:g} s and {_LEAST_SAMPLES} samples of both signals")
    both = (reference[0], response[0])
    if min(map(len, both)) < _LEAST_SAMPLES:
        raise too_short
    start = max(times[np.flatnonzero(np.diff(times, prepend=-math.inf) > _LONGEST_GAP)[-1]] for times in both)
    end = min(times[-1] for times in both)
    count = min(int(((times >= start) & (times <= end)).sum()) for times in both)
    if end - start < _LEAST_SECONDS or count < _LEAST_SAMPLES:
        raise too_short
    grid = np.linspace(start, end, min(count, _MOST_SAMPLES))
    return float(grid[1] - grid[0]), np.interp(grid, *reference), np.interp(grid, *response)


def _fit(shape: Array, period: float, wanted: Array, got: Array) -> tuple[Array, Array]:
    """With the poles and the delay (in samples) given, the rest is linear: gain, zero, offset and the start."""
    (frequency, damping), samples = np.exp(shape[:2]).tolist(), np.arange(len(wanted))
    delayed = np.interp(samples - shape[2], samples, wanted - wanted[0])
    columns = (*_two_poles(delayed, period, frequency, damping), np.ones(len(wanted)))
    matrix = np.column_stack((*columns, *_two_poles((samples == 0) * 1.0, period, frequency, damping)))
    weights = np.linalg.lstsq(matrix, got, rcond=None)[0]
    return np.asarray(weights, float), matrix @ weights - got


def _two_poles(values: Array, period: float, frequency: float, damping: float) -> tuple[Array, Array]:
    """Through ω² / (s² + 2 ζ ω s + ω²), and through s / ω times that, by the bilinear transform."""
    from scipy.signal import lfilter

    warp = 2 / (frequency * period)
    poles = (warp**2 + 2 * damping * warp + 1, 2 - 2 * warp**2, warp**2 - 2 * damping * warp + 1)
    return lfilter((1, 2, 1), poles, values), lfilter((warp, 0, -warp), poles, values)


def _reaches(times: Array, share: Array, level: float) -> float:
    at = int(np.argmax(share >= level))
    if share[at] < level:
        return math.nan
    return float(np.interp(level, share[at - 1 : at + 1], times[at - 1 : at + 1]) if at else times[0])


def _rms(values: Array) -> float:
    return math.sqrt(float(np.mean(values**2)))
