"""A room as it was built, and what the rangers see of it. The vehicle can stand on a table, and hits nothing else."""

import math
from typing import NamedTuple

import numpy as np

from gcs.geometry.angles import rotation_matrix
from gcs.geometry.geodesy import Triple
from gcs.geometry.rotation import quat, to_world
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, kernel
from gcs.sim.physics import Truth
from gcs.sim.room_config import Marker, Pole, Room

_PERSON_HEIGHT, _PERSON_RADIUS = 1.8, 0.2  # m
_CLEAR, _FOOTING, _APART = 1.2, 0.6, 1.2  # m from a scattered marker to taller things, a table's edge, and the next
_TRIES = 50
_CARD = 0.001  # m thick


class BuiltPole(NamedTuple):
    drawn: Pole
    position: Array
    """On its axis, where the colours meet."""


class BuiltMarker(NamedTuple):
    drawn: Marker
    position: Array
    axes: Array
    """Marker to world: its columns point toward the top edge, to the right, and into the face."""


class Interior:
    def __init__(self, room: Room, leg_height: float, random: np.random.Generator) -> None:
        if any(table.height_spread for table in room.tables):
            raised = ({"height": each.height + random.uniform(0, each.height_spread)} for each in room.tables)
            tables = tuple(each.model_copy(update=change) for each, change in zip(room.tables, raised, strict=True))
            room = room.model_copy(update={"tables": tables})
        self.room, self.floor = room, leg_height
        """How far down the floor lies: the origin is the centre of a vehicle that stands on it."""
        drawn = np.array(room.walls).reshape(-1, 4)
        built = drawn + np.tile(random.normal(0, room.wall_error, (len(drawn), 2)), 2)
        faces = [(*wall, room.height) for wall in built]
        for table in room.tables:
            a, b, c, d = table.corners
            faces += [(*side, table.height) for side in ((a, b, a, d), (a, d, c, d), (c, d, c, b), (c, b, a, b))]
        self.faces = np.array(faces).reshape(-1, 5)
        """The two ends and the height of each wall, and then of each table's four sides."""
        self._phases = random.uniform(0, 2, len(room.people))
        self.poles = [
            BuiltPole(pole, np.append(random.normal(pole.place, room.wall_error), leg_height - pole.change))
            for pole in room.poles
        ]
        self._columns = np.array([(*at[:2], pole.radius, pole.height) for pole, at in self.poles]).reshape(-1, 4)
        self.markers: list[BuiltMarker] = []
        for marker in room.markers:
            self.markers.append(self._place(marker, random))

    def surface_under(self, north: float, east: float, down: float) -> float:
        tops = (
            self.floor - table.height
            for table in self.room.tables
            if (north - table.corners[0]) * (north - table.corners[2]) < 0
            and (east - table.corners[1]) * (east - table.corners[3]) < 0
        )
        return min((top for top in tops if top > down), default=self.floor)

    def clearance(self, position: Triple | Array) -> float:
        """The distance to the nearest wall, pole, or table's side or top; 0 inside one. The floor does not count."""
        north, east, down = position
        gaps, heights = self._gaps(north, east)
        nearest = np.hypot(gaps, np.maximum(self.floor - down - heights, 0.0)).min(initial=math.inf)
        top = self.surface_under(north, east, -math.inf)
        return float(min(nearest, max(top - down, 0.0)) if top < self.floor else nearest)

    def clearance_beside(self, position: Triple | Array) -> float:
        """The level distance to the nearest wall, pole or table's side that reaches above `position`."""
        gaps, heights = self._gaps(position[0], position[1])
        return float(gaps[heights > self.floor - position[2]].min(initial=math.inf))

    def _gaps(self, north: float, east: float) -> tuple[Array, Array]:
        """The level distance to each face and pole, and its height."""
        faces, columns = self.faces, self._columns
        offset, along = (north, east) - faces[:, :2], faces[:, 2:4] - faces[:, :2]
        share = np.clip((offset * along).sum(1) / np.maximum((along**2).sum(1), 1e-12), 0.0, 1.0)
        to_poles = np.maximum(np.hypot(columns[:, 0] - north, columns[:, 1] - east) - columns[:, 2], 0.0)
        to_faces = np.hypot(*(offset - share[:, None] * along).T)
        return np.append(to_faces, to_poles), np.append(faces[:, 4], columns[:, 3])

    def _place(self, marker: Marker, random: np.random.Generator) -> BuiltMarker:
        heading = math.radians(marker.heading_deg)
        if marker.upright_at is not None:
            axes = rotation_matrix(0.0, math.pi / 2, heading)
            proud = _CARD + 5 * self.room.wall_error  # of its wall, wherever that was built
            return BuiltMarker(marker, (*marker.place, self.floor - marker.upright_at) - proud * axes[:, 2], axes)
        position = np.array((*marker.place, self.surface_under(*marker.place, -math.inf) - _CARD))
        if scatter := self.room.scatter:
            heading = random.uniform(-math.pi, math.pi)
            tries = position + random.uniform(-scatter, scatter, (_TRIES, 3)) * (1, 1, 0)
            position = next(filter(self._can_land_at, tries), position)
        return BuiltMarker(marker, position, rotation_matrix(0.0, 0.0, heading))

    def _can_land_at(self, position: Array) -> bool:
        north, east, down = position
        corners = [(north + a, east + b) for a in (-_FOOTING, _FOOTING) for b in (-_FOOTING, _FOOTING)]
        return (
            all(abs(self.surface_under(*corner, -math.inf) - down) < 2 * _CARD for corner in corners)
            and self.clearance_beside(position) >= _CLEAR
            and all(math.dist(position, other.position) >= _APART for other in self.markers)
        )

    def ranges(self, truth: Truth, angles: Array, now: float) -> Array:
        people = np.tile((0.0, 0.0, _PERSON_RADIUS, _PERSON_HEIGHT), (len(self._phases), 1))
        for place, person, phase in zip(people, self.room.people, self._phases, strict=True):
            start, end = np.reshape(person.walk, (2, 2))
            place[:2] = start + (end - start) * abs(
                (phase + now * person.speed / max(math.dist(start, end), 0.01)) % 2 - 1
            )
        return _cast(truth, angles, self.faces, np.vstack((people, self._columns)), self.floor)


@kernel
def _cast(truth: Truth, angles: Array, faces: Array, columns: Array, floor: float) -> Array:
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
        for column in columns:
            to_x, to_y = column[0] - north, column[1] - east
            middle = (to_x * ray.x + to_y * ray.y) / flat
            inside = middle**2 - (to_x**2 + to_y**2 - column[2] ** 2) / flat
            distance = middle - math.sqrt(inside) if inside > 0.0 else math.inf
            if 0.0 < distance < nearest and floor - down - distance * ray.z < column[3]:
                nearest = distance
        ranges[index] = nearest
    return ranges
