"""Which estimators run, what each sensor's gate has done, and the shadow against the one that flies."""

import math
from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from gcs.mavlink.indoor import SENSORS, SOURCE_NAMES, Health
from gcs.station import Vehicle

from .. import theme
from ..desk import Desk
from ..plots.chart import Chart, Line
from ..widgets.buttons import Choice, set_available
from ..widgets.labels import NOTHING, Label, Tone
from ..widgets.layout import column, fill, row
from ..widgets.text_table import Cell, TextTable

_SPAN, _ASK_PERIOD = 30.0, 15.0  # s
_HIGHEST = 8.0  # standard deviations; a spike must not flatten the rest


class HealthPanel(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._health: Health | None = None
        self._asked_at = -math.inf
        self.source, self.shadow = Choice("The estimator that flies"), Choice("The estimator in shadow")
        self.source.offer(list(SOURCE_NAMES))
        self.shadow.offer(["None", *SOURCE_NAMES])
        self._choices = ((self.source, "EST_SOURCE", 0), (self.shadow, "EST_SHADOW", -1))
        for choice, name, first in self._choices:
            choice.activated.connect(partial(self._choose, name, first))
        self.counts = TextTable("Gates", {"Sensor": 0, "Innovation": 130, "Accepted": 76, "Rejected": 72}, self._cells)
        self.counts.advice = "No indoor estimator is running. Choose one above."
        self.counts.setFixedHeight(100)
        self.summary = Label(wrap=True)
        self.innovations, self.against = Chart("Innovations", "s"), Chart("Shadow against the one that flies", "s")
        self.innovations.advice, self.against.advice = (
            "Each sensor's innovations appear here.",
            "Choose a shadow to compare.",
        )
        choices = row(Label("Flies"), (self.source, 6), Label("Shadow"), (self.shadow, 5), spacing=4)
        fill(self, column(choices, self.counts, self.summary, None))

    def refresh(self) -> None:
        vehicle = self._desk.vehicle
        self._health = health = vehicle.indoors.health if vehicle else None
        for choice, name, first in self._choices:
            value = self._value_of(name, vehicle) if vehicle else None
            obstacle = vehicle.indoors.obstacle if vehicle else "no vehicle is connected"
            set_available(choice, obstacle or ("its parameters are being read" if value is None else None), name)
            choice.setCurrentIndex(-1 if value is None else int(value) - first)
        self.counts.display(range(len(SENSORS)) if health else ())
        self.summary.display(*_summary(health))
        history = vehicle.indoors.history.copy() if vehicle and health else np.empty((0, 1))
        self._plot(history[history[:, 0] > self._desk.now - _SPAN])

    def _value_of(self, name: str, vehicle: Vehicle) -> float | None:
        can_answer = vehicle.firmware.keeps_walls and vehicle.connected and not vehicle.is_replay
        value = vehicle.parameters.value(name)
        if value is None and can_answer and self._desk.now - self._asked_at > _ASK_PERIOD:
            self._asked_at = self._desk.now
            for _, each, _ in self._choices:
                vehicle.parameters.read(each)
        return value

    def _plot(self, history: np.ndarray) -> None:
        times, colours = history[:, 0] - self._desk.now, theme.current()
        sigmas = zip(SENSORS, np.minimum(history[:, 7:], _HIGHEST).T, colours.traces, strict=False)
        self.innovations.display([Line(name, times, values, colour) for name, values, colour in sigmas], "σ")
        lines: list[Line] = []
        for axis, name in enumerate(("North", "East", "Up") if np.isfinite(history[:, 4:7]).any() else ()):
            flying, shadow = (history[:, [1 + axis, 4 + axis]] * (-1 if axis == 2 else 1)).T
            colour = colours.traces[axis]
            lines += (
                Line(name, times, flying, colour),
                Line("Shadow" * (axis == 2), times, shadow, colour, dashed=True),
            )
        self.against.display(lines, "m")

    def _cells(self, index: int) -> list[Cell]:
        if self._health is None:
            return [NOTHING] * 4
        accepted, rejected, innovation, sigmas = self._health.counts[index]
        last = f"{100 * innovation:z.1f} cm, {sigmas:.1f} σ" if accepted + rejected else NOTHING
        return [
            SENSORS[index],
            last,
            f"{accepted:,}",
            (f"{rejected:,}", Tone.WARNING if rejected > accepted / 4 else Tone.PLAIN),
        ]

    def _choose(self, name: str, first: int, index: int) -> None:
        self._desk.order(lambda vehicle: vehicle.parameters.write(name, first + index))


def _summary(health: Health | None) -> tuple[str, Tone]:
    if health is None:
        return "", Tone.PLAIN
    if math.isnan(health.position[0]):
        return "No position. Check the start place, the map and the sensors.", Tone.DANGER
    north, _, east, down = np.abs(health.covariance)
    parts = [f"±{100 * math.sqrt(north + east):.1f} cm across, ±{100 * math.sqrt(down):.1f} cm in height."] * bool(
        down >= 0
    )
    if math.isfinite(apart := math.dist(health.position, health.shadow_position)):
        parts.append(f"The shadow is {100 * apart:.0f} cm away.")
    parts += ["No sonar: the height is the barometer's."] * health.on_barometer
    return " ".join(parts), Tone.WARNING if health.on_barometer else Tone.PLAIN
