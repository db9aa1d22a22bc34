"""Finds MAVLink 1 and 2 frames in a stream of bytes, and builds them. pymavlink decodes the payloads."""

import re
from dataclasses import dataclass
from functools import cache

from gcs.mavlink.dialect import Message, Node, mav

_V1, _V2 = 0xFE, 0xFD
_V1_HEADER, _V2_HEADER, _CHECKSUM, SIGNATURE = 6, 10, 2, 13
_SIGNED = 0x01
_MARKER = re.compile(b"[\xfd\xfe]")
_MAX_SENDERS = 1024

MAX_FRAME = _V2_HEADER + 255 + _CHECKSUM + SIGNATURE

Buffer = bytes | bytearray

_guessed: dict[int, int] = {}


@dataclass(frozen=True, slots=True)
class Header:
    version: int
    size: int
    """Of the whole frame."""
    sequence: int
    sender: Node
    message_id: int


@dataclass(frozen=True, slots=True)
class Frame:
    header: Header
    data: bytes
    message: Message | None
    """None for an id that the dialect does not know."""


def read_header(buffer: Buffer, at: int) -> Header | None:
    """None if no whole, well-formed header starts at `at`."""
    left = len(buffer) - at
    if left >= _V1_HEADER and buffer[at] == _V1:
        _, length, sequence, system, component, message_id = buffer[at : at + _V1_HEADER]
        return Header(1, _V1_HEADER + length + _CHECKSUM, sequence, Node(system, component), message_id)
    if left >= _V2_HEADER and buffer[at] == _V2 and buffer[at + 2] <= _SIGNED:
        _, length, flags, _, sequence, system, component, low, middle, high = buffer[at : at + _V2_HEADER]
        size = _V2_HEADER + length + _CHECKSUM + (SIGNATURE if flags else 0)
        return Header(2, size, sequence, Node(system, component), low | middle << 8 | high << 16)
    return None


def is_intact(header: Header, buffer: Buffer, at: int) -> bool:
    """Whether the whole frame is there with a good checksum, which only a known id can have."""
    kind = mav.mavlink_map.get(header.message_id)
    if kind is None or at + header.size > len(buffer):
        return False
    end = at + (_V1_HEADER if header.version == 1 else _V2_HEADER) + buffer[at + 1]
    return _checksum(buffer[at + 1 : end], kind.crc_extra) == buffer[end : end + _CHECKSUM]


def payload_of(message: Message) -> bytes:
    """A received message's payload in wire order, with trimmed zeros put back."""
    frame = message.get_msgbuf()
    start = _V1_HEADER if frame[0] == _V1 else _V2_HEADER
    return bytes(frame[start : start + frame[1]]).ljust(message.unpacker.size, b"\0")


def is_signed(frame: bytes) -> bool:
    return frame[0] == _V2 and frame[2] == _SIGNED


def reframe(frame: bytes, signed: bool = False, sequence: int | None = None) -> bytes:
    """Without its signature, or flagged for one that is to follow, and perhaps under another number."""
    if sequence is None and not signed and not is_signed(frame):
        return frame
    end = len(frame) - _CHECKSUM - SIGNATURE * is_signed(frame)
    body, is_v2 = bytearray(frame[:end]), frame[0] == _V2
    crc_extra = _crc_extra(int.from_bytes(frame[7:10], "little") if is_v2 else frame[5], frame, end)
    if is_v2:
        body[2] = _SIGNED * signed
    if sequence is not None:
        body[4 if is_v2 else 2] = sequence % 256
    return bytes(body) + _checksum(body[1:], crc_extra)


def _crc_extra(message_id: int, frame: bytes, end: int) -> int:
    """For a message that the dialect lacks, it is the byte that fits. A damaged frame stays damaged."""
    if kind := mav.mavlink_map.get(message_id):
        return int(kind.crc_extra)
    for guess in (_guessed.get(message_id, 0), *range(256)):
        if _checksum(frame[1:end], guess) == frame[end : end + _CHECKSUM]:
            _guessed[message_id if len(_guessed) < _MAX_SENDERS else 0] = guess
            return guess
    return _guessed.get(message_id, 0) ^ 1


def _checksum(content: Buffer, crc_extra: int) -> bytes:
    return mav.x25crc(bytes(content) + bytes((crc_extra,))).crc.to_bytes(2, "little")


class Decoder:
    """After a false start it moves on by one byte, so noise never costs the good frame behind it."""

    def __init__(self) -> None:
        self.noise_bytes = 0
        self._buffer = bytearray()
        self._senders: set[Node] = set()
        self._codec = mav.MAVLink(None)

    def feed(self, data: bytes) -> list[Frame]:
        buffer = self._buffer
        buffer += data
        frames, at = [], 0
        while marker := _MARKER.search(buffer, at):
            at = marker.start()
            header = read_header(buffer, at)
            if self._must_wait(header, at):
                break
            frame = self._frame_at(header, at) if header else None
            if frame:
                frames.append(frame)
            at += frame.header.size if frame else 1
        else:
            at = len(buffer)
        self.noise_bytes += at - sum(frame.header.size for frame in frames)
        del buffer[:at]
        return frames

    def _must_wait(self, header: Header | None, at: int) -> bool:
        left = len(self._buffer) - at
        if header is None:
            return left < _V2_HEADER
        if left >= header.size:
            return False
        # Noise that looks like the start of a long frame must not hold up a slow link.
        believable = header.sender in self._senders and header.message_id in mav.mavlink_map
        return believable or not self._hides_a_frame(at, len(self._buffer))

    def _hides_a_frame(self, start: int, end: int) -> bool:
        for marker in _MARKER.finditer(self._buffer, start + 1, end):
            header = read_header(self._buffer, marker.start())
            if header and is_intact(header, self._buffer, marker.start()):
                return True
        return False

    def _frame_at(self, header: Header, at: int) -> Frame | None:
        data = self._buffer[at : at + header.size]
        if len(data) < header.size:
            return None
        if header.message_id not in mav.mavlink_map:
            # Its checksum cannot be tested, so it needs a known sender and nothing better inside it.
            genuine = header.sender in self._senders and not self._hides_a_frame(at, at + header.size)
            return Frame(header, bytes(data), None) if genuine else None
        try:
            message = self._codec.decode(data)
        except mav.MAVError:
            return None
        if len(self._senders) < _MAX_SENDERS:
            self._senders.add(header.sender)
        return Frame(header, bytes(data), message)


class Encoder:
    def __init__(self, identity: Node) -> None:
        self._codec = mav.MAVLink(None, *identity)

    def encode(self, message: Message, version: int = 2) -> bytes:
        """A message that MAVLink 1 cannot carry goes as MAVLink 2, whatever `version` says."""
        codec = self._codec
        frame, number = message.pack(codec), message.get_msgId()  # some messages have a field named `id`
        # Cut off, mission_type would turn a fence into a mission.
        if version == 1 and number in _v1_sizes() and not getattr(message, "mission_type", 0):
            # pymavlink would leave the extension fields in, which strict MAVLink 1 parsers reject.
            payload = payload_of(message)[: _v1_sizes()[number]]
            body = bytes((len(payload), codec.seq, codec.srcSystem, codec.srcComponent, number)) + payload
            frame = bytes((_V1,)) + body + _checksum(body, message.crc_extra)
        codec.seq = (codec.seq + 1) % 256
        return frame


@cache
def _v1_sizes() -> dict[int, int]:
    from pymavlink.dialects.v10 import ardupilotmega

    return {number: kind.unpacker.size for number, kind in ardupilotmega.mavlink_map.items() if number < 256}
