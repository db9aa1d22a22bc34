"""While a wizard runs: the picture of what is wanted, the live readings, and the steps."""

import math
from functools import partial

import numpy as np
from PySide6.QtWidgets import QProgressBar, QStackedWidget, QWidget

from gcs.calibration.coverage import Turn
from gcs.calibration.quality import Grade
from gcs.geometry.angles import rotation_between, rotation_matrix
from gcs.station import Vehicle
from gcs.station.calibration.feed import FIELD, FORCE, RATE
from gcs.station.calibration.model import Deed, Kind, Stage, View
from gcs.station.calibration.motors import MotorOrderWizard, Sighting
from gcs.station.calibration.wizard import Wizard

from ..widgets.buttons import Button, set_available
from ..widgets.labels import NOTHING, Label, Readout, Tone
from ..widgets.layout import column, fill, row
from ..widgets.painting import Array
from .airframe import AirframeView
from .picture import PictureView
from .rotors import RotorMap
from .sphere import SphereView
from .verdict import Sheet, finding_rows, toned

_STALE = 1.0  # s
_SWING, _SWING_TIME = math.radians(70), 1.6  # of the picture that shows a turn
_WAITS = {
    Stage.SAVING: "Saving, and reading it back. Do not move the vehicle.",
    Stage.TIDYING: "Putting the vehicle back as it was…",
}


class Measuring(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.instruction, self.warning = Label(role="heading", wrap=True), Label(wrap=True)
        self.progress = QProgressBar(textVisible=False)
        self.wanted, self.actual, self.sphere = AirframeView(), AirframeView(), SphereView()
        self.rotors, self.picture, self.steps = RotorMap(), PictureView(), Sheet()
        self.readings = [Readout(name, 150) for name in ("Force", "Rate", "Field")]
        self.pressure, self.current = Readout("Pressure", 90), Readout("Current", 70)
        self.back = Button("Back", self._go_back, "arrow-left")
        self.cancel = Button("Cancel", lambda: self._wizard.cancel())
        self.finish = Button("Finish now", lambda: self._wizard.finish())
        ways = {"Clockwise": True, "Anticlockwise": False, "None turns": None}
        self.answers = {text: Button(text, partial(self._answer, way)) for text, way in ways.items()}
        self._wizard: Wizard  # set before this page is first shown
        self._motor = 0
        self._others = QStackedWidget()
        for each in (self.actual, self.sphere, self.rotors, self.picture):
            self._others.addWidget(each)
        self.steps.setFixedWidth(210)
        self._question = row(Label("The marked rotor turns:", "muted"), *self.answers.values())
        body = row((self.wanted, 3), (self._others, 3), self.steps)
        footer = row(self.back, self.cancel, None, self._question, self.finish)
        self._readings = row(*((each, 2) for each in self.readings), (self.pressure, 1), (self.current, 1))
        fill(self, column(self.instruction, self.progress, self.warning, (body, 1), self._readings, footer))

    def refresh(self, wizard: Wizard, now: float) -> None:
        self._wizard, view, measuring = wizard, wizard.view, wizard.stage is Stage.MEASURING
        self._motor = view.motor or 0
        self.instruction.setText(_WAITS.get(wizard.stage, view.instruction))
        self.warning.display(view.warning if measuring else wizard.problem, Tone.WARNING)
        known = measuring and view.progress is not None
        self.progress.setRange(0, 1000 * known)
        self.progress.setValue(round(1000 * (view.progress or 0)))
        doubts = tuple(each for each in view.findings if each.grade is not Grade.GOOD)
        if not self.steps.shows((view.steps, doubts, bool(view.findings))):
            steps = [toned(f"{text}{' · done' * done}", Tone.GOOD if done else Tone.PLAIN) for text, done in view.steps]
            so_far = [Label("SO FAR", "caption"), *(finding_rows(doubts) or [toned("Good", Tone.GOOD)])]
            self.steps.display(*steps, *so_far * bool(view.findings))
        self.steps.setVisible(bool(view.steps) or view.sphere is not None)
        self._question.setVisible(measuring and view.motor is not None)
        self.finish.setVisible(wizard.kind in (Kind.COMPASS, Kind.CAMERA) and view.can_finish and measuring)
        busy = None if measuring else "wait until this is done"
        set_available(
            self.back, busy, "Take the last step again" if view.can_go_back else "Stop, and go back to the start"
        )
        set_available(self.cancel, busy, "Stop, and leave the vehicle as it was (Esc)")
        self._readings.setVisible(wizard.kind is not Kind.CAMERA)
        self._show_readings(wizard, now)

    def animate(self, vehicle: Vehicle, wizard: Wizard, now: float) -> None:
        view, latest = wizard.view, wizard.feed.latest
        pose = rotation_matrix(*view.pose.attitude)
        self.wanted.caption, self.actual.caption = "Wanted", "As it is now"
        self.wanted.setVisible(view.snapshot is None and not view.rotors)
        self.wanted.display(vehicle.layout, _demonstration(view, pose, now))
        if view.sphere:
            self.sphere.display(view.sphere)
        elif view.snapshot:
            self.picture.display(view.snapshot)
        elif view.rotors:
            self.rotors.display(view.rotors, view.motor, now)
        else:
            self.sphere.display(None)
            force = view.pose.up if latest is None else latest[FORCE]
            stale = now - wizard.feed.heard_at > _STALE
            self.actual.display(vehicle.layout, pose @ rotation_between(force, view.pose.up), dim=stale)
        shown = (
            self.sphere
            if view.sphere
            else self.picture
            if view.snapshot
            else self.rotors
            if view.rotors
            else self.actual
        )
        self._others.setCurrentWidget(shown)

    def _show_readings(self, wizard: Wizard, now: float) -> None:
        feed = wizard.feed
        latest, stale = feed.latest, feed.latest is not None and now - feed.heard_at > _STALE
        scales = ((FORCE, 1, 2, "m/s²"), (RATE, math.degrees(1), 1, "°/s"), (FIELD, 1e6, 1, "µT"))
        for readout, (columns, factor, digits, unit) in zip(self.readings, scales, strict=True):
            values = [] if latest is None else [f"{value:z.{digits}f}" for value in latest[columns] * factor]
            readout.display("  ".join([*values, unit]) if values else NOTHING, stale=stale)
        self.pressure.display(NOTHING if math.isnan(feed.pressure) else f"{feed.pressure / 100:.2f} hPa", stale=stale)
        self.current.display(NOTHING if math.isnan(feed.amps) else f"{feed.amps:.1f} A", stale=stale)

    def _go_back(self) -> None:
        (self._wizard.back if self._wizard.view.can_go_back else self._wizard.cancel)()

    def _answer(self, clockwise: bool | None) -> None:
        if isinstance(self._wizard, MotorOrderWizard):
            self._wizard.saw(self._motor, Sighting(None if clockwise is None else self.rotors.chosen, bool(clockwise)))


def _demonstration(view: View, pose: Array, now: float) -> Array:
    """The pose, or the turn that is asked for, again and again."""
    if view.deed is Deed.SPIN:
        return rotation_matrix(0.0, 0.0, now) @ pose
    if view.deed is not Deed.TUMBLE:
        return pose
    turn = (view.sphere and view.sphere.turn) or Turn(int(now / _SWING_TIME) % 3, 1)
    roll, pitch, yaw = np.eye(3)[turn.axis] * turn.sign * _SWING * (now / _SWING_TIME % 1)
    return rotation_matrix(roll, pitch, yaw)
