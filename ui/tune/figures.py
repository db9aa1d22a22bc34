"""The numbers of a step response, as text."""

import math

from ..plots.units import readable


def seconds_text(seconds: float | None) -> str:
    """NaN, or None in JSON, is a level that the response never reached or kept."""
    return "never" if seconds is None or math.isnan(seconds) else f"{seconds:.3g} s"


def share_text(share: float | None) -> str:
    return "–" if share is None or math.isnan(share) else f"{share:.0%}".replace("%", " %")


def amount_text(amount: float, wire_unit: str) -> str:
    unit, factor = readable(wire_unit)
    return f"{amount * factor:.3g}{'' if unit.startswith('°') else ' '}{unit}"
