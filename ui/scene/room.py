"""Walls, the scan, its lines, the uncertainty and the shadow, in 3D."""

import numpy as np
from numpy.typing import ArrayLike

from gcs.geometry.geodesy import Triple
from gcs.station import Vehicle

from .. import theme
from ..room import ellipse
from ..widgets.painting import Array
from .shapes import Path, Segments, Shape

_WALL_HEIGHT = 2.0  # m; a map does not say
_CROSS = np.array(((-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1)))


def shift_of(vehicle: Vehicle) -> Triple | None:
    """From the room's frame to the scene's, to the millimetre."""
    state, frame = vehicle.state, vehicle.trails.frame
    if not (state.origin and state.home and frame):
        return None
    north, east, _ = frame.to_local(state.origin)
    return round(north, 3), round(east, 3), round(state.home.alt - state.origin.alt, 3)


def build(vehicle: Vehicle) -> list[Shape]:
    indoors, colours = vehicle.indoors, theme.current()
    if not ((health := indoors.health) and (offset := shift_of(vehicle))):
        return []
    shift = np.array(offset)

    def placed(metres: ArrayLike, down: float) -> Array:
        return np.asarray(np.pad(np.reshape(metres, (-1, 2)), ((0, 0), (0, 1)), constant_values=down) + shift)

    feet, tops = (placed(np.array(indoors.walls or (), float), down) for down in (0.0, -_WALL_HEIGHT))
    posts = np.stack((feet, tops), axis=1).reshape(-1, 3)
    shapes: list[Shape] = [
        Segments(feet, colours.muted, 3),
        Segments(np.vstack((tops, posts)), theme.faded(colours.muted, 0.4), 1),
    ]
    if sweep := indoors.sweep:
        for matched, colour, width in ((True, colours.good, 3), (False, colours.warning, 1)):
            ends = np.array([line for line, fits in sweep.lines if fits == matched], float)
            shapes.append(Segments(placed(ends, sweep.origin[2]), colour, width))
        points = placed(np.array(sweep.points, float), sweep.origin[2])
        shapes.append(Segments((points[:, None] + 0.02 * _CROSS).reshape(-1, 3), colours.text, 1.5))
    shapes.append(Path(placed(ellipse(health), health.position[2]), colours.accent, 1.5))
    if np.isfinite(health.shadow_position).all():
        shapes.append(Segments(health.shadow_position + shift + 0.25 * _CROSS, colours.traces[4], 2))
    return [shape for shape in shapes if isinstance(shape, Path | Segments) and len(shape.points)]
