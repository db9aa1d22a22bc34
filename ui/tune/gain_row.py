"""One gain: a slider, a number box, and what has become of the last value given."""

import math
from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import QLineEdit, QSlider, QWidget

from gcs.errors import InputError
from gcs.parameters.description import Description
from gcs.parameters.values import Value, parse_value, value_text
from gcs.station.parameters.table import Table

from ..widgets.buttons import set_available
from ..widgets.labels import ElidedLabel, Label, Tone, set_tip
from ..widgets.layout import column, fill, row

_STEPS = 200
_KEY_PAUSE_MS = 350
_SPREAD = 4.0  # either way from the value, for a gain with no range


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the list must not change a gain in flight

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Home, Qt.Key.Key_End):  # nor must one key throw it to an end of its range
            super().keyPressEvent(event)


class _Box(QLineEdit):
    def event(self, event: QEvent) -> bool:
        """Unless something is being typed, the undo key is for the vehicle and not for this text."""
        if isinstance(event, QKeyEvent) and event.matches(QKeySequence.StandardKey.Undo) and not self.isModified():
            event.ignore()
            return False
        return super().event(event)


class GainRow(QWidget):
    """A drag counts when it ends, so that it is one change in the history, and passes through no other value."""

    def __init__(
        self,
        description: Description,
        value: Value,
        give: Callable[[str, Value], None],
        complain: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._description, self._give, self._complain = description, give, complain
        self._low, self._high = _span(description, value)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_STEPS)
        self.slider.setPageStep(_STEPS // 40)
        self.box, self.state = _Box(), ElidedLabel("muted")
        self.box.setProperty("compact", True)
        self.box.setFixedWidth(76)
        name, unit = Label(description.name), Label(description.unit, "muted")
        unit.setFixedWidth(40)
        self._purpose = ". ".join(filter(None, (description.summary, description.range_text or "No range is known")))
        set_tip(name, self._purpose)
        for control in (self.slider, self.box):
            control.setAccessibleName(description.name)
        self._pause = QTimer(self, singleShot=True, interval=_KEY_PAUSE_MS)
        self._pause.timeout.connect(self._give_slid)
        self.slider.valueChanged.connect(self._on_slid)
        self.slider.sliderReleased.connect(self._give_slid)
        self.box.returnPressed.connect(self._give_typed)
        self._slid: Value | None = None
        self._shown = ""
        fill(self, column(row(name, (self.state, 1)), row((self.slider, 1), self.box, unit), spacing=2))

    def refresh(self, table: Table, proposed: Value | None, obstacle: str | None) -> None:
        name = self._description.name
        held, shown = table.value(name), table.wanted(name) if proposed is None else proposed
        for control in (self.slider, self.box):
            set_available(control, obstacle, self._purpose)
        typing = self.box.hasFocus() and self.box.isModified()
        if shown is not None and self._slid is None and not (typing or self.slider.isSliderDown()):
            self._shown = value_text(shown)
            if self.box.text() != self._shown:
                self.box.setText(self._shown)
            self.slider.blockSignals(True)
            self.slider.setValue(self._position(shown))
            self.slider.blockSignals(False)
        if typing:
            self.state.display("Enter takes it", Tone.WARNING)
        elif name in table.pending:
            self.state.display("Pending…", Tone.WARNING)
        elif proposed is not None and held is not None:
            self.state.display(f"Proposed; now {value_text(held)}", Tone.WARNING)
        elif name in table.refusals:
            self.state.display(f"Refused{table.refusals[name].removeprefix(name)}", Tone.DANGER)
        else:
            self.state.display(self._description.summary)

    def _on_slid(self, position: int) -> None:
        share = position / _STEPS
        logarithmic = self._low > 0
        value = (
            self._low * (self._high / self._low) ** share
            if logarithmic
            else self._low + (self._high - self._low) * share**2
        )
        rounded = min(max(float(f"{value:.3g}"), self._low), self._high)
        self._slid = round(rounded) if self._description.is_integer else rounded
        self.box.setText(value_text(self._slid))
        if not self.slider.isSliderDown():
            self._pause.start()

    def _position(self, value: Value) -> int:
        """Gains act by factors, so the scale is logarithmic, or where it starts at 0, square."""
        value = min(max(value, self._low), self._high) if math.isfinite(value) else self._low
        if self._low > 0:
            return round(_STEPS * math.log(value / self._low) / math.log(self._high / self._low))
        return round(_STEPS * math.sqrt((value - self._low) / (self._high - self._low)))

    def _give_slid(self) -> None:
        if self._slid is not None and not self.slider.isSliderDown():
            value, self._slid = self._slid, None
            self._give(self._description.name, value)

    def _give_typed(self) -> None:
        if self.box.isModified() or self.box.text() != self._shown:
            self._shown = self.box.text()
            self.box.setText(self._shown)  # no longer modified, and with nothing of its own to undo
            try:
                self._give(self._description.name, parse_value(self.box.text(), self._description.name))
            except InputError as error:
                self._complain(str(error))


def _span(description: Description, value: Value) -> tuple[float, float]:
    size = abs(value) if math.isfinite(value) and value else 0.025
    low = description.low if math.isfinite(description.low) else size / _SPREAD if value > 0 else min(value, 0.0)
    high = description.high if math.isfinite(description.high) else max(size, low) * _SPREAD
    return (low, high) if low < high else (low, low + 1.0)
