"""Poses and their algebra, in plain Python: the kernels of `gcs.geometry.rotation` would wait for a compiler."""

import math
from dataclasses import dataclass

from gcs.geometry.angles import euler_angles
from gcs.geometry.geodesy import Triple

Quaternion = tuple[float, float, float, float]


@dataclass(frozen=True, slots=True)
class Sample:
    """One rigid body as the cameras report it: in their axes, and not yet checked."""

    body: int
    position: Triple
    attitude: Quaternion
    tracked: bool = True


@dataclass(frozen=True, slots=True)
class Pose:
    """Fit to fly by. North, east and down from the room's origin."""

    time: float
    position: Triple
    attitude: Quaternion
    velocity: Triple = (0.0, 0.0, 0.0)
    resets: int = 0
    """Changes whenever this pose may not follow on from the earlier ones."""

    @property
    def yaw(self) -> float:
        return euler_angles(*self.attitude)[2]


def about_down(angle: float) -> Quaternion:
    return math.cos(angle / 2), 0.0, 0.0, math.sin(angle / 2)


def compose(a: Quaternion, b: Quaternion) -> Quaternion:
    """First b, then a."""
    (aw, ax, ay, az), (bw, bx, by, bz) = a, b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def rotate(q: Quaternion, vector: Triple) -> Triple:
    return compose(compose(q, (0.0, *vector)), inverse(q))[1:]


def angle_between(a: Quaternion, b: Quaternion) -> float:
    return 2 * math.acos(min(abs(compose(inverse(a), b)[0]), 1.0))
