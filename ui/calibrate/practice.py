"""The simulated vehicle, to be picked up and turned."""

from PySide6.QtWidgets import QCheckBox, QWidget

from gcs.geometry.angles import angles_of, rotation_matrix
from gcs.mavlink.workshop import Action
from gcs.station import Vehicle
from gcs.station.rules import Order

from ..desk import Desk
from ..widgets.buttons import Button, HoldButton, set_available
from ..widgets.labels import Tone, set_tip
from ..widgets.layout import column, fill, row
from ..widgets.painting import Array
from .airframe import AirframeView


class PracticePanel(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.picture, self.automatic = AirframeView(self._hold), QCheckBox("Do what the wizard asks")
        self.automatic.setChecked(True)
        set_tip(self.automatic, "The simulator's hand poses the vehicle. Dragging the picture switches that off")
        self.put_down = Button("Put down", lambda: self._do(Action.PUT_DOWN))
        self.tumble = Button("Tumble", lambda: self._do(Action.TUMBLE))
        self.battery = Button("Battery off", lambda: self._do(Action.BATTERY, self.battery.text() == "Battery on"))
        self.new_sensors = HoldButton("New sensors", self._fit_new_sensors)
        self.new_sensors.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        for button in (self.put_down, self.tumble, self.battery, self.new_sensors):
            button.setProperty("compact", True)
        self._desk = desk
        handling = row(self.put_down, self.tumble, self.battery, spacing=4)
        fill(self, column((self.picture, 1), handling, row(self.automatic, None, self.new_sensors), spacing=4))

    def refresh(self, vehicle: Vehicle) -> None:
        practice = vehicle.practice
        practice.automatic = self.automatic.isChecked()
        unplugged = practice.report is not None and not practice.report.battery_connected
        self.battery.setText("Battery on" if unplugged else "Battery off")
        flying = "disarm first" if vehicle.state.status.armed else None
        self.picture.caption = "Land first" if flying else "Drag to turn it"
        set_available(self.put_down, flying, "Stand it on the ground")
        set_available(self.tumble, flying, "Keep turning it every way")
        set_available(self.battery, flying, "Connect or disconnect it; the computer has its own supply")
        purpose = (
            "Hold it down to fit sensors that were never calibrated. The vehicle will not arm until its compass is"
        )
        set_available(self.new_sensors, vehicle.obstacle(Order.CALIBRATE), purpose)

    def animate(self, vehicle: Vehicle) -> None:
        truth, report = vehicle.state.true_attitude, vehicle.practice.report
        if truth and report:
            attitude = rotation_matrix(truth.roll, truth.pitch, truth.yaw)
            self.picture.display(vehicle.layout, attitude, report.spins, self._desk.now)

    def _hold(self, attitude: Array) -> None:
        if vehicle := self._by_hand():
            vehicle.practice.hold(*angles_of(attitude))

    def _do(self, action: Action, value: float = 0) -> None:
        if vehicle := self._by_hand():
            vehicle.practice.do(action, value)

    def _by_hand(self) -> Vehicle | None:
        if (vehicle := self._desk.vehicle) and vehicle.calibrations.is_running:
            self.automatic.setChecked(False)
            vehicle.practice.automatic = False
        return vehicle

    def _fit_new_sensors(self) -> None:
        if vehicle := self._desk.vehicle:
            vehicle.practice.fit_new_sensors()
            self._desk.tell("New sensors, with hidden errors. Calibrate from the top of the list down.", seconds=10)
