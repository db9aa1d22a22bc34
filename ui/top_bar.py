"""The bar that never leaves: the vehicle's vital signs, and Hold, Return and Land."""

from PySide6.QtWidgets import QFrame, QHBoxLayout

from gcs.station import Vehicle
from gcs.station.rules import Order
from gcs.station.state import Battery, Gps

from .desk import Desk
from .links.quality import describe
from .widgets.buttons import Button, Choice, set_available
from .widgets.labels import NOTHING, Readout, Tone

_FIXES = {0: "No receiver", 1: "No fix", 2: "2D", 3: "3D", 4: "DGPS", 5: "RTK float", 6: "RTK fixed"}


class TopBar(QFrame):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.setObjectName("TopBar")
        self.setFixedHeight(52)
        self._desk = desk
        self._listed: tuple[Vehicle, ...] = ()
        self.start = Button("Perch", None, kind="name")
        self.start.setCheckable(True)
        self.start.setShortcut("Ctrl+0")
        set_available(self.start, None, "The simulator, recent files and units (Ctrl+0)")
        self.switcher = Choice("Vehicle")
        self.switcher.setPlaceholderText("No vehicle")
        self.switcher.setFixedWidth(186)
        self.switcher.activated.connect(self._choose)
        self.link, self.mode, self.motors = Readout("Link", 138), Readout("Mode", 88), Readout("Motors", 108)
        self.battery, self.gps = Readout("Battery", 132), Readout("GPS", 112)
        self.hold = Button("Hold", lambda: desk.order(Vehicle.hold), "pause", "rescue")
        self.return_home = Button("Return", lambda: desk.order(Vehicle.return_home), "home-import-outline", "rescue")
        self.land = Button("Land", lambda: desk.order(Vehicle.land), "arrow-collapse-down", "rescue")
        self._readouts = (self.link, self.mode, self.motors, self.battery, self.gps)
        self._rescues = (
            (self.hold, Order.HOLD, "Ctrl+Shift+H", "Stop and hover"),
            (self.return_home, Order.RETURN, "Ctrl+Shift+R", "Fly home and land"),
            (self.land, Order.LAND, "Ctrl+Shift+L", "Land where the vehicle is"),
        )
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 0, 6, 0)
        row.setSpacing(6)
        row.addWidget(self.start)
        row.addWidget(self.switcher)
        row.addSpacing(12)
        for readout in self._readouts:
            readout.setMaximumWidth(200)
            row.addWidget(readout, 10)
        row.addStretch(1)
        for button, _, keys, _ in self._rescues:
            button.setShortcut(keys)
            row.addWidget(button)

    def refresh(self) -> None:
        desk, vehicle = self._desk, self._desk.vehicle
        for button, order, keys, purpose in self._rescues:
            set_available(button, desk.obstacle(order), f"{purpose} ({keys})")
        if not self.switcher.view().isVisible():
            self._listed = desk.station.flyable
            self.switcher.offer([each.name for each in self._listed])
            self.switcher.setCurrentIndex(self._listed.index(vehicle) if vehicle in self._listed else -1)
        if vehicle is None:
            for readout in self._readouts:
                readout.display(NOTHING)
            return
        state, now, status = vehicle.host.state, desk.now, vehicle.state.status
        self.link.display(*_link(vehicle, now))
        self.mode.display(status.mode, stale=not vehicle.connected)
        self.motors.display(*_motors(vehicle), stale=not vehicle.connected)
        self.battery.display(*_battery(state.battery), stale=bool(state.battery and state.battery.is_stale(now)))
        self.gps.display(*_gps(state.gps), stale=bool(state.gps and state.gps.is_stale(now)))

    def _choose(self, index: int) -> None:
        self._desk.vehicle = self._listed[index]


def _link(vehicle: Vehicle, now: float) -> tuple[str, Tone]:
    route = vehicle.routes.active
    if (replay := route.connection.replay) and (replay.paused or replay.finished):
        return "Replay ended" if replay.finished else "Replay paused", Tone.PLAIN
    if vehicle.connected:
        return describe(route)
    heard_at = vehicle.state.status.time if vehicle.firmware.is_companion else route.heard_at  # it shares its route
    return f"LOST for {now - heard_at:.0f} s", Tone.DANGER


def _motors(vehicle: Vehicle) -> tuple[str, Tone]:
    if vehicle.firmware.is_companion:
        return ("STEERING", Tone.WARNING) if vehicle.state.status.armed else ("Standing by", Tone.PLAIN)
    if vehicle.state.status.armed:
        return "ARMED, flying" if vehicle.state.airborne else "ARMED", Tone.WARNING
    return "Disarmed", Tone.PLAIN


def _battery(battery: Battery | None) -> tuple[str, Tone]:
    if battery is None or battery.volts is None:
        return NOTHING, Tone.PLAIN
    if battery.remaining is None:
        return f"{battery.volts:.1f} V", Tone.PLAIN
    text = f"{battery.remaining:.0%} · {battery.volts:.1f} V"
    if battery.remaining < 0.3:
        return f"{text} LOW", Tone.DANGER if battery.remaining < 0.15 else Tone.WARNING
    return text, Tone.PLAIN


def _gps(gps: Gps | None) -> tuple[str, Tone]:
    if gps is None:
        return NOTHING, Tone.PLAIN
    name = _FIXES.get(gps.fix, "3D")
    text = f"{name} · {gps.satellites} sats" if gps.satellites else name
    return text, Tone.WARNING if gps.fix in (1, 2) else Tone.PLAIN
