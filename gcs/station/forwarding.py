"""Passes the vehicles' frames to other ground stations byte for byte and, where that is allowed, theirs back."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from gcs.clock import Clock
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Frame
from gcs.mavlink.link import Link
from gcs.mavlink.transports.base import Endpoint
from gcs.station.connection import Connection
from gcs.station.echoes import Echoes
from gcs.station.fleet import Fleet

_PINGS_KEPT = 20


class Forward:
    """One output. Its attributes may be read from any thread."""

    def __init__(self, endpoint: Endpoint, identity: Node, clock: Clock, commands: bool) -> None:
        self.link = Link(replace(endpoint, redial_after=None), identity, clock)  # a listener may never speak
        self.commands = commands
        """Whether the other station's frames reach the vehicles."""
        self.frames_sent = self.frames_passed_back = 0
        self.is_loop = False
        """It led back to this station, and has been shut."""

    @property
    def name(self) -> str:
        return self.link.name


class Forwarder:
    """Used from the station's thread. No transport blocks, so what a slow peer cannot take is lost to it alone."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._echoes = fleet, Echoes()
        self._pings: deque[int] = deque(maxlen=_PINGS_KEPT)

    def note_ping(self, stamp: int) -> None:
        """No other station sends this stamp, so an output on which it is heard is a loop."""
        self._pings.append(stamp)

    def pass_on(self, forwards: Sequence[Forward], connection: Connection, frames: list[Frame], now: float) -> None:
        """A replay stays here: the other station would take it for a vehicle, and command the real one."""
        for frame in () if connection.replay else frames:
            if self._fleet.stands_by(connection, frame.header.sender.system) or self._echoes.is_echo(frame, now):
                continue
            for forward in forwards:
                forward.link.relay(frame)
                forward.frames_sent += forward.link.is_open

    def pass_back(self, forward: Forward, now: float) -> bool:
        """Says whether anything arrived."""
        frames = forward.link.poll()
        if any(map(self._is_our_ping, frames)):
            forward.is_loop = True
            forward.link.close()
        elif forward.commands:
            for frame in frames:
                if (connections := self._leading_to_target(frame)) and not self._echoes.is_echo(frame, now):
                    forward.frames_passed_back += 1
                    for connection in connections:
                        connection.link.relay(frame)
        return bool(frames)

    def _is_our_ping(self, frame: Frame) -> bool:
        ping = frame.message
        return isinstance(ping, mav.MAVLink_timesync_message) and not ping.tc1 and ping.ts1 in self._pings

    def _leading_to_target(self, frame: Frame) -> set[Connection]:
        """Of two aircraft with one id, neither gets an order: the other station cannot tell them apart."""
        target = getattr(frame.message, "target_system", getattr(frame.message, "target", 0))
        vehicles = [each for each in self._fleet.vehicles if target in (0, each.system_id) and not each.is_replay]
        return set() if target and len(vehicles) > 1 else {each.routes.active.connection for each in vehicles}
