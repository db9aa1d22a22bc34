"""What the binary decoders share: a scan in steps, which sorts the messages by kind, and their copying into columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import kernel_beside
from gcs.logs.tables import Array, Column, Damage, Offsets, Stretch
from gcs.logs.timeline import straighten

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Progress = Callable[[float], None]
"""Is told the share that is done. To cancel, it raises."""

BEGIN, END, OFFSET, KIND, STAMP = range(5)
"""What a step notes of each message: the bytes that it accounts for, where it lies, its kind, and microseconds."""
Step = Callable[[int, int, Integers], tuple[int, int]]
"""Scans from one byte towards another, taking notes. Gives the byte that it reached and the number of notes."""

MAX_KINDS = 8000
"""Only damage makes more. Their messages are skipped."""
_SLOTS = 16_381  # a prime
_NO_SLOT = 0xFFFF
_STEP_BYTES, _STEP_NOTES = 1 << 21, 1 << 14
_STRETCHES_KEPT = 1000
_BLOCK_BYTES = 1 << 18  # stays in the cache while it is cut into columns


class Messages(NamedTuple):
    time: Array
    offsets: Offsets


@dataclass(frozen=True)
class Index:
    kinds: dict[int, Messages]
    duration: float
    clock_start: float
    restarts: list[float]
    damage: Damage


class _Gaps:
    def __init__(self, start: int) -> None:
        self._end, self._count, self._size, self._stretches = start, 0, 0, list[Stretch]()

    def note(self, begins: Integers, ends: Integers) -> None:
        before = np.concatenate(([self._end], ends[:-1]))
        gaps = np.flatnonzero(begins > before)
        starts, sizes, room = before[gaps], begins[gaps] - before[gaps], _STRETCHES_KEPT - len(self._stretches)
        self._stretches += map(Stretch, starts[:room].tolist(), sizes[:room].tolist())
        self._end, self._count, self._size = int(ends[-1]), self._count + len(gaps), self._size + int(sizes.sum())

    def close(self, size: int) -> Damage:
        cut_at = self._end if self._end < size else None
        self.note(np.array([size]), np.array([size]))
        return Damage(self._stretches, self._count, self._size, cut_at)


def scan(size: int, step: Step, progress: Progress | None, at: int = 0, first_stamp: float | None = None) -> Index:
    notes, gaps = np.empty((5, _STEP_NOTES), np.int64), _Gaps(at)
    kinds, counts = np.full(_SLOTS, -1, np.int64), np.zeros(_SLOTS, np.int64)
    parts, stamps = list[tuple[NDArray[np.uint16], Offsets]](), [np.empty(0)]
    while at < size:
        at, count = step(at, min(at + _STEP_BYTES, size), notes)
        slots, taken = np.empty(count, np.uint16), notes[:, :count]
        if not _find_slots(notes[KIND, :count], kinds, counts, slots):
            slots, taken = slots[slots != _NO_SLOT], taken[:, slots != _NO_SLOT]
        if len(slots):
            gaps.note(taken[BEGIN], taken[END])
            parts.append((slots, taken[OFFSET].astype(np.uint32)))
            stamps.append(taken[STAMP].astype(float))
        if progress:
            progress(at / size)
    time = np.concatenate(stamps)
    del stamps
    origin, restarts = straighten(time, first_stamp)
    ends = np.cumsum(counts)
    sorted_time, offsets, places, done = np.empty(len(time)), np.empty(len(time), np.uint32), ends - counts, 0
    latest = np.zeros(_SLOTS)
    for slots, part in parts:
        _sort(slots, part, time[done : done + len(slots)], places, latest, offsets, sorted_time)
        done += len(slots)
    spans = {int(kinds[slot]): slice(ends[slot] - counts[slot], ends[slot]) for slot in np.flatnonzero(counts)}
    found = {kind: Messages(sorted_time[span], offsets[span]) for kind, span in spans.items()}
    return Index(found, float(latest.max()), origin / 1e6, restarts, gaps.close(size))


def by_instance(messages: Messages, instances: Bytes) -> Iterator[tuple[int, Messages]]:
    present = np.flatnonzero(np.bincount(instances)).tolist()
    for instance in present:
        rows = instances == instance if len(present) > 1 else slice(None)
        yield instance, Messages(messages.time[rows], messages.offsets[rows])


def gather(
    content: Bytes, offsets: Offsets, layout: np.dtype[np.void], locate: Callable[[Offsets], tuple[Offsets, Offsets]]
) -> dict[str, Column]:
    """`locate` gives the start and size of the payloads at some offsets. A short payload is filled with zeros."""
    columns = {name: np.empty(len(offsets), layout[name]) for name in layout.names or ()}
    rows = max(_BLOCK_BYTES // max(layout.itemsize, 1), 64)
    for at in range(0, len(offsets) if columns else 0, rows):
        starts, sizes = locate(offsets[at : at + rows])
        block = np.zeros((len(starts), layout.itemsize), np.uint8)
        _copy(content, starts, sizes, block)
        records = block.view(layout)[:, 0]
        for name, column in columns.items():
            column[at : at + rows] = records[name]
    return columns


def after_header(header: int, size: int) -> Callable[[Offsets], tuple[Offsets, Offsets]]:
    return lambda offsets: (offsets + np.uint32(header), np.full(len(offsets), size, np.uint32))


@kernel_beside
def little_endian(content: Bytes, at: int, size: int) -> int:
    value = 0
    for place in range(size):
        value |= int(content[at + place]) << 8 * place
    return value


@kernel_beside
def _find_slots(wanted: Integers, kinds: Integers, counts: Integers, slots: NDArray[np.uint16]) -> bool:
    """A hash table: a place in `kinds` stands for a kind from here on. False if some found no room."""
    taken, all_fit = 0, True
    for kind in kinds:
        taken += kind >= 0
    for at in range(len(wanted)):
        slot = wanted[at] % _SLOTS
        while kinds[slot] != wanted[at] and kinds[slot] >= 0:
            slot = (slot + 1) % _SLOTS
        if kinds[slot] < 0 and taken == MAX_KINDS:
            slots[at], all_fit = _NO_SLOT, False
            continue
        taken += kinds[slot] < 0
        kinds[slot], slots[at] = wanted[at], slot
        counts[slot] += 1
    return all_fit


@kernel_beside
def _sort(
    slots: NDArray[np.uint16],
    offsets: Offsets,
    time: Array,
    places: Integers,
    latest: Array,
    sorted_offsets: Offsets,
    sorted_time: Array,
) -> None:
    for at in range(len(slots)):
        slot = slots[at]
        latest[slot] = max(latest[slot], time[at])
        sorted_offsets[places[slot]], sorted_time[places[slot]] = offsets[at], latest[slot]
        places[slot] += 1


@kernel_beside
def _copy(content: Bytes, starts: Offsets, sizes: Offsets, block: Bytes) -> None:
    for row in range(len(starts)):
        payload, out = content[starts[row] : starts[row] + min(sizes[row], block.shape[1])], block[row]
        for at in range(len(payload)):
            out[at] = payload[at]
