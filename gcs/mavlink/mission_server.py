"""The mission protocol, on the vehicle. A mission is replaced whole, or not at all."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gcs.mavlink.dialect import Message, Node, Send, mav, sender
from gcs.mavlink.mission_items import ItemMessage, RequestMessage, item_from, item_message
from gcs.mission.model import MissionItem

_ASK_AGAIN = 1.0  # s
_PATIENCE = 30.0  # s
_TURN_LAPSES = 5.0  # s without progress before another station may take over
_MAX_READERS = 16
_MISSION = mav.MAV_MISSION_TYPE_MISSION


@dataclass(frozen=True, slots=True)
class Objection:
    result: int
    """A MAV_MISSION_RESULT."""
    reason: str


class MissionHolder(Protocol):
    @property
    def capacity(self) -> int: ...

    @property
    def items(self) -> Sequence[MissionItem]: ...

    @property
    def index(self) -> int: ...

    def vet(self, item: MissionItem, index: int, count: int) -> Objection | None: ...

    def replace(self, items: Sequence[MissionItem]) -> None: ...


@dataclass
class _Upload:
    partner: Node
    count: int
    progressed_at: float
    asked_at: float = 0.0
    items: list[MissionItem] = field(default_factory=list)


@dataclass(frozen=True)
class _Verdict:
    partner: Node
    index: int
    result: int


class MissionServer:
    def __init__(self, send: Send, holder: MissionHolder) -> None:
        self._send, self._holder = send, holder
        self._upload: _Upload | None = None
        self._verdict: _Verdict | None = None
        self._snapshots: dict[Node, Sequence[MissionItem]] = {}

    def receive(self, message: Message, now: float) -> None:
        kind = getattr(message, "mission_type", None)
        if kind is None:
            return
        partner = sender(message)
        if kind != _MISSION:
            self._on_other_type(message, partner, kind)
        elif isinstance(message, mav.MAVLink_mission_count_message):
            self._on_count(partner, message.count, now)
        elif isinstance(message, ItemMessage):
            self._on_item(partner, message, now)
        elif isinstance(message, mav.MAVLink_mission_request_list_message):
            self._on_list(partner)
        elif isinstance(message, RequestMessage):
            self._on_request(partner, message.seq)
        elif isinstance(message, mav.MAVLink_mission_clear_all_message):
            self._on_count(partner, 0, now)
        elif isinstance(message, mav.MAVLink_mission_ack_message) and message.type != mav.MAV_MISSION_ACCEPTED:
            self._abandon_upload_of(partner)

    def tick(self, now: float) -> None:
        upload = self._upload
        if upload is None:
            return
        if now - upload.progressed_at > _PATIENCE:
            self._conclude(upload, len(upload.items), mav.MAV_MISSION_OPERATION_CANCELLED)
        elif now - upload.asked_at >= _ASK_AGAIN:
            self._ask(upload, now)

    def _on_count(self, partner: Node, count: int, now: float) -> None:
        busy = self._upload
        if busy and busy.partner != partner and now - busy.progressed_at < _TURN_LAPSES:
            self._acknowledge(partner, mav.MAV_MISSION_DENIED)
        elif count > self._holder.capacity:
            self._acknowledge(partner, mav.MAV_MISSION_NO_SPACE)
        else:
            # Even a repeated count starts over: it cannot be told from a new mission of the same length.
            self._upload, self._verdict = _Upload(partner, count, now), None
            self._proceed(self._upload, now)

    def _on_item(self, partner: Node, message: ItemMessage, now: float) -> None:
        upload, verdict = self._upload, self._verdict
        if upload and upload.partner == partner and message.seq == len(upload.items):
            item = item_from(message)
            if objection := self._holder.vet(item, message.seq, upload.count):
                self._conclude(upload, message.seq, objection.result)
                return
            upload.items.append(item)
            upload.progressed_at = now
            self._proceed(upload, now)
        elif verdict and (verdict.partner, verdict.index) == (partner, message.seq):
            self._acknowledge(partner, verdict.result)  # the first was lost

    def _proceed(self, upload: _Upload, now: float) -> None:
        if len(upload.items) < upload.count:
            self._ask(upload, now)
        else:
            self._holder.replace(upload.items)
            self._conclude(upload, upload.count - 1, mav.MAV_MISSION_ACCEPTED)

    def _ask(self, upload: _Upload, now: float) -> None:
        upload.asked_at = now
        self._send(mav.MAVLink_mission_request_int_message(*upload.partner, len(upload.items), _MISSION))

    def _conclude(self, upload: _Upload, index: int, result: int) -> None:
        self._upload, self._verdict = None, _Verdict(upload.partner, index, result)
        self._acknowledge(upload.partner, result)

    def _on_list(self, partner: Node) -> None:
        self._abandon_upload_of(partner)
        if len(self._snapshots) >= _MAX_READERS:
            self._snapshots.clear()
        # A reader sees one mission throughout, even if another station replaces it meanwhile.
        items = self._snapshots[partner] = self._holder.items
        self._send(mav.MAVLink_mission_count_message(*partner, len(items), _MISSION))

    def _on_request(self, partner: Node, index: int) -> None:
        items = self._snapshots.get(partner, self._holder.items)
        if index < len(items):
            self._send(item_message(items[index], partner, index, _MISSION, current=index == self._holder.index))
        else:
            self._acknowledge(partner, mav.MAV_MISSION_INVALID_SEQUENCE)

    def _on_other_type(self, message: Message, partner: Node, kind: int) -> None:
        """There is no fence and no rally point, and none can be stored."""
        if isinstance(message, mav.MAVLink_mission_request_list_message):
            self._send(mav.MAVLink_mission_count_message(*partner, 0, kind))
        elif isinstance(message, mav.MAVLink_mission_count_message):
            self._acknowledge(partner, mav.MAV_MISSION_UNSUPPORTED if message.count else mav.MAV_MISSION_ACCEPTED, kind)
        elif isinstance(message, mav.MAVLink_mission_clear_all_message):
            if kind == mav.MAV_MISSION_TYPE_ALL:
                self._holder.replace(())
            self._acknowledge(partner, mav.MAV_MISSION_ACCEPTED, kind)

    def _abandon_upload_of(self, partner: Node) -> None:
        if self._upload and self._upload.partner == partner:
            self._upload = None

    def _acknowledge(self, partner: Node, result: int, kind: int = _MISSION) -> None:
        self._send(mav.MAVLink_mission_ack_message(*partner, result, kind))
