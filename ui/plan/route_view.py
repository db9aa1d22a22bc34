"""The planned route in 3D, with the fence and the rehearsed flight."""

import numpy as np

from gcs.geometry.geodesy import GeoPoint, LocalFrame

from .. import theme
from ..map.layers import zone_outline
from ..route import in_space
from ..scene import shapes
from ..scene.canvas import SceneCanvas, framing
from ..widgets.painting import Array
from .review import Review


class RouteView(SceneCanvas):
    def __init__(self) -> None:
        super().__init__("No route yet", "Click the map to add a waypoint.")
        self._drawn_for: object = None

    def refresh(self, review: Review | None, flown: Array | None) -> None:
        colours, camera = theme.current(), self.camera
        subject = (review, id(flown), self._zoom, self._turned, camera.elevation, colours.name, self.size())
        if subject == self._drawn_for:
            return
        self._drawn_for = subject
        if review is None or len(review.route.heights) < 2:
            self.display((), ())
            return
        route, fence = review.route, review.plan.fence
        frame = LocalFrame(GeoPoint(*route.lat_lon[0]))
        camera.target, distance = framing(in_space(route, frame))
        camera.distance, camera.heading = 0.75 * distance * self._zoom, self._turned - np.radians(35)
        scene, legend = shapes.ground(camera) + shapes.mission(route, frame, camera), [("Plan", colours.mission)]
        for zone in fence.zones:
            ring, colour = frame.to_plane(zone_outline(zone)), colours.good if zone.keep_in else colours.danger
            for height in {0.0, fence.ceiling or 0.0}:
                scene.append(shapes.Path(np.column_stack((ring, np.full(len(ring), -height))), colour, 1.2))
        if (ground := review.ground) is not None:
            along = [np.interp(ground.distances, route.distances, axis) for axis in frame.to_plane(route.lat_lon).T]
            scene.append(
                shapes.Path(np.column_stack((*along, -ground.ground))[np.isfinite(ground.ground)], colours.muted, 1)
            )
            legend.append(("Ground", colours.muted))
        if flown is not None:
            scene.append(
                shapes.Path(np.column_stack((frame.to_plane(flown[:, 1:3]), -flown[:, 3])), colours.accent, 1.5)
            )
            legend.append(("Rehearsed", colours.accent))
        self.display(scene, legend)
