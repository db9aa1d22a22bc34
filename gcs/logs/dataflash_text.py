"""A DataFlash log that was converted to text. It is packed again, so that one decoder serves both forms."""

import struct
from dataclasses import dataclass, fields
from io import BytesIO

from gcs.logs.dataflash_formats import DIVISORS, FMT, FMT_TYPE, Format, describe
from gcs.logs.dataflash_tables import MARKER, decode_dataflash
from gcs.logs.scanning import Progress
from gcs.logs.tables import DecodedLog

_LINES_A_STEP = 10_000
_LONGEST = 255
_TEXT = "nNZ"
_PADDING = ", \t\r"  # a spreadsheet makes all rows as long as the longest
_PACKED = {"n": "4s", "N": "16s", "Z": "64s", "g": "e", "c": "h", "C": "H", "e": "i", "E": "I", "L": "i"}


@dataclass(frozen=True, eq=False)
class TextLog(DecodedLog):
    bad_lines: list[int]

    @property
    def losses(self) -> list[str]:
        first = ", ".join(map(str, self.bad_lines[:5])) + ", …" * (len(self.bad_lines) > 5)
        return [f"skipped unreadable lines: {first} ({len(self.bad_lines):,} in all)"] if self.bad_lines else []


class _Packer:
    def __init__(self, kind: int, described: Format) -> None:
        self.codes = list(described.codes.values())
        self._header = bytes((*MARKER, kind))
        self._struct = struct.Struct("<" + "".join(_PACKED.get(code, code) for code in self.codes))
        self.length = len(self._header) + self._struct.size

    def pack(self, cells: list[str]) -> bytes:
        return self._header + self._struct.pack(*(_value(*each) for each in zip(self.codes, cells, strict=True)))


def decode_text(text: str, progress: Progress | None = None) -> TextLog:
    packers, packed, bad_lines, lines = {"FMT": _Packer(FMT_TYPE, FMT)}, bytearray(), [], text.split("\n")
    for number, line in enumerate(lines, 1):
        name, _, rest = line.rstrip(_PADDING).partition(",")
        try:
            if name or rest:
                packer = packers[name.strip()]
                cells = [cell.strip() for cell in rest.split(",", len(packer.codes) - 1)]
                cells += [""] * (len(packer.codes) - len(cells))
                packed += packer.pack(_define(cells, packers) if packer is packers["FMT"] else cells)
        except (KeyError, ValueError, OverflowError, struct.error):
            bad_lines.append(number)
        if progress and number % _LINES_A_STEP == 0:
            progress(number / len(lines))
    log = decode_dataflash(BytesIO(packed))
    return TextLog(**{field.name: getattr(log, field.name) for field in fields(log)}, bad_lines=bad_lines)


def _define(cells: list[str], packers: dict[str, _Packer]) -> list[str]:
    kind, _, name, codes, columns = cells
    codes, columns = codes.replace("M", "N"), columns.replace(" ", "")  # a mode is written by its name
    described = describe(name, codes, columns)
    if not described or "a" in codes or (packer := _Packer(int(kind), described)).length > _LONGEST:
        return cells
    return [kind, str(packers.setdefault(name, packer).length), name, codes, columns]


def _value(code: str, cell: str) -> bytes | float:
    if code in _TEXT:
        return cell.encode()
    if code in DIVISORS:
        return round(float(cell) * DIVISORS[code])
    return float(cell) if code in "gfd" else int(cell)
