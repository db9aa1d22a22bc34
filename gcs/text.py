"""Reads text files as people save them, and makes outside text safe to show."""

import codecs
import re
from pathlib import Path

from gcs.errors import InputError, os_reason

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(nan|(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?)", re.IGNORECASE | re.ASCII)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with plain newlines, whatever its encoding and line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB")
    try:
        text = _decode(content)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start}: not valid {error.encoding} text") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    if len(content) >= 2 and (content[0] == 0) != (content[1] == 0):
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # A legacy code page. In our formats only names and comments can differ between those.
        return content.decode("cp1252", errors="replace")


def parse_number(text: str) -> float | None:
    """Takes either decimal mark, but never a separator of thousands."""
    text = text.strip().replace("−", "-")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def printable(text: str) -> str:
    """One line without control characters, so that it cannot steer a terminal or fake a log entry."""
    return "".join(c if c.isprintable() else " " for c in text).strip()


def quoted(value: object) -> str:
    """A short, safe rendering of a bad value for an error message."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."
