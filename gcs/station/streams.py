"""Asks a vehicle for its telemetry, and again for whatever then fails to come.

Acknowledgements do not say which stream they answer, so arrival is the only proof.
"""

from collections import Counter, deque
from collections.abc import Mapping

from gcs.clock import Interval
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.station.context import Context

_ROUND = 3.0  # s
_GAP = 0.03  # s between requests
_MAX_UNANSWERED = 8  # some streams never come, such as a simulator's truth from a real vehicle
_LOWERING_REPEATS = 2  # nothing shows that a request to slow down was lost
_FALLBACK_RATE = 4  # Hz


class StreamKeeper:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._rounds, self._gaps = Interval(_ROUND), Interval(_GAP)
        self._queue: deque[int] = deque()
        self._heard: Counter[int] = Counter()
        self._unanswered: Counter[int] = Counter()
        self._raised: Mapping[int, float] = {}
        self._to_lower: Counter[int] = Counter()

    def restart(self) -> None:
        self._heard.clear()
        self._unanswered.clear()
        self._rounds.expire()

    def heard(self, message_id: int) -> None:
        self._heard[message_id] += 1

    def tick(self, now: float, raised: Mapping[int, float]) -> None:
        """`raised` are rates that are wanted for the moment, in place of the usual ones."""
        if raised != self._raised:
            self._change_raised(raised)
        if self._rounds.due(now):
            self._plan_round()
        if self._queue and self._gaps.due(now):
            self._request(self._queue.popleft())

    def _change_raised(self, raised: Mapping[int, float]) -> None:
        for message_id in {*raised, *self._raised}:
            self._queue.append(message_id)
            self._unanswered[message_id] = 0
            self._to_lower[message_id] = 0 if message_id in raised else _LOWERING_REPEATS
        self._raised = raised

    def _plan_round(self) -> None:
        wanted = dict.fromkeys(self._context.firmware.streams, 1.0)
        wanted |= {message_id: rate * _ROUND / 2 for message_id, rate in self._raised.items()}
        if not self._context.state.capabilities:
            wanted[mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION] = 1
        for message_id, enough in wanted.items():
            if self._heard[message_id] >= enough:
                self._unanswered[message_id] = 0
            elif self._unanswered[message_id] < _MAX_UNANSWERED:
                self._unanswered[message_id] += 1
                self._queue.append(message_id)
        self._queue.extend(+self._to_lower)
        self._to_lower -= Counter(self._to_lower.keys())
        silent = not self._heard[mav.MAVLINK_MSG_ID_ATTITUDE]
        if (
            silent and self._unanswered[mav.MAVLINK_MSG_ID_ATTITUDE] == _MAX_UNANSWERED // 2
        ):  # firmware from before 2019
            peer = self._context.autopilot
            peer.send(mav.MAVLink_request_data_stream_message(*peer.node, mav.MAV_DATA_STREAM_ALL, _FALLBACK_RATE, 1))
        self._heard.clear()

    def _request(self, message_id: int) -> None:
        peer = self._context.autopilot
        rate = self._raised.get(message_id) or self._context.firmware.streams.get(message_id)
        if message_id == mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
            command = VehicleCommand(mav.MAV_CMD_REQUEST_MESSAGE, message_id)
        else:  # an interval of 0 is the firmware's own
            command = VehicleCommand(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, round(1e6 / rate) if rate else 0)
        peer.send(command.to_message(peer.node, 0))
