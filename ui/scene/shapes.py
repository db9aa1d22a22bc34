"""The 3D scene as plain shapes, which either renderer can draw. They are listed from back to front."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtGui import QColor

from gcs.geometry.angles import rotation_matrix
from gcs.geometry.geodesy import LocalFrame
from gcs.geometry.rotors import Layout
from gcs.mission.route import Route
from gcs.station import Vehicle
from gcs.station.state import Attitude, Position, fresh

from .. import theme
from ..route import in_space
from ..units import round_length
from ..widgets.painting import Array
from .camera import Camera

LEAST_DOT = 2.0  # pixels

_ARM = 0.3  # m
_GRID_LINES = 16  # each side of the centre
_MOST_LABELS = 40
_TURN = np.linspace(0, math.tau, 25)
_CIRCLE = np.column_stack((np.cos(_TURN), np.sin(_TURN), np.zeros_like(_TURN)))


@dataclass(frozen=True)
class Path:
    points: Array
    colour: QColor
    width: float


@dataclass(frozen=True)
class Segments:
    points: Array
    """Each two rows are one line."""
    colour: QColor
    width: float


@dataclass(frozen=True)
class Face:
    points: Array
    """A convex outline."""
    colour: QColor


@dataclass(frozen=True)
class Dots:
    points: Array
    colour: QColor
    size: float
    """In metres. On the screen each is a square of at least LEAST_DOT."""


@dataclass(frozen=True)
class Caption:
    point: Array
    text: str
    colour: QColor


Shape = Path | Segments | Face | Dots | Caption


def place_of(position: Position, frame: LocalFrame) -> Array:
    north, east, _ = frame.to_local(position.point)
    return np.array((north, east, -position.height))


def grid_step(camera: Camera) -> float:
    return round_length((camera.distance + abs(camera.target[2])) / 8)


def build(vehicle: Vehicle, route: Route, camera: Camera, now: float, model_share: float) -> list[Shape]:
    """The model is enlarged until it spans `model_share` of the camera's distance."""
    colours, state, trails = theme.current(), vehicle.state, vehicle.trails
    shapes = ground(camera) + mission(route, trails.frame, camera)
    for trail, colour, width in (
        (trails.reference, colours.reference, 1.2),
        (trails.truth, colours.truth, 1.2),
        (trails.estimate, colours.accent, 2.0),
    ):
        shapes.append(Path(trail.ring.copy(slice(2, 5)), colour, width))
    size, frame = max(1.0, model_share * camera.distance / (2 * _ARM)), trails.frame
    at = place_of(state.position, frame) if state.position and frame else np.zeros(3)
    floor = at * (1, 1, 0)
    shapes.append(Face(floor + _CIRCLE * _ARM * size, theme.faded(colours.muted, 0.2)))
    shapes.append(Segments(np.array((floor, at)), theme.faded(colours.muted, 0.6), 1))
    if frame and state.true_attitude and (truth := fresh(state.true_position, now)):
        shapes += airframe(vehicle.layout, place_of(truth, frame), state.true_attitude, size, colours.truth, False)
    if state.attitude:
        colour = colours.accent if fresh(state.attitude, now) else colours.disabled
        shapes += airframe(vehicle.layout, at, state.attitude, size, colour, True)
        shapes += body_axes(at, state.attitude, size)
    return shapes


def ground(camera: Camera) -> list[Shape]:
    colours, step = theme.current(), grid_step(camera)
    offsets = np.arange(-_GRID_LINES, _GRID_LINES + 1) * step
    half_chords = np.sqrt(((_GRID_LINES + 0.5) * step) ** 2 - offsets**2)  # a round patch has no corners to swing
    across, along = np.repeat(offsets, 2), np.column_stack((-half_chords, half_chords)).ravel()
    lines = np.concatenate((np.column_stack((across, along)), np.column_stack((along, across))))
    centre = np.round(camera.target[:2] / step) * step
    return [Segments(np.pad(lines + centre, ((0, 0), (0, 1))), colours.grid_major, 1)]


def mission(route: Route, frame: LocalFrame | None, camera: Camera) -> list[Shape]:
    colour, corners = theme.current().mission, in_space(route, frame)
    shapes: list[Shape] = [Path(corners, theme.faded(colour, 0.8), 1.5)]
    numbered = np.flatnonzero(route.marked[: len(corners)])
    if len(numbered) <= _MOST_LABELS:
        posts = np.repeat(corners[numbered], 2, axis=0)
        posts[::2, 2] = 0
        shapes.append(Segments(posts, theme.faded(colour, 0.3), 1))
        lift = (0, 0, 0.035 * camera.distance)
        shapes += [Caption(corners[index] - lift, str(route.numbers[index]), colour) for index in numbered]
    return shapes


def _to_world(body: Array, at: Array, attitude: Attitude, size: float) -> Array:
    return at + size * body @ rotation_matrix(attitude.roll, attitude.pitch, attitude.yaw).T


def airframe(layout: Layout, at: Array, attitude: Attitude, size: float, colour: QColor, solid: bool) -> list[Shape]:
    hubs = np.array([(rotor.forward, rotor.right, 0.0) for rotor in layout.rotors(_ARM)])
    arms = np.repeat(hubs, 2, axis=0)
    arms[::2] = 0
    frame_colour = theme.current().text if solid else theme.faded(colour, 0.7)
    shapes: list[Shape] = [Segments(_to_world(arms, at, attitude, size), frame_colour, 3.5 if solid else 1.5)]
    for hub in hubs:
        disc = _to_world(hub + 0.125 * _CIRCLE - (0, 0, 0.025), at, attitude, size)
        if solid:
            shapes.append(Face(disc, theme.faded(colour, 0.3)))
        shapes.append(Path(disc, colour, 1.5 if solid else 1.2))
    if solid:
        hull = np.array(((0.13, 0, 0), (0.05, 0.06, 0), (-0.09, 0.05, 0), (-0.09, -0.05, 0), (0.05, -0.06, 0)))
        shapes.append(Face(_to_world(hull, at, attitude, size), frame_colour))
    return shapes


def body_axes(at: Array, attitude: Attitude, size: float) -> list[Shape]:
    colours = theme.current()
    tips = _to_world(np.eye(3) * 0.5, at, attitude, size)
    shapes: list[Shape] = []
    for tip, name, colour in zip(tips, "xyz", (colours.danger, colours.good, colours.accent), strict=True):
        shapes += [Segments(np.array((at, tip)), colour, 1.5), Caption(at + (tip - at) * 1.15, name, colour)]
    return shapes
