"""Cuts what a phone has typed into words and numbers. What is not plainly one of those is left to be refused."""

import re
import unicodedata

from gcs.errors import InputError
from gcs.text import quoted

MAX_LENGTH = 2000

_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    (*range(0x2010, 0x2015), 0x2212), ord("-")
)
_OVERRIDES = "\u202d\u202e"  # they show digits in another order than they are stored in
_MENTION = re.compile(r"\.?@(?![\d.-]+(c?m)?[,:]?$)[\w.@-]+[,:]?")  # "@5" means "at 5", and is not to be dropped
_LINK = re.compile(r"(https?://|pic\.(twitter|x)\.com/|t\.co/|www\.)\S+")
_PAIR = re.compile(r"(?<=\d\.)(\d+°?[ns]?),(?=[+-]?\d+\.\d)")  # 47.39,8.54 as a map gives it
_NUMBER = re.compile(r"[+-]?(\d{1,12}([.,]\d{1,20})?|\.\d{1,20})", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def plain(text: str) -> str:
    """In lower case, with ASCII digits, signs and spaces, and nothing invisible."""
    visible = (c for c in text.translate(_FORMS) if unicodedata.category(c) != "Cf" and c != "\ufe0f")
    return "".join(str(unicodedata.decimal(c, c)) for c in visible).casefold()


def words_of(text: str) -> list[str]:
    """Without mentions, trailing links and the sentence's punctuation."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH} characters")
    if any(c in _OVERRIDES for c in text):
        raise InputError("it holds a mark that reverses text")
    words = [word for word in _PAIR.sub(r"\1 ", plain(text)).replace("=", " ").split() if not _MENTION.fullmatch(word)]
    while words and _LINK.fullmatch(words[-1]):
        words.pop()
    words[-1:] = [word.rstrip(".!") for word in words[-1:]]
    return [word for word in (word.rstrip(",;") for word in words) if word]


def number(word: str, what: str, unit: str) -> float:
    """Takes either decimal mark, and its own unit."""
    digits = word.removesuffix(unit)
    if not _NUMBER.fullmatch(digits):
        raise InputError(f"{what} {quoted(word)} is not a number in {unit}")
    if unit != "°" and _GROUPED.fullmatch(digits):
        raise InputError(f"{what} {quoted(word)} could be thousands or a fraction")
    return float(digits.replace(",", ".")) + 0.0
