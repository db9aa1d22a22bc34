"""A folder of numbered pictures, read as one grey film."""

import re
import zlib
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError, os_reason

MOST_IMAGES, MOST_BYTES, MOST_PIXELS, SHORTEST_SIDE = 100_000, 100 << 20, 50_000_000, 64

_SUFFIXES = {".jpg", ".jpeg", ".png", ".bmp", ".pgm", ".ppm", ".tif", ".tiff"}
_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
_MARKER, _FRAME_HEADERS, _SCAN = re.compile(rb"\xff[\xc0-\xfe]"), (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA), 0xDA


class ImageFolder:
    def __init__(self, folder: Path) -> None:
        try:
            found = [each for each in folder.iterdir() if each.suffix.lower() in _SUFFIXES and each.is_file()]
        except OSError as error:
            raise InputError(f"{folder}: {os_reason(error)}") from None
        self.paths = _in_order([each for each in found if not each.name.startswith(".")])
        if not self.paths:
            raise InputError(f"{folder}: it holds no JPEG or PNG images")
        if len(self.paths) > MOST_IMAGES:
            raise InputError(f"{folder}: it holds more than {MOST_IMAGES} images")
        self.height, self.width = _read_grey(self.paths[0]).shape
        if min(self.height, self.width) < SHORTEST_SIDE:
            raise InputError(f"{self.paths[0]}: it is less than {SHORTEST_SIDE} pixels wide or high")

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, index: int) -> NDArray[np.uint8]:
        image = _read_grey(self.paths[index])
        if image.shape != (self.height, self.width):
            raise InputError(
                f"{self.paths[index]}: it is {image.shape[1]} × {image.shape[0]} pixels,"
                f" but {self.paths[0].name} is {self.width} × {self.height}"
            )
        return image


def _in_order(paths: list[Path]) -> list[Path]:
    """Frame 9 comes before frame 10; and where the names are time stamps, 1.25 comes before 1.5."""
    if all(re.fullmatch(r"[0-9]+(\.[0-9]+)?", each.stem) for each in paths):
        return sorted(paths, key=lambda each: (Decimal(each.stem), each.name))

    def key(path: Path) -> tuple[list[Any], str]:
        parts = re.split(r"([0-9]+)", path.stem.casefold())
        return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name

    return sorted(paths, key=key)


def _read_grey(path: Path) -> NDArray[np.uint8]:
    import cv2

    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    if len(content) > MOST_BYTES or _stated_pixels(content) > MOST_PIXELS:
        raise InputError(f"{path}: it is larger than {MOST_BYTES >> 20} MB or {MOST_PIXELS // 10**6} megapixels")
    flags = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH
    try:
        image: Any = None if _is_broken(content) else cv2.imdecode(np.frombuffer(content, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{path}: the image is damaged, or is not an image")
    if image.dtype != np.uint8:  # a 16-bit file often holds only 10 or 12
        image = cv2.convertScaleAbs(image, alpha=255 / (float(np.quantile(image[::4, ::4], 0.999)) or 1.0))
    return np.asarray(image, np.uint8)


def _stated_pixels(content: bytes) -> int:
    """From the header of a PNG or a JPEG, before any memory is spent on it; otherwise 0."""
    if content.startswith(_PNG):
        return int.from_bytes(content[16:20]) * int.from_bytes(content[20:24])
    for marker, at in _jpeg_segments(content).items():
        if marker in _FRAME_HEADERS:
            return int.from_bytes(content[at + 5 : at + 7]) * int.from_bytes(content[at + 7 : at + 9])
    return 0


def _jpeg_segments(content: bytes) -> dict[int, int]:
    """Where each kind of segment begins, up to the first scan."""
    found: dict[int, int] = {}
    at = 2 if content.startswith(_JPEG) else len(content)
    while _SCAN not in found and (marker := _MARKER.search(content, at)):
        at = found[marker[0][1]] = marker.start()
        at += 2 + int.from_bytes(content[at + 2 : at + 4])
    return found


def _is_broken(content: bytes) -> bool:
    """The decoders would fill the missing part of a JPEG with grey, and print words of their own about a PNG."""
    if content.startswith(_JPEG):
        return content.find(b"\xff\xd9", _jpeg_segments(content).get(_SCAN, len(content))) < 0
    at = len(_PNG)
    while content.startswith(_PNG):
        end = at + 8 + int.from_bytes(content[at : at + 4])
        if zlib.crc32(content[at + 4 : end]).to_bytes(4) != content[end : end + 4]:
            return True
        if content[at + 4 : at + 8] == b"IEND":
            break
        at = end + 4
    return False
