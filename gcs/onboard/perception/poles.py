"""Finds upright poles of two colours in a picture (Avila 3.4.1).

A pole offers three measures of its distance: its width, and the length of each colour. Whatever hides a part makes
that measure too far, so a range is only trusted when two of them agree.
"""

import colorsys
import math
from typing import Any, NamedTuple

import numpy as np

from gcs.geometry.angles import wrap
from gcs.geometry.rotation import Quat
from gcs.kernels import Array, Record
from gcs.mission.landmarks import Kind
from gcs.onboard.hardware import Sighting, View
from gcs.onboard.parameters import tunable
from gcs.onboard.perception.detection import Detection, body_to_level
from gcs.onboard.perception.pole_colours import HUES, NUMBERS, Colour
from gcs.onboard.perception.pole_shape import Shape, measure

_MOST_TRIED = 12
_HUE_TOLERANCE = math.radians(25)
_HUE_STEP = 15  # in OpenCV's units of 2°: the least that counts as a change of colour
_AGREEMENT = 3.0  # standard deviations
_SURFACE = 0.96  # radii from the axis to the surface, on average over the middle half of the width
_UNCONFIRMED = 0.25  # the error of a range from the width alone, as a share


class PoleTuning(Record):
    height: float = tunable("POLE_HEIGHT", 3.0, "m", (0.2, 20), "Height of a pole")
    change: float = tunable("POLE_CHANGE", 1.5, "m", (0.1, 20), "Height at which a pole's colours meet")
    radius: float = tunable("POLE_RADIUS", 0.125, "m", (0.01, 1), "Radius of a pole")
    saturation: float = tunable("POLE_SATURATION", 0.5, "", (0.1, 0.95), "Least saturation of a pole's colours")
    brightness: float = tunable("POLE_BRIGHTNESS", 0.15, "", (0.02, 0.9), "Least brightness of a pole's colours")
    end_noise: float = tunable("POLE_END_NOISE", 0.25, "px", (0.02, 5), "Error of a pole's length in the picture")
    width_noise: float = tunable("POLE_WIDTH_NOISE", 0.4, "px", (0.02, 5), "Error of a pole's width in the picture")
    lens_error: float = tunable("POLE_LENS_ERROR", 0.002, "", (0, 0.1), "Error of the lens, as a share and as an angle")
    tilt_error: float = tunable("POLE_TILT_ERROR", 0.01, "rad", (0, 0.2), "Error of the tilt when a picture is taken")


class _Distance(NamedTuple):
    """Level, to the pole's axis."""

    metres: float
    error: float

    def beyond(self, other: "_Distance") -> float:
        """In standard deviations."""
        return (self.metres - other.metres) / math.hypot(self.error, other.error)

    def agrees_with(self, other: "_Distance") -> bool:
        return abs(self.beyond(other)) < _AGREEMENT


def find_poles(tuning: PoleTuning, view: View, attitude: Array | Quat) -> list[Detection]:
    """Only those whose change of colour is in sight. A number that is seen twice is left out."""
    if view.pixels.ndim != 3 or tuning.change >= tuning.height:
        return []
    levelling, found = body_to_level(attitude), []
    slenderness = max(tuning.change, tuning.height - tuning.change) / (2 * tuning.radius)
    for pixel, width in _changes_of_colour(tuning, view.pixels):
        shape = measure(view, levelling @ view.lens.to_body, pixel, width, slenderness)
        if shape and (sighting := _sighting(tuning, view, shape, levelling)):
            found.append(Detection(sighting, shape.outline))
    numbers = [each.sighting.number for each in found]
    return [each for each in found if numbers.count(each.sighting.number) == 1]


def _changes_of_colour(tuning: PoleTuning, pixels: Any) -> list[tuple[Array, float]]:
    """Where one strong colour lies above another, and how wide; searched at half size."""
    import cv2

    if min(pixels.shape[:2]) < 16:
        return []
    hsv = cv2.cvtColor(cv2.resize(pixels, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_NEAREST), cv2.COLOR_BGR2HSV)
    strong: Any = cv2.inRange(hsv, np.array((0, 255 * tuning.saturation, 255 * tuning.brightness)), np.full(3, 255.0))
    hue = cv2.extractChannel(hsv, 0)
    turn = cv2.absdiff(hue[:-4], hue[4:])
    changes = strong[:-4] & strong[4:] & cv2.inRange(turn, np.array(_HUE_STEP), np.array(180 - _HUE_STEP))
    patches = [
        cv2.boundingRect(each) for each in cv2.findContours(changes, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    ]
    largest = sorted((each for each in patches if each[3] > 1), key=lambda each: -each[2] * each[3])[:_MOST_TRIED]
    return [(np.array((2.0 * x + width - 1, 2.0 * y + height + 3)), 2.0 * width + 2) for x, y, width, height in largest]


def _sighting(tuning: PoleTuning, view: View, shape: Shape, levelling: Array) -> Sighting | None:
    upper, lower, pixel = _name(tuning, shape.upper.colour), _name(tuning, shape.lower.colour), 1 / view.lens.fx
    if not upper or not lower or upper == lower or not (distance := _distance(tuning, shape, pixel)):
        return None
    drop = shape.change * (distance.metres - _SURFACE * tuning.radius)
    forward, right, down = levelling.T @ shape.to_level @ (shape.middle * distance.metres, drop, distance.metres)
    metres, elevation = math.hypot(forward, right, down), math.atan2(-down, math.hypot(forward, right))
    share = distance.error / distance.metres
    # If a side is hidden, the middle of the rest is off the axis.
    hidden = max(tuning.radius / distance.metres - min(shape.upper.width, shape.lower.width) / 2, 0.0)
    angle_error = math.hypot(tuning.lens_error, tuning.end_noise * pixel)
    errors = (
        metres * math.hypot(share, tuning.lens_error),
        math.hypot(angle_error, hidden, share * shape.upper.width / 2) / math.cos(elevation),
        math.hypot(angle_error, hidden * shape.change),
    )
    return Sighting(Kind.POLE, NUMBERS[upper, lower], (metres, math.atan2(right, forward), elevation), errors, view.age)


def _distance(tuning: PoleTuning, shape: Shape, pixel: float) -> _Distance | None:
    """None unless it has a pole's proportions."""
    upper, lower, radius = shape.upper, shape.lower, tuning.radius

    def by_width(width: float) -> _Distance:
        metres = radius * math.hypot(1.0, 2 / width)
        return _Distance(metres, metres * math.hypot(tuning.width_noise * pixel / width, 0.01))

    def by_length(length: float, top: float, bottom: float, is_top: bool) -> _Distance:
        far_rim = 2 * _SURFACE * radius * max(top, 0.0) if is_top else 0.0  # which shows from above
        metres = (length + far_rim) / (bottom - top)
        share = math.hypot(tuning.end_noise * pixel / (bottom - top), tuning.tilt_error * (top + bottom))
        return _Distance(metres + _SURFACE * radius, metres * share)

    widths = by_width(upper.width), by_width(lower.width)
    width = min(widths)
    above = by_length(tuning.height - tuning.change, upper.end, shape.change, is_top=True)
    below = by_length(tuning.change, shape.change, lower.end, is_top=False)
    if upper.is_cut:
        if shape.is_cut_aside or not widths[0].agrees_with(widths[1]) or width.beyond(min(above, below)) > _AGREEMENT:
            return None
        is_confirmed = not lower.is_cut and below.agrees_with(width)
        return width if is_confirmed else _Distance(width.metres, _UNCONFIRMED * width.metres)

    # Things that stand on the floor hide a pole's foot or its side, but not its top alone.
    if above.beyond(width) > _AGREEMENT:
        return None
    is_whole = not lower.is_cut and below.agrees_with(above)
    if not is_whole and not all(each.agrees_with(above) for each in widths):
        return None
    best = by_length(tuning.height, upper.end, lower.end, is_top=True) if is_whole else above
    off_axis = radius * max(1 - best.metres / max(widths).metres, 0.0) ** 2  # where the surface lies further back
    return _Distance(best.metres, math.hypot(best.error, off_axis))


def _name(tuning: PoleTuning, colour: Array) -> Colour | None:
    hue, saturation, _ = colorsys.rgb_to_hsv(*colour[::-1].tolist())
    near = (
        name for name, degrees in HUES.items() if abs(wrap(hue * math.tau - math.radians(degrees))) < _HUE_TOLERANCE
    )
    return next(near, None) if saturation >= tuning.saturation else None
