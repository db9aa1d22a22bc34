"""The live plot of a loop's reference against its response, with every change marked."""

import numpy as np
from PySide6.QtWidgets import QWidget

from gcs.parameters.values import Value, value_text
from gcs.station import Vehicle
from gcs.station.tuning.loops import Channel, Loop
from gcs.station.tuning.scope import Trace

from .. import theme
from ..desk import Desk
from ..plots.chart import Chart, Line
from ..plots.units import readable
from ..widgets.buttons import Button, Choice
from ..widgets.labels import Label, set_tip
from ..widgets.layout import column, fill, row
from .sender import Sender

_SPANS = (5, 10, 30, 60)  # s
_RATES = (10, 25, 50, 100)  # Hz
_LONGEST_GAP = 1.0  # s
_LEAST_RANGE = {"°": 2.0, "°/s": 10.0, "m": 0.2}


class ResponseView(QWidget):
    def __init__(self, desk: Desk, sender: Sender) -> None:
        super().__init__()
        self.chart = Chart("Reference and response", "s")
        self.span, self.rate = Choice("Time shown", compact=True), Choice("Telemetry rate", compact=True)
        self.span.offer([f"{seconds} s" for seconds in _SPANS])
        self.span.setCurrentIndex(1)
        self.rate.offer([f"{rate} Hz" for rate in _RATES])
        set_tip(self.rate, "How often the vehicle sends the two signals. A 57,600 baud radio carries about 10 Hz.")
        self.note, self.enable = Label(role="muted"), Button("Switch on", lambda: sender.send(self._lacking))
        self.enable.setProperty("compact", True)
        self._footer = row(None, self.note, self.enable, None)
        self._desk = desk
        self._lacking: dict[str, Value] = {}
        self._watched: Vehicle | None = None
        fill(self, column((self.chart, 1), self._footer, spacing=0))

    def traces(self, channel: Channel) -> tuple[Trace, Trace] | None:
        """What is in view."""
        if self._watched is None:
            return None
        since = self._watched.scope.time - _SPANS[self.span.currentIndex()]
        reference, response = (Trace(t[t > since], v[t > since]) for t, v in self._watched.scope.traces(channel))
        return reference, response

    def release(self) -> None:
        """Gives the link its bandwidth back."""
        if self._watched:
            self._watched.scope.watch(None)

    def refresh(self, loop: Loop | None, channel: Channel | None) -> None:
        vehicle = self._desk.vehicle
        if vehicle is not self._watched:
            self.release()
            self._watched = vehicle
            self.rate.setCurrentIndex(0 if vehicle and vehicle.routes.active.is_slow else 2)
        if vehicle is None or loop is None or channel is None:
            self.chart.advice = self._desk.advice if vehicle is None else "Perch knows no loops of this firmware."
            self.chart.display(())
            self._footer.hide()
            return
        vehicle.scope.watch(loop, _RATES[self.rate.currentIndex()])
        self._advise(vehicle, loop)
        now, (unit, factor), colours = vehicle.scope.time, readable(channel.unit), theme.current()
        names = ("Sensor", "Estimate") if loop.is_filter else ("Reference", "Response")
        lines = [
            Line(name, t - now, values * factor, colour, joined=np.diff(t, append=np.inf) < _LONGEST_GAP)
            for name, (t, values), colour in zip(
                names, self.traces(channel) or (), (colours.reference, colours.accent), strict=True
            )
            if len(t)
        ]
        marks = [(time - now, f"{change.name} {value_text(change.new)}") for time, change in vehicle.scope.marks.copy()]
        self.chart.advice = "Waiting for the signals. Some come only in flight."
        self.chart.display(lines, unit, marks)
        if (plot := self.chart.plot) is not None:
            plot.setXRange(-_SPANS[self.span.currentIndex()], 0, padding=0)
            plot.setLimits(minYRange=_LEAST_RANGE.get(unit))

    def _advise(self, vehicle: Vehicle, loop: Loop) -> None:
        held = {name: int(value) for name in loop.needs if (value := vehicle.parameters.value(name)) is not None}
        self._lacking = {name: value | loop.needs[name] for name, value in held.items() if ~value & loop.needs[name]}
        lack = f"The vehicle sends these signals only with {', '.join(self._lacking)} set." if self._lacking else ""
        self.note.setText(lack or loop.note)
        self.enable.setVisible(bool(lack))
        self._footer.setVisible(bool(lack or loop.note))
