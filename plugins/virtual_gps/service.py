"""Runs a bridge on a thread of its own, keeps its settings, and refuses to change them under an armed vehicle."""

import contextlib
import logging
import queue
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gcs.errors import PerchError, Refused
from gcs.formats.yaml_model import read_model

from .bridge import Bridge, Status
from .settings import Settings, save

if TYPE_CHECKING:
    from gcs.station import Station

_POLL_PERIOD = 0.002  # s; poses are timed by the poll that finds them

logger = logging.getLogger(__name__)


class Service:
    """Safe to use from any thread, and only `close` waits. With a `path`, settings are kept there."""

    def __init__(self, station: "Station | None" = None, path: Path | None = None) -> None:
        self.settings: Settings | None = None
        """The last that were read or started."""
        self.status: Status | None = None
        """None while stopped."""
        self.problem = ""
        self._station, self._path = station, path
        self._bridge: Bridge | None = None
        self._resets = 0
        self._orders: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._orders.put(self._load)
        self._thread = threading.Thread(target=self._run, name="mocap", daemon=True)
        self._thread.start()

    def obstacle(self, settings: Settings) -> str | None:
        """Why `start` would be refused. A feed that has stopped may always resume as it was."""
        status, vehicles = self.status, self._station.vehicles if self._station else ()
        if settings == self.settings:
            return "these settings are in use already" if status else None
        armed = (each.name for each in vehicles if each.state.status.armed and not each.is_replay)
        name = next(armed, "the vehicle" if status and status.armed else None)
        return name and f"{name} is armed, and a change could move its position. Disarm first."

    def start(self, settings: Settings) -> None:
        self._orders.put(partial(self._start, settings))

    def stop(self) -> None:
        self._orders.put(self._stop)

    def close(self) -> None:
        self.stop()
        self._orders.put(None)
        self._thread.join()

    def _run(self) -> None:
        while True:
            with contextlib.suppress(queue.Empty):
                if (order := self._orders.get(timeout=_POLL_PERIOD if self._bridge else None)) is None:
                    return
                self._guard(order)
            self._guard(self._poll)

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except PerchError as error:
            self.problem = str(error)
        except Exception as error:
            problem = f"fault in the virtual GPS: {error!r}"
            if problem != self.problem:  # it may recur 500 times a second
                logger.exception("fault in the virtual GPS")
            self.problem = problem

    def _poll(self) -> None:
        if self._bridge:
            self.status = self._bridge.poll()

    def _load(self) -> None:
        if self._path and self._path.exists():
            self.settings = read_model(Settings, self._path)

    def _start(self, settings: Settings) -> None:
        if obstacle := self.obstacle(settings):
            raise Refused(obstacle)
        self._stop()
        changed, self.settings, self.problem = settings != self.settings, settings, ""
        if changed and self._path:
            self._guard(partial(save, settings, self._path))  # a full disk is no reason not to fly
        self._bridge = Bridge(settings, self._station, resets=self._resets)

    def _stop(self) -> None:
        bridge, self._bridge, self.status = self._bridge, None, None
        if bridge:
            self._resets = bridge.tracker.resets
            bridge.close()
