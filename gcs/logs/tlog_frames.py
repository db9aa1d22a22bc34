"""Finds the frames of a whole telemetry log, at the speed of the disk.

`tlog.read_tlog` frames by the same rules without a compiler; see there for why both exist.
"""

from functools import cache

import numpy as np

from gcs.kernels import kernel_beside
from gcs.logs.content import Bytes, Content, Window
from gcs.logs.scanning import BEGIN, END, KIND, OFFSET, STAMP, Index, Integers, Progress, little_endian, scan
from gcs.logs.timeline import NO_STAMP
from gcs.mavlink.dialect import mav
from gcs.mavlink.framing import SIGNATURE

V1, V2, V1_HEADER, V2_HEADER = 0xFE, 0xFD, 6, 10
_STAMP_BYTES, _CHECKSUM = 8, 2
_LATEST_STAMP = 4_102_444_800_000_000  # the year 2100
_SAME_FLIGHT = 60_000_000  # µs
_UNKNOWN = -1


def index_frames(content: Content, progress: Progress | None) -> Index:
    """A kind is the message id, the system and the component, from the third byte up to the lowest."""
    extras = np.full(max(mav.mavlink_map) + 1, _UNKNOWN, np.int64)
    extras[list(mav.mavlink_map)] = [kind.crc_extra for kind in mav.mavlink_map.values()]
    memory, crcs = np.zeros(1, np.int64), _crc_tables()

    def step(window: Window, at: int, stop: int, last_end: int, notes: Integers) -> tuple[int, int]:
        return _step(window.data, at, stop, last_end, notes, extras, crcs, memory)

    return scan(content, step, progress)


@cache
def _crc_tables() -> Integers:
    """Row n holds the X.25 checksum of a byte with n zeros after it, so that four bytes can be taken at once."""
    byte = np.arange(256, dtype=np.int64)
    mixed = (byte ^ byte << 4) & 0xFF
    rows = [mixed << 8 ^ mixed << 3 ^ mixed >> 4]
    for _ in range(3):
        rows.append(rows[-1] >> 8 ^ rows[0][rows[-1] & 0xFF])
    return np.array(rows)


@kernel_beside
def _step(
    content: Bytes,
    at: int,
    stop: int,
    last_end: int,
    notes: Integers,
    extras: Integers,
    crcs: Integers,
    memory: Integers,
) -> tuple[int, int]:
    """`memory` keeps the last stamp from one step to the next."""
    count, last_stamp = 0, memory[0]
    while at < stop and count < notes.shape[1]:
        frame = at + _STAMP_BYTES if at == last_end else at
        end, kind, is_known, is_intact = _frame(content, frame, extras, crcs)
        if frame != at and not is_intact and (is_known or not end):
            frame = at  # damage may have taken the stamp and spared the frame
            end, kind, is_known, is_intact = _frame(content, frame, extras, crcs)
        stamp = _stamp(content, frame) if end and frame - last_end >= _STAMP_BYTES else NO_STAMP
        if end and not is_known and stamp != NO_STAMP:
            # It has no checksum that we can test. A believable stamp vouches for it, if it hides no sound frame.
            is_intact = min(abs(stamp - last_stamp), abs(stamp - _stamp(content, end + _STAMP_BYTES))) < _SAME_FLIGHT
            for inner in range(frame + 1, end):
                is_intact = is_intact and not (content[inner] >= V2 and _frame(content, inner, extras, crcs)[3])
        if not is_intact:
            at += 1
            continue
        notes[BEGIN, count] = frame if stamp == NO_STAMP and frame - last_end != _STAMP_BYTES else frame - _STAMP_BYTES
        notes[END, count], notes[OFFSET, count], notes[KIND, count], notes[STAMP, count] = end, frame, kind, stamp
        count, at, last_end, last_stamp = count + 1, end, end, last_stamp if stamp == NO_STAMP else stamp
    memory[0] = last_stamp
    return at, count


@kernel_beside
def _stamp(content: Bytes, frame: int) -> int:
    if frame > len(content) or content[frame - _STAMP_BYTES]:
        return NO_STAMP
    stamp = 0
    for at in range(frame - _STAMP_BYTES + 1, frame):
        stamp = stamp << 8 | int(content[at])
    return stamp if stamp < _LATEST_STAMP else NO_STAMP


@kernel_beside
def _frame(content: Bytes, at: int, extras: Integers, crcs: Integers) -> tuple[int, int, bool, bool]:
    """Its end (0 if no whole frame starts here), its kind, whether its id is known, and whether its checksum fits."""
    if at + V1_HEADER <= len(content) and content[at] == V1:
        sender, number, body_end, signature = at + 3, int(content[at + 5]), at + V1_HEADER + int(content[at + 1]), 0
    elif at + V2_HEADER <= len(content) and content[at] == V2 and content[at + 2] <= 1:
        sender, number = at + 5, little_endian(content, at + 7, 3)
        body_end, signature = at + V2_HEADER + int(content[at + 1]), SIGNATURE * int(content[at + 2])
    else:
        return 0, 0, False, False
    end = body_end + _CHECKSUM + signature
    if end > len(content):
        return 0, 0, False, False
    kind = number << 16 | int(content[sender]) << 8 | int(content[sender + 1])
    if number >= len(extras) or extras[number] == _UNKNOWN:
        return end, kind, False, False
    crc, at = 0xFFFF, at + 1
    while at + 4 <= body_end:
        ahead = crcs[1, content[at + 2]] ^ crcs[0, content[at + 3]]
        crc = crcs[3, (crc ^ content[at]) & 0xFF] ^ crcs[2, (crc >> 8 ^ content[at + 1]) & 0xFF] ^ ahead
        at += 4
    for rest in range(at, body_end):
        crc = crc >> 8 ^ crcs[0, (crc ^ content[rest]) & 0xFF]
    crc = crc >> 8 ^ crcs[0, (crc ^ extras[number]) & 0xFF]
    return end, kind, True, crc == little_endian(content, body_end, _CHECKSUM)
