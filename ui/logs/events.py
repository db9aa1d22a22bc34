"""The log's modes, messages and parameter changes as a list. Choosing one moves the cursor to it."""

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QLineEdit, QWidget

from gcs.analysis.flight.events import Event, Kind

from ..plots.panes import Sign
from ..plots.timeline import clock_text
from ..widgets.labels import Tone
from ..widgets.layout import column, fill
from ..widgets.text_table import Cell, TextTable
from .recording import Recording, sign_of
from .study import Study

_TONES = {Sign.WARNING: Tone.WARNING, Sign.DANGER: Tone.DANGER}
_PREFIXES = {Kind.MODE: "Mode: ", Kind.PARAMETER: "Set "}


def _words(event: Event) -> str:
    return _PREFIXES.get(event.kind, "") + event.text


def _cells(event: Event) -> list[Cell]:
    words = _words(event).replace(" → ", "\u00a0→\u00a0")  # two values wrap as one word
    return [(clock_text(event.time), Tone.STALE), (words, _TONES.get(sign_of(event), Tone.PLAIN))]


class EventList(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._listed: Recording | None = None
        self.search = QLineEdit(placeholderText="Search the events", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the events")
        self.search.textChanged.connect(self._list)
        self.table = TextTable("Events", {"Time": 48, "Event": 0}, _cells)
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.table.selectionModel().currentRowChanged.connect(self._go_to)
        self.table.clicked.connect(self._go_to)
        self.table.setWordWrap(True)
        self._fitted: object = None
        fill(self, column(self.search, (self.table, 1)), 6)

    def refresh(self) -> None:
        if self._study.first is not self._listed:
            self._listed = self._study.first
            self._list()
        self._fit_rows()

    def _list(self) -> None:
        events, wanted = self._listed.log.events if self._listed else [], self.search.text().strip().casefold()
        self.table.advice = "No event matches." if events else "This log has no events."
        self.table.selectionModel().clear()
        self.table.display([event for event in events if wanted in _words(event).casefold()])
        self.table.setColumnWidth(0, 62 if events and events[-1].time >= 3600 else 48)
        self._fitted = None

    def _fit_rows(self) -> None:
        """Only those in view, since a log may have very many."""
        table = self.table
        row, size = max(table.rowAt(0), 0), table.viewport().size()
        if table.isVisible() and (row, size) != self._fitted:
            self._fitted = (row, size)
            while row < len(table.keys) and table.rowViewportPosition(row) < size.height():
                table.setRowHeight(row, table.sizeHintForRow(row) + 4)
                row += 1

    def _go_to(self, index: QModelIndex) -> None:
        if index.isValid():
            self._study.timeline.seek(self.table.keys[index.row()].time)
