"""A small plot, given whole on each change: named lines, marks on the horizontal axis, and a word while empty."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from .. import theme
from ..widgets.layout import fill
from ..widgets.painting import Array, pen


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    x: Array
    y: Array
    colour: QColor
    dashed: bool = False
    joined: Any = "finite"


class Chart(QWidget):
    """With `logarithmic`, x is given as its logarithm. Its plot is slow to build, and so waits for the first lines."""

    def __init__(self, name: str, x_unit: str, logarithmic: bool = False) -> None:
        super().__init__()
        self.lines: Sequence[Line] = ()
        self.marks: Sequence[tuple[float, str]] = ()
        self.advice = ""
        self.plot: _Plot | None = None
        self._axis = (x_unit, logarithmic)
        self.setAccessibleName(name)
        self.setMinimumSize(140, 70)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def display(self, lines: Sequence[Line], y_unit: str = "", marks: Sequence[tuple[float, str]] = ()) -> None:
        self.lines, self.marks = lines, marks
        if lines and self.plot is None:
            self.plot = _Plot(*self._axis)
            fill(self, self.plot)
        if self.plot is not None:
            self.plot.setVisible(bool(lines))
            self.plot.display(lines, y_unit, marks)
        if not lines:
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(600, 480)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(theme.font(13))
            painter.setPen(theme.current().muted)
            area = QRectF(self.rect()).adjusted(16, 0, -16, 0)
            painter.drawText(
                area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.advice * (not self.lines)
            )


class _Plot(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self, x_unit: str, logarithmic: bool) -> None:
        super().__init__(enableMenu=False)
        self.lines: Sequence[Line] = ()
        self.marks: Sequence[tuple[float, str]] = ()
        self.y_unit = ""
        self._curves: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        plot = self.getPlotItem()
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.setContentsMargins(0, 18, 12, 2)
        plot.showGrid(x=True, y=True, alpha=0.6)
        left, bottom = plot.getAxis("left"), plot.getAxis("bottom")
        left.setWidth(56)
        left.setTickDensity(0.7)
        bottom.setTickDensity(0.7)
        left.tickStrings = lambda values, *_: [_tick(value, self.y_unit) for value in values]
        bottom.tickStrings = lambda values, *_: [_tick(10**v if logarithmic else v, x_unit) for v in values]
        if logarithmic:
            bottom.setTickSpacing(levels=[(1, 0)])
        self._dress()

    def display(self, lines: Sequence[Line], y_unit: str, marks: Sequence[tuple[float, str]]) -> None:
        plot, self.lines, self.marks = self.getPlotItem(), lines, marks
        if y_unit != self.y_unit:
            self.y_unit, plot.getAxis("left").picture = y_unit, None
        while len(self._curves) < len(lines):
            self._curves.append(pg.PlotCurveItem())
            plot.addItem(self._curves[-1])
        for curve, line in zip(self._curves, lines, strict=False):
            curve.setData(line.x, line.y, connect=line.joined, **stroke(self, line.colour, line.dashed))
        for curve in self._curves[len(lines) :]:
            curve.setData([], [])
        self.viewport().update()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and "_curves" in vars(self):
            self._dress()
        super().changeEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self.viewport()) as painter:
            painter.setFont(theme.font(11))
            self._paint_marks(painter)
            self._paint_legend(painter)

    def _paint_legend(self, painter: QPainter) -> None:
        x = 62.0
        for line in (line for line in self.lines if line.name):
            sample = pen(line.colour, 2)
            sample.setStyle(Qt.PenStyle.DotLine if line.dashed else Qt.PenStyle.SolidLine)
            painter.setPen(sample)
            painter.drawLine(QPointF(x, 8), QPointF(x + 14, 8))
            painter.setPen(theme.current().muted)
            painter.drawText(QPointF(x + 18, 12), line.name)
            x += 30 + painter.fontMetrics().horizontalAdvance(line.name)

    def _paint_marks(self, painter: QPainter) -> None:
        box, colour = self.getPlotItem().getViewBox(), theme.current().warning
        area = box.sceneBoundingRect()
        for number, (at, text) in enumerate(self.marks):
            x, width = box.mapViewToScene(QPointF(at, 0)).x(), painter.fontMetrics().horizontalAdvance(text) + 6
            if area.left() <= x <= area.right():
                painter.setPen(pen(colour))
                painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
                left = x + 1 if x + width < area.right() else x - width
                label = QRectF(left, area.top() + 14 * (number % 4), width, 14)
                painter.fillRect(label, theme.faded(theme.current().panel, 0.85))
                painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)

    def _dress(self) -> None:
        colours = theme.current()
        self.setBackground(colours.panel)
        for side in ("left", "bottom"):
            axis = self.getPlotItem().getAxis(side)
            axis.setPen(colours.grid_major)
            axis.setTextPen(colours.muted)
            axis.setStyle(tickFont=theme.font(11), maxTickLevel=0, tickLength=0)


def stroke(widget: QWidget, colour: QColor, dashed: bool = False) -> dict[str, Any]:
    """A curve's look. pyqtgraph counts the screen's own pixels, and is slow to smooth a line wider than one."""
    width, style = round(widget.devicePixelRatioF()), Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return {"pen": pg.mkPen(colour, width=width, style=style), "antialias": width == 1}


def _tick(value: float, unit: str) -> str:
    return f"{round(value, 9) + 0:.6g}{'' if unit in ('°', '') else ' '}{unit}".replace("-", "−")
