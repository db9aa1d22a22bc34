"""What goes to the autopilot, and when. With no pose, each output goes on sending, and says that it has none."""

from abc import ABC, abstractmethod

from gcs.clock import Clock, Interval
from gcs.errors import InputError
from gcs.mavlink.transports.address import parse_address
from gcs.station import Station, keys

from . import messages
from .carriers import Carrier, OwnLink, StationLink
from .fix import Fix, GpsTime
from .port import Port
from .pose import Pose
from .room import Room
from .settings import OutputSettings
from .ubx import Decoder
from .ubx_receiver import Receiver

_LINK_SHARE = 0.5  # the rest is left for orders
_ORIGIN_PERIOD = 2.0  # s
_MAX_ANSWERS = 50  # in one poll; a flood of questions must not hold up the epochs


class Output(ABC):
    """Every `now` and every pose's time is in Unix seconds."""

    def __init__(self, settings: OutputSettings, room: Room) -> None:
        self.problem: str | None = None
        self.armed = False
        self.answered = 0
        self.interval = Interval(settings.period)
        self._settings, self._room = settings, room

    @abstractmethod
    def listen(self, now: float, pose: Pose | None) -> None: ...

    @abstractmethod
    def send(self, now: float, pose: Pose | None) -> bool:
        """Says whether anything left."""

    @abstractmethod
    def close(self) -> None: ...

    def _fix(self, pose: Pose | None) -> Fix | None:
        if pose is None:
            return None
        return Fix(self._room.place(pose.position), pose.velocity, pose.yaw, self._settings.accuracy_m)


class UbxOutput(Output):
    def __init__(self, settings: OutputSettings, room: Room) -> None:
        super().__init__(settings, room)
        endpoint = parse_address(settings.link)
        self._port, self._decoder = Port(endpoint), Decoder()
        self._receiver = Receiver(settings.period, endpoint.bytes_per_second)

    def listen(self, now: float, pose: Pose | None) -> None:
        questions = [packet for chunk in self._port.read(now) for packet in self._decoder.feed(chunk.data)]
        for question in questions[:_MAX_ANSWERS]:
            if answer := self._receiver.answer(question, GpsTime.from_unix(now), self._fix(pose)):
                self._port.write(b"".join(packet.encode() for packet in answer))
                self.answered += 1
        self.problem, self.interval.period = self._port.problem, self._receiver.period

    def send(self, now: float, pose: Pose | None) -> bool:
        if packets := self._receiver.epoch(GpsTime.from_unix(now), self._fix(pose)):
            self._port.write(b"".join(packet.encode() for packet in packets))
        return bool(packets) and self._port.is_open

    def close(self) -> None:
        self._port.close()


class MavlinkOutput(Output):
    _message_bytes: int

    def __init__(self, settings: OutputSettings, room: Room, carrier: Carrier) -> None:
        super().__init__(settings, room)
        self._carrier = carrier

    def listen(self, now: float, pose: Pose | None) -> None:
        carrier = self._carrier
        carrier.poll(now)
        self.problem, self.armed = carrier.problem, carrier.armed
        # Messages that a radio cannot carry would queue up, and arrive old.
        fastest = self._message_bytes / (_LINK_SHARE * carrier.bytes_per_second)
        self.interval.period = max(self._settings.period, fastest)

    def close(self) -> None:
        self._carrier.close()


class GpsInputOutput(MavlinkOutput):
    _message_bytes = messages.GPS_INPUT_BYTES

    def send(self, now: float, pose: Pose | None) -> bool:
        message = messages.gps_input(now, GpsTime.from_unix(now), self._fix(pose), self._settings.gps_id)
        return self._carrier.send(message)


class OdometryOutput(MavlinkOutput):
    _message_bytes = messages.ODOMETRY_BYTES

    def __init__(self, settings: OutputSettings, room: Room, carrier: Carrier) -> None:
        super().__init__(settings, room, carrier)
        self._origin_offers = Interval(_ORIGIN_PERIOD)
        self._last: Pose | None = None

    def send(self, now: float, pose: Pose | None) -> bool:
        if self._carrier.lacks_origin and not self.armed and self._origin_offers.due(now):
            self._carrier.send(messages.set_origin(self._settings.vehicle, self._room.origin))
        if pose and pose == self._last:  # fused twice, it would count as two measurements
            return False
        self._last = pose or self._last
        resets = self._last.resets if self._last else 0
        return self._carrier.send(
            messages.odometry(pose.time if pose else now, pose, self._settings.accuracy_m, resets)
        )


def make_output(settings: OutputSettings, room: Room, clock: Clock, station: Station | None) -> Output:
    if settings.kind == "ubx":
        return UbxOutput(settings, room)
    carrier: Carrier
    if settings.link:
        carrier = OwnLink(settings.link, settings.vehicle, clock, (station.signing if station else keys.load()).key)
    elif station:
        carrier = StationLink(station, settings.vehicle)
    else:
        raise InputError("output.link: needed where there is no station")
    return (GpsInputOutput if settings.kind == "gps_input" else OdometryOutput)(settings, room, carrier)
