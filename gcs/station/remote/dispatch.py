"""Takes a command that has been admitted to its end: proposes it, asks the operator, runs it and reports."""

from collections.abc import Iterator

from gcs.clock import Clock
from gcs.errors import Refused
from gcs.mavlink.text import Severity
from gcs.station.remote import console, errands, language, reports
from gcs.station.remote.authority import Authority
from gcs.station.remote.language import Command, Keyword
from gcs.station.remote.planning import Proposal, Withheld, propose
from gcs.station.remote.register import Register
from gcs.station.remote.request import CONSOLE, Fate, Request
from gcs.station.remote.settings import Settings
from gcs.station.station import Station
from gcs.station.vehicle import Vehicle

_LATER = "a later movement came"
_STAMP_ERROR = 1.0  # s; services count in whole seconds


class Dispatcher:
    def __init__(self, station: Station, register: Register, unix_clock: Clock) -> None:
        self.settings = Settings(version=1)
        self.authority = Authority()
        self._station, self._register, self._clock, self._unix_clock = station, register, station.clock, unix_clock

    def poll(self) -> None:
        self.authority.watch(self._station.vehicles)
        for request in self._register.requests:
            if request.fate is Fate.RUNNING and request.job and request.job.done():
                self._collect(request)
            elif request.fate is Fate.WAITING and self._clock() > request.deadline:
                self._register.settle(request, Fate.EXPIRED, "the operator did not approve it in time")

    def vehicle(self, chosen: Vehicle | None) -> Vehicle:
        live = [each for each in self._station.vehicles if not each.is_replay]
        if chosen and chosen not in live:
            raise Refused("the chosen vehicle is a replay, or has gone")
        found = [chosen] if chosen else [each for each in live if self.settings.vehicle in (None, each.system_id)]
        if len(found) != 1:
            raise Refused("several vehicles are connected, and none is chosen" if found else "no vehicle is connected")
        return found[0]

    def attend(self, request: Request, chosen: Vehicle | None) -> None:
        if (command := request.command) is None:
            return
        if command.keyword is Keyword.HELP:
            self._register.settle(request, Fate.DONE, language.HELP + f" {console.HELP}" * (request.channel == CONSOLE))
            return
        with self._register.settling_failures(request):
            request.vehicle = vehicle = self.vehicle(chosen)
            if command.keyword is Keyword.REPORT:
                self._finish(request, "")
            elif command.keyword is Keyword.CAMERA:
                request.job, request.fate = vehicle.photograph(), Fate.RUNNING
            elif self._is_overtaken(request):
                self._register.settle(request, Fate.REPLACED, _LATER)
            else:
                self._offer(request, command, vehicle)

    def decide(self, request: Request, approved: bool, decided_at: float) -> None:
        command, vehicle, shown = request.command, request.vehicle, request.proposal
        if request.fate is not Fate.WAITING or not (command and vehicle and shown) or decided_at > request.deadline:
            return
        if not approved:
            self._register.settle(request, Fate.REJECTED, "the operator said no")
            return
        self._register.record("approved", request)
        with self._register.settling_failures(request):  # the vehicle or its fence may have changed meanwhile
            request.proposal = proposal = self._propose(command, vehicle)
            if not proposal.keeps_to(shown, exactly=command.keyword is Keyword.MISSION):
                raise Refused("the flight has changed since it was shown")
            self._launch(request, command, vehicle, proposal, decided_at)

    def _is_overtaken(self, request: Request) -> bool:
        """Each channel keeps its own order, but one may be minutes behind another."""
        others = (each for each in self._register.requests if each.proposal and each.vehicle is request.vehicle)
        written = (each.post.time for each in others if each.channel != request.channel)
        return request.channel != CONSOLE and any(time > request.post.time + _STAMP_ERROR for time in written)

    def _movements(self, vehicle: Vehicle) -> Iterator[Request]:
        running = (each for each in self._register.requests if each.fate is Fate.RUNNING)
        return (each for each in running if each.proposal and each.vehicle is vehicle)

    def _propose(self, command: Command, vehicle: Vehicle) -> Proposal:
        base, is_busy = self.authority.base(vehicle), any(self._movements(vehicle))
        return propose(command, vehicle, self.settings, self._clock(), base, is_busy)

    def _offer(self, request: Request, command: Command, vehicle: Vehicle) -> None:
        now = self._clock()
        written_at = now - (self._unix_clock() - request.post.time)
        request.proposal = proposal = self._propose(command, vehicle)
        if earlier := self._register.waiting:
            self._register.settle(earlier, Fate.REPLACED, _LATER)
        attended = not self.settings.unattended or command.keyword is Keyword.SETPOINT
        objection = "" if attended else self.authority.objection(vehicle, request, written_at)
        if attended or objection:
            request.deadline = min(written_at, now) + self.settings.expiry_s
            self._register.settle(request, Fate.WAITING, objection or proposal.summary)
        else:
            self._launch(request, command, vehicle, proposal, now)

    def _launch(
        self, request: Request, command: Command, vehicle: Vehicle, proposal: Proposal, decided_at: float
    ) -> None:
        if not self._register.record("launch", request, plan=proposal.summary):
            raise Withheld(f"nothing moves without the audit log. {self._register.problem}")
        interrupts = False
        for other in self._movements(vehicle):
            if other.job and other.job.done():
                self._collect(other)
            elif other.job:
                interrupts = other.job.cancel()
                self._register.settle(other, Fate.REPLACED, _LATER)
        self.authority.note_launch(vehicle, request, decided_at)
        request.job = errands.begin(vehicle, command, proposal, decided_at, interrupts)
        vehicle.note(Severity.NOTICE, f"From {request.post.sender_name}: {proposal.summary}")
        self._register.settle(request, Fate.RUNNING, proposal.summary)

    def _collect(self, request: Request) -> None:
        job, vehicle, settle = request.job, request.vehicle, self._register.settle
        if not (job and vehicle):
            return
        with self._register.settling_failures(request, Fate.FAILED):
            if job.cancelled():
                self.authority.suspend(vehicle)
                settle(request, Fate.OVERRIDDEN, "the operator took over")
            elif isinstance(error := job.exception(), errands.TakenOver):
                if not error.by_failsafe:
                    self.authority.suspend(vehicle)
                settle(request, Fate.OVERRIDDEN, str(error))
            elif isinstance(result := job.result(), bytes):
                settle(request, Fate.DONE, "", reports.camera_picture(result))
            else:
                self._finish(request, result)

    def _finish(self, request: Request, outcome: str) -> None:
        if vehicle := request.vehicle:
            facts = reports.facts(vehicle, self._clock(), request.post.private or self.settings.exact_coordinates)
            said = reports.in_words({k: v for k, v in facts.items() if not outcome or k in ("Position", "Battery")})
            picture = None if outcome and request.channel == CONSOLE else reports.state_picture(vehicle, facts)
            self._register.settle(request, Fate.DONE, f"{outcome}. {said}" if outcome else said, picture)
