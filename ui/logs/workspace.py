"""The Logs page once it has been shown: its three views, and the bar that opens, overlays and exports."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QProgressBar, QSplitter, QStackedWidget, QWidget

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..widgets.buttons import Button, ToolButton, set_available
from ..widgets.card import Card
from ..widgets.file_picker import LOG_FILES, pick_file
from ..widgets.labels import ElidedLabel, Label, Tone, sentence
from ..widgets.layout import column, fill, row
from ..widgets.views import Views
from .exports import ExportMenu
from .flight import FlightView
from .inspector import Inspector
from .recent import RecentLogs
from .recording import Recording
from .shelf import Doors, Shelf
from .study import Study

_ADVICE = "Open a telemetry log (.tlog), an ArduPilot DataFlash log (.bin) or a ULog (.ulg), or drop one here."


def _facts(recording: Recording) -> str:
    log = recording.log
    date = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(log.start)) if log.start and 0 < log.start < 2**33 else ""
    minutes, seconds = divmod(round(log.duration), 60)
    length = f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
    return " · ".join(filter(None, (recording.name, log.format, log.firmware, date, length)))


class _Flight(QWidget):
    """The open log, or what to do to get one, under a word about what could not be read."""

    def __init__(self, study: Study, view: FlightView, recent: RecentLogs, *buttons: QWidget) -> None:
        super().__init__()
        self._study, self._view, self.notice = study, view, Label(wrap=True)
        self.notice.setContentsMargins(10, 0, 0, 0)
        self._banner = row((self.notice, 1), ToolButton("close", "Put this note away", self._dismiss))
        self._notes: list[str] = []
        self._dismissed: list[str] = []
        words = (Label("No log is open", "heading"), Label(_ADVICE, "muted"))
        for label in words:
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._recent, self._recent_card = recent, Card("Opened lately", recent, padding=6)
        self._recent_card.setFixedSize(680, 220)
        offers = (row(None, *buttons, None), row(None, self._recent_card, None))
        self._stack = QStackedWidget()
        self._stack.addWidget(column(None, *words, *offers, None, spacing=12))
        self._stack.addWidget(view)
        fill(self, column(self._banner, (self._stack, 1)))

    def animate(self) -> None:
        self._view.animate()

    def refresh(self) -> None:
        study = self._study
        logs = ((study.first, ""), (study.second, "in the overlaid log: "))
        self._notes = lines = [
            sentence(f"{which}{'; '.join(each.log.warnings)}.") for each, which in logs if each and each.log.warnings
        ]
        problems = [f"Could not open {study.problem}."] * bool(study.problem)
        self.notice.display("\n".join(problems + lines), Tone.DANGER if problems else Tone.WARNING)
        self._banner.setVisible(bool(problems or (lines and self._dismissed != lines)))
        self._stack.setCurrentIndex(int(study.first is not None))
        self._recent.refresh()
        self._recent_card.setVisible(bool(self._recent.keys))
        self._view.refresh()

    def _dismiss(self) -> None:
        self._study.problem, self._dismissed = "", self._notes


class Workspace(QWidget):
    def __init__(
        self, desk: Desk, tiles: TileLayer, sizes: Mapping[str, list[int]], opened: Callable[[Path], None]
    ) -> None:
        super().__init__()
        self.study = study = Study(lambda path: desk.remember("log", path))
        self._opened, study.on_opened = opened, self._show_opened
        self.flight = FlightView(study, tiles, lambda: desk.now)
        self.shelf, self.inspector = Shelf(desk, study, Doors(self.open, self.compare)), Inspector(desk)
        self.recent = RecentLogs(desk, self.open)
        self.splitters: dict[str, QSplitter] = self.flight.splitters
        for name in self.splitters.keys() & sizes.keys():
            self.splitters[name].setSizes(sizes[name])
        self.title, self.progress = ElidedLabel("muted"), QProgressBar(textVisible=False)
        self.progress.setFixedWidth(160)
        self.cancel = ToolButton("close", "Stop reading or writing", self._cancel, "Cancel")
        self.open_file = ToolButton("folder-open-outline", "Open a log (Ctrl+O)", self._choose, "Open")
        self.open_file.setShortcut("Ctrl+O")
        self.overlay = ToolButton("layers-outline", "Overlay a second flight", self._choose_second, "Overlay")
        self.export = ExportMenu(desk, study)
        flight = _Flight(
            study,
            self.flight,
            self.recent,
            Button("Open a log…", self._choose, kind="primary"),
            Button("Recorded here, or on the vehicle", lambda: self.view_buttons[1].click()),
        )
        self.notice = flight.notice
        self._views = Views(
            row((self.title, 1), self.progress, self.cancel, self.open_file, self.overlay, self.export),
            (flight, "chart-line", "Flight", "Plot and play a log"),
            (self.shelf, "folder-download-outline", "Files", "Logs on this computer and on the vehicle"),
            (self.inspector, "magnify-scan", "Inspector", "Live MAVLink messages and their rates"),
        )
        self.view_buttons: list[ToolButton] = self._views.buttons
        fill(self, self._views)

    def open(self, path: str | Path) -> None:
        self.study.open(Path(path))
        self.view_buttons[0].click()

    def compare(self, path: str | Path) -> None:
        self.study.compare(Path(path))
        self.view_buttons[0].click()

    def animate(self) -> None:
        self.study.chores.collect()
        self._views.animate()

    def refresh(self) -> None:
        study = self.study
        study.chores.collect()
        chore = next((chore for chore in study.chores.pending if chore.title), None)
        self.title.display(f"{sentence(chore.title)}…" if chore else _facts(study.first) if study.first else "")
        for widget in (self.progress, self.cancel):
            widget.setVisible(chore is not None)
        if chore:
            self.progress.setMaximum(100 if chore.share else 0)  # of 0, it only shows that it is busy
            self.progress.setValue(round(100 * chore.share))
        set_available(self.overlay, None if study.first else "open a log first", "Lay a second flight over this one")
        self.export.refresh()
        self._views.refresh()

    def _show_opened(self, path: Path) -> None:
        self._views.refresh()
        if self.flight.isVisible():
            self.flight.plots.setFocus()
        self._opened(path)

    def _choose(self) -> None:
        pick_file(self, "Open a log", LOG_FILES, self.open)

    def _choose_second(self) -> None:
        pick_file(self, "Overlay a second flight", LOG_FILES, self.compare)

    def _cancel(self) -> None:
        for chore in self.study.chores.pending:
            if chore.title:
                chore.cancel()
