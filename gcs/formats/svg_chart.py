"""Small charts as SVG text, which need no script, style sheet or font file. Every label is escaped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gcs.formats.html_page import Markup, escaped

Array = NDArray[np.float64]

# Okabe and Ito's, which stay apart for the colour-blind.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8a6d00")
_INK, _GRID, _LIMIT, _SHADE = "#333333", "#e3e3e3", "#b00020", "#eef3f8"
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 14, 30, 38
_LETTER = 6.6  # px, on average
_VAST = 1e30


@dataclass(frozen=True)
class Line:
    """Every point is written, so thin a long one first. NaN breaks it."""

    name: str
    x: ArrayLike
    y: ArrayLike
    dots: bool = False
    dashed: bool = False


class _Canvas:
    def __init__(self, size: tuple[int, int], x: tuple[float, float], y: tuple[float, float]) -> None:
        self.width, self.height = size
        self.right, self.bottom = self.width - _RIGHT, self.height - _BOTTOM
        self.x_range, self.y_range, self.parts = x, y, list[str]()

    def x(self, value: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(value, float), self.x_range, (_LEFT, self.right)))

    def y(self, value: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(value, float), self.y_range, (self.bottom, _TOP)))

    def equalise(self) -> None:
        """Widens one range, so that a unit is as long on both axes."""
        spans = (self.x_range, self.right - _LEFT), (self.y_range, self.bottom - _TOP)
        scale = max((high - low) / pixels for (low, high), pixels in spans)
        self.x_range, self.y_range = (((sum(r) - scale * px) / 2, (sum(r) + scale * px) / 2) for r, px in spans)

    def text(self, x: float | Array, y: float | Array, words: str, anchor: str = "middle", colour: str = _INK) -> None:
        self.parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">{escaped(words)}</text>'
        )

    def path(self, steps: str, colour: str, width: float = 1, dashed: bool = False, cap: str = "butt") -> None:
        style = f'stroke="{colour}" stroke-width="{width}" stroke-linecap="{cap}"' + ' stroke-dasharray="5 4"' * dashed
        self.parts.append(f'<path d="{steps}" fill="none" stroke-linejoin="round" {style}/>')

    def box(self, x: tuple[float, float], y: tuple[float, float], colour: str) -> None:
        (left, right), (top, bottom) = self.x(x), sorted(self.y(y))
        size = f'width="{right - left:.1f}" height="{bottom - top:.1f}"'
        self.parts.append(f'<rect x="{left:.1f}" y="{top:.1f}" {size} fill="{colour}"/>')

    def axes(self, x_label: str, y_label: str, x_ticks: bool = True) -> None:
        for value, label in _ticks(*self.y_range, (self.bottom - _TOP) / 36):
            self.path(f"M{_LEFT} {self.y(value):.1f}H{self.right}", _GRID)
            self.text(_LEFT - 6, self.y(value) + 4, label, "end")
        for value, label in _ticks(*self.x_range, (self.right - _LEFT) / 70) if x_ticks else ():
            self.path(f"M{self.x(value):.1f} {_TOP}V{self.bottom}", _GRID)
            self.text(self.x(value), self.bottom + 15, label)
        self.path(f"M{_LEFT} {_TOP}V{self.bottom}H{self.right}", _INK)
        self.text((_LEFT + self.right) / 2, self.height - 6, x_label)
        self.text(4, 16, y_label, "start")

    def legend(self, lines: Sequence[Line]) -> None:
        x = float(self.right)
        for number, line in reversed(list(enumerate(lines))):
            if line.name:
                x -= len(line.name) * _LETTER + 30
                if line.dots:
                    self.path(f"M{x + 12:.1f} 12h.01", _COLOURS[number % len(_COLOURS)], 6, cap="round")
                else:
                    self.path(f"M{x:.1f} 12h16", _COLOURS[number % len(_COLOURS)], 3, line.dashed)
                self.text(x + 20, 16, line.name, "start")

    def svg(self, title: str) -> Markup:
        size = f'width="{self.width}" height="{self.height}"'
        return Markup(
            f'<svg viewBox="0 0 {self.width} {self.height}" {size} role="img" font-family="sans-serif" font-size="12">'
            f'<title>{escaped(title)}</title><rect {size} fill="#ffffff"/>{"".join(self.parts)}</svg>'
        )


def line_chart(
    lines: Sequence[Line],
    x_label: str,
    y_label: str,
    *,
    limits: Sequence[float] = (),
    shaded: Sequence[tuple[float, float]] = (),
    x_range: tuple[float, float] | None = None,
    to_scale: bool = False,
    size: tuple[int, int] = (860, 230),
) -> Markup:
    """`limits` are levels to mark, and `shaded` are ranges of x. A path is drawn `to_scale`."""
    points = [(_numbers(line.x), _numbers(line.y)) for line in lines]
    across = _range([x_range] if x_range else [x for x, _ in points], 0 if x_range else 0.04)
    canvas = _Canvas(size, across, _range([*(y for _, y in points), limits], 0.06))
    if to_scale:
        canvas.equalise()
    for span in shaded:
        canvas.box(span, canvas.y_range, _SHADE)
    canvas.axes(x_label, y_label)
    for limit in limits:
        canvas.path(f"M{_LEFT} {canvas.y(limit):.1f}H{canvas.right}", _LIMIT, dashed=True)
    for number, (line, (x, y)) in enumerate(zip(lines, points, strict=True)):
        is_dotted = line.dots or np.isfinite(y).sum() == 1
        if steps := _steps(canvas.x(x), canvas.y(y), is_dotted):
            colour, cap = _COLOURS[number % len(_COLOURS)], "round" if is_dotted else "butt"
            canvas.path(steps, colour, 6 if is_dotted else 1.3, line.dashed, cap)
    canvas.legend(lines)
    return canvas.svg(f"{y_label} against {x_label}")


def histogram(
    values: ArrayLike,
    x_label: str,
    y_label: str = "count",
    *,
    bins: int = 24,
    limits: Sequence[float] = (),
    size: tuple[int, int] = (420, 230),
) -> Markup:
    """`limits` are values to mark."""
    numbers = _numbers(values)
    counts, edges = np.histogram(numbers[np.isfinite(numbers)], bins, _range([numbers], 0))
    canvas = _Canvas(size, _range([edges, limits], 0.03), (0, max(float(counts.max()), 4) * 1.06))
    canvas.axes(x_label, y_label)
    for count, left, right in zip(counts, edges, edges[1:], strict=False):
        canvas.box((left, left + 0.92 * (right - left)), (0, count), _COLOURS[0])
    for limit in limits:
        canvas.path(f"M{canvas.x(limit):.1f} {_TOP}V{canvas.bottom}", _LIMIT, dashed=True)
    return canvas.svg(f"Histogram of {x_label}")


def bar_chart(
    names: Sequence[str], values: ArrayLike, x_label: str, y_label: str, *, size: tuple[int, int] = (420, 230)
) -> Markup:
    heights = _numbers(values)
    low, high = _range([heights, [0]], 0.1)
    canvas = _Canvas(size, (0, max(len(names), 1)), (low if (heights < 0).any() else 0, high))
    canvas.axes(x_label, y_label, x_ticks=False)
    letters = max(int((canvas.right - _LEFT) / max(len(names), 1) / _LETTER), 2)
    for place, (name, height) in enumerate(zip(names, heights.tolist(), strict=True)):
        middle = canvas.x(place + 0.5)
        canvas.text(middle, canvas.bottom + 15, name if len(name) <= letters else f"{name[: letters - 1]}…")
        if math.isfinite(height):
            canvas.box((place + 0.15, place + 0.85), (0, height), _COLOURS[0])
            canvas.text(middle, canvas.y(max(height, 0)) - 4, f"{height:.4g}" if letters > 4 else "")
    return canvas.svg(f"{y_label} by {x_label}")


def _numbers(values: ArrayLike) -> Array:
    numbers = np.asarray(values, float)
    return np.where(np.abs(numbers) < _VAST, numbers, np.nan)


def _range(columns: Sequence[ArrayLike], margin: float) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *map(_numbers, columns)])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    spare = (high - low) * margin if high - low > 1e-9 * max(abs(high), 1e-3) else max(abs(high) * 0.05, 0.5)
    return low - spare, high + spare


def _ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    rough = (high - low) / max(most, 2)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough)
    return [(n * step, f"{n * step:.7g}") for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _steps(x: Array, y: Array, dots: bool) -> str:
    steps, last = [], None
    for point in zip(x.round(1).tolist(), y.round(1).tolist(), strict=True):
        if math.isnan(sum(point)):
            last = None
        elif point != last:
            steps.append(f"M{point[0]:g} {point[1]:g}h.01" if dots or not last else f"L{point[0]:g} {point[1]:g}")
            last = point
    return "".join(steps)
