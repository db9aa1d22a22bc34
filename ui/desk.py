"""What the pages share: the station, the chosen vehicle, and the work under way."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from gcs.station import Job, Station, Vehicle
from gcs.station.connection import Connection
from gcs.station.rules import RESCUES, Order

from .widgets.labels import Tone

T = TypeVar("T")

MOST_RECENT = 12

_NEWS_TIME = {Tone.DANGER: 30.0, Tone.WARNING: 10.0}  # s; 5 for the rest
_CONFIRMATION_TIME = 6.0  # s
_FOR_RUNNING_MOTORS = (Order.DISARM, Order.KILL, Order.HOLD, Order.RETURN, Order.LAND)


@dataclass(frozen=True)
class News:
    text: str
    tone: Tone
    until: float


@dataclass(frozen=True)
class _Pending:
    future: Future[Any]
    title: str
    then: Callable[[Any], None]


class Desk:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.vehicle: Vehicle | None = None
        self.news: News | None = None
        self.advice = "Open a link on the Links page, or press Perch at the top left to try the simulator."
        """What to do while there is no vehicle."""
        self.recent: list[tuple[str, str]] = []
        """Of each file, newest first: "plan" or "log", and its path."""
        self._pending: list[_Pending] = []
        self._leaving: tuple[object, float] = (None, 0.0)
        self._worker = ThreadPoolExecutor(2, "window worker")

    @property
    def now(self) -> float:
        return self.station.clock()

    @property
    def job(self) -> Job[Any] | None:
        """The newest that is still running."""
        return next((p.future for p in reversed(self._pending) if isinstance(p.future, Job)), None)

    def order(self, give: Callable[[Vehicle], Job[T]], then: Callable[[T], None] | None = None) -> Job[T] | None:
        """Gives the chosen vehicle an order, and reports how it ends."""
        if self.vehicle is None:
            return None
        job = give(self.vehicle)
        title = job.title if len(self.station.vehicles) == 1 else f"{self.vehicle.name}, {job.title}"
        self.news = None
        self._pending.append(_Pending(job, title, then or (lambda _: self.tell(f"{title}: done", Tone.GOOD))))
        return job

    def in_background(self, title: str, work: Callable[[], T], then: Callable[[T], None]) -> Future[T]:
        """For whatever touches a disk or a device, or takes long. `then` runs on the window's thread."""
        future = self._worker.submit(work)
        self._pending.append(_Pending(future, title, then))
        return future

    def obstacle(self, order: Order) -> str | None:
        """Why the order's control is greyed: it would be refused, or there is no point in it."""
        vehicle = self.vehicle
        if vehicle is None:
            return "no vehicle is connected"
        vehicle = vehicle.host if order in RESCUES else vehicle
        armed = vehicle.state.status.armed
        if order is Order.ARM and armed:
            return vehicle.obstacle(order) or "the vehicle is armed already"
        if order in _FOR_RUNNING_MOTORS and not armed and vehicle.connected:
            return vehicle.obstacle(order) or "the vehicle is disarmed"
        return vehicle.obstacle(order)

    def remember(self, kind: str, path: Path | str) -> None:
        entry = (kind, str(Path(path).absolute()))
        self.recent = [entry, *(each for each in self.recent if each != entry)][:MOST_RECENT]

    def tell(self, text: str, tone: Tone = Tone.PLAIN, seconds: float | None = None) -> None:
        self.news = News(text, tone, self.now + (seconds or _NEWS_TIME.get(tone, 5.0)))

    def confirms_leaving(self, what: object, vehicles: Iterable[Vehicle]) -> bool:
        """Closing `what` would cut off `vehicles`. If one is armed, that must be asked for twice."""
        armed = next((v for v in vehicles if v.state.status.armed and not v.is_replay), None)
        asked_for, until = self._leaving
        if armed is None or (asked_for is what and self.now < until):
            return True
        self._leaving = (what, self.now + _CONFIRMATION_TIME)
        self.tell(f"{armed.name} is armed. Close again to leave it to its failsafe.", Tone.DANGER, _CONFIRMATION_TIME)
        return False

    def close_link(self, connection: Connection) -> None:
        cut_off = [v for v in self.station.vehicles if all(route.connection is connection for route in v.routes.all)]
        if self.confirms_leaving(connection, cut_off):
            self.station.disconnect(connection)

    def update(self) -> None:
        vehicles = self.station.flyable
        if self.vehicle not in vehicles:
            self.vehicle = vehicles[0] if vehicles else None
        if self.news and self.now > self.news.until:
            self.news = None
        for pending in [pending for pending in self._pending if pending.future.done()]:
            self._pending.remove(pending)
            if pending.future.cancelled():
                continue
            if error := pending.future.exception():
                self.tell(f"{pending.title} failed: {error}", Tone.DANGER)
            else:
                pending.then(pending.future.result())

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)
