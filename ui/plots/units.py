"""MAVLink's wire units, as people read them."""

import math

from ..units import shown

_READABLE = {
    "rad": ("°", math.degrees(1)), "rad/s": ("°/s", math.degrees(1)), "mrad/s": ("°/s", math.degrees(1e-3)),
    "deg": ("°", 1.0), "cdeg": ("°", 1e-2), "degE7": ("°", 1e-7), "deg/s": ("°/s", 1.0),
    "mm": ("m", 1e-3), "cm": ("m", 1e-2), "cm/s": ("m/s", 1e-2), "mm/s": ("m/s", 1e-3), "m/s/s": ("m/s²", 1.0),
    "mV": ("V", 1e-3), "cA": ("A", 1e-2), "cdegC": ("°C", 1e-2), "degC": ("°C", 1.0),
    "d%": ("%", 0.1), "c%": ("%", 1e-2), "us": ("µs", 1.0),
}  # fmt: skip


def readable(unit: str) -> tuple[str, float]:
    """The metric unit to show, and the factor that converts to it."""
    return _READABLE.get(unit, (unit, 1.0))


def displayed(unit: str) -> tuple[str, float]:
    """The same, but imperial if the user has chosen that."""
    metric, factor = readable(unit)
    name, further = shown(metric)
    return name, factor * further
