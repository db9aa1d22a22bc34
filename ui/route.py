"""A vehicle's route, worked out once for the map and the 3D view."""

import numpy as np

from gcs.geometry.geodesy import LocalFrame
from gcs.mission import Fence, Plan
from gcs.mission.route import Route, plan_route
from gcs.station import Vehicle

from .widgets.painting import Array

_HOME_MOVED = 2e-5  # degrees; home wanders with the GPS until arming, which is not worth a rebuild


def in_space(path: Route, frame: LocalFrame | None) -> Array:
    """Rows of north, east and down."""
    return np.column_stack((frame.to_plane(path.lat_lon), -path.heights)) if frame else np.zeros((0, 3))


class RouteCache:
    def __init__(self) -> None:
        self._route: Route | None = None
        self._made_from: tuple[object, ...] = ()
        self._home = (0.0, 0.0)

    def of(self, vehicle: Vehicle) -> Route:
        held, home = vehicle.mission, vehicle.state.home
        made_from = (held.items, held.fence, held.rally, vehicle.state.status.armed)
        at = (home.lat, home.lon) if home else (0.0, 0.0)
        moved = max(abs(at[0] - self._home[0]), abs(at[1] - self._home[1])) > _HOME_MOVED
        if self._route is None or moved or any(a is not b for a, b in zip(made_from, self._made_from, strict=True)):
            plan = Plan(held.items, home if held.items else None, held.fence or Fence(), held.rally or ())
            self._route, self._made_from, self._home = plan_route(plan), made_from, at
        return self._route
