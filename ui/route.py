"""A vehicle's mission as arrays, ready for the map and the 3D view."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcs.mission.model import route
from gcs.station import Vehicle

from .widgets.painting import Array

_HOME_MOVED = 2e-5  # degrees; home wanders with the GPS until arming, which is not worth a rebuild


@dataclass(frozen=True, eq=False)
class Route:
    numbers: NDArray[np.int64]
    """Of the item at each corner, or 0."""
    lat_lon: Array
    local: Array
    """North, east and down in the frame of the vehicle's trails; empty until there is one."""


class RouteCache:
    def __init__(self) -> None:
        self._route: Route | None = None
        self._made_from: tuple[object, ...] = ()
        self._home = (0.0, 0.0)

    def of(self, vehicle: Vehicle) -> Route:
        items, home, frame = vehicle.mission.items, vehicle.state.home, vehicle.trails.frame
        made_from, at = (items, frame, vehicle.state.status.armed), (home.lat, home.lon) if home else (0.0, 0.0)
        moved = max(abs(at[0] - self._home[0]), abs(at[1] - self._home[1])) > _HOME_MOVED
        if self._route is None or moved or any(a is not b for a, b in zip(made_from, self._made_from, strict=True)):
            corners = [corner for corner in route(items, home) if corner.point.valid] if items else []
            self._made_from, self._home = made_from, at
            self._route = Route(
                np.array([corner.number or 0 for corner in corners], np.int64),
                np.array([(corner.point.lat, corner.point.lon) for corner in corners]).reshape(-1, 2),
                np.array([frame.to_local(corner.point) for corner in corners] if frame else []).reshape(-1, 3),
            )
        return self._route
