"""Cuts a long curve down to what a screen can show, in a time that does not depend on its length."""

import numpy as np

from gcs.logs.sensor_log import Array, Rows

_FAN = 8


class Pyramid:
    """Each level holds the least and the greatest of eight cells of the level below. NaN is passed over."""

    def __init__(self, time: Array, values: Array) -> None:
        self._time, self._values = time, values
        self._levels = [(values, values)]
        while len(self._levels[-1][0]) > _FAN:
            low, high = self._levels[-1]
            self._levels.append((_merged(np.fmin, low), _merged(np.fmax, high)))

    def view(self, start: float, end: float, pixels: int) -> tuple[Array, Array]:
        """Times and values of a line that looks like the curve, peaks included, and runs on past both edges.

        It has at most four points a pixel, and is the curve itself once that fits.
        """
        time, pixels = self._time, max(pixels, 1)
        first = max(int(np.searchsorted(time, start)) - 1, 0)
        last = min(int(np.searchsorted(time, end, "right")) + 1, len(time))
        if last - first <= 4 * pixels:
            return time[first:last], self._values[first:last]
        # Pixels are even in time and samples need not be, so each pixel finds its own samples.
        edges = np.searchsorted(time, np.linspace(max(start, time[0]), min(end, time[-1]), pixels + 1)[:-1])
        edges = np.unique(np.concatenate(([first], edges.clip(first, last - 1), [last - 1, last])))
        low, high = self._extremes(edges[:-1], edges[1:])
        rising = self._values[edges[:-1]] <= self._values[edges[1:] - 1]
        times = np.column_stack((time[edges[:-1]], time[edges[1:] - 1]))
        return times.ravel(), np.column_stack((np.where(rising, low, high), np.where(rising, high, low))).ravel()

    def _extremes(self, starts: Rows, ends: Rows) -> tuple[Array, Array]:
        """Exactly: each level gives the odd cells at both ends of a range, and leaves the middle to the next."""
        least, greatest = np.full(len(starts), np.nan), np.full(len(starts), np.nan)
        for low, high in self._levels:
            inner_starts = np.minimum(-(-starts // _FAN) * _FAN, ends)
            if low is self._levels[-1][0]:
                inner_starts = ends
            inner_ends = np.maximum(ends // _FAN * _FAN, inner_starts)
            for begin, stop in ((starts, inner_starts), (inner_ends, ends)):
                cells = np.minimum(begin + np.arange(_FAN)[:, None], stop - 1)
                np.fmin(least, np.fmin.reduce(low[cells]), out=least, where=begin < stop)
                np.fmax(greatest, np.fmax.reduce(high[cells]), out=greatest, where=begin < stop)
            starts, ends = inner_starts // _FAN, inner_ends // _FAN
            if (starts >= ends).all():
                break
        return least, greatest


def _merged(better: np.ufunc, cells: Array) -> Array:
    merged = cells[::_FAN].copy()
    for offset in range(1, _FAN):
        others = cells[offset::_FAN]
        better(merged[: len(others)], others, out=merged[: len(others)])
    return merged
