"""Paints the parts of the linked plots. The work depends on the pixels, and not on the number of samples."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from pyqtgraph.functions import arrayToQPath
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen

from .. import theme, units
from ..units import round_step
from ..widgets.labels import NOTHING
from ..widgets.painting import CENTRE, Array, draw_text, pen, polygon
from .panes import Marks, Pane, Samples, Sign, Trace
from .timeline import clock_text, decimals_for

CROSS = 18  # pixels; the right end of a legend's entry, which removes it

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_CLOCK_STEPS = (15, 30, 60, 120, 300, 600, 900, 1800, 3600)  # s
_TIME_TICK, _VALUE_TICK = 70, 20  # pixels apart at least
_SMOOTHED_LENGTH = 12_000  # pixels; antialiasing a longer line is slow, and only blurs it
_MOST_DECIMALS = 8
_SWATCH = 19  # pixels
_DOT_SPACING, _SIGN_SPACING = 12, 6  # pixels
_TRIANGLE, _DIAMOND = np.array(((-4, 4), (4, 4), (0, -4.0))), np.array(((-4, 0), (0, 4), (4, 0), (0, -4.0)))


@dataclass(frozen=True)
class TimeAxis:
    start: float
    end: float
    left: float
    width: float

    def to_x(self, time: Any) -> Any:
        return self.left + (time - self.start) * (self.width / (self.end - self.start))

    def to_time(self, x: float) -> float:
        return self.start + (x - self.left) * self.seconds_per_pixel

    @property
    def seconds_per_pixel(self) -> float:
        return (self.end - self.start) / self.width

    @property
    def step(self) -> float:
        least = _TIME_TICK * self.seconds_per_pixel
        if least <= 10:
            return round_step(least)
        return next((step for step in _CLOCK_STEPS if step >= least), 3600 * round_step(least / 3600))

    def columns(self, times: Array, spacing: int = 1) -> list[float]:
        """The pixels in view on which any of these rising times falls, but only one in each `spacing`."""
        inside = times[np.searchsorted(times, self.start) : np.searchsorted(times, self.end, "right")]
        pixels = np.round(self.to_x(inside))
        return list(pixels[np.diff(pixels // spacing, prepend=-np.inf) > 0].tolist())


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]


def with_unit(number: str, unit: str) -> str:
    return (number if unit in ("°", "") else f"{number} ").replace("-", "−") + unit


def value_text(value: float, decimals: int) -> str:
    if math.isnan(value):
        return NOTHING
    if abs(value) >= 1e10 or (value and decimals > _MOST_DECIMALS):
        return f"{value:.3g}"
    decimals = max(decimals, 3 if abs(value) < 1 else 2 if abs(value) < 10 else 1)  # one outlier widens a range
    return f"{value + 0:.{0 if value.is_integer() else decimals}f}"


def paint_times(painter: QPainter, axis: TimeAxis, y: float) -> None:
    for time in _multiples(axis.step, axis.start, axis.end):
        draw_text(
            painter, QPointF(axis.to_x(time), y), clock_text(time, decimals_for(axis.step)), theme.current().muted
        )


def paint_marks(painter: QPainter, axis: TimeAxis, area: QRectF, marks: Marks) -> None:
    """Three rows: the modes, a bar while armed, and a sign for each event."""
    colours, top = theme.current(), area.top()
    painter.setFont(theme.font(11))
    painter.setPen(colours.muted)
    for name, down in (("Mode", 0), ("Events", 20)) if marks.modes or marks.events else ():
        painter.drawText(QRectF(0, top + down, axis.left - 6, 17), _RIGHT, name)
    edges = sorted({axis.left, *axis.columns(marks.mode_starts), axis.left + axis.width})
    painter.setPen(colours.text)
    for left, right in pairwise(edges):
        if name := marks.mode_at(axis.to_time((left + right) / 2)):
            band = QRectF(left, top, max(right - left - 1, 1), 17)
            painter.fillRect(band, colours.hover)
            if band.width() > 24:
                name = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, int(band.width()) - 4)
                painter.drawText(band, CENTRE, name)
    for start, end in marks.armed:
        if start < axis.end and end > axis.start:
            left, right = axis.to_x(max(start, axis.start)), axis.to_x(min(end, axis.end))
            painter.fillRect(QRectF(left, top + 18, max(right - left, 1), 2), colours.warning)
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    for sign, colour in zip(Sign, (colours.muted, colours.reference, colours.warning, colours.danger), strict=True):
        painter.setBrush(colour)
        for x in axis.columns(marks.times[marks.signs == sign], _SIGN_SPACING):
            if sign is Sign.NOTE:
                painter.drawEllipse(QPointF(x, top + 28), 2.5, 2.5)
            else:
                painter.drawPolygon(polygon((_DIAMOND if sign is Sign.CHANGE else _TRIANGLE) + np.array((x, top + 28))))
    painter.restore()


def paint_pane(painter: QPainter, axis: TimeAxis, area: QRectF, pane: Pane, marks: Marks, offset: float) -> None:
    """`offset` is added to the second flight's times."""
    colours, pixels = theme.current(), round(axis.width * painter.device().devicePixelRatioF())
    lines = [
        (*_view(samples, axis, shift, pixels, units.shown(trace.unit)[1]), colours.traces[trace.colour], is_second)
        for is_second, shift in ((True, offset), (False, 0.0))
        for trace in pane.traces
        if (samples := trace.second if is_second else trace.samples)
    ]
    low, high = _limits(np.concatenate([values for _, values, *_ in lines]))
    scale = area.height() / (high - low)
    painter.fillRect(area, colours.canvas)
    _paint_grid(painter, axis, area, marks)
    step = round_step(_VALUE_TICK / scale)
    while len(_multiples(step, low, high)) < 2 and step * scale > _VALUE_TICK:  # one number gives no scale
        step = round_step(step / 2.6)
    for value in _multiples(step, low, high):
        y = round(area.bottom() - (value - low) * scale)
        painter.setPen(colours.grid)
        painter.drawLine(QLineF(area.left(), y, area.right() - 1, y))
        _paint_value(painter, QRectF(0, y - 8, axis.left - 6, 16), value, step, units.shown(pane.unit)[0])
    painter.save()
    painter.setClipRect(area)
    for x, values, colour, is_second in lines:
        _paint_line(painter, x, area.bottom() - (values - low) * scale, colour, is_second, axis.width)
    painter.restore()


def entry_width(trace: Trace, name: str) -> int:
    """The same wherever the cursor is, so that a legend keeps still."""
    number = "−" + "0" * min(max(trace.samples.decimals + 2, 5), 10)
    value = with_unit(f"{number} | {number}" if trace.second else number, units.shown(trace.unit)[0])
    return _SWATCH + QFontMetrics(theme.font(11)).horizontalAdvance(name + value) + 8 + CROSS


def paint_entry(painter: QPainter, area: QRectF, trace: Trace, name: str, time: float, offset: float) -> None:
    """One entry of a legend, with the values under the cursor."""
    colours, metrics = theme.current(), painter.fontMetrics()
    unit, factor = units.shown(trace.unit)
    first, second = trace.samples.at(time), trace.second.at(time - offset) if trace.second else math.nan
    value = " | ".join(
        value_text(each * factor, trace.samples.decimals)
        for each in ((first,) if math.isnan(second) else (first, second))
    )
    value = value if value == NOTHING else with_unit(value, unit)
    text = area.adjusted(_SWATCH, 0, -CROSS, 0)
    room = int(text.width()) - metrics.horizontalAdvance(value) - 6
    name = metrics.elidedText(name, Qt.TextElideMode.ElideLeft, max(room, 0))
    painter.fillRect(area, colours.control)
    painter.fillRect(QRectF(area.left() + 4, area.center().y() - 1, 11, 3), colours.traces[trace.colour])
    painter.setPen(colours.muted)
    painter.drawText(text, _LEFT, name)
    painter.drawText(area.adjusted(area.width() - CROSS, 0, 0, 0), CENTRE, "×")
    painter.setPen(colours.text)
    painter.drawText(text, _RIGHT, value)


def _view(samples: Samples, axis: TimeAxis, shift: float, pixels: int, factor: float) -> tuple[Array, Array]:
    """Pixels and values, with a NaN in each gap."""
    times, values = samples.pyramid.view(float(axis.start - shift), float(axis.end - shift), pixels)
    if not len(times) or times[-1] + shift < axis.start or times[0] + shift > axis.end:
        return times[:0], values[:0]
    gaps = np.flatnonzero(np.diff(times) > max(samples.gap, 2 * axis.seconds_per_pixel)) + 1
    return axis.to_x(np.insert(times, gaps, times[gaps]) + shift), np.insert(values * factor, gaps, np.nan)


def _limits(values: Array) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    is_flat = high - low <= max(1e-12 * abs(high), 1e-30)
    margin = max(0.01 * abs(high), 1.0) if is_flat else 0.06 * (high - low)
    return low - margin, high + margin


def _paint_grid(painter: QPainter, axis: TimeAxis, area: QRectF, marks: Marks) -> None:
    colours = theme.current()
    for times, stroke in (
        (np.array(_multiples(axis.step, axis.start, axis.end)), QPen(colours.grid)),
        (marks.mode_starts, QPen(colours.grid_major)),
        (marks.times[marks.signs == Sign.CHANGE], QPen(theme.faded(colours.reference, 0.6), 1, Qt.PenStyle.DotLine)),
    ):
        painter.setPen(stroke)
        columns = axis.columns(times)
        for x in columns if len(columns) * _SIGN_SPACING < axis.width else ():  # more would only hide the curves
            painter.drawLine(QLineF(x, area.top(), x, area.bottom() - 1))


def _paint_value(painter: QPainter, area: QRectF, value: float, step: float, unit: str) -> None:
    """In the fullest form that fits."""
    painter.setFont(theme.font(11))
    painter.setPen(theme.current().muted)
    number, width = f"{value:.{decimals_for(step)}f}", painter.fontMetrics().horizontalAdvance
    forms = (with_unit(number, unit), with_unit(number, ""), *(with_unit(f"{value:.{n}g}", "") for n in (7, 4, 2)))
    painter.drawText(area, _RIGHT, next((form for form in forms if width(form) <= area.width()), forms[-1]))


def _paint_line(painter: QPainter, x: Array, y: Array, colour: QColor, is_second: bool, width: float) -> None:
    if not (known := np.isfinite(y)).any():
        return
    is_short = np.nansum(abs(np.diff(y))) < _SMOOTHED_LENGTH
    colour = theme.faded(colour, 0.7 if is_short else 0.35) if is_second else colour
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, bool(is_short))
    painter.setPen(QPen(colour, 0, Qt.PenStyle.DashLine if is_second and is_short else Qt.PenStyle.SolidLine))
    path, ratio = arrayToQPath(x, y, connect="finite"), painter.device().devicePixelRatioF()
    # Only a line of one device pixel is quick to draw, so a dense screen gets several side by side.
    for copy in range(round(ratio) if is_short else 1):
        painter.drawPath(path.translated(copy / ratio, copy / ratio))
    # A sample between two gaps has no line, and one among few deserves to be seen.
    alone = known & ~np.roll(known, 1) & ~np.roll(known, -1)
    dots = known if len(x) * _DOT_SPACING < width else alone
    painter.setPen(pen(colour, 3))
    painter.drawPoints(polygon(np.column_stack((x[dots], y[dots]))))
