"""Reads the pictures for a camera calibration."""

import re
import struct
from pathlib import Path

import numpy as np

from gcs.calibration.camera import find_corners
from gcs.calibration.chessboard import Board, Image, Size
from gcs.calibration.samples import Array
from gcs.errors import InputError, os_reason

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm")
MAX_BYTES = 100_000_000
MAX_PIXELS = 64_000_000
MAX_IMAGES = 200

_NETPBM = re.compile(rb"P[2356](?:\s|#[^\n]*\n)+(\d{1,9})(?:\s|#[^\n]*\n)+(\d{1,9})")
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def views_in(folder: Path, board: Board) -> tuple[dict[str, Array], Size, list[str]]:
    """The corners by the name of each picture that shows the board, their size, and warnings about the others."""
    views, sizes, warnings = {}, [], []
    for path in list_images(folder):
        image = read_image(path)
        if (corners := find_corners(image, board)) is None:
            warnings.append(f"skipped {path.name}: the whole board is not seen in it")
            continue
        views[path.name] = corners
        sizes.append((image.shape[1], image.shape[0]))
        if sizes[-1] != sizes[0]:
            raise InputError(
                "{}: {} × {} pixels, where the pictures before have {} × {}".format(path, *sizes[-1], *sizes[0])
            )
    if not views:
        raise InputError(f"{folder}: no picture shows a board of {board.columns}x{board.rows} inner corners")
    return views, sizes[0], warnings


def list_images(folder: Path) -> list[Path]:
    """In the order of their names."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] != ".")
    except OSError as error:
        raise InputError(f"{folder}: {os_reason(error)}") from None
    if not paths:
        raise InputError(f"{folder}: holds no pictures ({', '.join(SUFFIXES)})")
    if len(paths) > MAX_IMAGES:
        raise InputError(f"{folder}: more than the limit of {MAX_IMAGES} pictures")
    return paths


def read_image(path: Path) -> Image:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a regular file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES / 1e6:g} MB")
        return decode_image(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None


def decode_image(content: bytes, name: str) -> Image:
    """In grey, and as the sensor saw it: a photograph's orientation tag is ignored."""
    import cv2

    try:
        pixels = _pixels(content)
    except struct.error:
        pixels = 0
    if not pixels:
        raise InputError(f"{name}: not a PNG, JPEG, BMP, PGM or PPM picture")
    if pixels > MAX_PIXELS:
        raise InputError(f"{name}: more than the limit of {MAX_PIXELS / 1e6:g} million pixels")
    try:
        image = cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION)
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{name}: the picture is damaged or cut short")
    return np.asarray(image, np.uint8)


def _pixels(content: bytes) -> int:
    """From the header, since a small file can unpack to gigabytes. Zero for an unknown format."""
    width = height = 0
    if content.startswith(b"\x89PNG"):
        width, height = struct.unpack_from(">II", content, 16)
    elif content.startswith(b"BM"):
        width, height = struct.unpack_from("<ii", content, 18)
    elif match := _NETPBM.match(content[:1000]):
        width, height = int(match[1]), int(match[2])
    elif content.startswith(b"\xff\xd8"):
        at = 2
        while (segment := struct.unpack_from(">BBH", content, at))[0] == 0xFF and segment[1] not in _JPEG_FRAMES:
            at += 1 if segment[1] == 0xFF else 2 + segment[2]
        height, width = struct.unpack_from(">HH", content, at + 5) if segment[0] == 0xFF else (0, 0)
    return abs(width * height)
