"""Hamilton quaternions, scalar first, turning body vectors into world vectors."""

import math
from typing import NamedTuple

from gcs.geometry.angles import euler_angles
from gcs.geometry.vector import Vec3, clamp, cross, norm
from gcs.kernels import Array, kernel


class Quat(NamedTuple):
    w: float
    x: float
    y: float
    z: float


LEVEL = Quat(1.0, 0.0, 0.0, 0.0)

_euler_angles = kernel(euler_angles)


@kernel
def quat(array: Array) -> Quat:
    """Loads a record's field."""
    return Quat(array[0], array[1], array[2], array[3])


@kernel
def compose(a: Quat, b: Quat) -> Quat:
    """The product a ⊗ b: first b, then a."""
    return Quat(
        a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
        a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
        a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
        a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
    )


@kernel
def inverse(q: Quat) -> Quat:
    return Quat(q.w, -q.x, -q.y, -q.z)


@kernel
def normalised(q: Quat) -> Quat:
    length = math.sqrt(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z)
    return Quat(q.w / length, q.x / length, q.y / length, q.z / length)


@kernel
def to_world(q: Quat, v: Vec3) -> Vec3:
    axis = Vec3(q.x, q.y, q.z)
    twice = cross(axis, v) * 2.0
    return v + twice * q.w + cross(axis, twice)


@kernel
def to_body(q: Quat, v: Vec3) -> Vec3:
    return to_world(inverse(q), v)


@kernel
def from_rotation_vector(v: Vec3) -> Quat:
    angle = norm(v)
    scale = math.sin(0.5 * angle) / angle if angle > 1e-9 else 0.5
    return Quat(math.cos(0.5 * angle), v.x * scale, v.y * scale, v.z * scale)


@kernel
def turned(q: Quat, body_rotation: Vec3) -> Quat:
    """The attitude after a turn about body axes."""
    return normalised(compose(q, from_rotation_vector(body_rotation)))


@kernel
def from_euler(roll: float, pitch: float, yaw: float) -> Quat:
    about_z = from_rotation_vector(Vec3(0.0, 0.0, yaw))
    about_y = from_rotation_vector(Vec3(0.0, pitch, 0.0))
    about_x = from_rotation_vector(Vec3(roll, 0.0, 0.0))
    return compose(about_z, compose(about_y, about_x))


@kernel
def euler(attitude: Array) -> tuple[float, float, float]:
    """Roll, pitch and yaw of a stored quaternion."""
    w, x, y, z = quat(attitude)
    return _euler_angles(w, x, y, z)


@kernel
def tilt(attitude: Array) -> float:
    """The angle between the body's down axis and the world's."""
    return math.acos(clamp(1.0 - 2.0 * (attitude[1] ** 2 + attitude[2] ** 2), -1.0, 1.0))
