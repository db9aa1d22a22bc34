"""A telemetry log, decoded straight into columns."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from io import BufferedIOBase
from typing import Any

import numpy as np

from gcs.logs.content import Bytes, Content
from gcs.logs.gathering import Columns, Wanted, by_instance, gather
from gcs.logs.scanning import Messages, Progress
from gcs.logs.tables import Array, DecodedLog, Offsets, Source, Table, by_name
from gcs.logs.tlog_frames import V1_HEADER, V2, V2_HEADER, index_frames
from gcs.mavlink.dialect import mav

_NO_FIELDS, _SEQUENCE = np.dtype([]), np.dtype([("#", "u1")])
Stream = tuple[int, Source]
"""A message id and its sender."""


@dataclass(frozen=True, eq=False)
class Tlog(DecodedLog):
    vehicle: Source | None
    sequence_numbers: Mapping[Table, Bytes]

    def sequences(self, source: Source) -> tuple[Array, Bytes]:
        """The time and the sequence number of every frame from a source, in the order of the file."""
        tables = [table for table in self.tables if table.source == source]
        order = np.argsort(np.concatenate([table.offsets for table in tables]), kind="stable")
        time = np.concatenate([table.time for table in tables])[order]
        return np.maximum.accumulate(time), np.concatenate([self.sequence_numbers[table] for table in tables])[order]


def decode_tlog(file: BufferedIOBase, progress: Progress | None = None) -> Tlog:
    index = index_frames(content := Content(file), progress)
    streams = {(kind >> 16, (kind >> 8 & 0xFF, kind & 0xFF)): messages for kind, messages in index.kinds.items()}
    wanted = [Wanted(messages.offsets, _layout(number), _payloads) for (number, _), messages in streams.items()]
    wanted += [Wanted(messages.offsets, _SEQUENCE, _sequence_numbers) for messages in streams.values()]
    found = gather(content, wanted, progress)
    vehicle, numbers = _vehicle(streams, found), dict[Table, Bytes]()
    for at, ((number, source), messages) in enumerate(streams.items()):
        kind: Any = mav.mavlink_map.get(number)
        name, layout = kind.msgname if kind else f"UNKNOWN_{number}", _layout(number)
        units, counter = getattr(kind, "fieldunits_by_name", {}), getattr(kind, "instance_field", None)
        counter = counter if counter and layout[counter] == np.uint8 else None
        for instance, part, columns in by_instance(messages, found[at] | found[len(streams) + at], counter):
            table = Table(name, *part, layout, columns, instance, source, source != vehicle, units, _labels(number))
            numbers[table] = columns.pop("#")
    tables = by_name(list(numbers))
    return Tlog("tlog", tables, index.duration, index.clock_start, index.restarts, index.damage, vehicle, numbers)


def _vehicle(streams: Mapping[Stream, Messages], found: Sequence[Columns]) -> Source | None:
    """The busiest autopilot; failing that, the busiest source that is no ground station."""
    traffic, ranks = Counter[Source](), dict[Source, int]()
    for ((number, source), messages), columns in zip(streams.items(), found, strict=False):
        traffic[source] += len(messages.time)
        if number == mav.MAVLINK_MSG_ID_HEARTBEAT:
            is_autopilot = columns["autopilot"][0] != mav.MAV_AUTOPILOT_INVALID
            ranks[source] = -1 if columns["type"][0] == mav.MAV_TYPE_GCS else int(is_autopilot)
    return max(traffic, key=lambda source: (ranks.get(source, 0), traffic[source]), default=None)


def _payloads(data: Bytes, frames: Offsets) -> tuple[Offsets, Offsets]:
    headers = np.where(data.take(frames) == V2, np.uint32(V2_HEADER), np.uint32(V1_HEADER))
    return frames + headers, data.take(frames + 1).astype(np.uint32)


def _sequence_numbers(data: Bytes, frames: Offsets) -> tuple[Offsets, Offsets]:
    return frames + np.where(data.take(frames) == V2, np.uint32(4), np.uint32(2)), np.ones_like(frames)


@cache
def _layout(number: int) -> np.dtype[np.void]:
    """With the fields in the order of their definition, which is not that on the wire."""
    if (kind := mav.mavlink_map.get(number)) is None:
        return _NO_FIELDS
    codes = re.findall(r"(\d*)(\w)", kind.unpacker.format)
    formats = [f"S{n or 1}" if code in "sc" else f"({n},)<{code}" if n else f"<{code}" for n, code in codes]
    return np.dtype(list(zip(kind.ordered_fieldnames, formats, strict=True)))[list(kind.fieldnames)]


@cache
def _labels(number: int) -> dict[str, dict[int, str]]:
    enums = getattr(mav.mavlink_map.get(number), "fieldenums_by_name", {})
    return {
        name: {value: entry.name for value, entry in mav.enums[enum].items() if not entry.name.endswith("_ENUM_END")}
        for name, enum in enums.items()
        if enum in mav.enums and not mav.enums[enum].bitmask
    }
