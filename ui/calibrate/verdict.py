"""A calibration's figures and findings."""

from collections.abc import Sequence

from PySide6.QtWidgets import QGridLayout, QScrollArea, QWidget

from gcs.calibration.quality import Finding, Grade
from gcs.station.calibration.model import Figure, Outcome

from ..widgets.labels import Label, Tone
from ..widgets.layout import column, row

TONES = {Grade.GOOD: Tone.GOOD, Grade.FAIR: Tone.WARNING, Grade.POOR: Tone.DANGER}


def toned(text: str, tone: Tone, role: str = "", wrap: bool = True) -> Label:
    label = Label(role=role, wrap=wrap)
    label.display(text, tone)
    return label


def finding_rows(findings: Sequence[Finding]) -> list[QWidget]:
    """The worst first."""
    rows = []
    for finding in sorted(findings, key=lambda each: -each.grade):
        grade = toned(finding.grade.name.capitalize(), TONES[finding.grade], wrap=False)
        grade.setFixedWidth(38)
        texts = [Label(text, role, wrap=True) for text, role in ((finding.text, ""), (finding.advice, "muted")) if text]
        rows.append(row(column(grade, None, spacing=0), (column(*texts, spacing=1), 1)))
    return rows


def outcome_parts(outcome: Outcome) -> list[QWidget]:
    table = [_figure_table(outcome.figures)] if outcome.figures else []
    return [*table, *finding_rows(outcome.findings)]


def _figure_table(figures: Sequence[Figure]) -> QWidget:
    holder = QWidget()
    grid = QGridLayout(holder)
    grid.setContentsMargins(0, 4, 0, 8)
    grid.setHorizontalSpacing(28)
    grid.setColumnStretch(3, 1)
    compares = any(figure.before for figure in figures)
    for index, heading in enumerate(("BEFORE", "AFTER") if compares else (), 1):
        grid.addWidget(Label(heading, "caption"), 0, index)
    for line, figure in enumerate(figures, 1):
        for index, text in enumerate(figure):
            grid.addWidget(Label(text, "" if index else "muted"), line, index)
    return holder


class Sheet(QScrollArea):
    """A column that scrolls, and is built again only when its subject changes."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self._subject: object = self

    def shows(self, subject: object) -> bool:
        same, self._subject = subject == self._subject, subject
        return same

    def display(self, *parts: QWidget) -> None:
        sheet = column(*parts, None, spacing=7)
        sheet.setObjectName("Sheet")
        self.setWidget(sheet)

    @property
    def text(self) -> str:
        return "\n".join(label.text() for label in self.findChildren(Label))
