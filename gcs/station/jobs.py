"""Procedures are `async` functions that await exchanges. The runner feeds them messages and time.

There is no event loop behind them, only the station's clock, so tests step them without sleeping.
"""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Callable, Coroutine, Generator, Hashable, Mapping
from concurrent.futures import Future, InvalidStateError
from dataclasses import dataclass
from typing import Any, TypeVar

from gcs.errors import NoAnswer, PerchError
from gcs.mavlink.dialect import Message
from gcs.mavlink.exchange import Exchange

T = TypeVar("T")
Procedure = Coroutine[Any, None, T]

logger = logging.getLogger(__name__)


class Job(Future[T]):
    """An order under way. Call `result()`, `await` it, or `cancel()` it, from any thread.

    Cancelling stops the station asking. It does not undo what the vehicle has already accepted.
    """

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title = title
        self.stage = ""
        """What it is doing now, in words."""
        self.progress: float | None = None
        """Of the present stage, from 0 to 1, where that can be known."""
        self.only_watching = False
        """It has nothing more to send, so cancelling it would not stop the vehicle."""

    def __await__(self) -> Generator[Any, None, T]:
        return asyncio.wrap_future(self).__await__()


class Until(Exchange[bool]):
    """Waits for a condition, and says whether it came in time."""

    def __init__(self, condition: Callable[[], object], seconds: float) -> None:
        super().__init__()
        self._condition, self._seconds = condition, seconds
        self._deadline = 0.0

    def start(self, now: float) -> None:
        self._deadline = now + self._seconds
        self.tick(now)

    def tick(self, now: float) -> None:
        if self._condition():
            self._succeed(True)
        elif now >= self._deadline:
            self._succeed(False)


def pause(seconds: float) -> Until:
    return Until(lambda: False, seconds)


class Together(Exchange[dict[str, PerchError]]):
    """Runs named exchanges side by side, a few at a time, and gives the errors of those that failed."""

    _AT_ONCE = 10

    def __init__(self, parts: Mapping[str, Exchange[Any]]) -> None:
        super().__init__()
        self._waiting, self._total = deque(parts.items()), len(parts)
        self._running: dict[str, Exchange[Any]] = {}
        self._failures: dict[str, PerchError] = {}

    def start(self, now: float) -> None:
        self.tick(now)

    def receive(self, message: Message, now: float) -> None:
        for part in self._running.values():
            if not part.done:
                part.receive(message, now)

    def tick(self, now: float) -> None:
        for name, part in list(self._running.items()):
            if not part.done:
                part.tick(now)
            if part.done:
                self._collect(name)
        while self._waiting and len(self._running) < self._AT_ONCE:
            name, part = self._waiting.popleft()
            self._running[name] = part
            part.start(now)
        if self._total > 1:
            self.progress = 1 - (len(self._waiting) + len(self._running)) / self._total
        if not self._running:
            self._succeed(self._failures)

    def _collect(self, name: str) -> None:
        try:
            self._running.pop(name).result()
        except PerchError as error:
            self._failures[name] = error
            if isinstance(error, NoAnswer):  # the rest would each wait as long, and be stale if they did arrive
                self._failures |= {other: NoAnswer(f"{other}: not sent") for other, _ in self._waiting}
                self._waiting.clear()


@dataclass(eq=False)
class _Task:
    job: Job[Any]
    procedure: Procedure[Any]
    group: Hashable
    exchange: Exchange[Any] | None = None
    started: bool = False


class Runner:
    def __init__(self) -> None:
        self._submitted: deque[_Task] = deque()
        self._tasks: list[_Task] = []
        self._closed: str | None = None

    def submit(self, title: str, begin: Callable[[Job[T]], Procedure[T]], group: Hashable = None) -> Job[T]:
        """Safe from any thread. Once it gets going, a job cancels the earlier ones of its `group`."""
        job: Job[T] = Job(title)
        self._submitted.append(_Task(job, begin(job), group))
        if self._closed:
            self.close(self._closed)
        return job

    def is_running(self, group: Hashable) -> bool:
        return any(task.group == group for task in (*self._tasks, *self._submitted.copy()))

    def receive(self, message: Message, now: float) -> None:
        for task in self._tasks:
            if task.started and task.exchange and not task.exchange.done:
                self._guard(task, lambda exchange: exchange.receive(message, now))

    def tick(self, now: float) -> None:
        while self._submitted:
            self._admit(self._submitted.popleft())
        for task in list(self._tasks):
            if task.job.done():
                self._end(task)
        for task in list(self._tasks):
            self._drive(task, now)

    def close(self, reason: str) -> None:
        self._closed = reason
        while self._submitted:
            self._tasks.append(self._submitted.popleft())
        for task in list(self._tasks):
            self._end(task)
            _settle(task.job, error=PerchError(reason))

    def _admit(self, task: _Task) -> None:
        self._tasks.append(task)
        if not task.job.done():
            self._resume(task)
        # An order refused at the door must not take a pending Land with it.
        if task.group is not None and not task.job.done():
            for other in self._tasks:
                if other.group == task.group and other is not task:
                    other.job.cancel()

    def _drive(self, task: _Task, now: float) -> None:
        if task.started and task.exchange and not task.exchange.done:
            self._guard(task, lambda exchange: exchange.tick(now))
        while task.exchange and not task.job.done():
            if not task.started:
                if self._is_taken(task.exchange.resource):
                    return
                task.started = True
                self._guard(task, lambda exchange: exchange.start(now))
            task.job.progress = task.exchange.progress
            if not task.exchange.done:
                return
            self._resume(task)
        self._end(task)

    def _is_taken(self, resource: Hashable) -> bool:
        holders = (task.exchange for task in self._tasks if task.started and task.exchange)
        return resource is not None and any(exchange.resource == resource for exchange in holders)

    def _resume(self, task: _Task) -> None:
        task.exchange, task.started = None, False
        try:
            task.exchange = task.procedure.send(None)
        except StopIteration as stop:
            _settle(task.job, stop.value)
        except Exception as error:  # noqa: BLE001 - handed to whoever waits for the job
            _settle(task.job, error=error)

    def _guard(self, task: _Task, step: Callable[[Exchange[Any]], None]) -> None:
        try:
            if task.exchange:
                step(task.exchange)
        except Exception as error:  # noqa: BLE001 - a fault in one job must not stop the others
            _settle(task.job, error=error)

    def _end(self, task: _Task) -> None:
        self._tasks.remove(task)
        if task.started and task.exchange and not task.exchange.done:
            task.exchange.cancel()
        task.procedure.close()
        if task.job.cancelled():
            task.job.set_running_or_notify_cancel()  # wakes concurrent.futures.wait


def _settle(job: Job[T], result: Any = None, error: Exception | None = None) -> None:
    if error is not None and not isinstance(error, PerchError):
        logger.error("%s failed unexpectedly", job.title, exc_info=error)
    with contextlib.suppress(InvalidStateError):  # cancelled meanwhile, or settled already
        if error is None:
            job.set_result(result)
        else:
            job.set_exception(error)
