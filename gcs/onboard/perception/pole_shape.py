"""Measures one pole in a picture.

The picture is resampled as a level camera aimed at the pole would have taken it. There the pole stands upright, with
the same width all the way up. Places in that view are slopes: metres to the right, and down, for each metre ahead.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gcs.kernels import Array
from gcs.onboard.hardware import View
from gcs.onboard.perception.detection import projected

_SAMPLES = 8  # across the pole's rough width, at least
_COARSEST = 2.0  # pixels to a sample
_STEEPEST = 3.0  # slope
_FRAME = 3.0  # pixels; an end that is nearer to the frame may be cut by it
_SHORTEST = 1.5  # widths of each colour


class Half(NamedTuple):
    colour: Array
    width: float
    end: float
    is_cut: bool
    """By the picture's frame."""


class Shape(NamedTuple):
    to_level: Array
    """Turns the aimed camera's axes into level ones."""
    middle: float
    change: float
    upper: Half
    lower: Half
    is_cut_aside: bool
    outline: Array


def measure(view: View, to_level: Array, pixel: Array, width: float, slenderness: float) -> Shape | None:
    """`to_level` is from the camera's axes. `pixel` and `width` are roughly where the colours meet, and how many pixels
    wide. Neither colour is longer than `slenderness` widths."""
    import cv2

    lens = view.lens
    ahead, right, down = to_level @ ((pixel[0] - lens.cx) / lens.fx, (pixel[1] - lens.cy) / lens.fy, 1.0)
    if abs(down) > _STEEPEST * (flat := math.hypot(ahead, right)):
        return None
    aimed = np.array(((-right / flat, 0, ahead / flat), (ahead / flat, 0, right / flat), (0, 1, 0)))
    step = min(width / _SAMPLES, _COARSEST) / lens.fx
    across = round(width / lens.fx / step)
    centre, axis = round(min(2 * slenderness * across, _STEEPEST / 2 / step)), round(1.5 * across)
    to_slopes = np.array(((step, 0, -axis * step), (0, step, down / flat - centre * step), (0, 0, 1)))
    to_pixels = lens.matrix @ to_level.T @ aimed @ to_slopes
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    strip = cv2.warpPerspective(view.pixels, to_pixels, (2 * axis + 1, 2 * centre + 1), flags=flags).astype(np.float32)

    gap = across // 2  # rows to each side in which the colours may mix
    if centre < 4 * gap:
        return None
    halves = (strip[centre - gap :: -1], strip[centre + gap :])
    colours = [half[:gap, axis].mean(axis=0) for half in halves]
    traces = [_trace(half, colour, axis, gap) for half, colour in zip(halves, colours, strict=True)]
    if traces[0] is None or traces[1] is None:
        return None
    middle = (traces[0].first + traces[1].first) / 2
    blend = _along(strip[centre - gap : centre + gap + 1], np.full(2 * gap + 1, middle), traces[0].width)
    blend = blend @ _chroma(colours[0] - colours[1])
    if not blend[0] > blend[-1]:
        return None
    change = centre - gap + _fall(blend, (blend[0] + blend[-1]) / 2)

    found, corners = [], []
    for sign, colour, trace in ((-1, colours[0], traces[0]), (1, colours[1], traces[1])):
        row = centre + sign * (gap + trace.length)
        corners += [(trace.last + sign * trace.width / 2, row), (trace.last - sign * trace.width / 2, row)]
        is_cut = _nears_frame(view, projected(to_pixels, np.array([(trace.last, row)])))
        if not is_cut and row <= 0:
            return None
        found.append(Half(colour, trace.width * step, row * step + to_slopes[1, 2], is_cut))
    sides = np.array([(middle + side * traces[0].width / 2, change) for side in (-1, 1)])
    is_cut_aside, outline = _nears_frame(view, projected(to_pixels, sides)), projected(to_pixels, np.array(corners))
    slopes = (middle - axis) * step, change * step + to_slopes[1, 2]
    return Shape(aimed, *slopes, found[0], found[1], is_cut_aside, outline)


class _Trace(NamedTuple):
    """One colour, in samples."""

    first: float
    last: float
    """The column of its middle, at the change and at its end."""
    width: float
    length: float


def _trace(half: Any, colour: Array, axis: int, gap: int) -> _Trace | None:
    """The rows of `half` lead away from the change of colour."""
    chroma = _chroma(colour)
    if (full := float(colour @ chroma)) < 1.0:
        return None
    share = (half.reshape(-1, 3) @ (chroma / full)).reshape(half.shape[:2])
    rows = np.arange(int(0.8 * _fall(share[:, axis], 0.5)))
    if len(rows) < gap:
        return None
    level = share[rows, axis] / 2
    left, right = axis - _falls(share[rows, axis::-1], level), axis + _falls(share[rows, axis:], level)
    width = float(np.sort(right - left)[len(rows) // 2])
    usual = np.abs(right - left - width) < 0.15 * width
    if usual.sum() < max(2, 0.4 * len(rows)) or width > 1.5 * axis:
        return None
    rows, middles = rows[usual], (left + right)[usual] / 2
    spread = rows - rows.mean()
    lean = spread @ middles / (spread @ spread)  # for the attitude is not exact
    columns = middles.mean() + lean * (np.arange(len(share)) - rows.mean())
    profile = _along(share, columns, width)
    rough = int(_fall(profile, 0.5))
    inside = profile[max(rough - 2 * gap, 0) : max(rough - gap, 1)].mean()
    length = _fall(profile, inside / 2)
    if gap + length < _SHORTEST * width:
        return None
    return _Trace(columns[0] - lean * gap, columns[0] + lean * length, width, length)


def _chroma(colour: Array) -> Any:
    """Weights that measure this colour, and give nothing for any grey."""
    return (colour - colour.mean()).astype(np.float32)


def _along(strip: Any, columns: Array, width: float) -> Any:
    """The mean over the middle half of the pole's width, in each row."""
    picked = np.rint(columns[:, None] + width * np.array((-0.2, -0.1, 0.0, 0.1, 0.2))).astype(int)
    return strip[np.arange(len(strip))[:, None], picked.clip(0, strip.shape[1] - 1)].mean(axis=1)


def _falls(profiles: Any, levels: Any) -> Array:
    """Where each row first falls below its level; its length if it never does."""
    below, rows = profiles < levels[:, None], np.arange(len(profiles))
    after = below.argmax(axis=1)
    low, high = profiles[rows, after], profiles[rows, after - 1]
    crossing = after - np.where(after > 0, (levels - low) / np.maximum(high - low, 1e-6), 0.0)
    return np.asarray(np.where(below[rows, after], crossing, profiles.shape[1]))


def _fall(profile: Any, level: float) -> float:
    after = int((profile < level).argmax())
    if profile[after] >= level:
        return len(profile)
    return float(after - (level - profile[after]) / (profile[after - 1] - profile[after])) if after else 0.0


def _nears_frame(view: View, pixels: Array) -> bool:
    height, width = view.pixels.shape[:2]
    return not all(_FRAME < x < width - 1 - _FRAME and _FRAME < y < height - 1 - _FRAME for x, y in pixels.tolist())
