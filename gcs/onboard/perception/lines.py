"""Straight lines in a scan, by RANSAC (Esteves 2.7). Points are metres ahead and to the right, levelled."""

import math

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.rotation import quat, to_world
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record, kernel
from gcs.onboard.parameters import tunable

X, Y, ANGLE, REACH, ACROSS_VARIANCE, ANGLE_VARIANCE = range(6)
"""A line's columns: its centre, its direction, half its length, and the doubt about the first two."""

_MOST_LINES, _MOST_ROUNDS, _TRIES = 16, 40, 30
_FEWEST_POINTS = 6
_NEIGHBOURS = 40  # two points this near in the scan are likely on one wall
_INLIER = 2.5  # standard deviations
_WIDEST_GAP = 0.5  # m
_NEAREST = 0.1  # m
_FLOOR = 0.7  # of the height; what lies further down is the floor

Mask = NDArray[np.bool_]


class LineTuning(Record):
    noise: float = tunable("LASER_NOISE", 0.01, "m", (0.001, 0.2), "Noise of a range up to 1 m; it grows beyond")
    worst_noise: float = tunable("LASER_NOISE_MAX", 0.04, "m", (0.001, 0.5), "Where that growth ends")
    shortest: float = tunable("LASER_LINE_MIN", 0.45, "m", (0.1, 3), "Shortest line; a person is narrower")


@kernel
def level_points(
    first_angle: float, step: float, millimetres: NDArray[np.uint16], attitude: Array, height: float
) -> Array:
    turn = quat(attitude)
    nose = to_world(turn, Vec3(1.0, 0.0, 0.0))
    cos, sin = nose.x / math.hypot(nose.x, nose.y), nose.y / math.hypot(nose.x, nose.y)
    points, count = np.empty((len(millimetres), 2)), 0
    for index in range(len(millimetres)):
        angle, metres = first_angle + step * index, millimetres[index] / 1e3
        x, y, down = to_world(turn, Vec3(math.cos(angle), math.sin(angle), 0.0)) * metres
        if metres > _NEAREST and down < _FLOOR * height:
            points[count, 0], points[count, 1], count = cos * x + sin * y, cos * y - sin * x, count + 1
    return points[:count]


@kernel
def find_lines(tuning: LineTuning, points: Array) -> Array:
    """The best supported first. The same points always give the same lines."""
    rest, lines, found = np.empty((len(points), 3)), np.empty((_MOST_LINES, 6)), 0
    count = len(points)
    for index in range(count):
        x, y = points[index, 0], points[index, 1]
        rest[index, 0], rest[index, 1] = x, y
        rest[index, 2] = min(tuning.noise * max(math.hypot(x, y), 1.0), max(tuning.worst_noise, tuning.noise))
    members = np.empty(count, np.bool_)
    for attempt in range(_MOST_ROUNDS):
        if count < _FEWEST_POINTS or found == _MOST_LINES:
            break
        line = lines[found]
        if _search(rest[:count], members, line, 12345 + 7919 * attempt) < _FEWEST_POINTS:
            break
        support = 0
        for _ in range(3):
            support = _longest_run(rest[:count], line[X], line[Y], line[ANGLE], members)
            if support > 2:
                _fit(rest[:count], members, line)
        if support >= _FEWEST_POINTS and 2 * line[REACH] >= tuning.shortest:
            found += 1
        count = _remove(rest[:count], members)
    return lines[:found]


@kernel
def _search(points: Array, members: Mask, line: Array, seed: int) -> int:
    """Gives the support of the best of some lines through two points."""
    most, count, chance = 0, len(points), seed
    for _ in range(_TRIES):
        chance = (chance * 48271) % 2147483647
        first = chance % (count - 1)
        second = min(first + 2 + chance // count % _NEIGHBOURS, count - 1)
        x, y = points[first, 0], points[first, 1]
        angle = math.atan2(points[second, 1] - y, points[second, 0] - x)
        support = _longest_run(points, x, y, angle, members)
        if support > most:
            line[X], line[Y], line[ANGLE], most = x, y, angle, support
    return most


@kernel
def _longest_run(points: Array, x: float, y: float, angle: float, members: Mask) -> int:
    """Marks the most points that lie on the line with no wide gap among them."""
    cos, sin = math.cos(angle), math.sin(angle)
    start = count = best_start = best_end = most = 0
    last = math.inf
    for index in range(len(points)):
        dx, dy = points[index, 0] - x, points[index, 1] - y
        members[index] = abs(cos * dy - sin * dx) < _INLIER * points[index, 2]
        if members[index]:
            along = cos * dx + sin * dy
            if abs(along - last) > _WIDEST_GAP:
                start, count = index, 0
            last, count = along, count + 1
            if count > most:
                best_start, best_end, most = start, index, count
    for index in range(len(points)):
        members[index] &= best_start <= index <= best_end
    return most


@kernel
def _fit(points: Array, members: Mask, line: Array) -> None:
    """Weighted total least squares."""
    total = x = y = xx = xy = yy = count = 0.0
    for index in range(len(points)):
        if members[index]:
            px, py, weight = points[index, 0], points[index, 1], 1.0 / points[index, 2] ** 2
            total, x, y, count = total + weight, x + weight * px, y + weight * py, count + 1
            xx, xy, yy = xx + weight * px * px, xy + weight * px * py, yy + weight * py * py
    x, y = x / total, y / total
    xx, xy, yy = xx - total * x * x, xy - total * x * y, yy - total * y * y
    angle, split = 0.5 * math.atan2(2.0 * xy, xx - yy), math.hypot((xx - yy) / 2, xy)
    scatter = max(((xx + yy) / 2 - split) / (count - 2), 0.25)  # of the residuals, against the stated noise
    reach = 0.0
    for index in range(len(points)):
        if members[index]:
            reach = max(reach, abs(math.cos(angle) * (points[index, 0] - x) + math.sin(angle) * (points[index, 1] - y)))
    line[X], line[Y], line[ANGLE], line[REACH] = x, y, angle, min(reach, math.sqrt(4.0 * (xx + yy) / total))
    line[ACROSS_VARIANCE], line[ANGLE_VARIANCE] = scatter / total, scatter / ((xx + yy) / 2 + split)


@kernel
def _remove(points: Array, members: Mask) -> int:
    count = 0
    for index in range(len(points)):
        if not members[index]:
            for column in range(3):
                points[count, column] = points[index, column]
            count += 1
    return count
