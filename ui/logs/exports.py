"""The Export menu."""

from pathlib import Path

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu

from gcs.analysis.flight.curves import Curve
from gcs.storage import write_atomically

from ..desk import Desk
from ..widgets.buttons import ToolButton, set_available
from ..widgets.file_picker import pick_destination
from ..widgets.labels import Tone
from .chores import Progress
from .study import Study

_DESCRIPTIONS = {".csv": "Table", ".kml": "Google Earth", ".gpx": "GPS track", ".html": "Report"}


class ExportMenu(ToolButton):
    def __init__(self, desk: Desk, study: Study) -> None:
        super().__init__("export", "Export", self._open, "Export")
        self._desk, self._study, self.choices = desk, study, QMenu(self)
        self.choices.setToolTipsVisible(True)
        self._offer("Report as HTML…", ".html")
        self.choices.addSeparator()
        self._offer("Position, attitude and battery as CSV…", ".csv")
        self._curves = self._offer("Plotted curves as CSV…", ".csv", plotted=True)
        self._paths = [self._offer(f"Path as {ending[1:].upper()}…", ending) for ending in (".kml", ".gpx")]
        self.choices.addSeparator()
        whole = self.choices.addAction("The whole log")
        self.in_view = self.choices.addAction("Only the time in view, except in the report")
        self._ranges = QActionGroup(self)
        for action in (whole, self.in_view):
            self._ranges.addAction(action).setCheckable(True)
        whole.setChecked(True)

    def refresh(self) -> None:
        set_available(self, None if self._study.first else "open a log first", "A report, a table, or the path")

    def save(self, name: str, ending: str, plotted: bool = False) -> None:
        study, path = self._study, Path(name)
        if (recording := study.first) is None:
            return
        timeline, log = study.timeline, recording.log
        start, end = (timeline.start, timeline.end) if self.in_view.isChecked() else (0.0, log.duration)
        columns = [
            (
                f"{trace.name} ({trace.unit})" if trace.unit else trace.name,
                Curve(trace.samples.time, trace.samples.values),
            )
            for trace in (study.traces.values() if plotted else ())
        ]

        def write(progress: Progress) -> None:
            from gcs.analysis.flight.export import export
            from gcs.analysis.flight.report import report

            content = report(log).encode() if ending == ".html" else export(log, ending, columns, start, end)
            progress(1.0)
            write_atomically(path, content)

        def fail(problem: str) -> None:
            self._desk.tell(f"Could not write {path.name}: {problem}", Tone.DANGER)

        if path.resolve() in [each.path.resolve() for each in (recording, study.second) if each]:
            fail("that is the log itself")
        else:
            study.chores.start(
                f"Writing {path.name}", write, lambda _: self._desk.tell(f"Saved {path}", Tone.GOOD, 15), fail
            )

    def _offer(self, text: str, ending: str, plotted: bool = False) -> QAction:
        action = self.choices.addAction(text)
        action.triggered.connect(lambda: self._choose(ending, plotted))
        return action

    def _open(self) -> None:
        recording = self._study.first
        is_placed = bool(recording and recording.track and not recording.track.indoor)
        for action in self._paths:
            action.setEnabled(is_placed)
            action.setToolTip("" if is_placed else "This log has no latitude and longitude")
        self._curves.setEnabled(bool(self._study.panes))
        self._curves.setToolTip("" if self._study.panes else "Plot something first")
        corner = self.rect().bottomRight()
        corner.setX(corner.x() - self.choices.sizeHint().width())
        self.choices.popup(self.mapToGlobal(corner))

    def _choose(self, ending: str, plotted: bool) -> None:
        pick_destination(self, "Export", {ending: _DESCRIPTIONS[ending]}, lambda name: self.save(name, ending, plotted))
