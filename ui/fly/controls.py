"""The orders that start things. Those that end them are in the top bar, on every page."""

import math

from PySide6.QtGui import QValidator
from PySide6.QtWidgets import QAbstractSpinBox, QDoubleSpinBox, QGridLayout, QWidget

from gcs.mavlink.indoor import OUTDOORS
from gcs.station import Vehicle
from gcs.station.orders import MAX_HEIGHT
from gcs.station.rules import Order

from .. import units
from ..desk import Desk
from ..widgets.buttons import Button, Choice, HoldButton, set_available
from ..widgets.labels import ElidedLabel, Tone, sentence

_OUTDOORS, _INDOORS = 5.0, 1.0  # m of take-off
_LOWEST, _ROUNDING = 0.3, 0.03  # m


class HeightBox(QDoubleSpinBox):
    def __init__(self, name: str, value: float) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setToolTip(name)
        self.setDecimals(1)
        self.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self._factor = 1.0
        self.metres = value

    @property
    def metres(self) -> float:
        """What the box says, in the unit that it says."""
        return self.value() / self._factor

    @metres.setter
    def metres(self, value: float) -> None:
        unit, self._factor = units.shown("m")
        self.setRange(_LOWEST * self._factor, math.floor(MAX_HEIGHT * self._factor))
        self.setSuffix(f" {unit}")
        self.setValue(value * self._factor)

    def follow_units(self) -> None:
        if units.shown("m")[1] != self._factor:
            self.metres = self.metres

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        # Either mark is the decimal one. Taken for a thousands separator, it would turn 2,5 m into 25 m.
        mark = self.locale().decimalPoint()
        return super().validate(text.replace(",", mark).replace(".", mark), position)


class Controls(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._vehicle: Vehicle | None = None
        self.take_off_height = HeightBox("Take-off height above home", _OUTDOORS)
        self._usual_height = _OUTDOORS
        self.arm = HoldButton("Arm", lambda: desk.order(Vehicle.arm))
        self.disarm = Button("Disarm", lambda: desk.order(Vehicle.disarm))
        self.take_off = HoldButton("Take off", self._take_off)
        self.start = HoldButton("Start mission", lambda: desk.order(Vehicle.start_mission))
        self.pause = Button("Pause", lambda: desk.order(Vehicle.hold))
        self.kill = HoldButton("Kill motors", lambda: desk.order(Vehicle.kill), kind="danger")
        self.mode = Choice("Mode")
        self.mode.setPlaceholderText("Set mode")
        self.mode.textActivated.connect(lambda name: desk.order(lambda vehicle: vehicle.set_mode(name)))
        self.hint = ElidedLabel("muted")
        self._held = (self.arm, self.take_off, self.start, self.kill)
        for button in self._held:
            button.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(6)
        pairs = (
            self.arm,
            self.disarm,
            self.take_off,
            self.take_off_height,
            self.start,
            self.pause,
            self.mode,
            self.kill,
        )
        for index, control in enumerate(pairs):
            grid.addWidget(control, *divmod(index, 2))
            grid.setColumnStretch(index % 2, 1)
        grid.addWidget(self.hint, 4, 0, 1, 2)

    def refresh(self) -> None:
        desk, vehicle = self._desk, self._desk.vehicle
        if vehicle is not self._vehicle:  # a press begun for one vehicle must not end on another
            self._vehicle = vehicle
            for button in self._held:
                button.abort()
        self._offer_height(vehicle)
        flying_mission = vehicle is not None and vehicle.flying_mission
        resuming = vehicle is not None and vehicle.mission_is_paused
        beside = vehicle is not None and vehicle.firmware.is_companion
        self.arm.setText("Take control" if beside else "Arm")
        self.start.setText("Resume mission" if resuming else "Start mission")
        for control, order, purpose in (
            (
                self.arm,
                Order.ARM,
                "Press and hold to steer the autopilot" if beside else "Press and hold to start the motors",
            ),
            (self.disarm, Order.DISARM, "Stop the motors on the ground"),
            (self.take_off, Order.TAKE_OFF, "Press and hold to climb to the height beside it"),
            (self.mode, Order.SET_MODE, "Change the flight mode"),
            (self.kill, Order.KILL, "Press and hold to stop the motors at once. In flight the vehicle falls."),
        ):
            set_available(control, desk.obstacle(order), purpose)
        start_obstacle = "the mission is running" if flying_mission else desk.obstacle(Order.START)
        set_available(self.start, start_obstacle, "Press and hold to fly the mission")
        pause_obstacle = desk.obstacle(Order.HOLD) or (None if flying_mission else "no mission is running")
        set_available(self.pause, pause_obstacle, "Stop and hover; the mission can be resumed")
        if not self.mode.view().isVisible():
            self.mode.offer(_modes(vehicle) if vehicle else [])
            self.mode.setCurrentIndex(-1)
        self.hint.display(sentence(self._next_step(vehicle)))

    def _offer_height(self, vehicle: Vehicle | None) -> None:
        """Five metres would be through the ceiling. A height that was typed stays, and silence raises none."""
        health = vehicle.indoors.health if vehicle else None
        box = self.take_off_height
        box.follow_units()
        if health and abs(box.metres - self._usual_height) < _ROUNDING:
            self._usual_height = _OUTDOORS if health.source in OUTDOORS else _INDOORS
            if abs(box.metres - self._usual_height) > _ROUNDING:
                box.metres = self._usual_height

    def _next_step(self, vehicle: Vehicle | None) -> str:
        if vehicle is None or (reason := vehicle.obstacle(Order.SET_MODE)):
            return f"no orders: {reason}" if vehicle else "no vehicle is connected"
        if vehicle.state.airborne:
            return "click the map to fly there"
        if vehicle.firmware.is_companion:
            return "hover with the autopilot, then take control"
        if vehicle.state.status.armed:
            return "press and hold Take off or Start mission"
        return "not ready to arm: see the messages" if vehicle.state.ready is False else "press and hold Arm to begin"

    def _take_off(self) -> None:
        self.take_off_height.interpretText()
        self._desk.order(lambda vehicle: vehicle.take_off(self.take_off_height.metres))


def _modes(vehicle: Vehicle) -> list[str]:
    """On the ground the mission mode would take off, and that needs a held press."""
    firmware = vehicle.firmware
    return [mode for mode in firmware.offered_modes if vehicle.state.airborne or mode != firmware.mission_mode]
