"""ArduPilot's DataFlash logs, decoded straight into columns.

A message is two marker bytes, a type byte and a packed struct. FMT messages give each type's length and layout.
"""

from io import BufferedIOBase

import numpy as np

from gcs.kernels import kernel_beside
from gcs.logs.content import Bytes, Content, Window
from gcs.logs.dataflash_formats import DIVISORS, FMT, FMT_TYPE, Format, Units, clock_of, describe
from gcs.logs.gathering import Wanted, after_header, by_instance, gather
from gcs.logs.scanning import BEGIN, END, KIND, OFFSET, STAMP, Integers, Progress, little_endian, scan
from gcs.logs.tables import DecodedLog, Offsets, Table, by_name, text_of

MARKER = (0xA3, 0x95)
_HEADER = 3
_LENGTH, _CLOCK_AT, _CLOCK_BYTES, _CLOCK_UNIT = range(4)


class _Scanner:
    def __init__(self) -> None:
        self.formats: dict[int, Format] = {}
        self._types = np.zeros((256, 4), np.int64)
        self._define(FMT_TYPE, FMT)

    def step(self, window: Window, at: int, stop: int, _: int, notes: Integers) -> tuple[int, int]:
        at, count = _step(window.data, at, stop, notes, self._types)
        if count and notes[KIND, count - 1] == FMT_TYPE:
            kind, length, *texts = np.frombuffer(window.data, FMT.layout, 1, notes[OFFSET, count - 1] + _HEADER)[0]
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


def decode_dataflash(file: BufferedIOBase, progress: Progress | None = None) -> DecodedLog:
    content, scanner = Content(file), _Scanner()
    index, formats = scan(content, scanner.step, progress), scanner.formats
    wanted = [_wanted(messages.offsets, formats[kind]) for kind, messages in index.kinds.items()]
    found = list(zip(index.kinds.items(), gather(content, wanted, progress), strict=True))
    whole = (Table(formats[kind].name, *messages, formats[kind].layout, columns) for (kind, messages), columns in found)
    units, tables = Units({table.name: table for table in whole}), []
    for (kind, messages), all_columns in found:
        described = formats[kind]
        known, counter = units.of(kind, described), units.instance_field(kind, described)
        for instance, part, columns in by_instance(messages, all_columns, counter):
            tables.append(Table(described.name, *part, described.layout, columns, instance, units=known))
    return DecodedLog("DataFlash", by_name(tables), index.duration, index.clock_start, index.restarts, index.damage)


def _wanted(offsets: Offsets, described: Format) -> Wanted:
    """Hundredths and 1e-7 degrees come scaled."""
    divisors = {name: DIVISORS[code] for name, code in described.codes.items() if code in DIVISORS}
    return Wanted(offsets, described.layout, after_header(_HEADER, described.layout.itemsize), divisors)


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
