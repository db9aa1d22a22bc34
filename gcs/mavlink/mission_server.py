"""The mission protocol, on the vehicle. A mission is replaced whole, or not at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gcs.mavlink.dialect import Message, Node, Send, mav, sender
from gcs.mavlink.mission_items import ItemMessage, RequestMessage, item_from, item_message
from gcs.mission.model import MissionItem

_ASK_AGAIN = 1.0  # s
_PATIENCE = 30.0  # s
_TURN_LAPSES = 5.0  # s without progress before another station may take over
_MAX_READERS = 16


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

    def vet(self, item: MissionItem, count: int) -> Objection | None: ...

    def replace(self, items: Sequence[MissionItem]) -> Objection | None: ...


@dataclass
class _Upload:
    partner: Node
    kind: int
    count: int
    progressed_at: float
    asked_at: float = 0.0
    items: list[MissionItem] = field(default_factory=list)


@dataclass(frozen=True)
class _Verdict:
    partner: Node
    kind: int
    index: int
    result: int


class MissionServer:
    """`holders` has one list for each MAV_MISSION_TYPE that the vehicle keeps."""

    def __init__(self, send: Send, holders: Mapping[int, MissionHolder]) -> None:
        self._send, self._holders = send, holders
        self._upload: _Upload | None = None
        self._verdict: _Verdict | None = None
        self._snapshots: dict[tuple[Node, int], Sequence[MissionItem]] = {}

    def receive(self, message: Message, now: float) -> None:
        kind = getattr(message, "mission_type", None)
        if kind is None:
            return
        partner = sender(message)
        if isinstance(message, mav.MAVLink_mission_clear_all_message):
            self._on_clear(partner, kind)
        elif isinstance(message, mav.MAVLink_mission_ack_message):
            if message.type != mav.MAV_MISSION_ACCEPTED:
                self._abandon_upload(partner, kind)
        elif kind not in self._holders:
            self._acknowledge(partner, kind, mav.MAV_MISSION_UNSUPPORTED)
        elif isinstance(message, mav.MAVLink_mission_count_message):
            self._on_count(partner, kind, message.count, now)
        elif isinstance(message, ItemMessage):
            self._on_item(partner, message, now)
        elif isinstance(message, mav.MAVLink_mission_request_list_message):
            self._on_list(partner, kind)
        elif isinstance(message, RequestMessage):
            self._on_request(partner, kind, message.seq)

    def tick(self, now: float) -> None:
        upload = self._upload
        if upload is None:
            return
        if now - upload.progressed_at > _PATIENCE:
            self._conclude(upload, len(upload.items), mav.MAV_MISSION_OPERATION_CANCELLED)
        elif now - upload.asked_at >= _ASK_AGAIN:
            self._ask(upload, now)

    def _on_clear(self, partner: Node, kind: int) -> None:
        chosen = [holder for each, holder in self._holders.items() if kind in (each, mav.MAV_MISSION_TYPE_ALL)]
        results = [objection.result for holder in chosen if (objection := holder.replace(()))]
        self._acknowledge(
            partner, kind, max(results, default=mav.MAV_MISSION_ACCEPTED if chosen else mav.MAV_MISSION_UNSUPPORTED)
        )

    def _on_count(self, partner: Node, kind: int, count: int, now: float) -> None:
        busy = self._upload
        if busy and busy.partner != partner and now - busy.progressed_at < _TURN_LAPSES:
            self._acknowledge(partner, kind, mav.MAV_MISSION_DENIED)
        elif count > self._holders[kind].capacity:
            self._acknowledge(partner, kind, mav.MAV_MISSION_NO_SPACE)
        else:
            # Even a repeated count starts over: it cannot be told from a new mission of the same length.
            self._upload, self._verdict = _Upload(partner, kind, count, now), None
            self._proceed(self._upload, now)

    def _on_item(self, partner: Node, message: ItemMessage, now: float) -> None:
        upload, verdict, key = self._upload, self._verdict, (partner, message.mission_type, message.seq)
        if upload and (upload.partner, upload.kind, len(upload.items)) == key:
            item = item_from(message)
            if objection := self._holders[upload.kind].vet(item, upload.count):
                self._conclude(upload, message.seq, objection.result)
                return
            upload.items.append(item)
            upload.progressed_at = now
            self._proceed(upload, now)
        elif verdict and (verdict.partner, verdict.kind, verdict.index) == key:
            self._acknowledge(partner, verdict.kind, verdict.result)  # the first was lost

    def _proceed(self, upload: _Upload, now: float) -> None:
        if len(upload.items) < upload.count:
            self._ask(upload, now)
        else:
            objection = self._holders[upload.kind].replace(upload.items)
            self._conclude(upload, upload.count - 1, objection.result if objection else mav.MAV_MISSION_ACCEPTED)

    def _ask(self, upload: _Upload, now: float) -> None:
        upload.asked_at = now
        self._send(mav.MAVLink_mission_request_int_message(*upload.partner, len(upload.items), upload.kind))

    def _conclude(self, upload: _Upload, index: int, result: int) -> None:
        self._upload, self._verdict = None, _Verdict(upload.partner, upload.kind, index, result)
        self._acknowledge(upload.partner, upload.kind, result)

    def _on_list(self, partner: Node, kind: int) -> None:
        self._abandon_upload(partner, kind)
        if len(self._snapshots) >= _MAX_READERS:
            self._snapshots.clear()
        # A reader sees one mission throughout, even if another station replaces it meanwhile.
        items = self._snapshots[partner, kind] = self._holders[kind].items
        self._send(mav.MAVLink_mission_count_message(*partner, len(items), kind))

    def _on_request(self, partner: Node, kind: int, index: int) -> None:
        holder = self._holders[kind]
        items = self._snapshots.get((partner, kind)) or holder.items
        if index < len(items):
            self._send(item_message(items[index], partner, index, kind, current=index == holder.index))
        else:
            self._acknowledge(partner, kind, mav.MAV_MISSION_INVALID_SEQUENCE)

    def _abandon_upload(self, partner: Node, kind: int) -> None:
        if self._upload and (self._upload.partner, self._upload.kind) == (partner, kind):
            self._upload = None

    def _acknowledge(self, partner: Node, kind: int, result: int) -> None:
        self._send(mav.MAVLink_mission_ack_message(*partner, result, kind))
