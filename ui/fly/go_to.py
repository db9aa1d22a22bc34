"""Asks before flying to a click on the map, so that a stray click moves nothing."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout

from gcs.geometry.geodesy import GeoPoint, distance
from gcs.station import Vehicle
from gcs.station.rules import Order

from ..desk import Desk
from ..units import length_text
from ..widgets.buttons import Button, ToolButton
from ..widgets.labels import Label
from .controls import HeightBox
from .map import FlightMap

_ARRIVED = 1.5  # m


class GoToPrompt(QFrame):
    def __init__(self, desk: Desk, map_view: FlightMap) -> None:
        super().__init__(map_view)
        self.setObjectName("Popup")
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self._desk, self._map = desk, map_view
        self._vehicle: Vehicle | None = None
        self._question = Label()
        self.height_box = HeightBox("Height above home", 10.0)
        self.height_box.setFixedWidth(84)
        self.go = Button("Go", self._confirm, kind="primary")
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 6, 6, 6)
        for widget in (self._question, self.height_box, self.go, ToolButton("close", "Cancel", self._dismiss)):
            row.addWidget(widget)
        map_view.picked.connect(self._ask)
        self.hide()

    def refresh(self) -> None:
        vehicle, pin = self._desk.vehicle, self._map.pin
        if pin is None:
            return
        position = vehicle.state.position if vehicle else None
        if vehicle is not self._vehicle or position is None or self._desk.obstacle(Order.GO_TO):
            self._dismiss()
        elif self.isVisible():
            self._question.setText(f"Fly {length_text(distance(position.point, pin))} to the flag, at")
            self.adjustSize()
            self.move((self._map.width() - self.width()) // 2, 8)
        elif vehicle and (vehicle.flying_mission or distance(position.point, pin) < _ARRIVED):
            self._map.pin = None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._dismiss()

    def _ask(self, place: GeoPoint) -> None:
        self._vehicle = vehicle = self._desk.vehicle
        if obstacle := self._desk.obstacle(Order.GO_TO):
            self._desk.tell(f"Cannot fly there: {obstacle}")
        elif vehicle and vehicle.state.position:
            self._map.pin = place
            self.height_box.metres = vehicle.state.position.height
            self.show()
            self.go.setFocus()
            self.refresh()

    def _confirm(self) -> None:
        self.height_box.interpretText()
        if (place := self._map.pin) and self._desk.vehicle is self._vehicle:
            self._desk.order(lambda vehicle: vehicle.go_to(place.lat, place.lon, self.height_box.metres))
        self.hide()

    def _dismiss(self) -> None:
        self._map.pin = None
        self.hide()
