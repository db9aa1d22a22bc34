"""The first pass over a binary log, which finds its messages and sorts them by kind."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import kernel_beside
from gcs.logs.content import Bytes, Content, Window
from gcs.logs.tables import Array, Damage, Offsets, Stretch
from gcs.logs.timeline import straighten

Integers = NDArray[np.int64]
Progress = Callable[[float], None]
"""Is told the share that is done. To cancel, it raises."""

BEGIN, END, OFFSET, KIND, STAMP = range(5)
"""What a step notes of each message: the bytes that it accounts for, where it lies, its kind, and microseconds."""
Step = Callable[[Window, int, int, int, Integers], tuple[int, int]]
"""Scans from one byte towards another, knowing where the last message ended, and takes notes. Gives the byte that it
reached and the number of notes. All places count from the window's origin."""

SCAN_SHARE = 0.5
"""Of the whole work."""
MAX_KINDS = 8000
"""Only damage makes more. Their messages are skipped."""
_SLOTS = 16_381  # a prime
_NO_SLOT = 0xFFFF
_STEP_NOTES = 1 << 14
_STRETCHES_KEPT = 1000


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


def scan(
    content: Content, step: Step, progress: Progress | None, at: int = 0, first_stamp: float | None = None
) -> Index:
    notes, gaps, last_end = np.empty((5, _STEP_NOTES), np.int64), _Gaps(at), at
    kinds, counts = np.full(_SLOTS, -1, np.int64), np.zeros(_SLOTS, np.int64)
    all_slots, all_offsets, all_stamps = bytearray(), bytearray(), bytearray()  # they grow without a second copy
    for window in content.windows():
        origin = window.origin
        while at < window.end:
            reached, count = step(window, at - origin, window.end - origin, last_end - origin, notes)
            slots, taken = np.empty(count, np.uint16), notes[:, :count]
            taken[BEGIN : OFFSET + 1] += origin
            at, last_end = origin + reached, int(taken[END, -1]) if count else last_end
            if not _find_slots(notes[KIND, :count], kinds, counts, slots):
                slots, taken = slots[slots != _NO_SLOT], taken[:, slots != _NO_SLOT]
            if len(slots):
                gaps.note(taken[BEGIN], taken[END])
                all_slots += slots.data
                all_offsets += taken[OFFSET].astype(np.uint32).data
                all_stamps += taken[STAMP].astype(float).data
        if progress:
            progress(SCAN_SHARE * window.end / content.size)
    time, ends, latest = np.frombuffer(all_stamps), np.cumsum(counts), np.zeros(_SLOTS)
    clock_start, restarts = straighten(time, first_stamp)
    ordered = Messages(np.empty(len(time)), np.empty(len(time), np.uint32))
    _sort(
        np.frombuffer(all_slots, np.uint16),
        time,
        np.frombuffer(all_offsets, np.uint32),
        ends - counts,
        latest,
        *ordered,
    )
    spans = {int(kinds[slot]): slice(ends[slot] - counts[slot], ends[slot]) for slot in np.flatnonzero(counts)}
    found = {kind: Messages(ordered.time[span], ordered.offsets[span]) for kind, span in spans.items()}
    return Index(found, float(latest.max()), clock_start / 1e6, restarts, gaps.close(content.size))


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
    time: Array,
    offsets: Offsets,
    places: Integers,
    latest: Array,
    sorted_time: Array,
    sorted_offsets: Offsets,
) -> None:
    for at in range(len(slots)):
        slot = slots[at]
        latest[slot] = max(latest[slot], time[at])
        sorted_offsets[places[slot]], sorted_time[places[slot]] = offsets[at], latest[slot]
        places[slot] += 1
