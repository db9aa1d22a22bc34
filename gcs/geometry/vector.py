"""A 3-vector that reads the same in Python and in kernels, where it lives in registers."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from gcs.kernels import Array, kernel


class Vec3(NamedTuple):
    x: float
    y: float
    z: float

    # Arithmetic replaces the tuple's joining and repeating, hence the ignores.
    def __add__(self, other: "Vec3") -> "Vec3":  # type: ignore[override]
        return Vec3(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec3") -> "Vec3":
        return Vec3(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: float) -> "Vec3":  # type: ignore[override]
        return Vec3(self.x * factor, self.y * factor, self.z * factor)

    def __truediv__(self, divisor: float) -> "Vec3":
        return Vec3(self.x / divisor, self.y / divisor, self.z / divisor)


def _teach_numba(operation: Callable[[Any, Any], Any], method: Callable[[Any, Any], Vec3]) -> None:
    def implementation(left: Any, right: Any) -> Any:
        if getattr(left, "instance_class", None) is Vec3:
            return method
        return None

    overload(operation, strict=False, jit_options={"error_model": "numpy"})(implementation)


_teach_numba(operator.add, Vec3.__add__)
_teach_numba(operator.sub, Vec3.__sub__)
_teach_numba(operator.mul, Vec3.__mul__)
_teach_numba(operator.truediv, Vec3.__truediv__)

ZERO = Vec3(0.0, 0.0, 0.0)
DOWN = Vec3(0.0, 0.0, 1.0)


@kernel
def vec(array: Array) -> Vec3:
    """Loads a record's field."""
    return Vec3(array[0], array[1], array[2])


@kernel
def put(array: Array, value: tuple[float, ...]) -> None:
    """Stores a vector or a quaternion in a record's field."""
    for index in range(len(value)):
        array[index] = value[index]


@kernel
def dot(a: Vec3, b: Vec3) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@kernel
def cross(a: Vec3, b: Vec3) -> Vec3:
    return Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@kernel
def times(a: Vec3, b: Vec3) -> Vec3:
    """Element by element: the product with a diagonal matrix."""
    return Vec3(a.x * b.x, a.y * b.y, a.z * b.z)


@kernel
def norm(a: Vec3) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec3) -> Vec3:
    """The direction of `a`, or zero where it has none."""
    length = norm(a)
    return a / length if length > 1e-12 else ZERO


@kernel
def horizontal(a: Vec3) -> Vec3:
    return Vec3(a.x, a.y, 0.0)


@kernel
def saturate(a: Vec3, limit: float) -> Vec3:
    """Shortens `a` to `limit`, keeping its direction."""
    length = norm(a)
    return a * (limit / length) if length > limit else a


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
