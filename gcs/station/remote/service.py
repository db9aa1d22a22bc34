"""The remote: its thread, its channels and its console. What they bring in goes through the gate to the dispatcher."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Self

from gcs.clock import Clock
from gcs.errors import PerchError, Refused
from gcs.geometry.geodesy import Triple
from gcs.station.remote import console, language
from gcs.station.remote.audit import Audit
from gcs.station.remote.channel import Post, Reply
from gcs.station.remote.courier import Courier, Delivery
from gcs.station.remote.dispatch import Dispatcher
from gcs.station.remote.gate import Barred, Gate
from gcs.station.remote.language import Command
from gcs.station.remote.ledger import Ledger
from gcs.station.remote.planning import local_position
from gcs.station.remote.register import Register
from gcs.station.remote.request import CONSOLE, Fate, Request
from gcs.station.remote.settings import Settings
from gcs.station.station import Station
from gcs.station.vehicle import Vehicle
from gcs.storage import data_folder

_PERIOD = 0.02  # s
_FAREWELL_TIME = 3.0  # s

logger = logging.getLogger(__name__)


class Remote:
    """Use it in a `with` block, which runs it and its channels on threads; or call `poll` yourself."""

    def __init__(self, station: Station, unix_clock: Clock = time.time) -> None:
        self.couriers: dict[str, Courier] = {}
        self.chosen: Vehicle | None = None
        """The one that the console commands."""
        self.audit = Audit(data_folder() / "remote" / "audit.jsonl", unix_clock)
        self._register = Register(self.audit, unix_clock, self._send)
        self._dispatcher = Dispatcher(station, self._register, unix_clock)
        self.authority = self._dispatcher.authority
        self._clock, self._unix_clock = station.clock, unix_clock
        self._ledger = Ledger(data_folder() / "remote" / "ledger.sqlite")
        self._gate, self._console = Gate(self._ledger, unix_clock), console.Console()
        self._tasks: deque[Callable[[], None]] = deque()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def settings(self) -> Settings:
        return self._dispatcher.settings

    @property
    def requests(self) -> tuple[Request, ...]:
        return self._register.requests

    @property
    def waiting(self) -> Request | None:
        """There is at most one: a newer movement replaces it."""
        return self._register.waiting

    @property
    def transcript(self) -> tuple[tuple[bool, Reply], ...]:
        """The console's lines, each with whether it was typed."""
        return self._register.transcript

    @property
    def problem(self) -> str:
        return self._register.problem

    def configure(self, settings: Settings) -> None:
        self._tasks.append(partial(self._configure, settings))

    def reconnect(self, channel: str) -> None:
        """After its credentials have changed."""
        self._tasks.append(lambda: self._configure(self.settings, afresh=channel))

    def say(self, text: str) -> None:
        """On the console."""
        self._tasks.append(partial(self._hear_console, text, self.chosen))

    def approve(self, request: Request) -> None:
        self._tasks.append(partial(self._dispatcher.decide, request, True, self._clock()))

    def reject(self, request: Request) -> None:
        self._tasks.append(partial(self._dispatcher.decide, request, False, self._clock()))

    def poll(self) -> None:
        while self._tasks:
            self._tasks.popleft()()
        self._dispatcher.poll()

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
                self._register.settle(request, Fate.FAILED, "the station is closing; the vehicle goes on as it was")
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
            self._register.record("settings", settings=settings.model_dump(mode="json"))
        self._dispatcher.settings, old, couriers = settings, dict(self.couriers), {}
        for name, wanted in settings.channels.items():
            if not wanted.enabled:
                continue
            kept = old[name] if name in old and old[name].settings.options == wanted.options else None
            if kept and not kept.broken and name != afresh:
                couriers[name], kept.settings = old.pop(name), wanted
            else:
                couriers[name] = Courier(name, wanted, self._ledger, self._clock, self._deliver)
                if kept:
                    couriers[name].take_replies_of(kept)
                if self._thread:
                    couriers[name].start()
        self.couriers = couriers
        for courier in old.values():
            courier.stop()
        if (waiting := self.waiting) and waiting.channel != CONSOLE:
            sender = settings.sender(waiting.channel, waiting.post.sender_id)
            if sender is None or sender.role != "command":
                self._register.settle(waiting, Fate.REJECTED, "the sender may no longer move the vehicle")

    def _deliver(self, delivery: Delivery) -> None:
        self._tasks.append(partial(self._take, delivery))

    def _take(self, delivery: Delivery) -> None:
        if (courier := self.couriers.get(delivery.channel)) is None:
            return
        posts = [post for post in delivery.posts if language.is_addressed(post.text)]
        sender = partial(self.settings.sender, delivery.channel)
        requests = [self._register.open(delivery.channel, post, bool(sender(post.sender_id))) for post in posts]
        admitted = [request for request in requests if self._admit(request, self._clock() - courier.since)]
        movements = [request for request in admitted if request.command and request.command.keyword.moves]
        for request in admitted:
            if request in movements[:-1]:
                self._register.settle(request, Fate.REPLACED, "a later movement arrived with it")
            else:
                self._dispatcher.attend(request, None)
        with contextlib.suppress(PerchError):  # without it, posts are only fetched again
            self._ledger.keep_cursor(delivery.account, delivery.posts[-1].cursor)

    def _admit(self, request: Request, listening_for: float) -> bool:
        try:
            request.command = self._gate.admit(request.channel, request.post, self.settings, listening_for)
        except Barred as barred:
            request.command = barred.command
            self._register.settle(request, barred.fate, str(barred))
        except PerchError as error:
            self._register.settle(request, Fate.FAILED, str(error), withheld=True)
        return request.fate is Fate.NEW

    def _hear_console(self, text: str, chosen: Vehicle | None) -> None:
        self._register.show(Reply("", text), typed=True)
        try:
            read = self._console.read(text, partial(self._position, chosen))
            if isinstance(read, Command):
                post = Post("", CONSOLE, "operator", text, self._unix_clock(), private=True)
                request = self._register.open(CONSOLE, post, is_listed=True)
                request.command = read
                self._dispatcher.attend(request, chosen)
            elif read == "where":
                north, east, up = self._position(chosen)
                self._register.show(Reply("", f"North {north:z.2f} m, east {east:z.2f} m, down {-up:z.2f} m."))
            elif read == "noted":
                self._register.show(Reply("", "Noted."))
            elif (waiting := self.waiting) and waiting.channel == CONSOLE:  # never a post that has just come in
                self._dispatcher.decide(waiting, read == console.CONFIRM, self._clock())
            else:
                raise Refused("nothing typed here is waiting")
        except PerchError as error:
            self._register.show(Reply("", f"Not done: {error}."))

    def _position(self, chosen: Vehicle | None) -> Triple:
        return local_position(self._dispatcher.vehicle(chosen), self._clock())[1]

    def _send(self, request: Request, reply: Reply) -> None:
        if courier := self.couriers.get(request.channel):
            courier.send(request.post, reply, is_outcome=not request.fate.is_open)
