"""Work that is too slow for the loop."""

import logging
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Generic, TypeVar

logger = logging.getLogger(__name__)

T = TypeVar("T")

_OVERDUE = 2.0  # s
_MOST_FAILURES = 3  # in a row


class Workers:
    def __init__(self) -> None:
        self.pool: Executor | None = None
        """Without one the work is done at once: simulated time waits."""

    def submit(self, work: Callable[[], T]) -> Future[T]:
        if self.pool:
            return self.pool.submit(work)
        done: Future[T] = Future()
        done.set_result(work())
        return done


class Lane(Generic[T]):
    """One job at a time. Work that comes meanwhile is dropped, so that a slow computer never falls behind."""

    def __init__(self, workers: Workers, name: str) -> None:
        self._workers, self._name, self._since = workers, name, 0.0
        self._job: Future[T] | None = None
        self._failures = 0

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def trouble(self, now: float) -> str | None:
        if self._job is not None and now - self._since > _OVERDUE:
            return f"work on {self._name} is overdue"
        return f"work on {self._name} keeps failing" if self._failures >= _MOST_FAILURES else None

    def offer(self, work: Callable[[], T], now: float) -> None:
        if self._job is None:
            self._job, self._since = self._workers.submit(work), now

    def take(self, now: float) -> tuple[T, float] | None:
        """A result, once, with the seconds that it took."""
        if self._job is None or not self._job.done():
            return None
        job, self._job = self._job, None
        if error := job.exception():
            if not self._failures:
                logger.error("%s failed: %r", self._name, error)
            self._failures += 1
            return None
        self._failures = 0
        return job.result(), now - self._since
