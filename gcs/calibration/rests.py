"""Finds the rests in a recording of an accelerometer, in any unit and at any rate."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from gcs.calibration.poses import Rest
from gcs.calibration.samples import Array, distinct, lengths, refuse_saturated, usable, vectors

_MOST_MEANS = 40  # a table no longer than this is taken to hold nothing but rests
_BLOCK_SIZES = (3, 25)
_MOST_BLOCKS = 20_000
_MOST_RESTS = 200
# These are shares of gravity.
_QUIET = 0.003
_SHAKE = 0.07
_SWAY = 0.01
_SAME_PLACE = 0.15


def find_rests(samples: ArrayLike) -> list[Rest]:
    """The longest rest in each direction, in the order of the recording."""
    rows = usable(vectors(samples), 6)
    refuse_saturated(distinct(rows))
    size = max(int(np.clip(len(rows) // 100, *_BLOCK_SIZES)), len(rows) // _MOST_BLOCKS)
    if len(rows) <= _MOST_MEANS:
        return _gathered(rows)
    blocks = rows[: len(rows) // size * size].reshape(-1, size, 3)
    noise = np.sqrt(blocks.var(axis=1, ddof=1).mean(axis=1))
    usual = float(np.quantile(noise, 0.25))
    gravity = _gravity(np.median(blocks[noise <= 4 * usual], axis=1) if usual else np.median(blocks, axis=1))
    if gravity < 5 * usual:  # each row is in another place than the last
        return _gathered(rows)
    still = noise <= min(max(3 * usual, _QUIET * gravity), _SHAKE * gravity)
    found = _runs([Rest.of(block) if calm else None for block, calm in zip(blocks, still, strict=True)], gravity)
    return _longest_in_each_place([rest for rest in found if rest.count >= (2 if size < 10 else 4) * size], gravity)


def _gravity(forces: Array) -> float:
    """Roughly, and by the spread rather than the length, since raw counts need not be centred on zero."""
    return float(np.median(np.ptp(forces, axis=0)) / 2 or np.ptp(forces, axis=0).max() / 2)


def _gathered(rows: Array) -> list[Rest]:
    """For rows that are each at rest, in no order."""
    gravity, rests = _gravity(rows), list[Rest]()
    while len(rows) and len(rests) < _MOST_RESTS:
        near = lengths(rows - rows[0]) <= _SHAKE * gravity
        rests.append(Rest.of(rows[near]))
        rows = rows[~near]
    return _longest_in_each_place(rests, gravity)


def _runs(blocks: list[Rest | None], gravity: float) -> Iterator[Rest]:
    run = None
    for block in [*blocks, None]:
        if run and block and run.is_continued_by(block, _SWAY * gravity):
            run = run.joined(block)
            continue
        if run:
            yield run
        run = block


def _longest_in_each_place(rests: list[Rest], gravity: float) -> list[Rest]:
    kept: list[Rest] = []
    for rest in sorted(rests, key=lambda rest: -rest.count):
        if len(kept) < _MOST_RESTS and all(lengths(rest.force - other.force) > _SAME_PLACE * gravity for other in kept):
            kept.append(rest)
    return sorted(kept, key=rests.index)
