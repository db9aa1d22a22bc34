"""A room as a perfect camera sees it. People are not drawn."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcs.kernels import Array
from gcs.onboard.perception.pole_colours import PAIRS
from gcs.sim import raster, textures
from gcs.sim.raster import Bytes, Nearness, Owners, Paint
from gcs.sim.room import Interior

_PAINTS = {"red": (45, 40, 215), "yellow": (40, 200, 220), "green": (65, 170, 45), "blue": (205, 85, 35)}  # BGR
_POLE_PAINTS = {number: np.array([_PAINTS[name] for name in pair], float) for number, pair in PAIRS.items()}
_TO_GREY = np.array(((0.114,), (0.587,), (0.299,)))
_FLOOR, _CEILING, _WALL, _WOOD = (0.92, 0.97, 1.0), (1.0, 1.0, 1.0), (1.0, 0.97, 0.92), (0.72, 0.87, 1.0)
_OPEN_FLOOR = 30.0  # m to each side, beyond the walls
_EDGES = np.array(((1, 0, 0), (-1, 0, 1), (0, 1, 0), (0, -1, 1)), float)  # s > 0, s < 1, t > 0, t < 1


class Shot(NamedTuple):
    position: Array
    rays: Array
    """Takes a pixel (x, y, 1) to the world's axes, at a depth of 1."""
    size: tuple[int, int]


class _Faces(NamedTuple):
    frames: Array
    """The columns of each are its two sides and its corner."""
    tints: Array


class Scene:
    """Builds nothing until it is first looked at."""

    def __init__(self, interior: Interior, random: np.random.Generator) -> None:
        self._interior, self._random = interior, random

    def depths(self, shot: Shot) -> Nearness:
        """Along the camera's axis."""
        nearness = self._find_faces(shot)[2]
        self._draw_poles(shot, nearness, np.zeros((1, *nearness.shape), np.uint8))
        return np.asarray(1 / nearness.clip(1e-4), np.float32)

    def picture(self, shot: Shot, colour: bool) -> tuple[Bytes, Nearness]:
        """A plane for each channel, and one over each pixel's depth."""
        forms, edges, nearness, owners = self._find_faces(shot)
        planes = np.empty((3 if colour else 1, *nearness.shape), np.uint8)
        tints = self._faces.tints if colour else self._faces.tints @ _TO_GREY
        raster.paint_faces(forms, owners, self._paint._replace(tints=(256 * tints).astype(np.int64)), planes)
        raster.smooth_edges(edges, nearness, owners, planes)
        self._draw_poles(shot, nearness, planes)
        return planes, nearness

    def _find_faces(self, shot: Shot) -> tuple[Array, Array, Nearness, Owners]:
        frames = self._faces.frames.copy()
        frames[:, :, 2] -= shot.position
        edge_on = np.abs(np.linalg.det(frames)) < 1e-9
        frames[edge_on] = np.eye(3)
        forms = np.linalg.inv(frames) @ shot.rays
        forms[edge_on] = 0.0
        edges, shape = _EDGES @ forms, shot.size[::-1]
        nearness, owners = np.empty(shape, np.float32), np.empty(shape, np.int32)
        furthest_in = np.maximum(edges[:, :, :2], 0.0) @ shot.size + edges[:, :, 2]
        raster.find_faces(forms, edges, np.flatnonzero(furthest_in.min(axis=1) > 0), nearness, owners)
        return forms, edges, nearness, owners

    def _draw_poles(self, shot: Shot, nearness: Nearness, planes: Bytes) -> None:
        place = shot.position.tolist()
        foot = self._interior.floor - place[2]
        for pole, position in sorted(self._interior.poles, key=lambda each: -math.dist(each.position.tolist(), place)):
            north, east, change = (position - shot.position).tolist()
            colours = _POLE_PAINTS[pole.number]
            shape = np.array((north, east, pole.radius, foot - pole.height, change, foot))
            raster.draw_pole(shot.rays, shape, colours if len(planes) == 3 else colours @ _TO_GREY, nearness, planes)

    @cached_property
    def _extent(self) -> tuple[Array, Array]:
        """The south-west corner of the walls, and their size."""
        ends = np.append(np.reshape(self._interior.room.walls, (-1, 2)), [(-2.0, -2.0), (2.0, 2.0)], axis=0)
        return ends.min(axis=0), np.ptp(ends, axis=0)

    @cached_property
    def _cards(self) -> list[tuple[Bytes, float]]:
        return [textures.card(marker.drawn) for marker in self._interior.markers]

    @cached_property
    def _faces(self) -> _Faces:
        """Floor, ceiling, upright faces, table tops and markers."""
        interior, room, floor = self._interior, self._interior.room, self._interior.floor
        (south, west), (length, width) = self._extent[0] - _OPEN_FLOOR, self._extent[1] + 2 * _OPEN_FLOOR
        frames = [((length, 0, 0), (0, width, 0), (south, west, down)) for down in (floor, floor - room.height)]
        tints = [np.array(_FLOOR), np.array(_CEILING)]
        tables = [np.divide(_PAINTS[each.colour], 220) if each.colour else np.array(_WOOD) for each in room.tables]
        uprights = [np.array(_WALL)] * len(room.walls) + [tint for tint in tables for _ in range(4)]
        for (a, b, c, d, height), tint in zip(interior.faces, uprights, strict=True):
            frames.append(((c - a, d - b, 0), (0, 0, -height), (a, b, floor)))
            tints.append(tint * (0.85 + 0.1 * math.sin(math.atan2(d - b, c - a) + 0.5)))  # lit from one side
        for table in room.tables:
            a, b, c, d = table.corners
            frames.append(((c - a, 0, 0), (0, d - b, 0), (a, b, floor - table.height)))
        for marker, (_, side) in zip(interior.markers, self._cards, strict=True):
            up, right = side * marker.axes.T[:2]
            frames.append((right, -up, marker.position + (up - right) / 2))
        tints += tables + [np.ones(3)] * len(interior.markers)
        return _Faces(np.array(frames, float).transpose(0, 2, 1), np.array(tints))

    @cached_property
    def _paint(self) -> Paint:
        frames = self._faces.frames
        sizes = np.linalg.norm(frames[: len(frames) - len(self._cards), :, :2], axis=1)
        beyond = np.zeros_like(sizes)
        beyond[:2] = _OPEN_FLOOR  # out there the pattern may repeat
        corners, texel = textures.patches(sizes - 2 * beyond)
        cards = np.zeros((len(self._cards), textures.MOST_CELLS, textures.MOST_CELLS), np.uint8)
        for card, (cells, _) in zip(cards, self._cards, strict=True):
            card[: len(cells), : len(cells)] = cells
        return Paint(
            textures.pattern(self._random, self._interior.room.floor_contrast),
            np.hstack((corners - beyond / texel, sizes / texel)),
            np.empty((0, 0), np.int64),
            cards,
            np.array([len(cells) for cells, _ in self._cards], np.int64),
        )
