"""STATUSTEXT: UTF-8, cut into chunks of 50 bytes."""

from dataclasses import dataclass, field
from enum import IntEnum

from gcs.mavlink.dialect import Node, mav, sender
from gcs.mavlink.framing import payload_of
from gcs.text import printable

_CHUNK = 50
_WAIT_FOR_CHUNKS = 1.0  # s
_MAX_PENDING = 16


class Severity(IntEnum):
    EMERGENCY = 0
    ALERT = 1
    CRITICAL = 2
    ERROR = 3
    WARNING = 4
    NOTICE = 5
    INFO = 6
    DEBUG = 7


@dataclass(frozen=True, slots=True)
class Notice:
    severity: Severity
    text: str


def text_messages(notice: Notice, text_id: int) -> list[mav.MAVLink_statustext_message]:
    """`text_id`, from 1 to 65535, ties the chunks of a long text together."""
    data = notice.text.encode()
    if len(data) <= _CHUNK:
        return [mav.MAVLink_statustext_message(notice.severity, data)]
    # The last chunk must be short, even if that makes it empty.
    starts = range(0, min(len(data) + 1, 256 * _CHUNK), _CHUNK)
    return [
        mav.MAVLink_statustext_message(notice.severity, data[start : start + _CHUNK], text_id, start // _CHUNK)
        for start in starts
    ]


@dataclass
class _Draft:
    severity: Severity
    began: float
    chunks: dict[int, bytes] = field(default_factory=dict)

    @property
    def is_whole(self) -> bool:
        last = max(self.chunks)
        return len(self.chunks[last]) < _CHUNK and len(self.chunks) == last + 1

    def notice(self) -> Notice:
        data = b"".join(self.chunks.get(index, "…".encode()) for index in range(max(self.chunks) + 1))
        return Notice(self.severity, printable(data.decode(errors="replace")))


class TextAssembler:
    def __init__(self) -> None:
        self._drafts: dict[tuple[Node, int], _Draft] = {}

    def add(self, message: mav.MAVLink_statustext_message, now: float) -> list[Notice]:
        # pymavlink decodes the field as ASCII, so take the bytes.
        chunk = payload_of(message)[1 : 1 + _CHUNK].partition(b"\0")[0]
        key = (sender(message), message.id)
        draft = self._drafts.pop(key, None) or _Draft(Severity(min(message.severity, Severity.DEBUG)), now)
        draft.chunks[message.chunk_seq if message.id else 0] = chunk
        if message.id == 0 or draft.is_whole or len(self._drafts) >= _MAX_PENDING:
            return [draft.notice()]
        self._drafts[key] = draft
        return []

    def overdue(self, now: float) -> list[Notice]:
        """Texts with a chunk that never came. "…" marks the gap."""
        late = [key for key, draft in self._drafts.items() if now - draft.began > _WAIT_FOR_CHUNKS]
        return [self._drafts.pop(key).notice() for key in late]
