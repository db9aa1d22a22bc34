"""The From logs view: fetches a log, fits a filter's gains to it, and sends them."""

from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QProgressBar, QWidget

from gcs.parameters import write_parameters
from gcs.parameters.files import FORMATS
from gcs.parameters.values import value_text
from gcs.text import printable

from ..desk import Desk
from ..logs.on_vehicle import VehicleLogs
from ..subcommand import Subcommand
from ..widgets.buttons import Button, Choice, set_available
from ..widgets.card import Card
from ..widgets.file_picker import pick_destination, pick_file
from ..widgets.labels import NOTHING, ElidedLabel, Label, Tone, sentence
from ..widgets.layout import column, fill, row
from ..widgets.text_table import Cell, TextTable
from .sender import Sender

_FILES = "Logs (*.ulg *.bin *.BIN *.csv *.npz)"
_FILTERS = ("complementary", "robust", "laser", "ukf", "ekf", "landmarks", "monocular", "model")
_INTRODUCTION = (
    "Fits the filter's gains to the log's reference, and tests them on a part of the log kept out of the fit."
)


def _error_cells(error: dict[str, Any]) -> list[Cell]:
    before, after, unit = error["before"], error["after"], error["unit"]
    if not before or after is None:
        return [sentence(error["name"]), NOTHING, NOTHING, ""]
    change = f"{abs(after / before - 1):.0%} {'better' if after <= before else 'worse'}".replace("%", " %")
    tone = Tone.GOOD if after <= before else Tone.WARNING
    return [sentence(error["name"]), f"{before:.3g} {unit}", f"{after:.3g} {unit}", (change, tone)]


class LogsView(QWidget):
    def __init__(self, desk: Desk, sender: Sender) -> None:
        super().__init__()
        self.path: Path | None = None
        self.result: dict[str, Any] = {}
        self.open = Button(
            "Open a log…", lambda: pick_file(self, "Open a log", _FILES, self.use), "folder-open-outline"
        )
        self.filter, self.fit = Choice("Filter"), Button("Fit", self._fit, kind="primary")
        self.filter.offer([name.upper() if name.endswith("kf") else name.title() for name in _FILTERS])
        self.progress, self.verdict = QProgressBar(textVisible=False), Label(_INTRODUCTION, "muted", wrap=True)
        self.errors = TextTable(
            "Errors", {"Error, on the part kept out": 0, "Before": 110, "After": 110, "": 110}, _error_cells
        )
        self.gains = TextTable(
            "Gains", {"Gain": 0, "Before": 110, "Fitted": 110, "On the vehicle": 110}, self._gain_cells
        )
        self.errors.advice, self.gains.advice = "Download or open a log, then press Fit.", ""
        self.send = Button("Send to the vehicle", self._send, kind="primary")
        self.save = Button("Save…", lambda: pick_destination(self, "Save the gains", FORMATS, self._save))
        self._name = ElidedLabel()
        self._desk, self._sender = desk, sender
        self._run: Subcommand | None = None
        self.on_vehicle = VehicleLogs(desk, self.use, self.open)
        self.on_vehicle.setFixedWidth(330)
        controls = row((self._name, 1), Label("Filter", "muted"), self.filter, self.fit)
        body = column(
            controls, self.progress, self.verdict, (self.errors, 2), (self.gains, 3), row(None, self.save, self.send)
        )
        fill(self, row(self.on_vehicle, (Card("Fit a filter", body, padding=10), 1)))

    def use(self, path: str | Path) -> None:
        self.cancel()
        self.path = Path(path)
        self._show({})

    def cancel(self) -> None:
        if self._run:
            self._run.cancel()
            self._run = None
            self.verdict.display("Cancelled.")

    def animate(self) -> None:
        pass

    def refresh(self) -> None:
        vehicle = self._desk.vehicle
        self.on_vehicle.refresh()
        if self._run and not self._run.is_alive():
            outcome, self._run = self._run.outcome, None
            self._show(outcome)
        set_available(self.fit, None if self.path else "download or open a log first", "Fit by least squares")
        self.fit.setText("Cancel" if self._run else "Fit")
        self.progress.setValue(self._run.percent if self._run else 0)
        self._name.display(
            printable(self.path.name) if self.path else "No log chosen", Tone.PLAIN if self.path else Tone.STALE
        )
        fitted = self.result.get("params", {})
        self.gains.display(list(fitted))
        unfitted = None if fitted else "fit a log first"
        foreign = (
            "this vehicle has no such gains"
            if any(vehicle and vehicle.parameters.value(n) is None for n in fitted)
            else None
        )
        set_available(self.save, unfitted, "Save them as a parameter file")
        set_available(self.send, unfitted or self._sender.obstacle or foreign, "Write them all; Undo takes them back")

    def _gain_cells(self, name: str) -> list[Cell]:
        held = self._desk.vehicle.parameters.value(name) if self._desk.vehicle else None
        values = (self.result["start"].get(name), self.result["params"][name], held)
        return [name, *(NOTHING if value is None else value_text(float(f"{value:.6g}")) for value in values)]

    def _fit(self) -> None:
        if self._run:
            self.cancel()
        elif self.path:
            arguments = ["tune", str(self.path.absolute()), "--filter", self.filter.currentText().lower(), "--progress"]
            self._show({})
            self._run = Subcommand(lambda _: arguments)
            self.verdict.display("Fitting… The first time, the filters are compiled: up to a minute.")

    def _show(self, outcome: dict[str, Any] | str) -> None:
        self.result = {} if isinstance(outcome, str) else outcome
        self.gains.display(list(self.result.get("params", {})))
        self.errors.display(self.result.get("errors", []))
        if isinstance(outcome, str) or not outcome:
            self.verdict.display(*((sentence(outcome), Tone.DANGER) if isinstance(outcome, str) else (_INTRODUCTION,)))
            return
        verdict = "The fitted gains do better" if outcome["improved"] else "The fitted gains do no better; keep the old"
        lines = [f"{verdict}. The reference is {outcome['reference']}", *map(sentence, outcome["warnings"][:2])]
        chosen = self._desk.vehicle and self._desk.vehicle.parameters.value("EST_FILTER")
        if chosen in (0, 1) and _FILTERS[int(chosen or 0)] != outcome["filter"]:
            lines.append(f"The vehicle does not fly the {outcome['filter']} filter until EST_FILTER says so")
        self.verdict.display(". ".join(lines) + ".", Tone.GOOD if outcome["improved"] else Tone.WARNING)

    def _send(self) -> None:
        doubt = None if self.result["improved"] else "the fitted gains did no better on the part kept out"
        self._sender.send(self.result["params"], reason=f"Fitted to {self.path and self.path.name}", doubt=doubt)

    def _save(self, name: str) -> None:
        gains = self.result.get("params", {})
        saved = f"Saved {Path(name).name}"
        self._desk.in_background(
            "Save", lambda: write_parameters(gains, name), lambda _: self._desk.tell(saved, Tone.GOOD)
        )
