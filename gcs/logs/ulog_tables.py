"""A ULog file, PX4's or the agent's, decoded straight into columns."""

import struct
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from io import BufferedIOBase
from typing import NamedTuple

import numpy as np

from gcs.errors import InputError
from gcs.logs import agent_topics, scanning
from gcs.logs import ulog_messages as messages
from gcs.logs.content import Content, Window
from gcs.logs.gathering import Wanted, after_header, gather
from gcs.logs.scanning import KIND, OFFSET, Integers, Progress
from gcs.logs.tables import DecodedLog, Table, by_name, text_of
from gcs.logs.ulog_encoding import HEADER_BYTES
from gcs.logs.ulog_formats import Formats, Value, keyed_value, units_of

_DATA_HEADER = messages.HEADER + 2
_FLAGS = struct.Struct("<HB8xQ3Q")
_APPENDED = 1


class Text(NamedTuple):
    time: float
    severity: int
    """As MAVLink's: 0 is an emergency, 7 is for debugging."""
    text: str


class Other(NamedTuple):
    """A message that is not data."""

    offset: int
    time: float
    payload: bytes


@dataclass(frozen=True, eq=False)
class Ulog(DecodedLog):
    others: Mapping[int, Sequence[Other]]
    """By their letter."""

    @cached_property
    def info(self) -> dict[str, Value]:
        return dict(filter(None, (keyed_value(payload) for *_, payload in self._payloads(messages.INFO))))

    @property
    def is_ours(self) -> bool:
        return self.info.get("sys_name") == agent_topics.SYSTEM

    @property
    def parameters(self) -> dict[str, float]:
        """As they were at the start."""
        return {name: value for is_change, _, name, value in self._settings() if not is_change}

    @property
    def changes(self) -> list[tuple[float, str, float]]:
        """A change has no stamp of its own, so its time is that of the latest message before it."""
        return [(time, name, value) for is_change, time, name, value in self._settings() if is_change]

    @property
    def texts(self) -> list[Text]:
        letters = ((messages.TEXT, 9), (messages.TAGGED_TEXT, 11))
        found = [(at, time, p[0] & 7, p[start:]) for letter, start in letters for at, time, p in self._payloads(letter)]
        return [Text(time, severity, text_of(text)) for _, time, severity, text in sorted(found)]

    @property
    def losses(self) -> list[str]:
        lost = sum(int.from_bytes(payload[:2], "little") for *_, payload in self._payloads(messages.DROPOUT))
        return super().losses + [f"the recorder dropped {lost / 1000:g} s of data"] * bool(lost)

    def attachments(self, name: str) -> list[bytes]:
        """The entries under a name, each joined from its parts."""
        entries: list[list[bytes]] = []
        for *_, payload in self._payloads(messages.ATTACHMENT):
            if (item := keyed_value(payload[1:])) and item[0] == name:
                if not (payload[0] and entries):
                    entries.append([])
                entries[-1].append(payload[2 + payload[1] :])
        return [b"".join(parts) for parts in entries]

    def _settings(self) -> Iterator[tuple[bool, float, str, float]]:
        letters = (messages.SUBSCRIPTION, messages.TEXT, messages.TAGGED_TEXT)
        data = min((self.others[letter][0].offset for letter in letters if letter in self.others), default=np.inf)
        for at, time, payload in self._payloads(messages.PARAMETER):
            if (item := keyed_value(payload)) and isinstance(item[1], int | float):
                yield bool(at > data), time, item[0], item[1]

    def _payloads(self, letter: int) -> Sequence[Other]:
        return self.others.get(letter, ())


class _Scanner:
    def __init__(self, content: Content) -> None:
        self.topics: dict[tuple[str, int], tuple[int, np.dtype[np.void]]] = {}
        self._content, self._ends = content, _section_ends(content)
        self._formats, self._subscriptions = Formats(), np.zeros((1 << 16, 4), np.int64)
        self._layout = cache(self._formats.layout)

    def step(self, window: Window, at: int, stop: int, last_end: int, notes: Integers) -> tuple[int, int]:
        ends = [end - window.origin for end in self._ends]
        end, last_end = next(end for end in ends if end > at), at if at in ends else last_end
        at, count = messages.step(window.data[:end], at, min(stop, end), notes, self._subscriptions, last_end)
        if count and (letter := notes[KIND, count - 1]) in (messages.FORMAT, messages.SUBSCRIPTION):
            read = self._formats.define if letter == messages.FORMAT else self._subscribe
            read(_payload(self._content, window.origin + int(notes[OFFSET, count - 1])))
        return at, count

    def _subscribe(self, payload: bytes) -> None:
        name = text_of(payload[3:])
        if len(payload) > 3 and len(self.topics) < scanning.MAX_KINDS and (described := self._layout(name)):
            layout, padded = described
            number, _ = self.topics.setdefault((name, payload[0]), (len(self.topics), layout))
            stamp = layout.fields.get("timestamp") if layout.fields else None
            stamp_at = _DATA_HEADER + stamp[1] if stamp and stamp[0] == np.dtype("<u8") else 0
            row = number, layout.itemsize + 2, padded + 2, stamp_at
            self._subscriptions[int.from_bytes(payload[1:3], "little")] = row


def decode_ulog(file: BufferedIOBase, progress: Progress | None = None) -> Ulog:
    if (content := Content(file)).size < HEADER_BYTES:
        raise InputError("a ULog file that cannot be read: it ends within its header")
    scanner, start = _Scanner(content), int.from_bytes(content.read(0, HEADER_BYTES)[8:], "little")
    index = scanning.scan(content, scanner.step, progress, HEADER_BYTES, float(start))
    topics = {
        topic: (index.kinds[messages.FIRST_TOPIC + number], layout)
        for topic, (number, layout) in scanner.topics.items()
        if messages.FIRST_TOPIC + number in index.kinds
    }
    wanted = [
        Wanted(rows.offsets, layout, after_header(_DATA_HEADER, layout.itemsize)) for rows, layout in topics.values()
    ]
    instances, tables = Counter(name for name, _ in topics), []
    for (name, instance), columns in zip(topics, gather(content, wanted, progress), strict=True):
        (rows, layout), shown = topics[name, instance], instance if instance or instances[name] > 1 else None
        tables.append(Table(name, *rows, layout, columns, shown, units=units_of(name, layout)))
    others = {
        letter: [
            Other(at, time, _payload(content, at)) for at, time in zip(offsets.tolist(), times.tolist(), strict=True)
        ]
        for letter, (times, offsets) in index.kinds.items()
        if letter < messages.FIRST_TOPIC
    }
    return Ulog("ULog", by_name(tables), index.duration, index.clock_start, index.restarts, index.damage, others)


def _payload(content: Content, at: int) -> bytes:
    return content.read(at + messages.HEADER, int.from_bytes(content.read(at, 2), "little"))


def _section_ends(content: Content) -> list[int]:
    """Data may be appended to a file that ends in the middle of a message."""
    head = content.read(HEADER_BYTES, _FLAGS.size)
    if len(head) < _FLAGS.size or head[2] != messages.FLAGS:
        return [content.size]
    _, _, incompatible, *offsets = _FLAGS.unpack(head)
    if incompatible & ~_APPENDED:
        raise InputError(f"a ULog file that needs a newer reader: its incompatible flags are {incompatible:#x}")
    return sorted({content.size, *(offset for offset in offsets if incompatible and offset < content.size)})
