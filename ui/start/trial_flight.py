"""A simulated vehicle that the window starts, with a mission on board for the operator to fly."""

import contextlib

from gcs.errors import PerchError
from gcs.mission import read_plan
from gcs.station import Vehicle
from gcs.station.simulator_process import SimulatorProcess
from gcs.storage import resource

from ..desk import Desk
from ..widgets.labels import Tone, sentence

WORLDS = {
    "A field, on GPS": ("field", "example.plan"),
    "In wind, on Riccati control": ("platform", "example.plan"),
    "A laboratory, on a laser": ("lab", "indoor.plan"),
    "A room, on one camera": ("mono-room", "indoor.plan"),
    "The marker arena": ("arena", ""),
}

_ADVICE_TIME = 120.0  # s


class TrialFlight:
    def __init__(self, desk: Desk) -> None:
        self.has_appeared = False
        self._desk, self._plan, self._running = desk, "", contextlib.ExitStack()
        self._simulator: SimulatorProcess | None = None

    @property
    def is_running(self) -> bool:
        return self._simulator is not None

    @property
    def is_contest(self) -> bool:
        return self.is_running and not self._plan

    def start(self, title: str) -> None:
        self.stop()
        world, self._plan = WORLDS[title]
        self._simulator = self._running.enter_context(SimulatorProcess(self._desk.station, 1.0, world))

    def stop(self) -> None:
        self._running.close()
        self._simulator, self.has_appeared = None, False

    def tend(self) -> bool:
        """True once, when its vehicle is first heard."""
        if self._simulator is None:
            return False
        try:
            self._simulator.check()
        except PerchError as fault:
            self._desk.tell(sentence(str(fault)), Tone.DANGER)
            self.stop()
            return False
        if self.has_appeared or (vehicle := self._simulator.vehicle) is None:
            return False
        self.has_appeared = True
        self._prepare(vehicle)
        return True

    def _prepare(self, vehicle: Vehicle) -> None:
        desk, button = self._desk, "Start mission" if self._plan else "Fly the contest"
        desk.vehicle, advice = vehicle, f"This vehicle is simulated. Press and hold Arm, and then {button}."

        def advise(_: object = None) -> None:
            desk.tell(advice, Tone.GOOD, _ADVICE_TIME)

        if self._plan:
            plan = read_plan(resource("missions", self._plan))
            desk.order(lambda simulated: simulated.upload_plan(plan), advise)
        else:
            advise()
