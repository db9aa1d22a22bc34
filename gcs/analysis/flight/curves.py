"""A quantity over time, and what can be worked out from one."""

from dataclasses import dataclass

import numpy as np

from gcs.errors import InputError
from gcs.logs.tables import Array

_MAX_EVEN_SAMPLES = 20_000_000
_FEWEST_SAMPLES = 16
_SEGMENTS, _LONGEST_SEGMENT = 8, 4096
_GAP = 10  # usual steps


@dataclass(frozen=True, eq=False)
class Curve:
    time: Array
    values: Array
    unit: str = ""

    def finite(self) -> tuple[Array, Array]:
        """The samples that are numbers, and only the last of those that share a time."""
        keep = np.isfinite(self.values)
        time, values = self.time[keep], self.values[keep]
        keep = np.diff(time, append=np.inf) > 0
        return time[keep], values[keep]


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequency: Array
    density: Array
    """The unit squared for each hertz. Its integral is the variance."""
    rate: float
    """Samples a second."""


def derivative(curve: Curve) -> Curve:
    time, values = curve.finite()
    slopes = np.gradient(values, time) if len(time) > 1 else np.full(len(time), np.nan)
    return Curve(time, slopes, f"{curve.unit}/s" if curve.unit else "")


def integral(curve: Curve) -> Curve:
    time, values = curve.finite()
    areas = np.diff(time, prepend=time[:1]) * (values + np.concatenate((values[:1], values[:-1]))) / 2
    return Curve(time, np.cumsum(areas), f"{curve.unit}·s" if curve.unit else "")


def low_pass(curve: Curve, hertz: float) -> Curve:
    """A second-order Butterworth filter, run both ways so that it delays nothing. It halves a wave at `hertz`."""
    from scipy import signal

    time, values = curve.finite()
    if not 0 < hertz < np.inf:
        raise InputError("the frequency must be above 0")
    if len(time) < _FEWEST_SAMPLES:
        return Curve(time, values, curve.unit)
    step = max(_usual_step(time), (time[-1] - time[0]) / min(_MAX_EVEN_SAMPLES, 20 * len(time)))
    if hertz * step >= 0.499:
        return Curve(time, values, curve.unit)
    even = np.arange(time[0], time[-1] + step, step)
    sections = signal.butter(2, max(hertz * step, 1e-6), fs=1, output="sos")
    padding = min(len(even) - 1, round(3 / (hertz * step))) if hertz * step > 1e-9 else len(even) - 1
    smooth = signal.sosfiltfilt(sections, np.interp(even, time, values), padtype="even", padlen=padding)
    return Curve(time, np.interp(time, even, smooth), curve.unit)


def spectrum(curve: Curve, start: float = -np.inf, end: float = np.inf) -> Spectrum:
    """Welch's method, on the samples put evenly by a spline. No segment reaches across a gap in the log."""
    from scipy import interpolate, signal

    rows = slice(np.searchsorted(curve.time, start), np.searchsorted(curve.time, end, "right"))
    time, values = Curve(curve.time[rows], curve.values[rows]).finite()
    if len(time) < _FEWEST_SAMPLES:
        raise InputError(f"a spectrum needs {_FEWEST_SAMPLES} samples, and this range has {len(time)}")
    step = _usual_step(time)
    edges = np.concatenate(([0], np.flatnonzero(np.diff(time) > _GAP * step) + 1, [len(time)]))
    lengths = ((time[edges[1:] - 1] - time[edges[:-1]]) / step + 1e-6).astype(int) + 1
    wanted = min(max(int(lengths.sum()) * 2 // _SEGMENTS, _FEWEST_SAMPLES), _LONGEST_SEGMENT, int(lengths.max()))
    size = 1 << wanted.bit_length() - 1
    runs = np.flatnonzero((lengths >= size) & (np.diff(edges) > 3))
    if size < _FEWEST_SAMPLES or not len(runs):
        raise InputError(f"a spectrum needs {_FEWEST_SAMPLES} samples with no gap between them")
    densities = []
    for run in runs:
        part = slice(edges[run], edges[run + 1])
        spline = interpolate.make_interp_spline(time[part], values[part], check_finite=False)
        frequency, density = signal.welch(
            spline(time[part][0] + step * np.arange(lengths[run])), 1 / step, nperseg=size
        )
        densities.append(density)
    return Spectrum(frequency, np.average(densities, axis=0, weights=lengths[runs]), 1 / step)


def _usual_step(time: Array) -> float:
    """The mean step outside the gaps. A median would mislead where messages come in bursts."""
    steps = np.diff(time)
    return float(steps[steps <= _GAP * np.quantile(steps, 0.9)].mean())
