"""Live plots of any telemetry field. Fields of one unit share a lane."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QStringListModel, Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QCompleter, QGridLayout, QHBoxLayout, QLineEdit, QSizePolicy, QVBoxLayout, QWidget

from gcs.station.history import Field
from gcs.station.state import STALE_AFTER

from .. import theme
from ..desk import Desk
from ..widgets.buttons import Choice, ToolButton
from ..widgets.labels import NOTHING, ElidedLabel, Label, Tone, set_tip
from .chart import stroke
from .units import displayed

DEFAULT_FIELDS = ("ATTITUDE.roll", "ATTITUDE.pitch", "GLOBAL_POSITION_INT.relative_alt")
MAX_FIELDS = 6

_SPANS = (5, 15, 30, 60)  # s


class FieldSearch(QLineEdit):
    def __init__(self) -> None:
        super().__init__()
        self.names = QStringListModel(self)
        self.matches = QCompleter(self.names, self)
        self.matches.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.matches.setFilterMode(Qt.MatchFlag.MatchContains)
        self.matches.setMaxVisibleItems(12)
        self.setCompleter(self.matches)
        self.setPlaceholderText("Add a field, such as voltage…")
        self.setAccessibleName("Add a field to the plot")
        self.setMinimumWidth(150)
        self.setMaximumWidth(320)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setProperty("compact", True)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() == Qt.FocusReason.MouseFocusReason:
            self.matches.setCompletionPrefix(self.text())
            QTimer.singleShot(0, self, self.matches.complete)


@dataclass(frozen=True)
class _Trace:
    curve: Any
    value: Label


class LivePlot(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.names = list(DEFAULT_FIELDS)
        self.traces: dict[str, _Trace] = {}
        self.search = FieldSearch()
        self.search.matches.activated.connect(self.add)
        self.search.returnPressed.connect(lambda: self.add(self.search.text()))
        self.span = Choice("Time shown", compact=True)
        self.span.offer([f"{seconds} s" for seconds in _SPANS])
        self.span.setCurrentIndex(1)
        self.span.activated.connect(self._invalidate)
        self._desk = desk
        self._offered: dict[str, Field] = {}
        self._built_for: object = None
        self._lanes = pg.GraphicsLayoutWidget()
        self._lanes.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._lanes.ci.setContentsMargins(0, 2, 12, 0)
        self._lanes.ci.setSpacing(8)
        self._legend = QWidget()
        self._side = QVBoxLayout()
        self._side.addWidget(self._legend)
        self._side.addStretch()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.setSpacing(0)
        layout.addWidget(self._lanes, 1)
        layout.addLayout(self._side)
        self.setMinimumHeight(130)

    def add(self, name: str) -> None:
        if not name or name in self.names:
            pass
        elif name not in self._offered:
            self._desk.tell(f"The vehicle sends no field named {name}", Tone.WARNING)
        elif len(self.names) == MAX_FIELDS:
            self._desk.tell(f"The plot holds {MAX_FIELDS} fields; remove one first", Tone.WARNING)
        else:
            self.names.append(name)
        QTimer.singleShot(0, self.search, self.search.clear)  # after the completer has written its choice

    def refresh(self) -> None:
        vehicle, now = self._desk.vehicle, self._desk.now
        fields = vehicle.series.fields if vehicle else {}
        if fields is not self._offered and (fields or self._offered):
            self._offered = fields
            self.search.names.setStringList(sorted(fields))
        units = {name: displayed(fields[name].unit)[0] if name in fields else None for name in self.names}
        if units != self._built_for:
            self._build(units)
        for name, trace in self.traces.items():
            if name in fields:
                _draw(trace, fields[name], now, self._seconds)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self._invalidate()

    def _invalidate(self) -> None:
        self._built_for = None

    @property
    def _seconds(self) -> int:
        return _SPANS[self.span.currentIndex()]

    def _build(self, units: dict[str, str | None]) -> None:
        colours = theme.current()
        self._built_for, self.traces = units, {}
        self._lanes.clear()
        self._lanes.setBackground(colours.panel)
        distinct = list(dict.fromkeys(unit for unit in units.values() if unit is not None)) or [""]
        lanes = {unit: self._add_lane(row, unit, row == len(distinct) - 1) for row, unit in enumerate(distinct)}
        legend = QWidget()
        legend.setFixedWidth(164)
        rows = QGridLayout(legend)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(0)
        rows.setColumnStretch(0, 1)
        for row, (name, unit) in enumerate(units.items()):
            colour, title, value = colours.traces[row], ElidedLabel(), Label(NOTHING)
            curve = pg.PlotCurveItem(**stroke(self, colour))
            if unit is not None:
                lanes[unit].addItem(curve)
            title.setStyleSheet(f"QLabel {{ color: {colour.name()}; }}")
            title.display(name.partition(".")[2])
            remove = ToolButton("close", f"Remove {name}", partial(self._remove, name))
            set_tip(value, name)
            rows.addWidget(title, row, 0)
            rows.addWidget(value, row, 1, Qt.AlignmentFlag.AlignRight)
            rows.addWidget(remove, row, 2)
            self.traces[name] = _Trace(curve, value)
        self._side.replaceWidget(self._legend, legend)
        self._legend.hide()
        self._legend.deleteLater()
        self._legend = legend

    def _remove(self, name: str) -> None:
        self.names = [other for other in self.names if other != name]

    def _add_lane(self, row: int, unit: str, is_last: bool) -> Any:
        colours = theme.current()
        lane = self._lanes.addPlot(row, 0, enableMenu=False)
        lane.setMouseEnabled(False, False)
        lane.hideButtons()
        lane.setXRange(-self._seconds, 0, padding=0)
        lane.setLimits(minYRange=0.02)
        lane.showGrid(x=True, y=True, alpha=0.6)
        for side in ("left", "bottom"):
            axis = lane.getAxis(side)
            axis.setPen(colours.grid_major)
            axis.setTextPen(colours.muted)
            axis.setStyle(tickFont=theme.font(11), maxTickLevel=0, tickLength=0)
        left, bottom = lane.getAxis("left"), lane.getAxis("bottom")
        left.setWidth(58)
        left.setStyle(showValues=bool(self._offered))
        left.setTickDensity(0.7)
        left.tickStrings = lambda values, *_: [f"{round(value, 9) + 0:.7g}{_suffix(unit)}" for value in values]
        bottom.setTicks([[(-ago, f"−{ago} s") for ago in range(0, self._seconds, self._seconds // 5) if ago]])
        bottom.setStyle(showValues=is_last)
        return lane


def _suffix(unit: str) -> str:
    return unit if unit in ("°", "") else f" {unit}"


def _draw(trace: _Trace, field: Field, now: float, seconds: float) -> None:
    unit, factor = displayed(field.unit)
    times, values = field.samples()
    if not len(times):
        return
    tone = Tone.STALE if now - times[-1] > STALE_AFTER else Tone.PLAIN
    last = values[-1] * factor
    trace.value.display(f"{last:.2f}{_suffix(unit)}" if abs(last) < 1e5 else f"{last:.3g}{_suffix(unit)}", tone)
    shown = (times > now - seconds) & np.isfinite(values)
    times, values = times[shown], values[shown]
    joined = np.diff(times, append=np.inf) < STALE_AFTER  # a lost link leaves a gap, not a straight line
    trace.curve.setData(times - now, values * factor, connect=joined)
