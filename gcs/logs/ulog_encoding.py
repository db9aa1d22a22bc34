"""The messages of a ULog file, as bytes (docs.px4.io, "ULog File Format")."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MAGIC = b"ULog\x01\x12\x35"
HEADER_BYTES = 16
_VERSION = 1
_TYPES = {"double": "d", "float": "f", "uint64_t": "Q", "uint32_t": "I", "uint16_t": "H", "uint8_t": "B", "bool": "?"}
_DATA_HEADER = [("size", "<u2"), ("kind", "S1"), ("id", "<u2"), ("timestamp", "<u8")]
_LONGEST_DROPOUT = 0xFFFF  # ms
_LONGEST_PART = 4000  # bytes; readers take a much longer message for damage


def _message(kind: bytes, payload: bytes) -> bytes:
    return struct.pack("<Hc", len(payload), kind) + payload


def _keyed(key: str, value: bytes) -> bytes:
    return bytes([len(key)]) + key.encode() + value


SYNC = _message(b"S", bytes.fromhex("2f731320250cbb12"))
"""Where a reader can pick up again after damage."""


def header(microseconds: int) -> bytes:
    return MAGIC + struct.pack("<BQ", _VERSION, microseconds) + _message(b"B", bytes(40))


def information(name: str, text: str) -> bytes:
    return _message(b"I", _keyed(f"char[{len(text.encode())}] {name}", text.encode()))


def attachment(name: str, content: bytes) -> bytes:
    """One more entry under `name`, of any length."""
    parts = {at: content[at : at + _LONGEST_PART] for at in range(0, len(content), _LONGEST_PART)}
    return b"".join(
        _message(b"M", bytes([at > 0]) + _keyed(f"uint8_t[{len(part)}] {name}", part)) for at, part in parts.items()
    )


def parameter(name: str, value: float) -> bytes:
    kind, code = ("int32_t", "<i") if isinstance(value, int) else ("float", "<f")
    return _message(b"P", _keyed(f"{kind} {name}", struct.pack(code, value)))


def dropout(seconds: float) -> bytes:
    whole, rest = divmod(round(seconds * 1000), _LONGEST_DROPOUT)
    return b"".join(_message(b"O", struct.pack("<H", part)) for part in [*[_LONGEST_DROPOUT] * whole, rest])


class Topic:
    """`fields` are spelled as in the file, such as "float[4] q; bool valid". A time stamp comes before them."""

    def __init__(self, number: int, name: str, fields: str) -> None:
        self.name, self._number = name, number
        self.definition = _message(b"F", f"{name}:uint64_t timestamp;{fields.replace('; ', ';')};".encode())
        self.subscription = _message(b"A", struct.pack("<BH", 0, number) + name.encode())
        self._fields: list[tuple[str, str, int]] = []
        for declaration in fields.split("; "):
            kind, field = declaration.split()
            kind, _, count = kind.rstrip("]").partition("[")
            self._fields.append((field, _TYPES[kind], int(count or 1)))
        self.width = sum(count for *_, count in self._fields)
        self._struct = struct.Struct("<HcHQ" + "".join(code * count for _, code, count in self._fields))
        self._layout = np.dtype([*_DATA_HEADER, *((field, f"<{code}", (n,)) for field, code, n in self._fields)])

    @property
    def columns(self) -> list[str]:
        """As readers name them."""
        return [name + f"[{index}]" * (count > 1) for name, _, count in self._fields for index in range(count)]

    def one(self, microseconds: int, values: Sequence[float]) -> bytes:
        return self._struct.pack(self._struct.size - 3, b"D", self._number, microseconds, *values)

    def many(self, microseconds: NDArray[np.int64], values: NDArray[np.float64]) -> NDArray[np.uint8]:
        """A row of bytes for each row of `width` values."""
        messages = np.empty(len(values), self._layout)
        messages["size"], messages["kind"], messages["id"] = self._layout.itemsize - 3, b"D", self._number
        messages["timestamp"], at = microseconds, 0
        with np.errstate(all="ignore"):
            for field, _, count in self._fields:
                messages[field], at = values[:, at : at + count], at + count
        return messages.view(np.uint8).reshape(len(values), -1)
