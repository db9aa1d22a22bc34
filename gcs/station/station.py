"""The ground station without its window."""

import logging
import os
import threading
import time
from collections import deque
from pathlib import Path
from typing import Self

from gcs.clock import Clock, Interval
from gcs.errors import InputError, NoAnswer
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.transports.address import parse_address
from gcs.mavlink.transports.base import Endpoint
from gcs.station import keys
from gcs.station.connection import Connection, make_connection
from gcs.station.fleet import Fleet
from gcs.station.forwarding import Forward, Forwarder
from gcs.station.traffic import Traffic
from gcs.station.vehicle import Vehicle
from gcs.storage import data_folder

_IDENTITY = Node(255, mav.MAV_COMP_ID_MISSIONPLANNER)  # ArduPilot's failsafe listens for system 255
_HEARTBEAT_PERIOD = 0.5  # s
_IDLE_SLEEP = 0.003  # s

logger = logging.getLogger(__name__)


class Station:
    """Use it in a `with` block, which runs it on a thread of its own; or call `poll` yourself."""

    def __init__(self, *, log_folder: str | os.PathLike[str] | None = None, clock: Clock = time.monotonic) -> None:
        self.clock = clock
        self.connections: tuple[Connection, ...] = ()
        self.forwards: tuple[Forward, ...] = ()
        self.traffic: Traffic | None = None
        """Set it to have every message counted."""
        self._log_folder = data_folder() / "logs" if log_folder is None else Path(log_folder)
        self.signing = keys.load()
        self._fleet = Fleet(_IDENTITY, clock)
        self._forwarder = Forwarder(self._fleet)
        self._heartbeats = Interval(_HEARTBEAT_PERIOD)
        self._leaving: deque[Connection | Forward] = deque()
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        return self._fleet.vehicles

    @property
    def flyable(self) -> tuple[Vehicle, ...]:
        """The vehicles, each followed by its companion."""
        return tuple(each for vehicle in self.vehicles for each in (vehicle, vehicle.companion) if each)

    def connect(self, address: str | Endpoint) -> Connection:
        """Returns at once. The link keeps trying to open, and reopens whenever it breaks."""
        connection = make_connection(address, _IDENTITY, self.clock, self._log_folder, self.signing)
        with self._lock:
            if self._is_open(connection.name):
                connection.close()
                raise InputError(f"link {connection.name}: already open")
            self.connections = (*self.connections, connection)
        return connection

    def disconnect(self, connection: Connection) -> None:
        """Vehicles heard on no other link are forgotten."""
        with self._lock:
            self.connections = tuple(other for other in self.connections if other is not connection)
            self._leaving.append(connection)

    def forward(self, address: str | Endpoint, *, commands: bool = False) -> Forward:
        """Sends what the vehicles say to another ground station. Only with `commands` do they hear what it says."""
        endpoint = parse_address(address) if isinstance(address, str) else address
        forward = Forward(endpoint, _IDENTITY, self.clock, commands)
        with self._lock:
            if self._is_open(forward.name):
                raise InputError(f"link {forward.name}: already open")
            self.forwards = (*self.forwards, forward)
        return forward

    def stop_forwarding(self, forward: Forward) -> None:
        with self._lock:
            self.forwards = tuple(other for other in self.forwards if other is not forward)
            self._leaving.append(forward)

    def wait_for_vehicle(self, timeout: float = 30.0) -> Vehicle:
        """The first vehicle heard."""
        deadline = time.monotonic() + timeout
        while not (vehicles := self.vehicles):
            if time.monotonic() > deadline:
                links = (f"{c.name} ({c.link.problem})" if c.link.problem else c.name for c in self.connections)
                raise NoAnswer(f"no vehicle heard in {timeout:g} s on {', '.join(links) or 'no link'}")
            time.sleep(0.02)
        return vehicles[0]

    def poll(self) -> bool:
        """One round of reading, resending and timing out. Says whether anything arrived."""
        self._release_leaving()
        now, busy = self.clock(), False
        for connection in self.connections:
            frames = connection.link.poll()
            for frame in frames:
                busy = True
                try:
                    self._fleet.receive(connection, frame, now)
                except Exception:
                    logger.exception("could not handle message %d from %s", frame.header.message_id, connection.name)
            if traffic := self.traffic:
                traffic.add(connection.name, frames, now)
            if forwards := self.forwards:
                self._forwarder.pass_on(forwards, connection, frames, now)
        self._fleet.tick(now)
        if self._heartbeats.due(now):
            self._announce(now)
        for forward in self.forwards:
            busy |= self._forwarder.pass_back(forward, now)
        return busy

    def close(self) -> None:
        self._stop.set()
        if self._thread is not None:
            self._thread.join()
        for connection in self.connections:
            self.disconnect(connection)
        for forward in self.forwards:
            self.stop_forwarding(forward)
        self._release_leaving()

    def __enter__(self) -> Self:
        self._stop.clear()
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                busy = self.poll()
            except Exception:
                logger.exception("fault in the station's loop")
                busy = False
            time.sleep(_IDLE_SLEEP / 3 if busy else _IDLE_SLEEP)

    def _is_open(self, name: str) -> bool:
        return any(each.name == name for each in self.connections) or any(each.name == name for each in self.forwards)

    def _release_leaving(self) -> None:
        while self._leaving:
            leaving = self._leaving.popleft()
            if isinstance(leaving, Forward):
                leaving.link.close()
            else:
                self._fleet.drop(leaving)
                leaving.close()

    def _announce(self, now: float) -> None:
        heartbeat = mav.MAVLink_heartbeat_message(
            mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE, 3
        )
        ping = mav.MAVLink_timesync_message(0, int(now * 1e9))
        self._forwarder.note_ping(ping.ts1)
        for connection in self.connections:
            # Always in MAVLink 2 too: hearing it is what makes a vehicle switch up. MAVLink 1 goes while
            # nobody has answered, for a vehicle that waits to be called.
            versions = self._fleet.versions_on(connection) or {1}
            for version in sorted(versions | {2}):
                connection.link.send(heartbeat, version)
            if self._fleet.versions_on(connection):
                connection.link.send(ping, min(versions))
