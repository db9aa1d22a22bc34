"""The live checks. A click on a finding selects its item."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from gcs.mission.findings import Finding, Level

from .. import theme
from ..widgets.labels import sentence

_MOST_SHOWN = 100


class Findings(QListWidget):
    pointed_at = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Checks")
        self.setWordWrap(True)
        self.setSpacing(1)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(200)
        self.itemClicked.connect(self._point)
        self.itemActivated.connect(self._point)

    def display(self, findings: list[Finding], unchecked: list[str]) -> None:
        colours = theme.current()
        self.clear()
        for finding in sorted(findings, key=lambda each: each.level is not Level.ERROR)[:_MOST_SHOWN]:
            icon = theme.icon(
                *(("close-octagon", colours.danger) if finding.level is Level.ERROR else ("alert", colours.warning))
            )
            row = QListWidgetItem(
                icon, f"Item {finding.item}: {finding.text}" if finding.item else sentence(finding.text), self
            )
            row.setData(Qt.ItemDataRole.UserRole, finding.item)
        if len(findings) > _MOST_SHOWN:
            QListWidgetItem(f"and {len(findings) - _MOST_SHOWN:,} more", self)
        if not findings:
            QListWidgetItem(theme.icon("check-circle", colours.good), "Nothing found", self)
        for note in unchecked:
            QListWidgetItem(theme.icon("information-outline"), note, self).setForeground(colours.muted)

    def _point(self, row: QListWidgetItem) -> None:
        if number := row.data(Qt.ItemDataRole.UserRole):
            self.pointed_at.emit(number)
