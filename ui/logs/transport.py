"""The rows about the plots: play, pause and speed beneath, and the second flight's offset above."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDoubleSpinBox, QSlider, QWidget

from gcs.clock import Clock

from ..plots.timeline import Timeline, clock_text
from ..widgets.buttons import Choice, ToolButton
from ..widgets.labels import ElidedLabel, Label, set_tip
from ..widgets.layout import fill, row
from .study import Study

_SPEEDS = (0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 100)
_STEPS = 10_000
_LONGEST_OFFSET = 1e6  # s


class Transport(QWidget):
    def __init__(self, timeline: Timeline, clock: Clock) -> None:
        super().__init__()
        self._timeline, self._clock = timeline, clock
        self.play = ToolButton("play", "Play (Space in the plots)", self.toggle, "Play")
        self.pause = ToolButton("pause", "Pause (Space in the plots)", self.toggle, "Pause")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_STEPS)
        self.slider.setSingleStep(_STEPS // 500)
        self.slider.setPageStep(_STEPS // 20)
        self.slider.setAccessibleName("Time")
        self.slider.actionTriggered.connect(self._seek)
        self.time = Label()
        self.time.setMinimumWidth(100)
        self.time.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.speed = Choice("Speed", compact=True)
        self.speed.offer([f"{speed:g}×" for speed in _SPEEDS])
        self.speed.setCurrentIndex(_SPEEDS.index(1))
        self.speed.activated.connect(lambda index: setattr(timeline, "speed", _SPEEDS[index]))
        for button in (self.play, self.pause):
            button.setFixedWidth(72)
        fill(self, row(self.play, self.pause, (self.slider, 1), self.time, self.speed), 4)

    def toggle(self) -> None:
        if self._timeline.playing:
            self._timeline.advance(self._clock())
            self._timeline.pause()
        else:
            self._timeline.play(self._clock())
        self.refresh()

    def refresh(self) -> None:
        timeline = self._timeline
        shown, hidden = (self.pause, self.play) if timeline.playing else (self.play, self.pause)
        shown.show()
        if hidden.hasFocus():
            shown.setFocus()
        hidden.hide()
        if not self.slider.isSliderDown():
            self.slider.setValue(round(_STEPS * (timeline.cursor - timeline.first) / (timeline.last - timeline.first)))
        self.time.display(f"{clock_text(timeline.cursor, 2)} / {clock_text(timeline.last)}")

    def _seek(self) -> None:
        timeline = self._timeline
        timeline.seek(timeline.first + self.slider.sliderPosition() / _STEPS * (timeline.last - timeline.first))


class SecondFlight(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study, self._name = study, ElidedLabel()
        self.offset = QDoubleSpinBox(suffix=" s", decimals=2, singleStep=0.5)
        self.offset.setKeyboardTracking(False)
        self.offset.setRange(-_LONGEST_OFFSET, _LONGEST_OFFSET)
        self.offset.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.offset.setProperty("compact", True)
        self.offset.setFixedWidth(96)
        self.offset.setAccessibleName("Offset of the second flight")
        set_tip(self.offset, "Added to its times; Up and Down step it. At first both flights are armed together")
        self.offset.valueChanged.connect(study.shift)
        self.drop = ToolButton("close", "Take the second flight away", study.drop_second)
        content = row(
            Label("Overlaid, fainter:", "muted"), (self._name, 1), Label("Offset", "muted"), self.offset, self.drop
        )
        content.setContentsMargins(9, 0, 4, 0)
        fill(self, content)

    def refresh(self) -> None:
        second = self._study.second
        self.setVisible(second is not None)
        self._name.display(second.name if second else "")
        if self.offset.value() != self._study.offset:
            self.offset.setValue(self._study.offset)
