"""Sensors through Linux's Industrial I/O: files to poll for the slow ones, and a buffer for the IMU."""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gcs.errors import InputError
from gcs.geometry.vector import Vec3

_TYPE = re.compile(r"(be|le):([su])(\d+)/(8|16|32|64)>>(\d+)")
_BUFFER_LENGTH = 256  # scans


def find(root: Path, name: str) -> Path:
    folders = sorted((root / "sys/bus/iio/devices").glob("iio:device*"))
    names = {folder: (folder / "name").read_text().strip() for folder in folders if (folder / "name").exists()}
    found = [folder for folder, its_name in names.items() if name in (its_name, folder.name)]
    if len(found) != 1:
        known = ", ".join(f"{its_name} ({folder.name})" for folder, its_name in names.items()) or "none"
        raise InputError(f"{'several' if found else 'no'} IIO devices are called {name!r}; there are: {known}")
    return found[0]


class Channel:
    """Such as `accel_x`. Its scale and offset may be its own, or shared by its kind."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name
        self.scale, self.offset = (self._attribute(each, usual) for each, usual in (("scale", 1.0), ("offset", 0.0)))
        self._processed, self._raw = (folder / f"in_{name}_{kind}" for kind in ("input", "raw"))
        if not any(path.exists() for path in (self._processed, self._raw, folder / f"scan_elements/in_{name}_en")):
            raise InputError(f"{folder} has no channel {name}")

    def poll(self) -> float:
        """In the kernel's unit. It may block for as long as the sensor converts."""
        if self._processed.exists():
            return float(self._processed.read_text())
        return (float(self._raw.read_text()) + self.offset) * self.scale

    def _attribute(self, attribute: str, usual: float) -> float:
        paths = (self.folder / f"in_{name}_{attribute}" for name in (self.name, self.name.partition("_")[0]))
        return next((float(path.read_text()) for path in paths if path.exists()), usual)


def triad(folder: Path, kind: str, axes: Sequence[str]) -> list[tuple[Channel, float]]:
    """Forward, right and down, each with its sign."""
    return [(Channel(folder, f"{kind}_{axis[-1]}"), -1.0 if axis[0] == "-" else 1.0) for axis in axes]


class _Field(NamedTuple):
    start: int
    end: int
    order: str
    signed: bool
    bits: int
    shift: int

    def read(self, scan: bytes) -> int:
        value = int.from_bytes(scan[self.start : self.end], self.order) >> self.shift & (1 << self.bits) - 1  # type: ignore[arg-type]
        return value - (value >> self.bits - 1 << self.bits) if self.signed else value


class Buffer:
    """One device's scans. Its channels lie in the order of their indices, each aligned to its own size."""

    def __init__(self, root: Path, folder: Path, channels: Sequence[str], rate: int | None, trigger: str) -> None:
        self._folder, elements = folder, folder / "scan_elements"
        if not elements.is_dir():
            raise InputError(f"{folder} has no buffer; its driver needs the sensor's interrupt line, or a trigger")
        (folder / "buffer/enable").write_text("0")  # left on by a run that was killed
        for switch in elements.glob("*_en"):
            switch.write_text(str(int(switch.name[3:-3] in channels)))
        for path in folder.glob("*sampling_frequency") if rate else ():
            path.write_text(str(rate))
        if trigger:
            (folder / "trigger/current_trigger").write_text(trigger)
        self._fields, self._size = _layout(elements, channels)
        (folder / "buffer/length").write_text(str(_BUFFER_LENGTH))
        (folder / "buffer/enable").write_text("1")
        self._descriptor, self._rest = os.open(root / "dev" / folder.name, os.O_RDONLY | os.O_NONBLOCK), b""
        self.scans: list[bytes] = []

    def drain(self) -> None:
        """Fills `scans` with those that have come."""
        data, size = self._rest, self._size
        with contextlib.suppress(OSError):  # nothing yet; or it is gone, which shows as a reading that stands still
            data += os.read(self._descriptor, size * _BUFFER_LENGTH)
        whole = len(data) - len(data) % size
        self.scans, self._rest = [data[at : at + size] for at in range(0, whole, size)], data[whole:]

    def mean(self, channels: Sequence[tuple[Channel, float]]) -> Vec3:
        scans, fields = self.scans, self._fields
        means = (sum(map(fields[each.name].read, scans)) / len(scans) for each, _ in channels)
        return Vec3(
            *(sign * (mean + each.offset) * each.scale for mean, (each, sign) in zip(means, channels, strict=True))
        )

    def close(self) -> None:
        os.close(self._descriptor)
        with contextlib.suppress(OSError):
            (self._folder / "buffer/enable").write_text("0")


def _layout(elements: Path, channels: Sequence[str]) -> tuple[dict[str, _Field], int]:
    fields, at, widest = {}, 0, 1
    for name in sorted(channels, key=lambda name: int((elements / f"in_{name}_index").read_text())):
        text = (path := elements / f"in_{name}_type").read_text().strip()
        if not (found := _TYPE.fullmatch(text)):
            raise InputError(f"{path}: {text!r} is not a layout that Perch reads")
        size = int(found[4]) // 8
        at, widest, order = at + -at % size, max(widest, size), "big" if found[1] == "be" else "little"
        fields[name], at = _Field(at, at + size, order, found[2] == "s", int(found[3]), int(found[5])), at + size
    return fields, at + -at % widest
