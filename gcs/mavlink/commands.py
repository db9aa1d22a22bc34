"""The command protocol, both ends."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gcs.clock import Interval
from gcs.errors import Refused
from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.dialect import Message, Node, Send, enum_words, mav, sender
from gcs.mavlink.exchange import Peer, Request

FORCE = 21196
"""Parameter 2 of arm and disarm that skips the checks."""
UNSET = 2**31 - 1
"""NaN, for an integer coordinate."""

_IN_PROGRESS_PATIENCE = 60.0  # s
_MEMORY = 1.0  # s for which a link may repeat or reorder a frame
_MAX_REORDERING = 32  # frames

CommandMessage = mav.MAVLink_command_long_message | mav.MAVLink_command_int_message


@dataclass(frozen=True, slots=True)
class VehicleCommand:
    """With a `frame` it travels as COMMAND_INT, which keeps a position exact; otherwise as COMMAND_LONG."""

    number: int
    p1: float = 0.0
    p2: float = 0.0
    p3: float = 0.0
    p4: float = 0.0
    p5: float = 0.0
    p6: float = 0.0
    p7: float = 0.0
    frame: int | None = None
    is_resend: bool = field(default=False, compare=False, repr=False)

    @classmethod
    def to_place(cls, number: int, place: GeoPoint, frame: int, *params: float) -> "VehicleCommand":
        p1, p2, p3, p4 = params
        return cls(number, p1, p2, p3, p4, place.lat, place.lon, place.alt, frame)

    @classmethod
    def from_message(cls, message: CommandMessage) -> "VehicleCommand":
        first = (message.command, message.param1, message.param2, message.param3, message.param4)
        if isinstance(message, mav.MAVLink_command_long_message):
            return cls(*first, message.param5, message.param6, message.param7, is_resend=message.confirmation > 0)
        lat, lon = (math.nan if value == UNSET else value / 1e7 for value in (message.x, message.y))
        return cls(*first, lat, lon, message.z, message.frame)

    def to_message(self, target: Node, attempt: int) -> CommandMessage:
        params = (self.p1, self.p2, self.p3, self.p4)
        if self.frame is None:
            confirmation = min(attempt + self.is_resend, 255)
            return mav.MAVLink_command_long_message(
                *target, self.number, confirmation, *params, self.p5, self.p6, self.p7
            )
        x, y = (UNSET if math.isnan(degrees) else round(degrees * 1e7) for degrees in (self.p5, self.p6))
        return mav.MAVLink_command_int_message(*target, self.frame, self.number, 0, 0, *params, x, y, self.p7)


class CommandRefused(Refused):
    def __init__(self, result: int) -> None:
        super().__init__(f"the vehicle answered '{enum_words('MAV_RESULT', result, 'MAV_RESULT_')}'")
        self.result = result


class CommandRequest(Request[None]):
    """Succeeds when the vehicle accepts, which means that it will try, not that it has finished."""

    patience = 12.0  # shorter than for a transfer: an old order should not suddenly take effect

    def __init__(self, peer: Peer, command: VehicleCommand) -> None:
        super().__init__(peer)
        self.resource = ("command", peer.node, command.number)
        self._command = command
        self._attempts = 0
        self._in_progress = False

    def receive(self, message: Message, now: float) -> None:
        if not isinstance(message, mav.MAVLink_command_ack_message) or sender(message) != self._peer.node:
            return
        if message.command != self._command.number:
            return
        if message.result == mav.MAV_RESULT_ACCEPTED:
            self._succeed(None)
        elif message.result == mav.MAV_RESULT_IN_PROGRESS:
            self._in_progress, self._progressed_at, self.patience = True, now, _IN_PROGRESS_PATIENCE
            self.progress = message.progress / 100 if message.progress <= 100 else None
        elif not (self._in_progress and message.result == mav.MAV_RESULT_TEMPORARILY_REJECTED):
            self._fail(CommandRefused(message.result))

    def _ask(self) -> None:
        if not self._in_progress:
            self._peer.send(self._command.to_message(self._peer.node, self._attempts))
            self._attempts += 1

    def _silence(self) -> str:
        name = enum_words("MAV_CMD", self._command.number, "MAV_CMD_")
        return f"command '{name}' never finished" if self._in_progress else f"no answer to command '{name}'"


class SlowCommandRequest(CommandRequest):
    """For a command that the vehicle carries out before it answers, while it rejects any copy as "busy"."""

    patience = 30.0
    _PAUSE = 6.0  # s

    def __init__(self, peer: Peer, command: VehicleCommand) -> None:
        super().__init__(peer, command)
        self._resending = Interval(self._PAUSE, stagger=self._PAUSE)

    def receive(self, message: Message, now: float) -> None:
        if getattr(message, "result", None) != mav.MAV_RESULT_TEMPORARILY_REJECTED:
            super().receive(message, now)

    def tick(self, now: float) -> None:
        if self._resending.due(now):
            super().tick(now)


@dataclass(frozen=True, slots=True)
class _Handled:
    sender: Node
    sequence: int
    frame: bytes
    time: float
    result: int


class CommandServer:
    """Runs each command frame once, and never after a later one from the same sender.

    A handler returns a MAV_RESULT. A resend is a new frame, so handlers must bear being repeated. An `urgent`
    command runs even when it looks overtaken, as the first one of a newly started script does.
    """

    def __init__(
        self,
        send: Send,
        handlers: Mapping[int, Callable[[VehicleCommand], int]],
        urgent: Callable[[VehicleCommand], bool] = lambda _: False,
    ) -> None:
        self._send, self._handlers, self._urgent = send, handlers, urgent
        self._recent: deque[_Handled] = deque(maxlen=64)

    def receive(self, message: Message, now: float) -> None:
        if not isinstance(message, CommandMessage):
            return
        source, sequence, frame = sender(message), message.get_seq(), bytes(message.get_msgbuf())
        command = VehicleCommand.from_message(message)
        last = next((old for old in reversed(self._recent) if old.sender == source and now - old.time < _MEMORY), None)
        if last and last.frame == frame:
            result = last.result
        elif last and 0 < (last.sequence - sequence) % 256 <= _MAX_REORDERING and not self._urgent(command):
            return  # overtaken on the way; if it is still wanted, it will be sent again
        else:
            handler = self._handlers.get(command.number)
            result = handler(command) if handler else mav.MAV_RESULT_UNSUPPORTED
            self._recent.append(_Handled(source, sequence, frame, now, result))
        self._send(mav.MAVLink_command_ack_message(command.number, result, 0, 0, *source))
