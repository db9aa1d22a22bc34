"""Tries: a signal injected by the agent, or a stretch of ordinary flying, each measured and listed beside its gains."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from gcs.analysis.step_response import Step, estimate_step, step_of_trial
from gcs.errors import InputError
from gcs.mavlink.trials import BOUNDS, Shape, Signal
from gcs.parameters.values import Value, parse_value, value_text
from gcs.station import Job, Vehicle
from gcs.station.rules import Order
from gcs.station.tuning.loops import Channel
from gcs.station.tuning.trial import Trial

from .. import theme
from ..desk import Desk
from ..plots.chart import Chart, Line
from ..plots.units import readable
from ..widgets.buttons import Button, Choice, set_available
from ..widgets.card import split
from ..widgets.labels import Label, Tone, sentence
from ..widgets.layout import column, fill, row
from ..widgets.text_table import Cell, TextTable
from .figures import amount_text, seconds_text, share_text
from .gain_panel import GainPanel
from .response import ResponseView

_KEPT = 200
_PLOTTED = 3
_COLUMNS = {"No.": 32, "Signal": 96, "Gains": 0, "Rise": 62, "Overshoot": 66, "Settling": 62, "RMS error": 68}


@dataclass(frozen=True, eq=False)
class Try:
    number: int
    vehicle: Vehicle
    channel: Channel
    signal: str
    gains: dict[str, Value]
    step: Step


class Tries(QWidget):
    def __init__(self, desk: Desk, panel: GainPanel, response: ResponseView) -> None:
        super().__init__()
        self.tries: list[Try] = []
        self.shape, self.amplitude, self._unit = Choice("Signal"), QLineEdit(), Label(role="muted")
        self.shape.offer([shape.name.title() for shape in Shape])
        self.amplitude.setAccessibleName("Amplitude")
        self.amplitude.setFixedWidth(58)
        self.inject = Button("Inject", self._inject, kind="primary")
        self.estimate = Button("From flying", self._estimate)
        self.recall = Button("Propose its gains", lambda: panel.propose(self.table.selected[0].gains))
        self.table, self.chart = TextTable("Tries", _COLUMNS, self._cells), Chart("Step responses", "s")
        self.chart.advice = "Their step responses appear here."
        self._desk, self._panel, self._response = desk, panel, response
        self._job: Job[Trial] | None = None
        self._channel: Channel | None = None
        self._shown: object = None
        controls = row(self.shape, self.amplitude, self._unit, self.inject, self.estimate, None, self.recall)
        self.splitter = split(Qt.Orientation.Horizontal, column(controls, (self.table, 1)), self.chart, 0.69)
        fill(self, self.splitter, 6)

    def refresh(self) -> None:
        desk, loop, channel = self._desk, self._panel.loop, self._panel.channel
        axis = channel.axis if channel else None
        if channel is not self._channel:
            self._channel, (unit, factor) = channel, readable(channel.unit if channel else "")
            self.amplitude.setText(f"{BOUNDS[axis].usual * factor:.2g}" if axis else "")
            self._unit.setText(unit if axis else "")
        no_loop = "choose a control loop first" if loop is None or loop.is_filter else None
        busy = "the last signal is being flown" if self._job and not self._job.done() else None
        set_available(
            self.inject, desk.obstacle(Order.TRIAL) or no_loop or busy, "The agent adds this to the reference"
        )
        set_available(self.estimate, no_loop, "Estimate the step response from the flying that the plot shows")
        one = None if len(self.table.selected) == 1 else "select one try first"
        set_available(self.recall, one, "Put this try's gains on the sliders")
        for control in (self.shape, self.amplitude):
            control.setEnabled(axis is not None)
        injects = desk.vehicle is None or desk.vehicle.firmware.takes_trials
        how = "Hover, and inject a signal." if injects else "Fly about for some seconds, then press From flying."
        self.table.advice = f"{how} Each try is listed here beside its gains."
        tries = [each for each in reversed(self.tries) if each.vehicle is desk.vehicle and each.channel is channel]
        if (subject := (tries, self.table.selected, theme.current())) != self._shown:
            self._shown = subject
            self.table.display(tries)
            self._plot((self.table.selected if len(self.table.selected) > 1 else tries)[:_PLOTTED])

    def _plot(self, tries: list[Try]) -> None:
        colours = theme.current()
        lines = [
            Line(f"No. {t.number}", t.step.times, t.step.response, c)
            for t, c in zip(tries, colours.traces, strict=False)
        ]
        span = np.array((0, max((each.step.times[-1] for each in tries), default=0)))
        self.chart.display(lines and [*lines, Line("", span, np.ones(2), colours.muted, dashed=True)])

    def _cells(self, each: Try) -> list[Cell]:
        """A gain that differs between the tries is named first."""
        listed, metrics = self.table.keys, each.step.metrics
        names = sorted(each.gains, key=lambda name: all(other.gains.get(name) == each.gains[name] for other in listed))
        prefix = min((name.rpartition("_")[0] for name in names), key=len, default="").partition("_")[0] + "_"
        gains = ", ".join(f"{name.removeprefix(prefix)} {value_text(each.gains[name])}" for name in names)
        times = seconds_text(metrics.rise_time), share_text(metrics.overshoot), seconds_text(metrics.settling_time)
        return [
            (str(each.number), Tone.STALE),
            each.signal,
            gains,
            *times,
            amount_text(metrics.rms_error, each.channel.unit),
        ]

    def _inject(self) -> None:
        vehicle, channel, names = self._desk.vehicle, self._channel, list(self._panel.rows)
        if vehicle is None or channel is None or channel.axis is None:
            return
        bounds, factor = BOUNDS[channel.axis], readable(channel.unit)[1]
        try:
            amplitude = parse_value(self.amplitude.text(), "amplitude") / factor
            signal = Signal(channel.axis, list(Shape)[self.shape.currentIndex()], amplitude)
        except InputError:
            limits = (amount_text(limit, channel.unit) for limit in (bounds.most / 100, bounds.most * 0.999))
            self._desk.tell("The amplitude must be a number from {} to {}".format(*limits), Tone.WARNING)
            return

        def measure(trial: Trial) -> None:
            gains = {name: trial.parameters[name] for name in names if name in trial.parameters}
            words = f"{sentence(signal.shape.name.lower())} {amount_text(amplitude, channel.unit)}"
            add = partial(self._add, vehicle, channel, words, gains)
            self._desk.in_background("Measuring", lambda: step_of_trial(trial.recording), add)

        self._job = self._desk.order(lambda chosen: chosen.run_trial(signal), measure)

    def _estimate(self) -> None:
        vehicle, channel = self._desk.vehicle, self._channel
        if vehicle is None or channel is None or (traces := self._response.traces(channel)) is None:
            return
        held = vehicle.parameters.known()
        gains = {name: held[name] for name in self._panel.rows if name in held}
        # Only what was flown on these gains.
        since = max((time for time, change in vehicle.scope.marks.copy() if change.name in gains), default=0.0)
        reference, response = ((times[times > since], values[times > since]) for times, values in traces)
        add = partial(self._add, vehicle, channel, "Flying", gains)
        self._desk.in_background("The estimate", lambda: estimate_step(reference, response), add)

    def _add(self, vehicle: Vehicle, channel: Channel, signal: str, gains: dict[str, Value], step: Step) -> None:
        number = self.tries[-1].number + 1 if self.tries else 1
        self.tries = [*self.tries[1 - _KEPT :], Try(number, vehicle, channel, signal, gains, step)]
        fit = "" if step.fit is None else f" Its step is estimated, by a model that fits {share_text(step.fit)}."
        self._desk.tell(f"Try {number} measured.{fit}", Tone.GOOD)
