"""A wizard's result, before anything is saved."""

from PySide6.QtWidgets import QWidget

from gcs.calibration.quality import Grade
from gcs.station.calibration.model import Outcome
from gcs.station.calibration.wizard import Wizard

from ..desk import Desk
from ..widgets.buttons import Button, HoldButton
from ..widgets.labels import Label, Tone
from ..widgets.layout import column, fill, row
from .verdict import TONES, Sheet, outcome_parts, toned


class Result(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.sheet, self._note = Sheet(), Label(role="muted")
        self.again = Button("Measure again", lambda: self._wizard.back(), "arrow-left")
        self.discard = Button("Discard", lambda: self._wizard.cancel())
        self.accept = Button("Accept and save", lambda: self._wizard.accept(), kind="primary")
        self.overrule = HoldButton("Save it anyway", lambda: self._wizard.accept(even_if_poor=True), "danger")
        self.overrule.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        self._wizard: Wizard  # set before this page is first shown
        footer = row(self.again, self.discard, None, self._note, self.overrule, self.accept)
        fill(self, column((self.sheet, 1), footer))

    def refresh(self, wizard: Wizard, outcome: Outcome) -> None:
        self._wizard = wizard
        if not self.sheet.shows((wizard, id(outcome))):
            heading = toned(f"{wizard.kind.value} · {outcome.verdict}", TONES[outcome.grade], "heading")
            self.sheet.display(heading, *outcome_parts(outcome))
        needs_overruling = wizard.needs_overruling(outcome)
        self.overrule.setVisible(needs_overruling)
        self.accept.setVisible(not needs_overruling)
        self.accept.setText("Keep the record" if outcome.grade is Grade.POOR else "Accept and save")
        self.again.setVisible(not wizard.kind.turns_motors)  # that needs the confirmation again
        self._note.setText("Nothing has been changed yet." * bool(wizard.before))
