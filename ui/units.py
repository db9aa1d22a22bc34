"""Metric or imperial display. Values are SI everywhere, and are converted only as they are shown or typed."""

import math

NAMES = ("metric", "imperial")

_FOOT, _MILE = 0.3048, 1609.344  # m
_IMPERIAL = {"m": ("ft", 1 / _FOOT), "m/s": ("mph", 3600 / _MILE), "climb": ("ft/s", 1 / _FOOT)}
_METRIC = {"climb": ("m/s", 1.0)}
_chosen = [NAMES[0]]


def choose(name: str) -> None:
    _chosen[0] = name if name in NAMES else NAMES[0]


def current() -> str:
    return _chosen[0]


def shown(unit: str) -> tuple[str, float]:
    """The unit to show, and the factor that converts to it. A vertical speed's unit is "climb"."""
    return (_METRIC if current() == NAMES[0] else _IMPERIAL).get(unit, (unit, 1.0))


def text(value: float, unit: str = "m", style: str = ".4g") -> str:
    name, factor = shown(unit)
    return f"{value * factor + 0:{style}} {name}".strip()


def length_text(metres: float) -> str:
    (name, factor), (long_name, long) = shown("m"), ("km", 1000.0) if current() == NAMES[0] else ("mi", _MILE)
    if metres >= long * (1 - 1e-9):
        return f"{metres / long:.4g} {long_name}"
    return f"{metres * factor:{'.0f' if metres * factor >= 100 else '.3g'}} {name}"


def round_step(at_least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    decade = 10.0 ** math.floor(math.log10(at_least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= at_least)


def round_length(at_least: float) -> float:
    """Metres that are a round number as they are shown."""
    unit = 1.0 if current() == NAMES[0] else _MILE if at_least > 5000 * _FOOT else _FOOT
    return max(round_step(at_least / unit), 1.0 if unit == _MILE else 0.0) * unit
