"""ArduPilot's DataFlash logs, decoded straight into columns.

A message is two marker bytes, a type byte and a packed struct. FMT messages give each type's length and layout.
"""

from functools import partial

import numpy as np

from gcs.kernels import kernel_beside
from gcs.logs import scanning
from gcs.logs.dataflash_formats import DIVISORS, FMT, FMT_TYPE, Format, Units, clock_of, describe
from gcs.logs.scanning import BEGIN, END, KIND, OFFSET, STAMP, Bytes, Integers, Messages, Progress, little_endian
from gcs.logs.tables import Column, DecodedLog, Offsets, Table, by_name, text_of

MARKER = (0xA3, 0x95)
_HEADER = 3
_LENGTH, _CLOCK_AT, _CLOCK_BYTES, _CLOCK_UNIT = range(4)


class _Scanner:
    def __init__(self, content: Bytes) -> None:
        self.formats: dict[int, Format] = {}
        self._content, self._types = content, np.zeros((256, 4), np.int64)
        self._define(FMT_TYPE, FMT)

    def step(self, at: int, stop: int, notes: Integers) -> tuple[int, int]:
        at, count = _step(self._content, at, stop, notes, self._types)
        if count and notes[KIND, count - 1] == FMT_TYPE:
            kind, length, *texts = np.frombuffer(self._content, FMT.layout, 1, notes[OFFSET, count - 1] + _HEADER)[0]
            described = describe(*map(text_of, texts))
            if described and described.layout.itemsize + _HEADER == length and int(kind) not in self.formats:
                self._define(int(kind), described)
        return at, count

    def _define(self, kind: int, described: Format) -> None:
        self.formats[kind] = described
        self._types[kind, _LENGTH] = described.layout.itemsize + _HEADER
        if (clock := clock_of(described.name, described.layout)) and described.layout.fields:
            field, offset = described.layout.fields[clock[0]][:2]
            self._types[kind, _CLOCK_AT:] = offset + _HEADER, field.itemsize, clock[1]


def decode_dataflash(content: Bytes, progress: Progress | None = None) -> DecodedLog:
    scanner = _Scanner(content)
    index, formats = scanning.scan(len(content), scanner.step, progress), scanner.formats

    def table(kind: int, messages: Messages, instance: int | None, units: dict[str, str]) -> Table:
        decode = partial(_columns, content, messages.offsets, formats[kind])
        return Table(formats[kind].name, *messages, formats[kind].layout, decode, instance, units=units)

    units = Units({formats[kind].name: table(kind, messages, None, {}) for kind, messages in index.kinds.items()})
    tables = []
    for kind, messages in index.kinds.items():
        described = formats[kind]
        parts: list[tuple[int | None, Messages]] = [(None, messages)]
        if (counter := units.instance_field(kind, described)) and described.layout.fields:
            instances = content[messages.offsets + np.uint32(_HEADER + described.layout.fields[counter][1])]
            parts = list(scanning.by_instance(messages, instances))
        tables += [table(kind, part, instance, units.of(kind, described)) for instance, part in parts]
    return DecodedLog("DataFlash", by_name(tables), index.duration, index.clock_start, index.restarts, index.damage)


def _columns(content: Bytes, offsets: Offsets, described: Format) -> dict[str, Column]:
    """Hundredths and 1e-7 degrees come scaled."""
    layout = described.layout
    columns = scanning.gather(content, offsets, layout, scanning.after_header(_HEADER, layout.itemsize))
    for name, code in described.codes.items():
        if code in DIVISORS:
            columns[name] = columns[name] / DIVISORS[code]
    return columns


@kernel_beside
def _step(content: Bytes, at: int, stop: int, notes: Integers, types: Integers) -> tuple[int, int]:
    """Stops after the definition of a new type, which the caller has to read."""
    count = 0
    while at < stop and count < notes.shape[1]:
        end = at + _length_at(content, types, at)
        if end == at or end > len(content) or _is_cut_short(content, types, at, end):
            at += 1
            continue
        kind = content[at + 2]
        stamp = little_endian(content, at + types[kind, _CLOCK_AT], types[kind, _CLOCK_BYTES])
        notes[BEGIN, count], notes[END, count], notes[OFFSET, count] = at, end, at
        notes[KIND, count], notes[STAMP, count] = kind, stamp * types[kind, _CLOCK_UNIT]
        count += 1
        if kind == FMT_TYPE and types[content[at + _HEADER], _LENGTH] == 0:
            return end, count
        at = end
    return at, count


@kernel_beside
def _has_marker(content: Bytes, at: int) -> bool:
    return bool(at + _HEADER <= len(content) and content[at] == MARKER[0] and content[at + 1] == MARKER[1])


@kernel_beside
def _length_at(content: Bytes, types: Integers, at: int) -> int:
    return int(types[content[at + 2], _LENGTH]) if _has_marker(content, at) else 0


@kernel_beside
def _is_cut_short(content: Bytes, types: Integers, start: int, end: int) -> bool:
    """There is no checksum. A message counts as cut if none follows it, yet another begins inside it."""
    if end == len(content) or _has_marker(content, end):
        return False
    at = start + 1
    while at < end and _length_at(content, types, at) == 0:
        at += 1
    return at < end
