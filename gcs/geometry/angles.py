"""Angles in plain Python, for code that must never wait for a compiler."""

import math

import numpy as np
from numpy.typing import NDArray


def wrap(angle: float) -> float:
    """The same direction, between −π and π."""
    return (angle + math.pi) % math.tau - math.pi


def euler_angles(w: float, x: float, y: float, z: float) -> tuple[float, float, float]:
    """Roll, pitch and yaw of a unit quaternion."""
    return (
        math.atan2(2.0 * (w * x + y * z), 1.0 - 2.0 * (x * x + y * y)),
        math.asin(min(max(2.0 * (w * y - z * x), -1.0), 1.0)),
        math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z)),
    )


def rotation_matrix(roll: float, pitch: float, yaw: float) -> NDArray[np.float64]:
    """Body to world."""
    (sr, sp, sy), (cr, cp, cy) = np.sin((roll, pitch, yaw)), np.cos((roll, pitch, yaw))
    return np.array(
        [
            [cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy],
            [cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy],
            [-sp, sr * cp, cr * cp],
        ]
    )


def angles_of(matrix: NDArray[np.float64]) -> tuple[float, float, float]:
    """The roll, pitch and yaw that give a `rotation_matrix`."""
    return (
        math.atan2(matrix[2, 1], matrix[2, 2]),
        math.atan2(-matrix[2, 0], math.hypot(matrix[2, 1], matrix[2, 2])),
        math.atan2(matrix[1, 0], matrix[0, 0]),
    )


def rotation_between(start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
    """The shortest turn that takes the direction of `start` to that of `end`, as a matrix."""
    a, b = (each / (np.linalg.norm(each) or 1.0) for each in (start, end))
    between = a + b if np.linalg.norm(a + b) > 1e-6 else np.cross(a, np.eye(3)[np.argmin(np.abs(a))])
    first, second = (np.eye(3) - 2 * np.outer(n, n) / (n @ n or 1.0) for n in (between, b))  # two mirrors make a turn
    return np.asarray(second @ first)
