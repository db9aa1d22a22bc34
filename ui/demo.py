"""Flies the example plan in the window as soon as the simulated vehicle appears."""

from collections.abc import Callable

from PySide6.QtCore import QBuffer, QIODevice, QTimer

from gcs.errors import PerchError
from gcs.mission import Plan
from gcs.station import FlightReport, Job, Vehicle

from .widgets.labels import Tone
from .window import MainWindow


class DemoFlight:
    def __init__(
        self, window: MainWindow, plan: Plan | None, check_simulator: Callable[[], None], take_picture: bool
    ) -> None:
        """Without a plan it flies the contest."""
        self.picture: bytes | None = None
        self._window, self._plan, self._check_simulator = window, plan, check_simulator
        self._take_picture = take_picture
        self._simulator_link = window.desk.station.connections[0]
        self._job: Job[FlightReport] | None = None
        self._fault: PerchError | None = None
        window.guards_flight = False
        window.desk.advice = "The simulator is starting. The first time, it compiles the flight code: a minute or two."
        self._timer = QTimer(window, interval=100)
        self._timer.timeout.connect(self._tend)
        self._timer.start()

    def outcome(self) -> FlightReport | None:
        if self._fault:
            raise self._fault
        job = self._job
        if job is None or not job.done() or job.cancelled():
            return None
        # In an open window the operator may well have taken over, and has seen any error already.
        return job.result() if self._take_picture or not job.exception() else None

    def _tend(self) -> None:
        desk = self._window.desk
        try:
            self._check_simulator()
        except PerchError as fault:
            self._fault = fault
        vehicle = desk.vehicle
        # Only ever the simulated one: a real vehicle may have been connected meanwhile.
        if vehicle and vehicle.routes.active.connection is self._simulator_link:
            self._job = self._job or desk.order(self._begin, self._announce)
            if self._take_picture and self.picture is None and _is_mid_flight(vehicle):
                self.picture = self._photograph()
        if self._fault or (self._take_picture and self._job and self._job.done()):
            self._window.close()

    def _begin(self, vehicle: Vehicle) -> Job[FlightReport]:
        if self._plan:
            return vehicle.fly(self._plan)
        self._window.show_page(self._window.indoor)
        return vehicle.fly_contest()

    def _announce(self, report: FlightReport) -> None:
        text = (
            f"Reached {report.reached} of {report.waypoints} waypoints. Now try Arm, Take off and a click on the map."
        )
        self._window.desk.tell(text, Tone.GOOD if report.succeeded else Tone.WARNING, seconds=60)

    def _photograph(self) -> bytes:
        self._window.refresh()
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        self._window.grab().save(buffer, "PNG")
        return bytes(buffer.data().data())


def _is_mid_flight(vehicle: Vehicle) -> bool:
    mission, position = vehicle.mission, vehicle.state.position
    if (scenery := vehicle.mapping.scenery) and len(scenery.way) > 2:
        return sum(not each.known for each in scenery.landmarks) > 7
    halfway = 2 * len(mission.waypoints & mission.reached) > len(mission.waypoints)
    return halfway and position is not None and position.ground_speed > (5.5 if position.height > 3 else 0.3)
