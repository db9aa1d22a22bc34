"""What can be plotted: a signal that every format has under one name, a field of one format, or an expression."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gcs.analysis.flight.curves import Curve
from gcs.errors import InputError
from gcs.text import printable

from ..plots.units import readable

if TYPE_CHECKING:
    from gcs.analysis.flight.log import FlightLog

SIGNALS = {
    "position": "m", "velocity": "m/s", "attitude": "rad", "attitude_reference": "rad", "attitude_error": "rad",
    "local": "m", "reference": "m", "position_error": "m", "acceleration": "m/s/s", "vibration": "m/s/s",
    "motors": "", "battery": "", "gps": "", "link": "", "radio": "", "estimator": "",
}  # fmt: skip
"""Each with the unit of most of its parts."""

_PART_UNITS = {
    "lat": "deg", "lon": "deg", "clipping": "", "voltage": "V", "current": "A", "accuracy": "m", "silence": "s",
}  # fmt: skip
_TITLES = {"gps": "GPS", "local": "Local position", "reference": "Setpoint", "attitude_reference": "Attitude setpoint"}
_SHARES = ("remaining", "loss")
_FIRST_SHOWN = (
    ("position", "height"), ("local", "down"), ("attitude", "roll pitch"), ("battery", "voltage"),
    ("vibration", "x y z"), ("velocity", "north east down"), ("acceleration", "x y z"),
)  # fmt: skip
_FIRST_PANES = 4


@dataclass(frozen=True)
class Quantity:
    text: str
    """An expression, or else a part of the signal."""
    signal: str = ""

    @property
    def name(self) -> str:
        if not self.signal:
            return printable(self.text)
        part = self.text.replace("_", " ")
        return part.capitalize() if self.signal in ("position", "attitude") else f"{title_of(self.signal)} {part}"

    @property
    def signal_unit(self) -> tuple[str, float]:
        """The unit to show, and the factor that converts to it."""
        return ("%", 100.0) if self.text in _SHARES else readable(_PART_UNITS.get(self.text, SIGNALS[self.signal]))

    def curve(self, log: "FlightLog") -> Curve:
        """In the units that people read. An expression stays in the unit that it asks for."""
        from gcs.analysis.flight.expressions import ExpressionError, evaluate, find_field

        if self.signal:
            if not ((signal := getattr(log.signals, self.signal)) and self.text in signal.names):
                raise InputError(f"{log.name} has no {self.name}")
            curve, (unit, factor) = Curve(signal.time, signal[self.text]), self.signal_unit
        else:
            try:
                curve = evaluate(log, self.text)
            except ExpressionError as error:  # the user has its text before them
                raise InputError(f"column {error.column}: {error.cause}") from None
            unit, factor = readable(curve.unit)
            if factor != 1 and not find_field(log, self.text):
                unit, factor = curve.unit, 1.0
        with np.errstate(all="ignore"):
            return Curve(curve.time, curve.values if factor == 1 else curve.values * factor, printable(unit))

    def kind(self, unit: str) -> str:
        """Curves of one message and one unit belong together."""
        return f"{self.signal or self.text.partition('.')[0]} in {unit}"


def title_of(signal: str) -> str:
    return _TITLES.get(signal, signal.replace("_", " ").capitalize())


def standard_quantities(log: "FlightLog") -> list[Quantity]:
    signals = {name: getattr(log.signals, name) for name in SIGNALS}
    parts = [(part, name) for name, signal in signals.items() if signal for part in signal.names]
    return [Quantity(part, name) for part, name in parts if np.isfinite(signals[name][part]).any()]


def first_shown(log: "FlightLog", standard: list[Quantity]) -> list[Quantity]:
    """What tells most about a flight. A log without any of that shows its commonest message."""
    has_height = Quantity("height", "position") in standard
    panes = [[Quantity(part, signal) for part in parts.split()] for signal, parts in _FIRST_SHOWN]
    panes = [pane for pane in panes if pane[0] in standard and not (has_height and pane[0].signal == "local")]
    if shown := [quantity for pane in panes[:_FIRST_PANES] for quantity in pane if quantity in standard]:
        return shown
    table = max(log.tables, key=len)
    names = [name for name in table.fields if not table.is_text(name) and "time" not in name.lower()]
    return [Quantity(f"{table.key}.{name}") for name in names[:3]]
