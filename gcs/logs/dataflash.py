"""ArduPilot's DataFlash logs, decoded straight into columns.

A message is two marker bytes, a type byte and a packed struct. FMT messages give each type's length and layout.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import kernel

_MARKER = (0xA3, 0x95)
_HEADER = 3
_FMT, _FMT_LENGTH = 0x80, 89
_FMT_LAYOUT = np.dtype([("type", "u1"), ("length", "u1"), ("name", "S4"), ("codes", "S16"), ("columns", "S64")])
_TYPES = {
    "b": "i1", "B": "u1", "M": "u1", "h": "<i2", "H": "<u2", "i": "<i4", "I": "<u4", "q": "<i8", "Q": "<u8",
    "g": "<f2", "f": "<f4", "d": "<f8", "n": "S4", "N": "S16", "Z": "S64", "a": "(32,)<i2",
    "c": "<i2", "C": "<u2", "e": "<i4", "E": "<u4", "L": "<i4",
}  # fmt: skip
_DIVISORS = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 1e7}

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class _Format:
    type: int
    layout: np.dtype[np.void]
    divisors: dict[str, float]


class DataFlash:
    """Indexes the whole log at once, and decodes a type of message when it is asked for."""

    def __init__(self, content: bytes) -> None:
        self._bytes = np.frombuffer(content, np.uint8)
        self._starts, skipped, first_skipped = _index(self._bytes)
        self._types = self._bytes[self._starts + 2]
        self.skipped_bytes: int = skipped
        self.first_skipped: int = first_skipped
        self._formats: dict[str, _Format] = {}
        defined = {_FMT}
        for kind, length, name, codes, columns in self._structs(_FMT, _FMT_LAYOUT).tolist():
            if kind not in defined and length >= _HEADER:
                defined.add(kind)
                if described := _describe(kind, length, _text(codes), _text(columns).split(",")):
                    self._formats.setdefault(_text(name), described)

    @property
    def counts(self) -> dict[str, int]:
        of_type = np.bincount(self._types, minlength=256).tolist()
        types = {"FMT": _FMT} | {name: described.type for name, described in self._formats.items()}
        return {name: of_type[kind] for name, kind in types.items() if of_type[kind]}

    def columns(self, name: str) -> Columns:
        """Hundredths and 1e-7 degrees come scaled; text comes as bytes. Empty for a name that the log lacks."""
        if (described := self._formats.get(name)) is None:
            return {}
        structs = self._structs(described.type, described.layout)
        scaled = {column: structs[column] / divisor for column, divisor in described.divisors.items()}
        return {column: structs[column] for column in described.layout.names or ()} | scaled

    def _structs(self, kind: int, layout: np.dtype[np.void]) -> NDArray[np.void]:
        starts = self._starts[self._types == kind] + _HEADER
        if not len(starts):
            return np.empty(0, layout)
        windows = np.lib.stride_tricks.sliding_window_view(self._bytes, layout.itemsize)
        return np.frombuffer(windows[starts], layout)


def _text(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode("ascii", "replace")


def _describe(kind: int, length: int, codes: str, columns: list[str]) -> _Format | None:
    """None for a definition that contradicts itself."""
    if not (len(codes) == len(columns) == len(set(columns)) and all(columns) and set(codes) <= set(_TYPES)):
        return None
    fields = list(zip(columns, codes, strict=True))
    layout = np.dtype([(column, _TYPES[code]) for column, code in fields])
    divisors = {column: _DIVISORS[code] for column, code in fields if code in _DIVISORS}
    return _Format(kind, layout, divisors) if layout.itemsize + _HEADER == length else None


@kernel
def _index(content: NDArray[np.uint8]) -> tuple[NDArray[np.intp], int, int]:
    """Where each whole message starts, how many bytes belong to none, and where the first of those lies."""
    lengths = np.zeros(256, np.intp)
    lengths[_FMT] = _FMT_LENGTH
    starts = np.empty(len(content) // _HEADER + 1, np.intp)  # only the pages that are used take memory
    count, at, skipped, first_skipped = 0, 0, 0, 0
    while at < len(content):
        length = _length_at(content, lengths, at)
        if length == 0 or at + length > len(content) or _is_cut_short(content, lengths, at, at + length):
            first_skipped = first_skipped if skipped else at
            skipped, at = skipped + 1, at + 1
            continue
        if content[at + 2] == _FMT and lengths[content[at + 3]] == 0 and content[at + 4] >= _HEADER:
            lengths[content[at + 3]] = content[at + 4]
        starts[count] = at
        count, at = count + 1, at + length
    return starts[:count].copy(), skipped, first_skipped


@kernel
def _has_marker(content: NDArray[np.uint8], at: int) -> bool:
    return bool(at + _HEADER <= len(content) and content[at] == _MARKER[0] and content[at + 1] == _MARKER[1])


@kernel
def _length_at(content: NDArray[np.uint8], lengths: NDArray[np.intp], at: int) -> int:
    return int(lengths[content[at + 2]]) if _has_marker(content, at) else 0


@kernel
def _is_cut_short(content: NDArray[np.uint8], lengths: NDArray[np.intp], start: int, end: int) -> bool:
    """There is no checksum. A message counts as cut if none follows it, yet another begins inside it."""
    if end == len(content) or _has_marker(content, end):
        return False
    at = start + 1
    while at < end and _length_at(content, lengths, at) == 0:
        at += 1
    return at < end
