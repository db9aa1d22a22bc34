"""Panes that share one time axis and one cursor. The curves are painted once, and a moving cursor goes over them."""

import html
from collections.abc import Iterator, Sequence

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QToolTip, QWidget

from .. import theme, units
from ..widgets.painting import draw_notice
from . import pane_painting as parts
from .pane_painting import TimeAxis
from .panes import Marks, Pane, Trace
from .timeline import Timeline, clock_text

ZOOM_STEP = 0.6

_LEFT, _RIGHT, _MARKS, _LEGEND, _TIMES = 70, 18, 32, 22, 20  # pixels
_DRAG_PIXELS = 5
_MOST_TOLD = 10
_Key = Qt.Key
_SIDEWAYS = {_Key.Key_Left: -1, _Key.Key_Right: 1}
_UPRIGHT = {_Key.Key_Up: -1, _Key.Key_Down: 1}
_ZOOMS = {_Key.Key_Plus: ZOOM_STEP, _Key.Key_Equal: ZOOM_STEP, _Key.Key_Minus: 1 / ZOOM_STEP}


class LinkedPlots(QWidget):
    removed = Signal(object)
    """The traces that the user wants gone."""
    picked = Signal(int)

    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self._timeline = timeline
        self.panes: Sequence[Pane] = ()
        self._marks, self._offset, self._chosen = Marks(), 0.0, 0
        self._picture, self._pictured = QPixmap(), object()
        self._shown: object = None
        self._pressed_at: QPointF | None = None
        self._dragged_to: float | None = None
        self._selecting = False
        self.setMinimumSize(320, 160)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Plots")

    def display(self, panes: Sequence[Pane], marks: Marks, chosen: int = 0, offset: float = 0.0) -> None:
        """`offset` is added to the second flight's times."""
        self.panes, self._marks, self._chosen, self._offset = panes, marks, chosen, offset
        if (shown := (self._content, chosen, self._timeline.cursor)) != self._shown:
            self._shown = shown
            self.update()

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(self._timeline.start, self._timeline.end, _LEFT, max(self.width() - _LEFT - _RIGHT, 1))

    def area(self, number: int) -> QRectF:
        """Of a pane's curves. Its legend is just above."""
        height = (self.height() - _MARKS - _TIMES) // len(self.panes)
        return QRectF(_LEFT, _MARKS + number * height + _LEGEND, self.axis.width, max(height - _LEGEND, 2))

    def entries(self) -> Iterator[tuple[QRectF, Trace, str]]:
        """Of the legends, each with the name that there is room for."""
        for number, pane in enumerate(self.panes):
            area = self.area(number)
            room = area.width() - 4 * (len(pane.traces) - 1)
            for names in ([trace.name for trace in pane.traces], pane.short_names):
                wanted = list(map(parts.entry_width, pane.traces, names))
                if sum(wanted) <= room:
                    break
            x, squeeze = area.left(), min(1.0, room / sum(wanted))
            for trace, name, width in zip(pane.traces, names, wanted, strict=True):
                yield QRectF(x, area.top() - 18, int(width * squeeze), 16), trace, name
                x += int(width * squeeze) + 4

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, axis, cursor = theme.current(), self.axis, self._timeline.cursor
        if (content := self._content) != self._pictured:
            self._pictured = content
            self._paint_picture()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            painter.setFont(theme.font(11))
            for area, trace, name in self.entries():
                parts.paint_entry(painter, area, trace, name, cursor, self._offset)
            areas = [self.area(number) for number in range(len(self.panes))]
            if self._chosen < len(areas):
                painter.setPen(colours.accent if self.hasFocus() else colours.disabled)
                painter.drawRect(areas[self._chosen].adjusted(0, 0, -1, -1))
            painter.setPen(colours.text)
            for area in (QRectF(0, 0, 0, _MARKS), *areas) if axis.start <= cursor <= axis.end else ():
                painter.drawLine(QLineF(axis.to_x(cursor), area.top(), axis.to_x(cursor), area.bottom() - 1))
            if self._selecting and self._pressed_at is not None and self._dragged_to is not None:
                band = QRectF(QPointF(self._pressed_at.x(), 0), QPointF(self._dragged_to, self.height() - _TIMES))
                painter.fillRect(band.normalized(), theme.faded(colours.accent, 0.2))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at, self._dragged_to = event.position(), None
        self._selecting = event.button() == Qt.MouseButton.RightButton or _with_shift(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pressed, x = self._pressed_at, event.position().x()
        if pressed is None or (self._dragged_to is None and abs(x - pressed.x()) < _DRAG_PIXELS):
            return
        before, self._dragged_to = pressed.x() if self._dragged_to is None else self._dragged_to, x
        if self._selecting:
            pass
        elif _MARKS < pressed.y() < self.height() - _TIMES:
            self._timeline.pan((before - x) * self.axis.seconds_per_pixel)
        else:
            self._seek_to(x)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed_at = self._pressed_at, None
        if pressed is not None and self._dragged_to is None:
            self._click(pressed)
        elif pressed is not None and self._selecting:
            self._timeline.show(*sorted(map(self.axis.to_time, (pressed.x(), event.position().x()))))
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        turned, timeline = event.angleDelta(), self._timeline
        timeline.zoom(ZOOM_STEP ** (turned.y() / 240), self.axis.to_time(event.position().x()))
        timeline.pan(-turned.x() / 1200 * timeline.span)
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, timeline = event.keyCombination().key(), self._timeline
        if key in _SIDEWAYS and _with_shift(event):
            timeline.pan(_SIDEWAYS[key] * timeline.span / 5)
        elif key in _SIDEWAYS:
            timeline.seek(timeline.cursor + _SIDEWAYS[key] * timeline.span / 100)
        elif key in _ZOOMS:
            timeline.zoom(_ZOOMS[key])
        elif key == _Key.Key_Home:
            timeline.show_all()
        elif key in _UPRIGHT and self.panes:
            self.picked.emit((self._chosen + _UPRIGHT[key]) % len(self.panes))
        elif key in (_Key.Key_Delete, _Key.Key_Backspace) and self.panes:
            self.removed.emit(self.panes[self._chosen].traces)
        else:
            super().keyPressEvent(event)
        self.update()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            lines = "<br>".join(map(html.escape, self.explain(QPointF(event.pos()))))
            QToolTip.showText(event.globalPos(), lines and f"<p style='white-space:pre'>{lines}</p>", self)
            return True
        return super().event(event)

    def explain(self, at: QPointF) -> list[str]:
        """The lines of the tooltip there."""
        if at.y() > _MARKS:
            return [trace.name for area, trace, _ in self.entries() if area.contains(at)]
        time, reach = self.axis.to_time(at.x()), _DRAG_PIXELS * self.axis.seconds_per_pixel
        events, mode = self._marks.between(time - reach, time + reach), self._marks.mode_at(time)
        armed = ", armed" * any(start <= time <= end for start, end in self._marks.armed)
        lines = [f"{mode}{armed}"] * bool(mode) + [f"{clock_text(t, 1)}  {text}" for t, _, text in events[:_MOST_TOLD]]
        return lines + [f"and {len(events) - _MOST_TOLD} more, under Events"] * (len(events) > _MOST_TOLD)

    @property
    def _content(self) -> object:
        screen = (self.height(), self.devicePixelRatioF(), theme.current().name, units.current())
        return (self.panes, self._marks, self._offset, self.axis, screen)

    def _paint_picture(self) -> None:
        ratio, axis = self.devicePixelRatioF(), self.axis
        self._picture = QPixmap(self.size() * ratio)
        self._picture.setDevicePixelRatio(ratio)
        self._picture.fill(theme.current().panel)
        with QPainter(self._picture) as painter:
            parts.paint_marks(painter, axis, QRectF(0, 0, self.width(), _MARKS), self._marks)
            parts.paint_times(painter, axis, self.height() - _TIMES / 2)
            for number, pane in enumerate(self.panes):
                parts.paint_pane(painter, axis, self.area(number), pane, self._marks, self._offset)
            if not self.panes:
                draw_notice(painter, QRectF(self.rect()), "Nothing is plotted", "Click a field on the left.")

    def _click(self, at: QPointF) -> None:
        for area, trace, _ in self.entries():
            if area.contains(at) and at.x() > area.right() - parts.CROSS:
                self.removed.emit([trace])
                return
        for number in range(len(self.panes)):
            if self.area(number).top() - _LEGEND <= at.y() < self.area(number).bottom():
                self.picked.emit(number)
        if at.x() >= _LEFT:
            self._seek_to(at.x())

    def _seek_to(self, x: float) -> None:
        self._timeline.seek(min(max(self.axis.to_time(x), self._timeline.start), self._timeline.end))


def _with_shift(event: QMouseEvent | QKeyEvent) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
