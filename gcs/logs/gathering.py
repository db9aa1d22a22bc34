"""The second pass over a binary log, which copies the messages that the scan has found into columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gcs.errors import InputError
from gcs.kernels import kernel_beside
from gcs.logs.content import Bytes, Content, Window
from gcs.logs.scanning import SCAN_SHARE, Messages, Progress
from gcs.logs.tables import Column, Offsets

Columns = dict[str, Column]
Locate = Callable[[Bytes, Offsets], tuple[Offsets, Offsets]]
"""Gives the start and the size of the payloads of the messages at some offsets."""

MAX_DECODED_BYTES = 3_000_000_000
_COLUMN_BYTES = 200  # what an empty one takes
_BLOCK_BYTES = 1 << 18  # stays in the cache while it is cut into columns


@dataclass(frozen=True)
class Wanted:
    offsets: Offsets
    layout: np.dtype[np.void]
    locate: Locate
    divisors: Mapping[str, float] = field(default_factory=dict)
    """These fields come as floats."""

    @property
    def types(self) -> dict[str, np.dtype[np.generic]]:
        return {
            name: np.dtype(float) if name in self.divisors else self.layout[name] for name in self.layout.names or ()
        }


def after_header(header: int, size: int) -> Locate:
    return lambda _, offsets: (offsets + np.uint32(header), np.full(len(offsets), size, np.uint32))


def gather(content: Content, wanted: Sequence[Wanted], progress: Progress | None) -> list[Columns]:
    """A short payload is filled with zeros."""
    size = sum(len(each.offsets) * kind.itemsize + _COLUMN_BYTES for each in wanted for kind in each.types.values())
    if size > MAX_DECODED_BYTES:
        raise InputError(f"decoded, it would be larger than the limit of {MAX_DECODED_BYTES / 1e6:g} MB")
    found = [{name: np.empty(len(each.offsets), kind) for name, kind in each.types.items()} for each in wanted]
    borders = np.array(content.borders, np.uint32)
    edges = [np.searchsorted(each.offsets, borders) for each in wanted]
    for number, window in enumerate(content.windows()):
        for each, columns, rows in zip(wanted, found, edges, strict=True):
            if columns and rows[number] < rows[number + 1]:
                _fill(columns, each, window, int(rows[number]), int(rows[number + 1]))
        if progress:
            progress(1 - (1 - SCAN_SHARE) * (1 - window.end / content.size))
    return found


def by_instance(
    messages: Messages, columns: Columns, counter: str | None
) -> Iterator[tuple[int | None, Messages, Columns]]:
    """`counter` names the column of one byte that tells the instances apart. The rows are sorted in place."""
    if counter is None:
        yield None, messages, columns
        return
    instances = columns[counter].view(np.uint8)
    if instances.min() < instances.max():
        order = np.argsort(instances, kind="stable")
        for column in list[Column]((*messages, *columns.values())):
            column[:] = column.take(order, axis=0)
    starts = [0, *(np.flatnonzero(instances[1:] != instances[:-1]) + 1).tolist()]
    for rows in map(slice, starts, [*starts[1:], None]):
        part = Messages(messages.time[rows], messages.offsets[rows])
        yield int(instances[rows.start]), part, {name: column[rows] for name, column in columns.items()}


def _fill(columns: Columns, wanted: Wanted, window: Window, first: int, last: int) -> None:
    count = max(_BLOCK_BYTES // wanted.layout.itemsize, 64)
    for at in range(first, last, count):
        rows = slice(at, min(at + count, last))
        starts, sizes = wanted.locate(window.data, wanted.offsets[rows] - np.uint32(window.origin))
        block = np.zeros((len(starts), wanted.layout.itemsize), np.uint8)
        _copy(window.data, starts, sizes, block)
        records = block.view(wanted.layout)[:, 0]
        for name, column in columns.items():
            column[rows] = records[name] / wanted.divisors[name] if name in wanted.divisors else records[name]


@kernel_beside
def _copy(data: Bytes, starts: Offsets, sizes: Offsets, block: Bytes) -> None:
    for row in range(len(starts)):
        payload, out = data[starts[row] : starts[row] + min(sizes[row], block.shape[1])], block[row]
        for at in range(len(payload)):
            out[at] = payload[at]
