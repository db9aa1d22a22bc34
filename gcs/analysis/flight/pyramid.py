"""Cuts a long curve down to what a screen can show, in a time that hardly depends on its length."""

import numpy as np

from gcs.kernels import kernel_beside
from gcs.logs.sensor_log import Array, Rows

_FAN = 8


class Pyramid:
    """Each level holds the least and the greatest of eight cells of the level below. NaN is passed over.

    Build it on a worker: that also compiles whatever `view` needs.
    """

    def __init__(self, time: Array, values: Array) -> None:
        self._time, self._values = (np.require(array, float, ["C", "W"]) for array in (time, values))
        self._cells = _build(self._values)
        _extremes(self._values, self._cells, np.zeros(1, np.intp))

    def view(self, start: float, end: float, pixels: int) -> tuple[Array, Array]:
        """Times and values of a line that looks like the curve, peaks included, and runs on past both edges.

        It has two points a pixel, or is the curve itself once that has at most four.
        """
        time, pixels = self._time, max(pixels, 1)
        first = max(int(np.searchsorted(time, start)) - 1, 0)
        last = min(int(np.searchsorted(time, end, "right")) + 1, len(time))
        if last - first <= 4 * pixels:
            return time[first:last], self._values[first:last]
        # Pixels are even in time and samples need not be, so each pixel finds its own samples.
        borders = np.linspace(max(start, time[0]), min(end, time[-1]), pixels, endpoint=False)
        edges = np.concatenate(([first], first + np.searchsorted(time[first : last - 1], borders), [last - 1, last]))
        edges = edges[np.diff(edges, prepend=-1) > 0]
        times = np.column_stack((time[edges[:-1]], time[edges[1:] - 1]))
        return times.ravel(), _extremes(self._values, self._cells, edges)


@kernel_beside
def _build(values: Array) -> Array:
    """The levels one after another, with whole cells only. A cell of nothing but NaN runs from +∞ to −∞."""
    cells, count = np.empty((len(values) // (_FAN - 1), 2)), len(values) // _FAN
    below, level = -1, 0
    while count:
        for cell in range(count):
            low, high = _widened(values, cells, below, cell * _FAN, (cell + 1) * _FAN, np.inf, -np.inf)
            cells[level + cell, 0], cells[level + cell, 1] = low, high
        below, level, count = level, level + count, count // _FAN
    return cells


@kernel_beside
def _extremes(values: Array, cells: Array, edges: Rows) -> Array:
    """Exactly: each level gives the odd cells at both ends of a range, and leaves the middle to the next."""
    found = np.empty(2 * (len(edges) - 1))
    for pixel in range(len(edges) - 1):
        start, end, low, high = edges[pixel], edges[pixel + 1], np.inf, -np.inf
        level, above, count = -1, 0, len(values) // _FAN
        while start < end:
            inner_start = min(-(-start // _FAN) * _FAN, end)
            inner_end = max(end // _FAN * _FAN, inner_start)
            low, high = _widened(values, cells, level, start, inner_start, low, high)
            low, high = _widened(values, cells, level, inner_end, end, low, high)
            start, end = inner_start // _FAN, inner_end // _FAN
            level, above, count = above, above + count, count // _FAN
        if low > high:
            low = high = np.nan
        is_falling = values[edges[pixel]] > values[edges[pixel + 1] - 1]
        found[2 * pixel + is_falling], found[2 * pixel + 1 - is_falling] = low, high
    return found


@kernel_beside
def _widened(
    values: Array, cells: Array, level: int, start: int, end: int, low: float, high: float
) -> tuple[float, float]:
    """`level` is where a level starts among the cells, or −1 for the values."""
    for at in range(start, end):
        least, greatest = (values[at], values[at]) if level < 0 else (cells[level + at, 0], cells[level + at, 1])
        low, high = least if least < low else low, greatest if greatest > high else high
    return low, high
