"""The flight modes that belong to mapping."""

import math
import re

from PySide6.QtWidgets import QLineEdit, QWidget

from gcs.mavlink.indoor import CONTEST_STOPS, SOURCE_NAMES, Source
from gcs.station import Vehicle
from gcs.station.rules import Order

from ..desk import Desk
from ..widgets.buttons import Button, HoldButton, set_available
from ..widgets.labels import Label, Tone, sentence
from ..widgets.layout import column, fill, row

_ASK_PERIOD = 15.0  # s


class ModePanel(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, self._asked_at = desk, -math.inf
        self._vehicle: Vehicle | None = None
        self.arm = HoldButton("Arm", lambda: desk.order(Vehicle.arm))
        self.start = HoldButton("Start SLAM", lambda: self._enter("SLAM start"))
        self.contest = HoldButton("Fly the contest", lambda: self._enter("Contest"))
        self.land = Button("Land on a surface", lambda: self._enter("Surface landing"))
        self.stops = QLineEdit(placeholderText="Up to five numbers, such as 3 7 1")
        self.stops.setAccessibleName("Markers to land on, in order")
        self.stops.editingFinished.connect(self._send_stops)
        self.status = Label(wrap=True)
        for button in (self.arm, self.start, self.contest):
            button.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        buttons = (row((self.arm, 1), (self.start, 1)), row((self.contest, 1), (self.land, 1)))
        fill(self, column(*buttons, row(Label("Land on markers"), (self.stops, 1)), self.status))

    def refresh(self) -> None:
        desk, vehicle = self._desk, self._desk.vehicle
        if vehicle is not self._vehicle:  # a press begun for one vehicle must not end on another
            self._vehicle, self._asked_at = vehicle, -math.inf
            for button in (self.arm, self.start, self.contest):
                button.abort()
        set_available(self.arm, desk.obstacle(Order.ARM), "Press and hold to start the motors")
        set_available(
            self.start, self._obstacle("SLAM start", Source.MONOCULAR), "Press and hold to take off and start a map"
        )
        set_available(
            self.contest, self._obstacle("Contest", Source.LANDMARKS), "Press and hold to explore, then visit markers"
        )
        flying = None if vehicle and vehicle.state.airborne else "take off first"
        set_available(self.land, self._obstacle("Surface landing") or flying, "Sink slowly to whatever lies below")
        self._show_stops(vehicle)
        health, scenery = (vehicle.indoors.health, vehicle.mapping.scenery) if vehicle else (None, None)
        if health and health.source in (Source.LANDMARKS, Source.MONOCULAR):
            self.status.display(sentence(scenery.status) if scenery else "Waiting for the map.")
        else:
            self.status.display("No SLAM estimator flies. To try one, press Perch at the top left.")

    def _obstacle(self, mode: str, source: Source | None = None) -> str | None:
        vehicle = self._desk.vehicle
        if (obstacle := self._desk.obstacle(Order.SET_MODE)) or vehicle is None:
            return obstacle
        if mode not in vehicle.firmware.modes:
            return f"{vehicle.firmware.name} has no such mode"
        if source and not (vehicle.indoors.health and vehicle.indoors.health.source == source):
            return f"it needs the estimator {SOURCE_NAMES[source]}"
        return None if vehicle.state.status.armed else "arm first"

    def _enter(self, mode: str) -> None:
        self._send_stops()
        self._desk.order(lambda vehicle: vehicle.set_mode(mode))

    def _show_stops(self, vehicle: Vehicle | None) -> None:
        can_answer = vehicle and "Contest" in vehicle.firmware.modes and vehicle.connected and not vehicle.is_replay
        values = [vehicle.parameters.value(name) for name in CONTEST_STOPS] if vehicle and can_answer else [None]
        obstacle = "no vehicle with the Perch agent is heard" if not can_answer else None
        if vehicle and can_answer and None in values:
            obstacle = "its parameters are being read"
            if self._desk.now - self._asked_at > _ASK_PERIOD:
                self._asked_at = self._desk.now
                for name in CONTEST_STOPS:
                    vehicle.parameters.read(name)
        elif vehicle and vehicle.state.status.mode == "Contest":
            obstacle = "the contest is under way"
        set_available(self.stops, obstacle, "The contest lands on these, in this order")
        if not self.stops.hasFocus():
            self.stops.setText(" ".join(f"{value:.0f}" for value in values if value is not None and value >= 0))

    def _send_stops(self) -> None:
        if not self.stops.isModified():
            return
        self.stops.setModified(False)
        words = re.findall(r"[^\s,;]+", self.stops.text())
        if len(words) > len(CONTEST_STOPS) or not all(re.fullmatch(r"[0-9]{1,6}", word) for word in words):
            self._desk.tell(f"Give up to {len(CONTEST_STOPS)} marker numbers, such as 3 7 1", Tone.WARNING)
            return
        values = dict.fromkeys(CONTEST_STOPS, -1.0) | dict(zip(CONTEST_STOPS, map(float, words), strict=False))
        self._desk.order(lambda vehicle: vehicle.parameters.write_all(values))
