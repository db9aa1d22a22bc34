"""Matches a scan's lines to a wall map with a gated EKF over north, east and yaw (Esteves 2.7).

A first match that is wrong would shut the right ones out. So each of the best lines is tried first against each wall
that it might be, and the outcome that explains most of the scan wins.
"""

import math
from typing import NamedTuple

import numpy as np

from gcs.kernels import Array, Record, kernel
from gcs.onboard.estimation.kalman import observe, spread
from gcs.onboard.parameters import tunable
from gcs.onboard.perception.lines import ACROSS_VARIANCE, ANGLE, ANGLE_VARIANCE, REACH, X, Y

_SEEDS, _MOST_CANDIDATES = 4, 8
_OVERHANG = 0.2  # m by which a line's centre may lie beyond its wall
_THICKNESS = 0.15  # m; a wall nearer than that to the one behind it is the same wall
_FLAT = 0.01  # the information, in 1/m², about a direction that no wall shows
_HEADING = (0.0, 0.0, 1.0)


class MatchTuning(Record):
    gate: float = tunable("LASER_GATE", 3.7, "", (2, 20), "Standard deviations beyond which a line is not that wall")
    map_error: float = tunable("LASER_MAP_ERROR", 0.006, "m", (0.001, 0.3), "How far the walls are from their map")


class Match(NamedTuple):
    pose: Array
    covariance: Array
    """These two include what was known before."""
    fix: Array
    information: Array
    """These two do not, so that a filter can fuse them without counting its own estimate twice."""
    matched: Array
    """Each line's wall, or −1."""
    sigmas: float
    """The worst of the matches; NaN if there is none."""


class _Residual(NamedTuple):
    """What the pose must gain, along `weights` and in yaw."""

    weights: tuple[float, float, float]
    across: float
    turn: float
    across_variance: float
    turn_variance: float
    overhang: float


@kernel
def match_walls(tuning: MatchTuning, lines: Array, walls: Array, pose: Array, covariance: Array) -> Match:
    candidates = np.full((len(lines), _MOST_CANDIDATES), -1)
    for index in range(len(lines)):
        count = 0
        for wall in range(len(walls)):
            fits = (
                count < _MOST_CANDIDATES and _sigmas(tuning, lines[index], walls[wall], pose, covariance) < tuning.gate
            )
            if fits and not _is_hidden(walls, wall, lines[index], pose):
                candidates[index, count], count = wall, count + 1
    best, most = _follow(tuning, lines, walls, candidates, pose, covariance, 0, -1)
    for seed in range(min(_SEEDS, len(lines))):
        for wall in candidates[seed]:
            if wall >= 0 and best.matched[seed] != wall:
                found, score = _follow(tuning, lines, walls, candidates, pose, covariance, seed, wall)
                best, most = (found, score) if score > most else (best, most)
    _make_fix(tuning, lines, walls, best)
    return best


@kernel
def _follow(
    tuning: MatchTuning,
    lines: Array,
    walls: Array,
    candidates: Array,
    pose: Array,
    covariance: Array,
    seed: int,
    first: int,
) -> tuple[Match, float]:
    """Takes line `seed` for the wall `first`, and then each other line for its likeliest wall."""
    x, p, matched, scratch = pose.copy(), covariance.copy(), np.full(len(lines), -1.0), np.empty(3)
    score, worst = 0.0, -1.0
    for turn in range(len(lines)):
        index = seed if turn == 0 else turn - (turn <= seed)
        chosen, least = -1, tuning.gate
        for wall in candidates[index]:
            allowed = wall == first if turn == 0 and first >= 0 else wall >= 0
            sigmas = _sigmas(tuning, lines[index], walls[wall], x, p) if allowed else math.inf
            if sigmas < least:
                chosen, least = wall, sigmas
        if chosen >= 0:
            r = _residual(tuning, lines[index], walls[chosen], x)
            across, yaw = r.across + r.weights[0] * x[0] + r.weights[1] * x[1] + r.weights[2] * x[2], r.turn + x[2]
            observe(x, p, scratch, r.weights, across, r.across_variance)
            observe(x, p, scratch, _HEADING, yaw, r.turn_variance)
            matched[index], worst = chosen, max(worst, least)
            score += math.sqrt(lines[index, REACH]) * (1.0 - 0.5 * (least / tuning.gate) ** 2)
    return Match(x, p, x.copy(), np.zeros((3, 3)), matched, worst if worst >= 0.0 else math.nan), score


@kernel
def _make_fix(tuning: MatchTuning, lines: Array, walls: Array, found: Match) -> None:
    shift, p, scratch = np.zeros(3), np.zeros((3, 3)), np.empty(3)
    for axis in range(3):
        p[axis, axis], found.information[axis, axis] = 1.0 / _FLAT, _FLAT
    for index in range(len(lines)):
        if found.matched[index] >= 0:
            r = _residual(tuning, lines[index], walls[int(found.matched[index])], found.pose)
            for weights, value, variance in (
                (r.weights, r.across, r.across_variance),
                (_HEADING, r.turn, r.turn_variance),
            ):
                observe(shift, p, scratch, weights, value, variance)
                for row in range(3):
                    for column in range(3):
                        found.information[row, column] += weights[row] * weights[column] / variance
    for axis in range(3):
        found.fix[axis] += shift[axis]


@kernel
def _arm(line: Array, pose: Array) -> tuple[float, float]:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return cos * line[X] - sin * line[Y], sin * line[X] + cos * line[Y]


@kernel
def _residual(tuning: MatchTuning, line: Array, wall: Array, pose: Array) -> _Residual:
    length, (arm_x, arm_y) = math.hypot(wall[2] - wall[0], wall[3] - wall[1]), _arm(line, pose)
    cos, sin = (wall[2] - wall[0]) / length, (wall[3] - wall[1]) / length
    dx, dy = pose[0] + arm_x - wall[0], pose[1] + arm_y - wall[1]
    turn = (math.atan2(sin, cos) - pose[2] - line[ANGLE] + math.pi / 2) % math.pi - math.pi / 2
    across_variance = line[ACROSS_VARIANCE] + tuning.map_error**2
    turn_variance = line[ANGLE_VARIANCE] + (tuning.map_error / line[REACH]) ** 2
    overhang = abs(cos * dx + sin * dy - length / 2) - length / 2
    return _Residual(
        (-sin, cos, cos * arm_x + sin * arm_y), sin * dx - cos * dy, turn, across_variance, turn_variance, overhang
    )


@kernel
def _sigmas(tuning: MatchTuning, line: Array, wall: Array, pose: Array, covariance: Array) -> float:
    r = _residual(tuning, line, wall, pose)
    if r.overhang > _OVERHANG + 2.0 * math.sqrt(covariance[0, 0] + covariance[1, 1]):
        return math.inf
    a, c = spread(covariance, r.weights, r.weights) + r.across_variance, covariance[2, 2] + r.turn_variance
    b = spread(covariance, r.weights, _HEADING)
    return math.sqrt((c * r.across**2 - 2.0 * b * r.across * r.turn + a * r.turn**2) / (a * c - b * b))


@kernel
def _is_hidden(walls: Array, wall: int, line: Array, pose: Array) -> bool:
    """Whether another wall stands in the way to where the line would lie on this one."""
    ray_x, ray_y = _arm(line, pose)
    behind = _crossing(walls[wall], pose, ray_x, ray_y)[0] - _THICKNESS / math.hypot(ray_x, ray_y)
    for other in range(len(walls)):
        distance, overhang = _crossing(walls[other], pose, ray_x, ray_y)
        if 0.0 < distance < behind and overhang < -_OVERHANG:
            return True
    return False


@kernel
def _crossing(wall: Array, pose: Array, ray_x: float, ray_y: float) -> tuple[float, float]:
    """In lengths of the ray, and in metres beyond the wall's nearer end."""
    to_x, to_y, along_x, along_y = wall[0] - pose[0], wall[1] - pose[1], wall[2] - wall[0], wall[3] - wall[1]
    slant = ray_x * along_y - ray_y * along_x
    share = (to_x * ray_y - to_y * ray_x) / slant
    return (to_x * along_y - to_y * along_x) / slant, (abs(share - 0.5) - 0.5) * math.hypot(along_x, along_y)
