"""What each kind of landmark looks like from the vehicle. A new kind is one more class in `MODELS`."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gcs.geometry.angles import wrap
from gcs.kernels import Array
from gcs.mission.landmarks import Kind
from gcs.onboard.estimation.landmarks.tuning import LandmarkTuning

_NEAREST = 1e-3  # m; closer than this, a direction means nothing
_UNTURNED = np.eye(3)


class Relative(NamedTuple):
    """A landmark in body axes."""

    offset: Array
    turn: Array
    """From its axes to the body's."""


class Model(Protocol):
    size: int
    """Numbers in a sighting, and in the state: 3 for a position, and 6 with an attitude."""
    is_mapped: bool
    """Whether one that the map lacks is added to it."""

    def gate(self, tuning: LandmarkTuning) -> float: ...

    def locate(self, values: Sequence[float]) -> Relative:
        """Where a whole sighting puts the landmark."""

    def compare(self, values: Sequence[float], expected: Relative) -> tuple[Array, Array]:
        """Seen less expected, along the axes of the sighting's errors.

        And the slope of what is expected: by the offset, then by a small turn of the landmark about body axes.
        """


class Point:
    """Range, azimuth and elevation."""

    size, is_mapped = 3, True

    def gate(self, tuning: LandmarkTuning) -> float:
        return tuning.point_gate

    def locate(self, values: Sequence[float]) -> Relative:
        distance, azimuth, elevation = values
        level = distance * math.cos(elevation)
        offset = level * math.cos(azimuth), level * math.sin(azimuth), -distance * math.sin(elevation)
        return Relative(np.array(offset), _UNTURNED)

    def compare(self, values: Sequence[float], expected: Relative) -> tuple[Array, Array]:
        x, y, z = expected.offset.tolist()
        distance, level = max(math.hypot(x, y, z), _NEAREST), max(math.hypot(x, y), _NEAREST)
        azimuth, elevation = math.atan2(y, x), math.atan2(-z, level)
        cos, sin, rise = math.cos(azimuth), math.sin(azimuth), -z / distance
        flat = level / distance
        slope = (
            (flat * cos, flat * sin, -rise, 0.0, 0.0, 0.0),
            (-sin / level, cos / level, 0.0, 0.0, 0.0, 0.0),
            (-rise * cos / distance, -rise * sin / distance, -flat / distance, 0.0, 0.0, 0.0),
        )
        return np.array((values[0] - distance, wrap(values[1] - azimuth), values[2] - elevation)), np.array(slope)


class Pole(Point):
    """Surveyed beforehand, so one that the map lacks is a false sighting."""

    is_mapped = False

    def gate(self, tuning: LandmarkTuning) -> float:
        return tuning.pole_gate


class Marker:
    """A whole pose. It is compared without angles of bearing, which have no meaning straight below."""

    size, is_mapped = 6, True

    def gate(self, tuning: LandmarkTuning) -> float:
        return tuning.marker_gate

    def locate(self, values: Sequence[float]) -> Relative:
        return Relative(np.array(values[:3]), turn_matrix(*values[3:]))

    def compare(self, values: Sequence[float], expected: Relative) -> tuple[Array, Array]:
        seen, slope = self.locate(values), np.zeros((6, 6))
        slope[:3, :3], slope[3:, 3:] = _sight_axes(*values[:3]), expected.turn.T
        shift = slope[:3, :3] @ (seen.offset - expected.offset)
        return np.array((*shift.tolist(), *turn_vector(expected.turn.T @ seen.turn))), slope


MODELS: dict[int, Model] = {Kind.POINT: Point(), Kind.POLE: Pole(), Kind.MARKER: Marker()}


def _sight_axes(x: float, y: float, z: float) -> Array:
    """Rows: along the line of sight, across it to the right, and across it the other way."""
    azimuth, dip = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    cos, sin, flat, down = math.cos(azimuth), math.sin(azimuth), math.cos(dip), math.sin(dip)
    return np.array(((flat * cos, flat * sin, down), (-sin, cos, 0.0), (-down * cos, -down * sin, flat)))


def turn_matrix(x: float, y: float, z: float) -> Array:
    """Of a rotation vector."""
    angle = math.hypot(x, y, z) or 1e-12
    cos, a, b = math.cos(angle), math.sin(angle) / angle, 2 * (math.sin(angle / 2) / angle) ** 2
    return np.array(
        (
            (cos + b * x * x, b * x * y - a * z, b * x * z + a * y),
            (b * x * y + a * z, cos + b * y * y, b * y * z - a * x),
            (b * x * z - a * y, b * y * z + a * x, cos + b * z * z),
        )
    )


def turn_vector(matrix: Array) -> tuple[float, float, float]:
    """The inverse of `turn_matrix`, half turns included."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix.tolist()
    multiples = (  # of the quaternion; the one with the largest diagonal term is the best conditioned
        (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
        (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
        (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
        (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
    )
    w, x, y, z = multiples[max(range(4), key=lambda row: multiples[row][row])]
    length = math.hypot(x, y, z) or 1.0
    scale = math.copysign(2 * math.atan2(length, abs(w)) / length, w)
    return x * scale, y * scale, z * scale
