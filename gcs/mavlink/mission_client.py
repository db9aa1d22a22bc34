"""The mission protocol, from the ground."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from gcs.errors import NoAnswer, Refused
from gcs.mavlink.dialect import Message, enum_words, mav, sender
from gcs.mavlink.exchange import Peer, Request
from gcs.mavlink.mission_items import ItemMessage, RequestMessage, item_from, item_message
from gcs.mission.model import MissionItem

_ECHO_TIME = 0.1  # s; the same request again this soon is one request heard twice
_MAX_REQUESTS_PER_ITEM = 200
_REFUSALS_TO_BELIEVE = 3

T = TypeVar("T")


def _words(result: int) -> str:
    return enum_words("MAV_MISSION_RESULT", result, "MAV_MISSION_")


class UploadRefused(Refused):
    def __init__(self, result: int, index: int | None) -> None:
        super().__init__(f"the vehicle answered '{_words(result)}'")
        self.index = index
        """The item that the vehicle had last asked for, if any."""


class _Transfer(Request[T]):
    def __init__(self, peer: Peer, mission_type: int) -> None:
        super().__init__(peer)
        self.resource = ("mission", peer.node)
        self._type = mission_type

    def cancel(self) -> None:
        self._acknowledge(mav.MAV_MISSION_OPERATION_CANCELLED)

    def _acknowledge(self, result: int) -> None:
        self._peer.send(mav.MAVLink_mission_ack_message(*self._peer.node, result, self._type))

    def _concerns_us(self, message: Message) -> bool:
        return getattr(message, "mission_type", None) == self._type and sender(message) == self._peer.node


class MissionUpload(_Transfer[bool]):
    """Ends with True if the vehicle confirmed, and False if it got every item but its verdict was lost."""

    def __init__(self, peer: Peer, items: Sequence[MissionItem], mission_type: int = 0) -> None:
        super().__init__(peer, mission_type)
        self._items = items
        self._wanted: int | None = None
        self._requests: Counter[int] = Counter()
        self._times_last_sent = 0
        self._refusals: list[int] = []
        self._answered = False

    def receive(self, message: Message, now: float) -> None:
        if not self._concerns_us(message):
            return
        if isinstance(message, RequestMessage) and message.seq < len(self._items):
            self._on_request(message.seq, now)
        elif isinstance(message, mav.MAVLink_mission_ack_message):
            self._on_verdict(message.type)

    def _on_request(self, index: int, now: float) -> None:
        if index == self._wanted and now - self._asked_at < _ECHO_TIME:
            return
        self._requests[index] += 1
        self.progress = len(self._requests) / len(self._items)
        if self._requests[index] > _MAX_REQUESTS_PER_ITEM:
            self.cancel()
            self._fail(NoAnswer(f"the vehicle keeps asking for sequence number {index}"))
            return
        if index != self._wanted:
            self._progressed_at = now
        if self._requests[index] == 1:
            self._refusals.clear()
        # An earlier index may be a late copy or a fresh start, so it is always answered.
        self._wanted, self._asked_at = index, now
        self._ask()

    def _on_verdict(self, result: int) -> None:
        if result == mav.MAV_MISSION_ACCEPTED:
            if len(self._requests) == len(self._items):  # any sooner, it is left over from another transfer
                self._succeed(True)
        elif result == mav.MAV_MISSION_ERROR and self._times_last_sent > 1 and not self._refusals:
            self._succeed(False)  # ArduPilot's answer to an item that comes after it has finished
        elif result != mav.MAV_MISSION_INVALID_SEQUENCE and not self._answered:  # that one means "had it already"
            # One refusal may answer a late copy of something older. A real one comes again for each resend.
            self._answered = True
            self._refusals.append(result)
            if len(self._refusals) == _REFUSALS_TO_BELIEVE:
                self._give_up()

    def _ask(self) -> None:
        node, index, self._answered = self._peer.node, self._wanted, False
        if index is None:
            self._peer.send(mav.MAVLink_mission_count_message(*node, len(self._items), self._type))
            return
        self._peer.send(item_message(self._items[index], node, index, self._type, current=index == 0))
        self._times_last_sent += len(self._requests) == len(self._items)

    def _give_up(self) -> None:
        if self._refusals:
            self.cancel()
            self._fail(UploadRefused(self._refusals[0], max(self._requests, default=None)))
        elif self._times_last_sent:
            self._succeed(False)
        else:
            self.cancel()
            super()._give_up()

    def _silence(self) -> str:
        return f"the vehicle went silent after asking for {len(self._requests)} of {len(self._items)} items"


class MissionDownload(_Transfer[list[MissionItem]]):
    def __init__(self, peer: Peer, mission_type: int = 0) -> None:
        super().__init__(peer, mission_type)
        self._count: int | None = None
        self._items: list[MissionItem] = []
        self._complaint: int | None = None

    def receive(self, message: Message, now: float) -> None:
        if not self._concerns_us(message):
            return
        if isinstance(message, mav.MAVLink_mission_ack_message):
            # It may be left over from an upload, or mean "busy". Keep asking, and quote it if that fails.
            self._complaint = message.type or self._complaint
            return
        if isinstance(message, mav.MAVLink_mission_count_message) and self._count is None:
            self._count = message.count
        elif isinstance(message, ItemMessage) and self._count and message.seq == len(self._items):
            self._items.append(item_from(message))
        else:
            return
        self._complaint = None
        if len(self._items) == self._count:
            self._acknowledge(mav.MAV_MISSION_ACCEPTED)
            self._succeed(self._items)
        else:
            self.progress = len(self._items) / self._count
            self._advance(now)

    def _ask(self) -> None:
        node = self._peer.node
        if self._count is None:
            self._peer.send(mav.MAVLink_mission_request_list_message(*node, self._type))
        else:
            self._peer.send(mav.MAVLink_mission_request_int_message(*node, len(self._items), self._type))

    def _silence(self) -> str:
        stage = "its item count" if self._count is None else f"more than {len(self._items)} of {self._count} items"
        answer = f"; it answered '{_words(self._complaint)}'" if self._complaint else ""
        return f"the vehicle did not send {stage}{answer}"
