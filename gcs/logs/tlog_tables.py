"""A telemetry log, decoded straight into columns."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from gcs.logs.scanning import Bytes, Messages, Progress, by_instance, gather
from gcs.logs.tables import Array, DecodedLog, Offsets, Source, Table, by_name
from gcs.logs.tlog_frames import V1_HEADER, V2, V2_HEADER, index_frames
from gcs.mavlink.dialect import mav

_NO_FIELDS = np.dtype([])


@dataclass(frozen=True, eq=False)
class Tlog(DecodedLog):
    content: Bytes
    vehicle: Source | None

    def sequences(self, source: Source) -> tuple[Array, Bytes]:
        """The time and the sequence number of every frame from a source, in the order of the file."""
        tables = [table for table in self.tables if table.source == source]
        offsets = np.concatenate([table.offsets for table in tables])
        order = np.argsort(offsets, kind="stable")
        offsets, time = offsets[order], np.concatenate([table.time for table in tables])[order]
        return np.maximum.accumulate(time), self.content[offsets + np.where(self.content[offsets] == V2, 4, 2)]


def decode_tlog(content: Bytes, progress: Progress | None = None) -> Tlog:
    index = index_frames(content, progress)
    streams = {(kind >> 16, (kind >> 8 & 0xFF, kind & 0xFF)): messages for kind, messages in index.kinds.items()}
    vehicle = _vehicle(content, streams)
    tables = [table for stream, messages in streams.items() for table in _tables(content, *stream, messages, vehicle)]
    return Tlog(
        "tlog", by_name(tables), index.duration, index.clock_start, index.restarts, index.damage, content, vehicle
    )


def _vehicle(content: Bytes, streams: Mapping[tuple[int, Source], Messages]) -> Source | None:
    """The busiest autopilot; failing that, the busiest source that is no ground station."""
    traffic, ranks = Counter[Source](), dict[Source, int]()
    for (number, source), messages in streams.items():
        traffic[source] += len(messages.time)
        if number == mav.MAVLINK_MSG_ID_HEARTBEAT:
            beat = gather(content, messages.offsets[:1], _layout(number), partial(_payloads, content))
            is_autopilot = beat["autopilot"][0] != mav.MAV_AUTOPILOT_INVALID
            ranks[source] = -1 if beat["type"][0] == mav.MAV_TYPE_GCS else int(is_autopilot)
    return max(traffic, key=lambda source: (ranks.get(source, 0), traffic[source]), default=None)


def _tables(content: Bytes, number: int, source: Source, messages: Messages, vehicle: Source | None) -> Iterator[Table]:
    kind: Any = mav.mavlink_map.get(number)
    name, layout = (kind.msgname, _layout(number)) if kind else (f"UNKNOWN_{number}", _NO_FIELDS)
    locate, units = partial(_payloads, content), getattr(kind, "fieldunits_by_name", {})
    parts: list[tuple[int | None, Messages]] = [(None, messages)]
    if (counter := getattr(kind, "instance_field", None)) and layout[counter] == np.uint8:
        parts = list(by_instance(messages, gather(content, messages.offsets, layout[[counter]], locate)[counter]))
    for instance, (time, offsets) in parts:
        decode = partial(gather, content, offsets, layout, locate)
        yield Table(name, time, offsets, layout, decode, instance, source, source != vehicle, units, _labels(number))


def _payloads(content: Bytes, frames: Offsets) -> tuple[Offsets, Offsets]:
    headers = np.where(content[frames] == V2, np.uint32(V2_HEADER), np.uint32(V1_HEADER))
    return frames + headers, content[frames + 1].astype(np.uint32)


@cache
def _layout(number: int) -> np.dtype[np.void]:
    """With the fields in the order of their definition, which is not that on the wire."""
    kind = mav.mavlink_map[number]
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
