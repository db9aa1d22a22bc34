"""Rehearses the plan. `gcs mission rehearse` does the flying, in a process of its own, so the window stays live."""

from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QProgressBar, QVBoxLayout, QWidget

from gcs.mission import Plan, write_plan
from gcs.text import parse_number

from .. import units
from ..subcommand import Subcommand
from ..units import length_text
from ..widgets.buttons import Button, Choice
from ..widgets.labels import NOTHING, Label, Readout, Tone, sentence, set_tip
from ..widgets.painting import Array
from .document import Document

_AIRFRAMES = {"Quad, 1.15 kg": "quad", "Hexa, 2.11 kg": "hexa"}
_MOST_EVENTS = 2


class _Run(Subcommand):
    def __init__(self, plan: Plan, options: list[str]) -> None:
        def arguments(folder: Path) -> list[str]:
            write_plan(plan, folder / "plan.plan")
            return ["mission", "rehearse", str(folder / "plan.plan"), "--progress", *options]

        self.plan = plan
        super().__init__(arguments)


class RehearsalPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.flown: Array | None = None
        self.terrain = ""
        self._document = document
        self._run: _Run | None = None
        self._rehearsed: Plan | None = None
        self.wind, self.wind_from = _box("Wind speed", "0"), _box("Wind direction", "270")
        self._wind_unit = Label()
        self.airframe = Choice("Airframe")
        self.airframe.offer(list(_AIRFRAMES))
        self.button = Button("Rehearse", self._press, kind="primary")
        self.progress = QProgressBar(textVisible=False)
        self.verdict = Label(
            "Flies the plan on the simulated agent, and draws the flight on the map.", "muted", wrap=True
        )
        self.time, self.battery = Readout("Time", 96), Readout("Battery left", 84)
        self.margin, self.distance = Readout("Fence margin", 96), Readout("Distance", 70)
        self._readouts = (self.time, self.distance, self.battery, self.margin)
        controls, results = QHBoxLayout(), QHBoxLayout()
        for widget in (Label("Wind"), self.wind, self._wind_unit, self.wind_from, Label("°"), self.airframe):
            controls.addWidget(widget)
        controls.addStretch()
        controls.addWidget(self.button)
        for readout in self._readouts:
            readout.display(NOTHING)
            results.addWidget(readout)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 8, 10, 4)
        layout.addLayout(controls)
        layout.addWidget(self.progress)
        layout.addLayout(results)
        layout.addWidget(self.verdict)
        layout.addStretch()

    def cancel(self) -> None:
        if self._run:
            self._run.cancel()
            self._run = None
            self.verdict.display("Cancelled.")

    def refresh(self) -> None:
        run = self._run
        self._wind_unit.setText(f"{units.shown('m/s')[0]} from")
        if run and not run.is_alive():
            self._run = None
            self._show(run.plan, run.outcome)
        elif self._rehearsed is not None and self._rehearsed is not self._document.plan:
            self._show(self._document.plan, None)
        self.progress.setValue(self._run.percent if self._run else 0)
        self.button.setText("Cancel" if self._run else "Rehearse")

    def _press(self) -> None:
        if self._run:
            self.cancel()
        else:
            self._document.once_settled(self._start)
        self.refresh()

    def _start(self) -> None:
        speed, source = parse_number(self.wind.text()), parse_number(self.wind_from.text())
        if speed is None or source is None:
            self.verdict.display("The wind's speed and direction must be numbers.", Tone.WARNING)
        elif self._run is None:
            options = [
                f"--wind={speed / units.shown('m/s')[1]}",
                f"--wind-from={source}",
                f"--airframe={_AIRFRAMES[self.airframe.currentText()]}",
            ]
            self._run = _Run(self._document.plan, options + [f"--terrain={self.terrain}"] * bool(self.terrain))
            self.verdict.display("Flying… The first time, the flight code is compiled: a minute or two.")

    def _show(self, plan: Plan, result: dict[str, Any] | str | None) -> None:
        if not isinstance(result, dict):
            self.flown = self._rehearsed = None
            set_tip(self.verdict, "")
            for readout in self._readouts:
                readout.display(NOTHING)
            self.verdict.display(
                *(
                    (sentence(result), Tone.DANGER)
                    if result
                    else ("The plan has changed. Rehearse it again.", Tone.PLAIN)
                )
            )
            return
        self.flown, self._rehearsed = np.array(result["path"]), plan
        margin, battery = result["fence_margin_m"], result["battery_left"]
        self.time.display("{} min {:02} s".format(*divmod(round(result["duration_s"]), 60)))
        self.distance.display(length_text(result["distance_m"]))
        self.battery.display(f"{battery:.0%}", Tone.WARNING if battery < 0.3 else Tone.PLAIN)
        self.margin.display(
            "No fence" if margin is None else units.text(margin, style=".1f"),
            Tone.DANGER if (margin or 0) < 0 else Tone.PLAIN,
        )
        photos = f", {result['photos']} photos" if result["photos"] else ""
        verdict = "Completed" if result["completed"] else "Not completed"
        summary = f"{verdict}: {result['reached']} of {result['waypoints']} waypoints{photos}"
        events = result["events"]
        more = [f"{len(events) - _MOST_EVENTS} more in the tooltip"] * (len(events) > _MOST_EVENTS)
        tone = Tone.DANGER if not result["completed"] else Tone.WARNING if events else Tone.GOOD
        self.verdict.display(". ".join([summary, *events[:_MOST_EVENTS], *more]) + ".", tone)
        set_tip(self.verdict, ". ".join(events))


def _box(name: str, text: str) -> QLineEdit:
    box = QLineEdit(text)
    box.setAccessibleName(name)
    box.setFixedWidth(52)
    return box
