"""The gains on the simulated airframe: margins and Bode plot at once, a flown step and a suggestion on request."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QProgressBar, QWidget

from gcs.analysis import loop_model
from gcs.analysis.linear import margins
from gcs.mavlink.trials import Axis
from gcs.parameters import write_parameters
from gcs.parameters.values import Value, value_text

from .. import theme
from ..desk import Desk
from ..plots.chart import Chart, Line
from ..subcommand import Subcommand
from ..widgets.buttons import Button, set_available
from ..widgets.labels import NOTHING, ElidedLabel, Readout, Tone, sentence
from ..widgets.layout import column, fill, row
from .figures import seconds_text, share_text
from .gain_panel import GainPanel

_GOOD_PHASE, _GOOD_GAIN = 25.0, 6.0

_Subject = tuple[Axis, dict[str, Value]]


class PreviewPanel(QWidget):
    def __init__(self, desk: Desk, panel: GainPanel) -> None:
        super().__init__()
        self.fly = Button("Fly a step", lambda: self._press("preview"), kind="primary")
        self.suggest = Button("Suggest", lambda: self._press("suggest"))
        self.stability, self.gain, self.phase = (
            Readout("All loops", 74),
            Readout("Gain margin", 84),
            Readout("Phase margin", 90),
        )
        self.rise, self.overshoot, self.settling = (
            Readout("Rise", 62),
            Readout("Overshoot", 74),
            Readout("Settling", 62),
        )
        self.magnitude, self.angle = (
            Chart(name, "rad/s", logarithmic=True) for name in ("Open-loop gain", "Open-loop phase")
        )
        self.step, self.verdict = Chart("Simulated step", "s"), ElidedLabel("muted")
        self.progress = QProgressBar(textVisible=False)
        self.progress.setFixedWidth(140)
        self._desk, self._panel = desk, panel
        self._subject: _Subject | None = None
        self._drawn: object = None
        self._flown: tuple[_Subject, dict[str, Any]] | None = None
        self._run: tuple[Subcommand, str, _Subject] | None = None
        readouts = (self.stability, self.gain, self.phase, self.rise, self.overshoot, self.settling)
        charts = row((self.magnitude, 1), (self.angle, 1), (self.step, 1), spacing=0)
        top = row(*((each, 1) for each in readouts), self.fly, self.suggest)
        fill(self, column(top, (charts, 1), row((self.verdict, 1), self.progress), spacing=2), 6)

    def cancel(self) -> None:
        if self._run:
            self._run[0].cancel()
            self._run = None
            self.verdict.display("Cancelled.")

    def refresh(self) -> None:
        vehicle, channel = self._desk.vehicle, self._panel.channel
        held, axis = vehicle.parameters.known() if vehicle else {}, channel.axis if channel else None
        gains = held | self._panel.proposed
        subject = (axis, gains) if axis and loop_model.can_model(held) and loop_model.can_model(gains) else None
        if subject != self._subject and not self._run:
            self.verdict.display("")
        self._subject = subject
        if self._run and not self._run[0].is_alive():
            (run, kind, asked), self._run = self._run, None
            self._finish(run.outcome, kind, asked)
        obstacle = None if self._subject else "choose a control loop of a vehicle that the Perch agent flies"
        for button, kind, text, purpose in (
            (self.fly, "preview", "Fly a step", "Fly these gains on the simulated airframe"),
            (self.suggest, "suggest", "Suggest", "Search for the best step that keeps 45° and 6 dB"),
        ):
            running = self._run is not None and self._run[1] == kind
            button.setText("Cancel" if running else text)
            set_available(button, None if running else "the other is being run" if self._run else obstacle, purpose)
        self.progress.setVisible(self._run is not None)
        self.progress.setValue(self._run[0].percent if self._run else 0)
        if (drawn := (self._subject, held, id(self._flown), theme.current())) != self._drawn:
            self._drawn = drawn
            self._draw_bode(held)
            self._draw_step()

    def _draw_bode(self, held: Mapping[str, Value]) -> None:
        if self._subject is None:
            self.angle.advice = "The preview models the control loops of the Perch agent."
            for chart in (self.magnitude, self.angle):
                chart.display(())
            for readout in (self.stability, self.gain, self.phase):
                readout.display(NOTHING)
            return
        (axis, gains), colours = self._subject, theme.current()
        airframe = loop_model.airframe_of(gains)
        found, stable = (
            margins(loop_model.open_loop(axis, gains, airframe)),
            not loop_model.instability_on(gains, airframe),
        )
        self.stability.display(*(("Stable", Tone.GOOD) if stable else ("Unstable", Tone.DANGER)))
        for readout, text, good in (
            (self.gain, f"{found.gain:.1f} dB".replace("inf", "∞"), abs(found.gain) >= _GOOD_GAIN),
            (self.phase, f"{found.phase:.0f}°".replace("inf", "∞"), found.phase >= _GOOD_PHASE),
        ):
            readout.display(
                text.replace("-", "−"), Tone.DANGER if not found.stable else Tone.PLAIN if good else Tone.WARNING
            )
        middle = math.log10(found.crossover) if found.crossover > 0 else 1.0
        decades = np.linspace(middle - 1.3, middle + 1.2, 200)
        curves = [("Now", held, colours.accent), *[("Proposed", gains, colours.warning)] * (gains != held)]
        bodes = [(name, loop_model.open_loop(axis, each, airframe).bode(10**decades), c) for name, each, c in curves]
        for index, (chart, unit, critical) in enumerate(((self.magnitude, "dB", 0), (self.angle, "°", -180))):
            lines = [Line(name, decades, bode[index], colour) for name, bode, colour in bodes]
            chart.display([*lines, Line("", decades, decades * 0 + critical, colours.muted, dashed=True)], unit)

    def _draw_step(self) -> None:
        result = self._flown[1] if self._flown and self._flown[0] == self._subject else {}
        metrics, step, colours = result.get("metrics"), result.get("step"), theme.current()
        self.rise.display(seconds_text(metrics["rise_time"]) if metrics else NOTHING)
        self.overshoot.display(share_text(metrics["overshoot"]) if metrics else NOTHING)
        self.settling.display(seconds_text(metrics["settling_time"]) if metrics else NOTHING)
        self.step.advice = "Fly a step to see these gains on the simulated airframe." if self._subject else ""
        if not step:
            self.step.display(())
            return
        times = np.array(step["t"])
        level = Line("", times, np.ones(len(times)), colours.muted, dashed=True)
        self.step.display([Line("Simulated step", times, np.array(step["response"], float), colours.good), level])

    def _press(self, kind: str) -> None:
        if self._run:
            self.cancel()
        elif subject := self._subject:
            axis, gains = subject

            def arguments(folder: Path) -> list[str]:
                write_parameters(gains, folder / "gains.param")
                return ["gains", kind, axis.name, str(folder / "gains.param"), *["--progress"] * (kind == "suggest")]

            self._run = (Subcommand(arguments), kind, subject)
            self.verdict.display("Flying… The first time, the flight code is compiled: a minute or two.")

    def _finish(self, outcome: dict[str, Any] | str, kind: str, subject: _Subject) -> None:
        if isinstance(outcome, str):
            self.verdict.display(sentence(outcome), Tone.DANGER)
        elif kind == "preview":
            self._flown = (subject, outcome)
            self.verdict.display(sentence(outcome["problem"]), Tone.DANGER)
        elif subject != self._subject:
            self.verdict.display("The gains changed meanwhile. Ask again.", Tone.WARNING)
        else:
            found = outcome["params"]
            self._panel.propose(found)
            self._subject = (subject[0], subject[1] | found)
            self._flown = (self._subject, outcome["after"])
            named = ", ".join(f"{name} {value_text(value)}" for name, value in found.items())
            same = self._subject == subject
            self.verdict.display("Nothing better was found." if same else f"Proposed, not yet sent: {named}", Tone.GOOD)
