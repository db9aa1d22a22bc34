"""Curved legs, as rows of north, east and down. The planner draws, and the agent flies, the same ones."""

import math

import numpy as np

from gcs.geometry.geodesy import Rows

_SPLINE_SAMPLES = np.linspace(0, 1, 33)[:, np.newaxis]
_SAMPLES_PER_TURN = 72


def _heading(offset: Rows) -> Rows:
    length = math.hypot(offset[0], offset[1])
    return np.array((offset[0], offset[1], 0.0)) / length if length > 1e-6 else np.zeros(3)


def spline_leg(start: Rows, arriving: Rows | None, end: Rows, after: Rows | None, curved: bool) -> tuple[Rows, Rows]:
    """A cubic from `start` to `end`, and the direction in which it ends.

    `arriving` is the direction in which the last leg ended, `after` the next waypoint, and `curved` whether
    the leg to that is a spline too. The ends are level, so the leg never leaves the band between their heights.
    """
    chord, length = _heading(end - start), math.dist(start[:2], end[:2])
    leaving = chord if after is None else _heading(after - (start if curved else end))
    u = _SPLINE_SAMPLES
    ease = u * u * (3 - 2 * u)
    bend = u * (1 - u) * ((1 - u) * (chord if arriving is None else arriving) - u * leaving)
    return start + ease * (end - start) + length * bend, leaving


def arc(centre: Rows, radius: float, start_angle: float, sweep: float) -> Rows:
    """Angles are clockwise from north."""
    angles = start_angle + np.linspace(0, sweep, max(math.ceil(abs(sweep) / math.tau * _SAMPLES_PER_TURN), 2) + 1)
    return centre + radius * np.column_stack((np.cos(angles), np.sin(angles), np.zeros_like(angles)))
