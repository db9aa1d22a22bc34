"""The six poses of an accelerometer calibration, and the rests that are taken in them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from gcs.calibration.samples import Array, lengths, readable, unit, vectors
from gcs.geometry.earth import GRAVITY

_POSE_CONE = math.cos(math.radians(30))  # offsets of 2 m/s² on every axis take 20° of it
_FORCE_RANGE = (0.55 * GRAVITY, 1.45 * GRAVITY)

_BLOCK = 0.25  # s; stillness is judged on the means of such blocks
_LEAST_IN_BLOCK = 4
_LONGEST_STEP = 0.2  # s; the rest of a gap does not count as time at rest
_LONGEST_GAP = 1.0  # s; in a longer one the vehicle could have been anywhere
_SHORTEST_REST, _LONGEST_REST = 2.0, 6.0  # s
_WANTED_ERROR = 0.02  # m/s², of a rest's mean; a noisy sensor rests longer to reach it
_SWAY = 0.15  # m/s², about 1°
_SHAKE = 0.7  # m/s², the standard deviation on each axis
_TURNING = 0.2  # rad/s, above any bias of a working gyro
_SETTLED = 0.7  # s; a shorter pause was no attempt at a rest
_APART = math.cos(math.radians(20))


class Pose(Enum):
    LEVEL = "level", (0, 0)
    LEFT = "on its left side", (-90, 0)
    RIGHT = "on its right side", (90, 0)
    NOSE_DOWN = "nose down", (0, -90)
    NOSE_UP = "nose up", (0, 90)
    BACK = "on its back", (180, 0)

    def __init__(self, words: str, degrees: tuple[int, int]) -> None:
        self.words = words
        self.attitude = (math.radians(degrees[0]), math.radians(degrees[1]), 0.0)
        """Roll, pitch and yaw."""

    @property
    def up(self) -> Array:
        """The unit specific force in the body."""
        roll, pitch, _ = self.attitude
        up = (math.sin(pitch), -math.sin(roll) * math.cos(pitch), -math.cos(roll) * math.cos(pitch))
        return np.array([round(part) for part in up], float)


def pose_towards(direction: Array) -> Pose | None:
    return next((pose for pose in Pose if pose.up @ unit(direction) > _POSE_CONE), None)


def pose_of(force: ArrayLike) -> Pose | None:
    """None between poses, and for a force that is not gravity's."""
    vector = np.asarray(force, float)
    return pose_towards(vector) if _is_gravity(vector) else None


def _is_gravity(force: Array) -> bool:
    return bool(_FORCE_RANGE[0] < lengths(force) < _FORCE_RANGE[1])


@dataclass(frozen=True, eq=False)
class Rest:
    force: Array
    """The mean reading."""
    noise: float = 0.0
    """The standard deviation of one sample on one axis."""
    count: int = 1

    @classmethod
    def of(cls, samples: ArrayLike) -> "Rest":
        rows = vectors(samples)
        return cls(rows.mean(axis=0), math.sqrt(rows.var(axis=0).mean()), len(rows))

    @property
    def error(self) -> float:
        """The standard deviation of `force` on one axis."""
        return self.noise / math.sqrt(self.count)

    def joined(self, other: "Rest") -> "Rest":
        """The noise is that within each of the two."""
        share = other.count / (self.count + other.count)
        noise = math.sqrt((1 - share) * self.noise**2 + share * other.noise**2)
        return Rest(self.force + share * (other.force - self.force), noise, self.count + other.count)

    def is_continued_by(self, other: "Rest", sway: float) -> bool:
        # The quieter of the two sets the bar, or a movement would excuse itself as noise.
        chance = min(self.noise, other.noise) * math.sqrt(1 / self.count + 1 / other.count)
        return bool(lengths(other.force - self.force) < sway + 5 * chance)


class RestCollector:
    """Watches a stream of samples, and keeps the first long enough rest in each pose."""

    def __init__(self) -> None:
        self.rests: dict[Pose, Rest] = {}
        self.tilted: list[Rest] = []
        """Rests between the poses. Three or more of them show the cross-axis terms."""
        self.pose: Pose | None = None
        self.moved = False
        """A wanted rest was broken off. It stays set until the vehicle has settled again."""
        self._block: list[Array] = []
        self._block_time = self._rest_time = 0.0
        self._rest: Rest | None = None
        self._last_time = -math.inf

    @property
    def progress(self) -> float:
        """Of the present rest, from 0 to 1."""
        if self._rest is None:
            return 0.0
        precision = (_WANTED_ERROR / max(self._rest.error, 1e-9)) ** 2
        return min(1.0, self._rest_time / _SHORTEST_REST, max(precision, self._rest_time / _LONGEST_REST))

    @property
    def missing(self) -> list[Pose]:
        return [pose for pose in Pose if pose not in self.rests]

    def feed(self, times: ArrayLike, forces: ArrayLike, rates: ArrayLike | None = None) -> None:
        """Takes one sample or many, in seconds, m/s² and rad/s."""
        force = vectors(forces)
        rows = np.column_stack((np.ravel(times), force, np.zeros_like(force) if rates is None else vectors(rates)))
        for block, duration in self._blocks(rows[readable(rows)]):
            self._take(Rest.of(block[:, 1:4]), float(lengths(block[:, 4:].mean(axis=0))), duration)

    def forget(self, pose: Pose) -> None:
        self.rests.pop(pose, None)
        if pose is self.pose:
            self._restart()

    def _restart(self) -> None:
        self._rest, self._rest_time = None, 0.0

    def _blocks(self, rows: Array) -> Iterator[tuple[Array, float]]:
        for row in rows:
            step = row[0] - self._last_time
            if -_LONGEST_GAP <= step <= 0:  # a packet that came twice, or late
                continue
            self._last_time = row[0]
            if abs(step) > _LONGEST_GAP:
                self._restart()
                self._block, self._block_time = [], 0.0
            else:
                self._block_time += min(step, _LONGEST_STEP)
            self._block.append(row)
            if self._block_time >= _BLOCK and len(self._block) >= _LEAST_IN_BLOCK:
                yield np.array(self._block), self._block_time
                self._block, self._block_time = [], 0.0

    def _take(self, block: Rest, rate: float, duration: float) -> None:
        calm = block.noise < _SHAKE and rate < _TURNING and _is_gravity(block.force)
        if calm and self._rest and self._rest.is_continued_by(block, _SWAY):
            self._rest, self._rest_time = self._rest.joined(block), self._rest_time + duration
            self.moved &= self._rest_time < 2 * _SETTLED
        else:
            self.moved |= self._rest_time >= _SETTLED and self.pose in self.missing
            self._rest, self._rest_time = block if calm else None, 0.0
        self.pose = pose_of(self._rest.force if self._rest else block.force)
        if self._rest and self.progress >= 1:
            self._keep(self._rest)

    def _keep(self, rest: Rest) -> None:
        if self.pose:
            self.rests.setdefault(self.pose, rest)
        elif all(unit(rest.force) @ unit(earlier.force) < _APART for earlier in self.tilted):
            self.tilted.append(rest)
