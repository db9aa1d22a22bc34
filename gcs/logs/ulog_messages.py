"""Finds the messages of a ULog file. Each is two bytes of size, a letter and a payload; none has a checksum."""

# ruff: noqa: SIM109 (a tuple would be built and searched for each message)

from gcs.kernels import kernel_beside
from gcs.logs.content import Bytes
from gcs.logs.scanning import BEGIN, END, KIND, OFFSET, STAMP, Integers, little_endian
from gcs.logs.timeline import NO_STAMP

HEADER = 3
DATA, SUBSCRIPTION, FORMAT, FLAGS, INFO, ATTACHMENT, PARAMETER, DEFAULT = b"DAFBIMPQ"
TEXT, TAGGED_TEXT, DROPOUT, UNSUBSCRIPTION, SYNC = b"LCORS"
FIRST_TOPIC = 256
"""A message's kind is its letter, or for data this plus the number of its topic."""
TOPIC, LEAST, MOST, STAMP_AT = range(4)
"""The columns of the table of subscriptions, which has a row for each id."""

_A, _Z, _SPACE, _TILDE, _LAST_LEVEL = b"AZ ~7"


@kernel_beside
def step(
    content: Bytes, at: int, stop: int, notes: Integers, subscriptions: Integers, last_end: int
) -> tuple[int, int]:
    """Stops after a format or a subscription, which the caller has to read."""
    count = 0
    while at < stop and count < notes.shape[1]:
        end = _end(content, at, subscriptions)
        if at == last_end and not end and at + HEADER <= len(content) and _A <= content[at + 2] <= _Z:
            end = at + HEADER + little_endian(content, at, 2)  # perhaps a letter that is newer than this reader
            is_new = content[at + 2] != DATA and end <= len(content) and _leads_on(content, end, subscriptions)
            end = end if is_new and not _hides_a_message(content, at, end, subscriptions) else 0
        if end and not _leads_on(content, end, subscriptions):
            end = end if at == last_end and not _hides_a_message(content, at, end, subscriptions) else 0
        if not end:
            at += 1
            continue
        kind, stamp = int(content[at + 2]), NO_STAMP
        if kind == DATA:
            number = little_endian(content, at + HEADER, 2)
            kind, stamp_at = FIRST_TOPIC + subscriptions[number, TOPIC], subscriptions[number, STAMP_AT]
            stamp = little_endian(content, at + stamp_at, 8) if stamp_at else NO_STAMP
        elif kind == TEXT or kind == TAGGED_TEXT:
            stamp = little_endian(content, at + HEADER + (1 if kind == TEXT else 3), 8) if end - at > 14 else NO_STAMP
        notes[BEGIN, count], notes[END, count], notes[OFFSET, count] = at, end, at
        notes[KIND, count], notes[STAMP, count] = kind, stamp
        count, at, last_end = count + 1, end, end
        if kind == FORMAT or kind == SUBSCRIPTION:
            break
    return at, count


@kernel_beside
def _end(content: Bytes, at: int, subscriptions: Integers) -> int:
    """Where the message that starts here ends, or 0 if it does not look like one."""
    if at + HEADER + 2 > len(content):
        return 0
    size, letter, payload = little_endian(content, at, 2), content[at + 2], at + HEADER
    if size < 2 or payload + size > len(content):
        return 0
    if letter == DATA:
        number = little_endian(content, payload, 2)
        fits = subscriptions[number, LEAST] <= size <= subscriptions[number, MOST]
    elif letter == INFO or letter == PARAMETER or letter == ATTACHMENT or letter == DEFAULT:
        key = payload + (letter == ATTACHMENT or letter == DEFAULT)
        fits = content[key] > 2 and key + content[key] < payload + size and _is_text(content, key + 1, key + 4)
    elif letter == TEXT or letter == TAGGED_TEXT:
        fits = size >= (9 if letter == TEXT else 11) and content[payload] <= _LAST_LEVEL and size < 4096
    elif letter == FORMAT or letter == SUBSCRIPTION:
        name = payload + 3 * (letter == SUBSCRIPTION)
        fits = size > 3 and _is_text(content, name, min(payload + size - 1, name + 64))
    else:
        fits = size == (2 if letter == DROPOUT or letter == UNSUBSCRIPTION else 8 if letter == SYNC else -1)
        fits = fits or (letter == FLAGS and size == 40)
    return payload + size if fits else 0


@kernel_beside
def _is_text(content: Bytes, at: int, end: int) -> bool:
    while at < end and _SPACE <= content[at] <= _TILDE:
        at += 1
    return at >= end


@kernel_beside
def _leads_on(content: Bytes, at: int, subscriptions: Integers) -> bool:
    return at == len(content) or _end(content, at, subscriptions) > 0


@kernel_beside
def _hides_a_message(content: Bytes, start: int, end: int, subscriptions: Integers) -> bool:
    for at in range(start + 1, end):
        inner = _end(content, at, subscriptions)
        if inner and _leads_on(content, inner, subscriptions):
            return True
    return False
