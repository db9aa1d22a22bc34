"""The rows of a result page: before and after, each with its unit."""

import math
from collections.abc import Iterable

from gcs.station.calibration.model import Figure

UNKNOWN = "–"


def share(name: str, before: float | None, after: float) -> Figure:
    return Figure(name, UNKNOWN if before is None else f"{100 * before:.2f} %", f"{100 * after:.2f} %")


def degrees(name: str, before: float, after: float, unit: str = "°") -> Figure:
    return Figure(name, f"{math.degrees(before):.2f}{unit}", f"{math.degrees(after):.2f}{unit}")


def vector(name: str, before: Iterable[float] | None, after: Iterable[float], digits: int) -> Figure:
    old, new = (UNKNOWN if each is None else "  ".join(f"{x:z.{digits}f}" for x in each) for each in (before, after))
    return Figure(name, old, new)


def fact(name: str, text: str) -> Figure:
    return Figure(name, "", text)
