"""Recent accelerations, so that a late measurement is compared with the estimate of its own moment."""

from typing import Annotated

from gcs.geometry.vector import Vec3, put, vec
from gcs.kernels import Array, Record, kernel

_LENGTH = 256  # ticks: about a second at 250 Hz


class History(Record):
    accelerations: Annotated[Array, _LENGTH, 3]
    count: int
    dt: float


@kernel
def remember(history: History, acceleration: Vec3, dt: float) -> None:
    put(history.accelerations[history.count % _LENGTH], acceleration)
    history.count += 1
    history.dt = dt


@kernel
def rewind(history: History, position: Vec3, velocity: Vec3, age: float) -> tuple[Vec3, Vec3]:
    """Position and velocity `age` seconds ago, by running today's estimate backwards.

    Going back from the present, rather than storing old estimates, keeps every correction made since.
    """
    dt = history.dt
    ticks = min(round(age / dt), history.count, _LENGTH) if history.count else 0
    for back in range(1, ticks + 1):
        acceleration = vec(history.accelerations[(history.count - back) % _LENGTH])
        velocity = velocity - acceleration * dt
        position = position - velocity * dt - acceleration * (0.5 * dt * dt)
    return position, velocity
