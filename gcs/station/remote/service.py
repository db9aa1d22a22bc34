"""The inbox: takes commands from the channels and the console, asks the operator, and reports what happened."""

import contextlib
import itertools
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Self

from gcs.clock import Clock
from gcs.errors import PerchError, Refused
from gcs.mavlink.text import Severity
from gcs.station.remote import console, errands, language, replies, reports
from gcs.station.remote.audit import Audit
from gcs.station.remote.authority import Authority
from gcs.station.remote.channel import Picture, Post, Reply
from gcs.station.remote.courier import Courier, Delivery
from gcs.station.remote.gate import Barred, Gate
from gcs.station.remote.language import Command, Keyword
from gcs.station.remote.ledger import Ledger
from gcs.station.remote.planning import Withheld, local_position, propose
from gcs.station.remote.request import CONSOLE, Fate, Request
from gcs.station.remote.settings import Settings
from gcs.station.station import Station
from gcs.station.vehicle import Vehicle
from gcs.storage import data_folder

_MOST_KEPT = 300
_PERIOD = 0.02  # s
_FAREWELL_TIME = 3.0  # s
_AT_THE_STATION = "a fault at the station; the operator has the reason"

logger = logging.getLogger(__name__)


class Remote:
    """Use it in a `with` block, which runs it and its channels on threads; or call `poll` yourself."""

    def __init__(self, station: Station, unix_clock: Clock = time.time) -> None:
        self.settings = Settings(version=1)
        self.requests: tuple[Request, ...] = ()
        self.couriers: dict[str, Courier] = {}
        self.transcript: tuple[tuple[bool, Reply], ...] = ()
        """The console's lines, each with whether it was typed."""
        self.chosen: Vehicle | None = None
        """The one that the console commands."""
        self.problem = ""
        self.authority = Authority()
        self.audit = Audit(data_folder() / "remote" / "audit.jsonl", unix_clock)
        self._station, self._clock, self._unix_clock = station, station.clock, unix_clock
        self._ledger = Ledger(data_folder() / "remote" / "ledger.sqlite")
        self._gate, self._console, self._numbers = Gate(self._ledger, unix_clock), console.Console(), itertools.count(1)
        self._tasks: deque[Callable[[], None]] = deque()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def waiting(self) -> Request | None:
        """There is at most one: a newer movement replaces it."""
        return next((each for each in reversed(self.requests) if each.fate is Fate.WAITING), None)

    def configure(self, settings: Settings) -> None:
        self._tasks.append(partial(self._configure, settings))

    def reconnect(self, channel: str) -> None:
        """After its credentials have changed."""
        self._tasks.append(lambda: self._configure(self.settings, afresh=channel))

    def say(self, text: str) -> None:
        """On the console."""
        self._tasks.append(partial(self._hear_console, text, self.chosen))

    def approve(self, request: Request) -> None:
        self._tasks.append(partial(self._decide, request, True, self._clock()))

    def reject(self, request: Request) -> None:
        self._tasks.append(partial(self._decide, request, False, self._clock()))

    def poll(self) -> None:
        while self._tasks:
            self._tasks.popleft()()
        self.authority.watch()
        for request in self.requests:
            if request.fate is Fate.RUNNING and request.job and request.job.done():
                self._collect(request)
            elif request.fate is Fate.WAITING and self._clock() > request.deadline:
                self._settle(request, Fate.EXPIRED, "the operator did not approve it in time")

    def start(self) -> None:
        self._thread = threading.Thread(target=self._run, name="remote", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
        for request in self.requests:
            if request.fate.is_open:
                if request.job:
                    request.job.cancel()
                self._settle(request, Fate.FAILED, "the station is closing; the vehicle goes on as it was")
        deadline = time.monotonic() + _FAREWELL_TIME * bool(self._thread)
        for courier in self.couriers.values():
            while not (courier.is_idle or courier.problem) and time.monotonic() < deadline:
                time.sleep(_PERIOD)
            courier.stop()

    def _run(self) -> None:
        while not self._stop.wait(_PERIOD):
            try:
                self.poll()
            except Exception:
                logger.exception("fault in the remote's loop")

    def _configure(self, settings: Settings, afresh: str = "") -> None:
        if settings != self.settings:
            self._record("settings", settings=settings.model_dump(mode="json"))
        self.settings, old, couriers = settings, dict(self.couriers), {}
        for name, wanted in settings.channels.items():
            if not wanted.enabled:
                continue
            kept = old.get(name)
            if kept and kept.settings.options == wanted.options and not kept.problem and name != afresh:
                couriers[name], kept.settings = old.pop(name), wanted
            else:
                couriers[name] = Courier(name, wanted, self._ledger, self._clock, self._deliver)
                if self._thread:
                    couriers[name].start()
        self.couriers = couriers
        for courier in old.values():
            courier.stop()
        if (waiting := self.waiting) and waiting.channel != CONSOLE:
            sender = settings.sender(waiting.channel, waiting.post.sender_id)
            if sender is None or sender.role != "command":
                self._settle(waiting, Fate.REJECTED, "the sender may no longer move the vehicle")

    def _deliver(self, delivery: Delivery) -> None:
        self._tasks.append(partial(self._take, delivery))

    def _take(self, delivery: Delivery) -> None:
        if (courier := self.couriers.get(delivery.channel)) is None:
            return
        posts = [post for post in delivery.posts if language.is_addressed(post.text)]
        requests = [self._open(delivery.channel, post) for post in posts]
        admitted = [request for request in requests if self._admit(request, self._clock() - courier.since)]
        movements = [request for request in admitted if request.command and request.command.keyword.moves]
        for request in admitted:
            if request in movements[:-1]:
                self._settle(request, Fate.REPLACED, "a later movement arrived with it")
            else:
                self._attend(request, None)
        with contextlib.suppress(PerchError):  # without it, posts are only fetched again
            self._ledger.keep_cursor(delivery.account, delivery.posts[-1].cursor)

    def _open(self, channel: str, post: Post) -> Request:
        request = Request(next(self._numbers), channel, post, self._unix_clock())
        old, recent = self.requests[: 1 - _MOST_KEPT], self.requests[1 - _MOST_KEPT :]
        self.requests = (*(each for each in old if each.fate.is_open), *recent, request)
        text = post.text[: 2000 if channel == CONSOLE or self.settings.sender(channel, post.sender_id) else 100]
        self._record(request.fate.value, request, name=post.sender_name, text=text, written=post.time)
        return request

    def _admit(self, request: Request, listening_for: float) -> bool:
        try:
            request.command = self._gate.admit(request.channel, request.post, self.settings, listening_for)
        except Barred as barred:
            request.command = barred.command
            self._settle(request, barred.fate, str(barred))
        except PerchError as error:
            self._settle(request, Fate.FAILED, str(error), told=_AT_THE_STATION)
        return request.fate is Fate.NEW

    def _hear_console(self, text: str, chosen: Vehicle | None) -> None:
        self._print(Reply("", text), typed=True)
        try:
            read = self._console.read(text, lambda: local_position(self._vehicle(chosen), self._clock())[1])
            if isinstance(read, Command):
                request = self._open(CONSOLE, Post("", CONSOLE, "operator", text, self._unix_clock(), private=True))
                request.command = read
                self._attend(request, chosen)
            elif read == "where":
                north, east, up = local_position(self._vehicle(chosen), self._clock())[1]
                self._print(Reply("", f"North {north:z.2f} m, east {east:z.2f} m, down {-up:z.2f} m."))
            elif read == "noted":
                self._print(Reply("", "Noted."))
            elif (waiting := self.waiting) and waiting.channel == CONSOLE:  # never a post that has just come in
                self._decide(waiting, read == console.CONFIRM, self._clock())
            else:
                raise Refused("nothing typed here is waiting")
        except PerchError as error:
            self._print(Reply("", f"Not done: {error}."))

    def _vehicle(self, chosen: Vehicle | None) -> Vehicle:
        live = [each for each in self._station.vehicles if not each.is_replay]
        found = [chosen] if chosen in live else [v for v in live if self.settings.vehicle in (None, v.system_id)]
        if len(found) != 1 or found[0] is None:
            raise Refused("several vehicles are connected, and none is chosen" if found else "no vehicle is connected")
        return found[0]

    def _attend(self, request: Request, chosen: Vehicle | None) -> None:
        if (command := request.command) is None:
            return
        if command.keyword is Keyword.HELP:
            self._settle(request, Fate.DONE, language.HELP + f" {console.HELP}" * (request.channel == CONSOLE))
            return
        with self._settling_failures(request):
            request.vehicle = vehicle = self._vehicle(chosen)
            if command.keyword is Keyword.REPORT:
                self._finish(request, "")
            elif command.keyword is Keyword.CAMERA:
                request.job, request.fate = vehicle.photograph(), Fate.RUNNING
            else:
                self._propose(request, command, vehicle)

    def _propose(self, request: Request, command: Command, vehicle: Vehicle) -> None:
        now = self._clock()
        written_at = now - (self._unix_clock() - request.post.time)
        request.proposal = propose(command, vehicle, self.settings, now, self.authority.base(vehicle))
        if earlier := self.waiting:
            self._settle(earlier, Fate.REPLACED, "a later movement came")
        attended = not self.settings.unattended or command.keyword is Keyword.SETPOINT
        if not (reason := "" if attended else self.authority.objection(vehicle, written_at)) and not attended:
            self._launch(request, command, vehicle, now)
            return
        request.deadline = min(written_at, now) + self.settings.expiry_s
        self._settle(request, Fate.WAITING, reason or request.proposal.summary)

    def _decide(self, request: Request, approved: bool, decided_at: float) -> None:
        command, vehicle = request.command, request.vehicle
        if request.fate is not Fate.WAITING or not (command and vehicle) or decided_at > request.deadline:
            return
        if not approved:
            self._settle(request, Fate.REJECTED, "the operator said no")
            return
        self._record("approved", request)
        with self._settling_failures(request):  # the vehicle or its fence may have changed meanwhile
            shown = request.proposal
            request.proposal = propose(command, vehicle, self.settings, self._clock(), self.authority.base(vehicle))
            if command.keyword is Keyword.MISSION and shown and repr(shown.items) != repr(request.proposal.items):
                raise Refused("the mission has changed since it was shown")
            self.authority.hand_back(vehicle)
            self._launch(request, command, vehicle, decided_at)

    def _launch(self, request: Request, command: Command, vehicle: Vehicle, decided_at: float) -> None:
        if request.proposal is None or not self._record("launch", request, plan=request.proposal.summary):
            raise Withheld(f"nothing moves without the audit log. {self.problem}")
        for other in self.requests:
            if other.fate is Fate.RUNNING and other.proposal and other.vehicle is vehicle:
                done = other.job and other.job.done()
                self._collect(other) if done else self._settle(other, Fate.REPLACED, "a later movement came")
        self.authority.note_launch(vehicle)
        request.job = errands.begin(vehicle, command, request.proposal, decided_at)
        vehicle.note(Severity.NOTICE, f"From {request.post.sender_name}: {request.proposal.summary}")
        self._settle(request, Fate.RUNNING, request.proposal.summary)

    def _collect(self, request: Request) -> None:
        if not (request.job and request.vehicle):
            return
        with self._settling_failures(request, Fate.FAILED):
            if request.job.cancelled() or isinstance(request.job.exception(), errands.TakenOver):
                self.authority.suspend(request.vehicle)
                cause = "the operator took over" if request.job.cancelled() else str(request.job.exception())
                self._settle(request, Fate.OVERRIDDEN, cause)
            elif isinstance(result := request.job.result(), bytes):
                self._settle(request, Fate.DONE, "", reports.camera_picture(result))
            else:
                self._finish(request, result)

    def _finish(self, request: Request, outcome: str) -> None:
        if vehicle := request.vehicle:
            facts = reports.facts(vehicle, self._clock(), request.post.private or self.settings.exact_coordinates)
            said = reports.in_words({k: v for k, v in facts.items() if not outcome or k in ("Position", "Battery")})
            picture = None if outcome and request.channel == CONSOLE else reports.state_picture(vehicle, facts)
            self._settle(request, Fate.DONE, f"{outcome}. {said}" if outcome else said, picture)

    @contextlib.contextmanager
    def _settling_failures(self, request: Request, fate: Fate = Fate.REFUSED) -> Iterator[None]:
        try:
            yield
        except PerchError as error:
            self._settle(request, fate, str(error), told=_AT_THE_STATION if isinstance(error, Withheld) else None)
        except Exception:
            logger.exception("fault while handling a remote command")
            self._settle(request, Fate.FAILED, "a fault in Perch")

    def _settle(
        self, request: Request, fate: Fate, detail: str, picture: Picture | None = None, told: str | None = None
    ) -> None:
        """`told` is what the sender gets, if that is not `detail`."""
        request.detail, request.fate = detail, fate
        self._record(fate.value, request, detail=detail)
        key = f"{request.post.id}-{fate.name.lower()}"
        if request.channel == CONSOLE:
            self._print(Reply(key, replies.text_for(request, detail), picture))
        elif fate is not Fate.IGNORED and (courier := self.couriers.get(request.channel)):
            text = replies.defused(replies.text_for(request, told or detail))
            courier.send(request.post, Reply(key, text, picture), is_outcome=not fate.is_open)

    def _print(self, line: Reply, typed: bool = False) -> None:
        self.transcript = (*self.transcript[1 - _MOST_KEPT :], (typed, line))

    def _record(self, event: str, request: Request | None = None, **details: object) -> bool:
        if request:
            details = {"channel": request.channel, "post": request.post.id, "sender": request.post.sender_id} | details
        try:
            self.audit.add(event, **details)
            self.problem = ""
        except PerchError as error:
            self.problem = str(error)
        return not self.problem
