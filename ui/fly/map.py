"""The map of a flight."""

import numpy as np
from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QPainter, QPaintEvent

from gcs.geometry.geodesy import GeoPoint, rows_of
from gcs.mavlink.indoor import Source
from gcs.mission import Fence
from gcs.station import Vehicle

from .. import theme
from ..desk import Desk
from ..map import layers, room_layer
from ..map.canvas import MapCanvas
from ..map.tile_layer import TileLayer
from ..route import RouteCache
from ..widgets.buttons import ToolButton
from ..widgets.painting import draw_notice

_FOLLOW_MARGIN = 0.12  # of the view; the map stays still until the vehicle comes this near an edge


class FlightMap(MapCanvas):
    picked = Signal(GeoPoint)

    def __init__(self, desk: Desk, tiles: TileLayer, routes: RouteCache) -> None:
        super().__init__(tiles)
        self.pin: GeoPoint | None = None
        self.follow = ToolButton("crosshairs-gps", "Keep the vehicle in view", self.update, "Follow", toggle=True)
        self.follow.setChecked(True)
        self.tools = (self.follow, *self.zoom_tools)
        self._desk, self._routes = desk, routes
        self._fitted_to: object = None

    def refresh(self) -> None:
        vehicle = self._desk.vehicle
        position = vehicle.state.position if vehicle else None
        if (
            vehicle
            and (subject := (vehicle, id(vehicle.mission.items), position is None, not vehicle.indoors.walls))
            != self._fitted_to
        ):
            self._fitted_to = subject
            self.fit()
        if position and self.follow.isChecked():
            at, size = self.view.to_screen((position.point.lat, position.point.lon))[0], self.view.size
            self.view.pan(*(np.clip(at, _FOLLOW_MARGIN * size, (1 - _FOLLOW_MARGIN) * size) - at))
        self.update()

    def fit(self) -> None:
        if vehicle := self._desk.vehicle:
            position = vehicle.state.position
            known = rows_of(filter(None, (position.point if position else None, vehicle.state.home)))
            walls = room_layer.corners(vehicle.state.origin, vehicle.indoors.walls or ())
            if len(places := np.vstack((known, walls, self._routes.of(vehicle).lat_lon))):
                indoors = vehicle.state.gps is not None and vehicle.state.gps.fix == 0
                self.view.fit(places, least_metres=4 if indoors else 40)

    def paintEvent(self, event: QPaintEvent) -> None:
        vehicle = self._desk.vehicle
        with QPainter(self) as painter:
            if vehicle and (vehicle.state.position or len(self._routes.of(vehicle).lat_lon)):
                frame = vehicle.trails.frame
                room = (
                    vehicle.state.origin
                    if (health := vehicle.indoors.health) and health.source != Source.MODEL
                    else None
                )
                credit = self._paint_ground(painter, room or (frame.origin if frame else None), indoor=bool(room))
                self._paint_flight(painter, vehicle)
                layers.draw_scale(painter, self.view, credit)
                if vehicle.state.wind:
                    layers.draw_wind(painter, vehicle.state.wind, self._desk.now)
                return
            painter.fillRect(self.rect(), theme.current().canvas)
            waiting = ("Waiting for a position", "The map opens at the first fix.")
            draw_notice(painter, QRectF(self.rect()), *(waiting if vehicle else ("No vehicle yet", self._desk.advice)))

    def _paint_flight(self, painter: QPainter, vehicle: Vehicle) -> None:
        view, route, held = self.view, self._routes.of(vehicle), vehicle.mission
        layers.draw_fence(painter, view, (held.fence_enforced and held.fence) or Fence(), held.rally or ())
        room_layer.draw(painter, view, vehicle, vehicle.indoors.walls or ())
        layers.draw_route(painter, view, route)
        layers.draw_trail(painter, view, vehicle)
        layers.draw_waypoints(painter, view, route, vehicle)
        for place, icon in ((vehicle.state.home, "home"), (self.pin, "flag-variant")):
            if place:
                layers.draw_pin(painter, view, place, icon)
        layers.draw_vehicles(painter, view, self._desk.station.vehicles, vehicle, self._desk.now)

    def _on_click(self, place: GeoPoint) -> None:
        self.picked.emit(place)

    def _pan(self, dx: float, dy: float) -> None:
        self.follow.setChecked(False)
        super()._pan(dx, dy)
