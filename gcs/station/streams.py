"""Asks a vehicle for its telemetry, and again for whatever then fails to come.

Acknowledgements do not say which stream they answer, so arrival is the only proof.
"""

from collections import Counter, deque

from gcs.clock import Interval
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.station.context import Context

_ROUND = 3.0  # s
_GAP = 0.03  # s between requests
_MAX_UNANSWERED = 8  # some streams never come, such as a simulator's truth from a real vehicle
_FALLBACK_RATE = 4  # Hz


class StreamKeeper:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._rounds, self._gaps = Interval(_ROUND), Interval(_GAP)
        self._queue: deque[int] = deque()
        self._heard: set[int] = set()
        self._unanswered: Counter[int] = Counter()

    def restart(self) -> None:
        self._heard.clear()
        self._unanswered.clear()
        self._rounds.expire()

    def heard(self, message_id: int) -> None:
        self._heard.add(message_id)

    def tick(self, now: float) -> None:
        if self._rounds.due(now):
            self._plan_round()
        if self._queue and self._gaps.due(now):
            self._request(self._queue.popleft())

    def _plan_round(self) -> None:
        wanted = list(self._context.firmware.streams)
        if not self._context.state.capabilities:
            wanted.append(mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
        for message_id in wanted:
            if message_id in self._heard:
                self._unanswered[message_id] = 0
            elif self._unanswered[message_id] < _MAX_UNANSWERED:
                self._unanswered[message_id] += 1
                self._queue.append(message_id)
        self._heard.clear()
        if self._unanswered[mav.MAVLINK_MSG_ID_ATTITUDE] == _MAX_UNANSWERED // 2:  # firmware from before 2019
            peer = self._context.autopilot
            peer.send(mav.MAVLink_request_data_stream_message(*peer.node, mav.MAV_DATA_STREAM_ALL, _FALLBACK_RATE, 1))

    def _request(self, message_id: int) -> None:
        peer, rate = self._context.autopilot, self._context.firmware.streams.get(message_id)
        if rate is None:
            command = VehicleCommand(mav.MAV_CMD_REQUEST_MESSAGE, message_id)
        else:
            command = VehicleCommand(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, round(1e6 / rate))
        peer.send(command.to_message(peer.node, 0))
