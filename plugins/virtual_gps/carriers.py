"""The two ways in which MAVLink reaches the autopilot: a link of our own, or the station's."""

import math
from typing import TYPE_CHECKING, Protocol

from gcs.clock import Clock
from gcs.mavlink.dialect import Message, Node, mav
from gcs.mavlink.link import Link
from gcs.mavlink.signing import Signing
from gcs.mavlink.transports.address import parse_address

if TYPE_CHECKING:
    from gcs.station import Station, Vehicle

_IDENTITY = Node(255, mav.MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY)
_SILENCE = 3.0  # s


class Carrier(Protocol):
    problem: str | None
    bytes_per_second: float
    armed: bool
    """As last heard."""
    lacks_origin: bool

    def poll(self, now: float) -> None: ...

    def send(self, message: Message) -> bool:
        """False if there is nowhere to send it."""

    def close(self) -> None: ...


class OwnLink:
    """It sends no heartbeat, which would keep the autopilot from noticing the loss of its ground station."""

    def __init__(self, address: str, system: int, clock: Clock, key: bytes | None) -> None:
        self._signing = Signing()  # of its own, as the station's belongs to another thread
        self._signing.key = key
        self._link, self._autopilot = Link(parse_address(address), _IDENTITY, clock, self._signing), Node(system, 1)
        self.problem: str | None = None
        self.bytes_per_second = self._link.bytes_per_second
        self.armed = self.lacks_origin = self._has_origin = False
        self._heard_at = -math.inf

    def poll(self, now: float) -> None:
        for frame in self._link.poll():
            message = frame.message if frame.header.sender == self._autopilot else None
            if isinstance(message, mav.MAVLink_heartbeat_message):
                self.armed, self._heard_at = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED), now
            elif isinstance(message, mav.MAVLink_gps_global_origin_message):
                self._has_origin = True
        heard = now - self._heard_at < _SILENCE
        self._has_origin &= heard  # it may be restarting
        self.lacks_origin = heard and not self._has_origin
        problem = self._link.problem or (None if heard else f"vehicle {self._autopilot.system} is not heard")
        self.problem = problem and f"{self._link.name}: {problem}"

    def send(self, message: Message) -> bool:
        self._link.send(message)
        return self._link.is_open

    def close(self) -> None:
        self._link.close()
        self._signing.close()


class StationLink:
    """Keeps to one aircraft, whichever the window shows: another's pose would fly it into a wall."""

    def __init__(self, station: "Station", system: int) -> None:
        self.problem: str | None = None
        self.bytes_per_second = math.inf
        self.armed = self.lacks_origin = False
        self._station, self._system = station, system
        self._vehicle: Vehicle | None = None
        self._twins: set[Vehicle] = set()

    def poll(self, now: float) -> None:
        named = {each for each in self._station.vehicles if each.system_id == self._system and not each.is_replay}
        if self._vehicle in named:
            self._twins = named - {self._vehicle}
        else:
            self._vehicle = next(iter(named - self._twins), None) if len(named) == 1 else None
        vehicle = self._vehicle
        if vehicle is None:
            doubt = f"cannot tell which vehicle {self._system} is meant; give each an id of its own"
            self.problem, self.lacks_origin = doubt if named else f"vehicle {self._system} is not connected", False
            return
        state = vehicle.state
        self.problem = None if vehicle.connected else f"{vehicle.name} is not heard"
        self.bytes_per_second = vehicle.routes.active.connection.link.bytes_per_second
        self.armed = state.status.armed
        # After a restart the old origin is still on record, but the position has stopped.
        restarted = state.position is not None and state.position.is_stale(self._station.clock())
        self.lacks_origin = vehicle.connected and (state.origin is None or restarted)

    def send(self, message: Message) -> bool:
        if self._vehicle:
            self._vehicle.mailbox.put(message)
        return self._vehicle is not None

    def close(self) -> None:
        self._vehicle = None
