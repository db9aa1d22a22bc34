"""The vehicle's pose in 3D. Follow rides behind it; Orbit stands off and frames the whole flight."""

import math

import numpy as np

from gcs.station import Vehicle

from .. import theme
from ..desk import Desk
from ..route import RouteCache, in_space
from ..scene import room, scenery, shapes
from ..scene.canvas import SceneCanvas, framing
from ..widgets.buttons import ToolButton
from ..widgets.painting import Array

_FOLLOW_DISTANCE = 9.0  # m
_FOLLOW_TIME = 0.12  # s; positions come less often than frames
_SWING_TIME = 1.0  # s


class PoseView(SceneCanvas):
    def __init__(self, desk: Desk, routes: RouteCache) -> None:
        super().__init__("No attitude yet", "The vehicle's pose appears here.")
        self.follow = ToolButton("video-outline", "Ride behind the vehicle", self._recentre, "Follow", toggle=True)
        self.orbit = ToolButton("rotate-orbit", "Circle the whole flight", self._recentre, "Orbit", toggle=True)
        self.tools = (self.follow, self.orbit)
        for tool in self.tools:
            tool.setAutoExclusive(True)
        self.follow.setChecked(True)
        self._desk, self._routes = desk, routes
        self._refreshed_at = -math.inf
        self._behind = 0.0
        self.setMinimumSize(260, 200)

    def refresh(self) -> None:
        vehicle, now, colours = self._desk.vehicle, self._desk.now, theme.current()
        if vehicle is None or vehicle.state.attitude is None:
            self.display((), ())
            return
        vehicle.mapping.watch()
        found, shift = vehicle.mapping.scenery, room.shift_of(vehicle)
        mapped = scenery.build(found, shift, colours.name) if found and shift else ()
        extent = found.extent + shift if found and shift else np.empty((0, 3))
        self._move_camera(vehicle, vehicle.state.attitude.yaw, extent, now - self._refreshed_at)
        self._refreshed_at = now
        model_share = 0.2 if self.follow.isChecked() else 0.04 if mapped else 0.09
        legend = (
            ("Estimate", colours.accent, True),
            ("Truth", colours.truth, vehicle.state.true_position),
            ("Reference", colours.reference, vehicle.state.reference),
            ("Shadow", colours.traces[4], vehicle.indoors.health and vehicle.indoors.health.shadow >= 0),
            ("Mission", colours.mission, vehicle.mission.items),
        )
        scene = shapes.build(vehicle, self._routes.of(vehicle), self.camera, now, model_share)
        scene[1:1] = [*mapped, *room.build(vehicle)]  # above the grid, and under all else
        names = [(name, colour) for name, colour, shown in legend if shown]
        self.display(scene, names + (scenery.legend(found) if found else []))

    def _move_camera(self, vehicle: Vehicle, yaw: float, extent: Array, elapsed: float) -> None:
        camera, position, frame = self.camera, vehicle.state.position, vehicle.trails.frame
        at = shapes.place_of(position, frame) if position and frame else np.zeros(3)
        if self.follow.isChecked():
            target, distance = at, _FOLLOW_DISTANCE
            self._behind += math.remainder(yaw - self._behind, math.tau) * -math.expm1(-elapsed / _SWING_TIME)
        else:
            flown = vehicle.trails.estimate.ring.copy(slice(2, 5))
            target, distance = framing(
                np.vstack((at, at * (1, 1, 0), flown, extent, in_space(self._routes.of(vehicle), frame)))
            )
        share = -math.expm1(-elapsed / _FOLLOW_TIME)
        camera.target = camera.target + (target - camera.target) * share
        camera.distance += (distance * self._zoom - camera.distance) * share
        camera.heading = self._behind + self._turned
