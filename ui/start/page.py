"""What a new user sees first: connect, try the simulator, or open a log. Recent files and settings are here too."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from gcs import desktop

from .. import units
from ..desk import Desk
from ..widgets.buttons import Button, Choice, set_available
from ..widgets.card import GAP, Card
from ..widgets.file_picker import LOG_FILES, MISSION_FILES, pick_file
from ..widgets.labels import Label, Tone
from ..widgets.layout import column, fill, row
from ..widgets.text_table import Cell, TextTable
from .trial_flight import WORLDS, TrialFlight

_WIDEST = 1000  # pixels


class Doors(NamedTuple):
    """Into the other pages."""

    links: Callable[[], None]
    flight: Callable[[bool], None]
    open_log: Callable[[str], None]
    open_plan: Callable[[str], None]
    choose_units: Callable[[str], None]


class StartPage(QWidget):
    def __init__(self, desk: Desk, doors: Doors) -> None:
        super().__init__()
        self._desk, self._doors, self.trial = desk, doors, TrialFlight(desk)
        self._had_vehicle = False
        self.connect_button = Button("Choose a link…", doors.links, "antenna")
        self.simulate = Button("Start the simulator", self._start_or_stop, kind="primary")
        self.open_log = Button("Open a log…", lambda: pick_file(self, "Open a log", LOG_FILES, doors.open_log))
        self.open_plan = Button("Open a plan…", lambda: pick_file(self, "Open a plan", MISSION_FILES, doors.open_plan))
        self.world, self.units = Choice("Simulated place"), Choice("Units")
        self.world.offer(list(WORLDS))
        self.units.offer(["Metric: m, m/s, km", "Imperial: ft, mph, mi"])
        self.units.activated.connect(lambda index: doors.choose_units(units.NAMES[index]))
        self.menu_entry = Button("Add to the desktop's menu", self._add_entry)
        set_available(self.menu_entry, desktop.obstacle(), "So that Perch starts without a terminal")
        self.recent = TextTable("Recent files", {"File": 260, "Kind": 70, "Folder": 0}, _cells)
        self.recent.advice = "Plans and logs that you open are listed here."
        self.recent.activated.connect(lambda index: self._reopen(*self.recent.keys[index.row()]))
        self._listening, self._simulating = Label(role="muted", wrap=True), Label(role="muted", wrap=True)
        looking = Label("A tlog, ArduPilot DataFlash or PX4 ULog: plots, map and 3D under one cursor.", "muted", True)
        ways = row(
            _way("Connect a vehicle", self._listening, self.connect_button),
            _way("Try the simulator", self._simulating, self.world, self.simulate),
            _way("Look at a flight", looking, self.open_plan, self.open_log),
        )
        ways.setFixedHeight(200)
        settings = row(Label("Units"), self.units, None, self.menu_entry)
        sheet = column(
            Label("Welcome to Perch", "heading"),
            Label("The button at the top left brings this page back.", "muted"),
            ways,
            (Card("Recent files", self.recent, padding=6), 1),
            Card("Settings", settings, padding=10),
            spacing=10,
        )
        sheet.setMaximumSize(_WIDEST, 760)
        self.units.setMinimumWidth(190)
        fill(self, row(None, (sheet, 100), None), 3 * GAP)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def tend(self) -> None:
        """Whichever page is shown. The first vehicle that is heard takes the operator from here to it."""
        has_vehicle, had_vehicle = self._desk.vehicle is not None, self._had_vehicle
        self._had_vehicle = has_vehicle
        if (self.trial.tend() or (has_vehicle and not had_vehicle)) and self.isVisible():
            self._doors.flight(self.trial.is_contest)

    def animate(self) -> None:
        """Nothing here moves."""

    def refresh(self) -> None:
        trial, links = self.trial, ", ".join(each.name for each in self._desk.station.connections)
        radios = "A telemetry radio, USB, UDP or TCP."
        self._listening.display(f"{radios} Open now: {links}." if links else radios)
        if trial.is_running and not trial.has_appeared:
            self._simulating.display(
                "Starting. The first time, the flight code is compiled: a minute or two.", Tone.WARNING
            )
        else:
            self._simulating.display("Perch's own agent flies a simulated quadrotor. No hardware is needed.")
        self.simulate.setText("Stop the simulator" if trial.is_running else "Start the simulator")
        set_available(self.world, "stop the simulator first" if trial.is_running else None, "Where it flies")
        self.units.setCurrentIndex(units.NAMES.index(units.current()))
        self.recent.display(list(self._desk.recent))

    def _start_or_stop(self) -> None:
        self.trial.stop() if self.trial.is_running else self.trial.start(self.world.currentText())
        self.refresh()

    def _reopen(self, kind: str, path: str) -> None:
        (self._doors.open_log if kind == "log" else self._doors.open_plan)(path)

    def _add_entry(self) -> None:
        desk = self._desk
        desk.in_background("The menu entry", desktop.add_entry, lambda path: desk.tell(f"Wrote {path}", Tone.GOOD))


def _way(title: str, words: Label, *controls: QWidget) -> tuple[QWidget, int]:
    return Card(title, column(words, None, *controls), padding=10), 1


def _cells(entry: tuple[str, str]) -> list[Cell]:
    kind, path = entry
    return [Path(path).name, kind.title(), str(Path(path).parent)]
