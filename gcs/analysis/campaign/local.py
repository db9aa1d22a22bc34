"""Flies on this computer's cores.

The standard pools give up all their work when one process dies, and outlive a parent that is killed.
"""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait

from gcs.analysis.campaign.flight import Flight, Outcome
from gcs.analysis.campaign.flying import compile_kernels, fly

_TRIES = 2  # a process may be killed through no fault of its flight


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fly_locally(
    flights: Sequence[Flight], jobs: int, pilot: Callable[[Flight], Outcome] = fly
) -> Generator[tuple[Flight, Outcome], None, None]:
    """Yields each flight as it ends. Closing the generator stops the workers."""
    compile_kernels(flights)
    waiting = deque((flight, 1) for flight in flights)
    workers: list[_Worker] = []
    busy: dict[_Worker, tuple[Flight, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                if len(workers) == len(busy):
                    workers.append(_Worker(pilot))
                worker = next(each for each in workers if each not in busy)
                busy[worker] = waiting.popleft()
                worker.send(busy[worker][0])
            ready = wait([worker.pipe for worker in busy])
            for worker in [each for each in busy if each.pipe in ready]:
                flight, tries = busy.pop(worker)
                if outcome := worker.receive():
                    yield flight, outcome
                    continue
                workers.remove(worker)
                status = worker.stop()
                if tries < _TRIES:
                    waiting.appendleft((flight, tries + 1))
                else:
                    yield flight, Outcome(error=f"its process died, with status {status}", lasting=False)
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, pilot: Callable[[Flight], Outcome]) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the folder's lock, and OpenCV's threads
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, pilot), daemon=True)
        with far_end, _deaf_to_interrupts():
            self._process.start()

    def send(self, flight: Flight) -> None:
        with contextlib.suppress(OSError):  # `receive` will find it dead
            self.pipe.send(flight)

    def receive(self) -> Outcome | None:
        try:
            outcome: Outcome = self.pipe.recv()
        except (EOFError, OSError):
            return None
        return outcome

    def stop(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


@contextlib.contextmanager
def _deaf_to_interrupts() -> Generator[None, None, None]:
    """Ctrl+C is for the parent. A child inherits the mask, so it holds during its imports too."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # whose own start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection, pilot: Callable[[Flight], Outcome]) -> None:
    threading.Thread(target=_die_with_the_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(pilot(pipe.recv()))


def _die_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
