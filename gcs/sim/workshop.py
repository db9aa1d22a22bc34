"""Carries out a station's orders to handle the simulated vehicle, and remembers which sensors are fitted."""

import json
from pathlib import Path

from gcs.errors import InputError, os_reason
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.text import Severity
from gcs.mavlink.workshop import Action, Fault, Report
from gcs.sim.simulation import Simulation
from gcs.storage import write_atomically
from gcs.text import read_text

_VERSION = 1
_MOST_BATCH = 2**24


class Workshop:
    """With a `folder`, the sensors stay fitted across a restart, as the calibration stored beside them does."""

    def __init__(self, simulation: Simulation, folder: Path | None = None) -> None:
        self._aircraft, self._agent = simulation.aircraft, simulation.agent
        self._file = folder and folder / "sensors.json"
        if self._file and self._file.exists():
            self._aircraft.fit_sensors(_stored_batch(self._file))
        self._agent.commander.safety.objectors.append(self._objection)

    def obey(self, command: VehicleCommand) -> int:
        aircraft, values = self._aircraft, (command.p2, command.p3, command.p4)
        usable = command.p1 in list(Action) and all(abs(value) < _MOST_BATCH for value in values)
        if usable and command.p1 == Action.FAULT and command.p2 in list(Fault) and command.p3 >= 0:
            aircraft.faults.inject(Fault(int(command.p2)), command.p3)
            return mav.MAV_RESULT_ACCEPTED
        if self._agent.commander.armed or not usable or command.p1 == Action.FAULT:
            return mav.MAV_RESULT_DENIED
        match Action(int(command.p1)):
            case Action.PUT_DOWN:
                aircraft.hand.put_down()
                aircraft.camera.board_place = 0
            case Action.HOLD:
                aircraft.hand.hold(*values)
            case Action.TUMBLE:
                aircraft.hand.tumble()
            case Action.BATTERY:
                aircraft.connect_battery(bool(command.p2))
            case Action.SHOW_BOARD:
                aircraft.camera.board_place = int(command.p2)
            case Action.NEW_SENSORS:
                self._fit(abs(int(command.p2)))
        return mav.MAV_RESULT_ACCEPTED

    def report(self) -> Message:
        aircraft = self._aircraft
        return Report(aircraft.hand.busy, aircraft.escs.powered, aircraft.batch, aircraft.spins).to_message(
            aircraft.time
        )

    def _objection(self) -> str | None:
        return "put the vehicle down first" if self._aircraft.hand.busy else None

    def _fit(self, batch: int) -> None:
        """The old calibration goes with the old sensors."""
        if batch == self._aircraft.batch:
            return
        self._aircraft.fit_sensors(batch)
        store = self._agent.parameters
        store.set_all({name: each.default for name, each in store.declarations.items() if name.startswith("CAL_")})
        self._agent.estimator.restart()
        try:
            if self._file:
                write_atomically(self._file, json.dumps({"version": _VERSION, "batch": batch}).encode())
        except OSError as error:
            self._agent.commander.say(Severity.ERROR, f"Could not save sensors.json: {os_reason(error)}")


def _stored_batch(path: Path) -> int:
    text = read_text(path, 1000)
    try:
        stored = json.loads(text)
        if stored["version"] != _VERSION:
            raise ValueError("it is from a newer Perch")
        return abs(int(stored["batch"]))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: {error}. Mend the file or move it away") from None
