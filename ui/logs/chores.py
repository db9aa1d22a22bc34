"""The page's slow work. It has threads of its own, so that a long log never holds up opening a link."""

import logging
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from gcs.errors import PerchError, os_reason

T = TypeVar("T")
Progress = Callable[[float], None]
"""Is told the share that is done, and raises once the work has been cancelled."""

logger = logging.getLogger(__name__)


class Chore:
    def __init__(self, title: str, then: Callable[[Any], None], otherwise: Callable[[str], None]) -> None:
        self.title, self.then, self.otherwise = title, then, otherwise
        self.share, self.cancelled = 0.0, False

    def report(self, share: float) -> None:
        if self.cancelled:
            raise CancelledError
        self.share = share

    def cancel(self) -> None:
        self.cancelled = True


class Chores:
    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(2, "log worker")
        self._running: dict[Chore, Future[Any]] = {}

    @property
    def pending(self) -> list[Chore]:
        return [chore for chore in self._running if not chore.cancelled]

    def start(
        self, title: str, work: Callable[[Progress], T], then: Callable[[T], None], otherwise: Callable[[str], None]
    ) -> Chore:
        """`collect` calls `then` with the result, or `otherwise` with the cause of a failure. No title, no notice."""
        chore = Chore(title, then, otherwise)
        self._running[chore] = self._worker.submit(work, chore.report)
        return chore

    def collect(self) -> None:
        for chore in [chore for chore, future in self._running.items() if future.done()]:
            future = self._running.pop(chore)
            if chore.cancelled:
                continue
            match future.exception():
                case None:
                    chore.then(future.result())
                case PerchError() as error:
                    chore.otherwise(str(error))
                case OSError() as error:
                    chore.otherwise(os_reason(error))
                case error:
                    logger.error("fault on the Logs page", exc_info=error)
                    chore.otherwise(f"a fault in Perch: {error!r}")

    def close(self) -> None:
        for chore in self._running:
            chore.cancel()
        self._worker.shutdown(wait=False, cancel_futures=True)
