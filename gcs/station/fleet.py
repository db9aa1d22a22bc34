"""Sorts frames from every link to the vehicle that sent them."""

import logging

from gcs.clock import Clock
from gcs.mavlink.dialect import Message, Node, mav, sender
from gcs.mavlink.framing import Frame
from gcs.mavlink.text import Severity
from gcs.station.connection import Connection
from gcs.station.context import Context
from gcs.station.firmware import identify
from gcs.station.history import Journal
from gcs.station.mission_state import MissionState
from gcs.station.routes import Route, RoutedPeer, Routes
from gcs.station.state import VehicleState
from gcs.station.tracker import Tracker
from gcs.station.vehicle import Vehicle

MAX_VEHICLES = 64

logger = logging.getLogger(__name__)


class Fleet:
    def __init__(self, identity: Node, clock: Clock) -> None:
        self.vehicles: tuple[Vehicle, ...] = ()
        self._identity, self._clock = identity, clock
        self._trackers: dict[Tracker, Vehicle] = {}
        self._companions: dict[Tracker, Tracker] = {}
        self._routes: dict[tuple[Connection, int], tuple[Tracker, Route]] = {}

    def receive(self, connection: Connection, frame: Frame, now: float) -> None:
        header, message = frame.header, frame.message
        key = (connection, header.sender.system)
        if key not in self._routes and not self._welcome(connection, frame, now):
            return
        tracker, route = self._routes[key]
        autopilot = tracker.context.autopilot
        if header.sender == autopilot.node:
            route.count(header, now)
            if isinstance(message, mav.MAVLink_timesync_message) and message.tc1 and not connection.replay:
                route.on_ping_answer(message, now)
                self._part_twins(tracker)
            elif isinstance(message, mav.MAVLink_heartbeat_message) and _has_other_firmware(tracker, message):
                self._unroute(key, "the vehicle's firmware has changed")
                return
        if message and route is autopilot.routes.active:
            tracker.receive(message, now)
            if header.sender != autopilot.node:
                self._pass_to_companion(tracker, message, now)

    def tick(self, now: float) -> None:
        for tracker in list(self._trackers):
            try:
                tracker.tick(now)
                if companion := self._companions.get(tracker):
                    companion.tick(now)
            except Exception:
                logger.exception("fault while tending %s", self._trackers[tracker].name)

    def versions_on(self, connection: Connection) -> set[int]:
        return {route.version for (on, _), (_, route) in self._routes.items() if on is connection}

    def stands_by(self, connection: Connection, system: int) -> bool:
        """Whether the system is a vehicle that is being heard over another link."""
        found = self._routes.get((connection, system))
        return found is not None and found[1] is not found[0].context.autopilot.routes.active

    def drop(self, connection: Connection) -> None:
        for key in [key for key in self._routes if key[0] is connection]:
            self._unroute(key, "the link was closed")

    def _welcome(self, connection: Connection, frame: Frame, now: float) -> bool:
        heartbeat = frame.message
        if not (isinstance(heartbeat, mav.MAVLink_heartbeat_message) and _is_autopilot(heartbeat)):
            return False
        node, route = frame.header.sender, Route(connection, now)
        tracker = None if connection.replay else self._known(node, heartbeat, connection)
        if tracker:
            tracker.context.autopilot.routes.add(route)
        elif len(self._trackers) < MAX_VEHICLES:
            firmware = identify(heartbeat)
            state, peer = VehicleState(firmware, heartbeat, now), RoutedPeer(Routes(route), node)
            context = Context(peer, firmware, state, MissionState(firmware), Journal(), self._clock)
            tracker = Tracker(context, self._identity)
            self._trackers[tracker] = Vehicle(tracker)
            self.vehicles = tuple(self._trackers.values())
        else:
            return False
        self._routes[connection, node.system] = (tracker, route)
        return True

    def _pass_to_companion(self, host: Tracker, message: Message, now: float) -> None:
        """Our agent beside an autopilot is tracked as a vehicle of its own, on its host's routes."""
        if (
            isinstance(message, mav.MAVLink_heartbeat_message)
            and host not in self._companions
            and (firmware := identify(message)).is_companion
        ):
            state = VehicleState(firmware, message, now)
            peer = RoutedPeer(host.context.autopilot.routes, sender(message))
            context = Context(peer, firmware, state, MissionState(firmware), Journal(), self._clock)
            self._companions[host] = tracker = Tracker(context, self._identity)
            self._trackers[host].adopt(Vehicle(tracker))
            host.parameters.bytewise.add(peer.node.component)
        if (companion := self._companions.get(host)) and sender(message) == companion.context.autopilot.node:
            companion.receive(message, now)

    def _known(self, node: Node, heartbeat: mav.MAVLink_heartbeat_message, connection: Connection) -> Tracker | None:
        for tracker in self._trackers:
            context = tracker.context
            same = context.autopilot.node == node and not _has_other_firmware(tracker, heartbeat)
            if same and not context.is_replay and connection not in tracker.leads_elsewhere:
                return tracker
        return None

    def _part_twins(self, tracker: Tracker) -> None:
        """Aircraft leave the factory with one system id. Failing over to the wrong one would command it."""
        context = tracker.context
        first, *others = context.autopilot.routes.all
        for route in others:
            if route.leads_elsewhere_than(first):
                system = context.autopilot.node.system
                tracker.leads_elsewhere.add(route.connection)
                self._unroute((route.connection, system), "")
                context.note(Severity.WARNING, f"Another vehicle on {route.connection.name} also has id {system}")

    def _unroute(self, key: tuple[Connection, int], reason: str) -> None:
        tracker, route = self._routes.pop(key)
        routes = tracker.context.autopilot.routes
        if routes.all == (route,):
            tracker.sticks.close()
        routes.remove(route)
        if not routes.all:
            for each in (tracker, self._companions.pop(tracker, tracker)):
                each.runner.close(reason)
            del self._trackers[tracker]
            self.vehicles = tuple(self._trackers.values())


def _is_autopilot(heartbeat: mav.MAVLink_heartbeat_message) -> bool:
    return heartbeat.autopilot != mav.MAV_AUTOPILOT_INVALID and heartbeat.type != mav.MAV_TYPE_GCS


def _has_other_firmware(tracker: Tracker, heartbeat: mav.MAVLink_heartbeat_message) -> bool:
    return type(identify(heartbeat)) is not type(tracker.context.firmware)
