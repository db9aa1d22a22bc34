"""The spectrum of the chosen pane's curves, over the time in view."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from gcs.analysis.flight.curves import Curve, spectrum
from gcs.errors import InputError

from .. import theme
from ..plots.chart import Chart, Line
from ..plots.panes import Pane
from ..widgets.card import Card
from ..widgets.labels import ElidedLabel, sentence
from ..widgets.layout import fill
from .chores import Chore
from .study import Study

_FLOOR = 1e-20


class SpectrumView(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.chart, self.note = Chart("Spectrum", "Hz"), ElidedLabel("muted")
        self._wanted: object = None
        self._shown: object = None
        self._chore: Chore | None = None
        fill(self, Card("Spectrum", self.chart, self.note))

    def refresh(self) -> None:
        """It waits until the view has come to rest."""
        study, colours = self._study, theme.current()
        pane, start, end = study.panes[study.chosen] if study.panes else None, study.timeline.start, study.timeline.end
        wanted, before = (pane, start, end, study.offset, colours.name), self._wanted
        self._wanted = wanted
        if wanted == self._shown or wanted != before or self._chore in study.chores.pending:
            return
        self._shown, offset = wanted, study.offset
        if pane is None:
            self._explain("plot a field first")
        else:
            self._chore = study.chores.start(
                "", lambda _: _spectra(pane, start, end, offset, colours), partial(self._show, pane.unit), self._explain
            )

    def _show(self, unit: str, lines: list[Line]) -> None:
        strongest = max(lines, key=lambda line: line.y.max())
        peak = strongest.x[strongest.y.argmax()]
        self.chart.display(lines, "dB")
        square = f"({unit})²" if "/" in unit or unit == "°" else f"{unit or 'unit'}²"
        self.note.display(f"Of the chosen pane, in view · 0 dB is 1 {square}/Hz · strongest at {peak:.3g} Hz")

    def _explain(self, problem: str) -> None:
        self.chart.advice = f"{sentence(problem)}."
        self.chart.display([])
        self.note.display("Of the chosen pane, in view")


def _spectra(pane: Pane, start: float, end: float, offset: float, colours: theme.Theme) -> list[Line]:
    lines, problems = [], []
    for trace in pane.traces:
        for samples, shift, name in ((trace.samples, 0.0, trace.name), (trace.second, offset, "")):
            try:
                if samples:
                    found = spectrum(Curve(samples.time, samples.values), start - shift, end - shift)
                    decibels = 10 * np.log10(np.maximum(found.density[1:], _FLOOR))
                    lines.append(Line(name, found.frequency[1:], decibels, colours.traces[trace.colour], not name))
            except InputError as problem:
                problems.append(problem)
    if not lines:
        raise problems[0]
    return lines
