"""Calibrates a gamepad's sticks, and gives its buttons their jobs."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QGridLayout, QProgressBar, QSlider, QWidget

from gcs.station.sticks import mapping
from gcs.station.sticks.cockpit import KILL_TIME, Cockpit
from gcs.station.sticks.learning import Learner
from gcs.station.sticks.mapping import Action, Layout

from ..desk import Desk
from ..widgets.buttons import Button, set_available
from ..widgets.labels import NOTHING, ElidedLabel, Label, Tone
from ..widgets.layout import column, fill, row


class PadSetUp(QWidget):
    def __init__(self, desk: Desk, cockpit: Cockpit) -> None:
        super().__init__()
        self._desk, self._cockpit = desk, cockpit
        self._learner: Learner | None = None
        self._assigning: Action | None = None
        self._instance, self._pressed = -1, frozenset[int]()
        self.name, self.instruction = ElidedLabel("value"), Label(wrap=True)
        self.instruction.setMinimumHeight(36)
        self.calibrate = Button("Calibrate the sticks", self._calibrate)
        self.progress, self.zone_text = QProgressBar(textVisible=False), Label()
        self.zone_text.setFixedWidth(110)
        self.dead_zone = QSlider(Qt.Orientation.Horizontal)
        self.dead_zone.setRange(1, 40)
        self.dead_zone.setTracking(False)
        self.dead_zone.setAccessibleName("Dead zone")
        self.dead_zone.valueChanged.connect(lambda percent: self._change(dead_zone=percent / 100))
        self.buttons, jobs = {action: Button("", partial(self._assign, action)) for action in Action}, QWidget()
        grid = QGridLayout(jobs)
        grid.setContentsMargins(0, 0, 0, 0)
        for line, (action, button) in enumerate(self.buttons.items()):
            grid.addWidget(Label(action.value + f", held for {KILL_TIME:g} s" * (action is Action.KILL)), line, 0)
            grid.addWidget(button, line, 1)
        zone = row(self.zone_text, (self.dead_zone, 1))
        fill(self, column(self.name, self.instruction, self.progress, self.calibrate, zone, jobs, None, spacing=9))

    def watch(self) -> None:
        pad, layout = self._cockpit.pad, self._cockpit.layout
        if pad is None or pad.instance != self._instance or self._obstacle:
            self._stop()
        elif learner := self._learner:
            learner.feed(pad.axes, self._desk.now)
            if learner.is_done:
                self._change(axes=learner.axes)
                self._stop()
        elif self._assigning and layout and (new := pad.pressed - self._pressed):
            kept = {action: button for action, button in layout.buttons.items() if button != min(new)}
            self._change(buttons=kept | {self._assigning: min(new)})
            self._stop()
        self._instance, self._pressed = (pad.instance, pad.pressed) if pad else (-1, frozenset())

    def refresh(self) -> None:
        cockpit, layout, learner = self._cockpit, self._cockpit.layout, self._learner
        self.name.display(cockpit.pad.name if cockpit.pad else "No gamepad")
        self.instruction.display(*self._advice())
        self.progress.setValue(round(100 * (learner.progress if learner else bool(layout))))
        self.calibrate.setText("Cancel" if learner else "Calibrate the sticks")
        set_available(self.calibrate, self._obstacle, "Find each stick's axis, centre and ends")
        obstacle = self._obstacle or (None if layout and not learner else "calibrate the sticks first")
        set_available(self.dead_zone, obstacle, "The travel round the centre that counts as none")
        self.zone_text.setText(f"Dead zone {self.dead_zone.sliderPosition()} %" if layout else "Dead zone")
        if layout and not self.dead_zone.isSliderDown():
            self.dead_zone.setValue(round(100 * layout.dead_zone))
        for action, button in self.buttons.items():
            given = layout.buttons.get(action) if layout else None
            button.setText(
                "Press one…" if action is self._assigning else NOTHING if given is None else f"Button {given + 1}"
            )
            set_available(button, obstacle, "Click, then press a button of the gamepad. A second click frees it.")

    def hideEvent(self, event: QHideEvent) -> None:
        self._stop()

    @property
    def _obstacle(self) -> str | None:
        vehicle = self._desk.vehicle
        if self._cockpit.pad is None:
            return "no gamepad is plugged in"
        return "disarm first" if vehicle and vehicle.state.status.armed else None

    def _advice(self) -> tuple[str, Tone]:
        if self._learner:
            return self._learner.instruction, Tone.WARNING
        if self._cockpit.problem:
            return self._cockpit.problem, Tone.DANGER
        if self._cockpit.pad is None:
            return "Plug one in. It needs four axes.", Tone.PLAIN
        ready = "Its buttons work whenever it is plugged in, with the sticks on or off."
        return ready if self._cockpit.layout else "It does nothing until its sticks are calibrated.", Tone.PLAIN

    def _calibrate(self) -> None:
        self._learner, self._assigning = None if self._learner else Learner(), None
        self._cockpit.is_learning = self._learner is not None

    def _assign(self, action: Action) -> None:
        if action is self._assigning and (layout := self._cockpit.layout):
            self._change(buttons={other: button for other, button in layout.buttons.items() if other is not action})
            self._stop()
        else:
            self._assigning, self._cockpit.is_learning = action, True

    def _stop(self) -> None:
        self._learner, self._assigning, self._cockpit.is_learning = None, None, False

    def _change(self, **parts: object) -> None:
        cockpit, old = self._cockpit, self._cockpit.layout
        if (pad := cockpit.pad) and (layout := Layout.model_validate((dict(old) if old else {}) | parts)) != old:
            cockpit.layouts = cockpit.layouts | {pad.guid: layout}
            self._desk.in_background("Saving the gamepad", lambda: mapping.save(cockpit.layouts), lambda _: None)
