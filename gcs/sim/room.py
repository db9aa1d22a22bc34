"""What the indoor sensors see: walls, tables and people. Nothing collides with them."""

import math

import numpy as np

from gcs.geometry.rotation import quat, to_world
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, kernel
from gcs.sim.config import Room
from gcs.sim.physics import Truth

_WALL_HEIGHT, _PERSON_HEIGHT, _PERSON_RADIUS = 3.0, 1.8, 0.2  # m


class Interior:
    def __init__(self, room: Room, leg_height: float, random: np.random.Generator) -> None:
        self.room, self.floor = room, leg_height
        """How far down the floor lies: the origin is the centre of a vehicle that stands on it."""
        drawn = np.array(room.walls).reshape(-1, 4)
        built = drawn + np.tile(random.normal(0, room.wall_error, (len(drawn), 2)), 2)
        faces = [(*wall, _WALL_HEIGHT) for wall in built]
        for table in room.tables:
            a, b, c, d = table.corners
            faces += [(*side, table.height) for side in ((a, b, a, d), (a, d, c, d), (c, d, c, b), (c, b, a, b))]
        self._faces, self._phases = np.array(faces).reshape(-1, 5), random.uniform(0, 2, len(room.people))

    def surface_under(self, north: float, east: float, down: float) -> float:
        tops = (
            self.floor - table.height
            for table in self.room.tables
            if (north - table.corners[0]) * (north - table.corners[2]) < 0
            and (east - table.corners[1]) * (east - table.corners[3]) < 0
        )
        return min((top for top in tops if top > down), default=self.floor)

    def ranges(self, truth: Truth, angles: Array, now: float) -> Array:
        people = np.empty((len(self._phases), 2))
        for place, person, phase in zip(people, self.room.people, self._phases, strict=True):
            start, end = np.reshape(person.walk, (2, 2))
            place[:] = start + (end - start) * abs(
                (phase + now * person.speed / max(math.dist(start, end), 0.01)) % 2 - 1
            )
        return _cast(truth, angles, self._faces, people, self.floor)


@kernel
def _cast(truth: Truth, angles: Array, faces: Array, people: Array, floor: float) -> Array:
    ranges, (north, east, down) = np.empty(len(angles)), (truth.position[0], truth.position[1], truth.position[2])
    for index in range(len(angles)):
        ray = to_world(quat(truth.attitude), Vec3(math.cos(angles[index]), math.sin(angles[index]), 0.0))
        nearest = (floor - down) / ray.z if ray.z > 0.0 else math.inf
        for face in faces:
            to_x, to_y, along_x, along_y = face[0] - north, face[1] - east, face[2] - face[0], face[3] - face[1]
            slant = ray.x * along_y - ray.y * along_x
            distance, share = (to_x * along_y - to_y * along_x) / slant, (to_x * ray.y - to_y * ray.x) / slant
            if 0.0 < distance < nearest and 0.0 <= share <= 1.0 and floor - down - distance * ray.z < face[4]:
                nearest = distance
        flat = ray.x**2 + ray.y**2
        for person in people:
            to_x, to_y = person[0] - north, person[1] - east
            middle = (to_x * ray.x + to_y * ray.y) / flat
            inside = middle**2 - (to_x**2 + to_y**2 - _PERSON_RADIUS**2) / flat
            distance = middle - math.sqrt(inside) if inside > 0.0 else math.inf
            if 0.0 < distance < nearest and floor - down - distance * ray.z < _PERSON_HEIGHT:
                nearest = distance
        ranges[index] = nearest
    return ranges
