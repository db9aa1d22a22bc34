"""The links over which one vehicle is heard, and the choice of which to use."""

import math
from dataclasses import dataclass

from gcs.mavlink.dialect import Message, Node, mav
from gcs.mavlink.framing import Header
from gcs.mavlink.loss import LossMeter
from gcs.station.connection import Connection

LOST_AFTER = 4.0  # s of silence

_FAILOVER_AFTER = 1.5  # s
_UPLINK_SILENCE = 6.0  # s without an answer to our pings
_LOSS_MARGIN = 0.2
_MAX_ROUND_TRIP = 10.0  # s
_CLOCKS_DIFFER = 5.0  # s
_SLOW = 10_000  # bytes a second: a telemetry radio


class Route:
    def __init__(self, connection: Connection, now: float) -> None:
        self.connection = connection
        self.heard_at = now
        self.version = 2
        self.round_trip: float | None = None
        self._loss = LossMeter()
        self._answered_at = -math.inf
        self._last_ping: tuple[int, float] | None = None  # our stamp, and the vehicle's clock when it answered

    @property
    def loss(self) -> float:
        return self._loss.share

    @property
    def is_slow(self) -> bool:
        return self.connection.link.bytes_per_second < _SLOW

    def count(self, header: Header, now: float) -> None:
        self.heard_at, self.version = now, header.version
        self._loss.count(header.sequence, now)

    def on_ping_answer(self, answer: mav.MAVLink_timesync_message, now: float) -> None:
        sample = now - answer.ts1 / 1e9
        if 0 <= sample < _MAX_ROUND_TRIP:  # else it answers another station
            self.round_trip = sample if self.round_trip is None else 0.7 * self.round_trip + 0.3 * sample
            self._answered_at, self._last_ping = now, (answer.ts1, answer.tc1 / 1e9)

    def answers(self, now: float) -> bool:
        return now - self._answered_at < _UPLINK_SILENCE

    def leads_elsewhere_than(self, other: "Route") -> bool:
        """Two clocks in the answers to one ping are two aircraft that share a system id."""
        mine, theirs = self._last_ping, other._last_ping
        return bool(mine and theirs and mine[0] == theirs[0] and abs(mine[1] - theirs[1]) > _CLOCKS_DIFFER)


class Routes:
    """One route is active at a time; the others stand by."""

    def __init__(self, first: Route) -> None:
        self.all: tuple[Route, ...] = (first,)
        self.active = first

    def add(self, route: Route) -> None:
        self.all = (*self.all, route)

    def remove(self, route: Route) -> None:
        self.all = tuple(other for other in self.all if other is not route)
        if self.active is route and self.all:
            self.active = max(self.all, key=lambda other: other.heard_at)

    def choose(self, now: float) -> None:
        active = self.active
        for other in self.all:
            if other is active or now - other.heard_at > _FAILOVER_AFTER:
                continue
            silent = now - active.heard_at > _FAILOVER_AFTER
            deaf = other.answers(now) and not active.answers(now)
            lossier = other.answers(now) and active.loss > other.loss + _LOSS_MARGIN
            if silent or deaf or lossier:
                self.active = other
                return


@dataclass(frozen=True)
class RoutedPeer:
    """One component of a vehicle, reached over whichever route is active."""

    routes: Routes
    node: Node

    @property
    def retry_interval(self) -> float:
        round_trip = self.routes.active.round_trip
        return 0.75 if round_trip is None else min(max(1.1 * round_trip + 0.1, 0.25), 3.0)

    def send(self, message: Message) -> None:
        route = self.routes.active
        route.connection.link.send(message, route.version)
