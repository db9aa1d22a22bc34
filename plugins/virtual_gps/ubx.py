"""UBX framing."""

import struct
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

_SYNC = b"\xb5\x62"
_HEADER_BYTES, _CHECKSUM_BYTES = 6, 2
_LONGEST_PAYLOAD = 256  # of what an autopilot sends


class Id(IntEnum):
    """The class in the high byte, and the id in the low one."""

    NAV_POSLLH = 0x0102
    NAV_STATUS = 0x0103
    NAV_DOP = 0x0104
    NAV_SOL = 0x0106
    NAV_PVT = 0x0107
    NAV_VELNED = 0x0112
    NAV_TIMEGPS = 0x0120
    NAV_SVINFO = 0x0130
    ACK_NAK = 0x0500
    ACK_ACK = 0x0501
    CFG_PRT = 0x0600
    CFG_MSG = 0x0601
    CFG_RST = 0x0604
    CFG_RATE = 0x0608
    CFG_CFG = 0x0609
    CFG_SBAS = 0x0616
    CFG_NAV5 = 0x0624
    CFG_TP5 = 0x0631
    CFG_GNSS = 0x063E
    MON_VER = 0x0A04
    TIM_TP = 0x0D01


class Packet(NamedTuple):
    id: int
    payload: bytes

    def encode(self) -> bytes:
        body = self.id.to_bytes(2, "big") + struct.pack("<H", len(self.payload)) + self.payload
        return _SYNC + body + _checksum(body)


class Decoder:
    """Finds packets in a stream. A false start never delays or swallows the good packet behind it."""

    def __init__(self) -> None:
        self._kept = b""

    def feed(self, data: bytes) -> list[Packet]:
        stream, packets = self._kept + data, []
        used = at = 0
        while 0 <= (at := stream.find(_SYNC, at)) <= len(stream) - _HEADER_BYTES:
            length = int.from_bytes(stream[at + 4 : at + 6], "little")
            end = at + _HEADER_BYTES + length
            if length <= _LONGEST_PAYLOAD and stream[end : end + _CHECKSUM_BYTES] == _checksum(stream[at + 2 : end]):
                packets.append(Packet(int.from_bytes(stream[at + 2 : at + 4], "big"), stream[end - length : end]))
                used = at = end + _CHECKSUM_BYTES
            else:
                at += len(_SYNC)
        self._kept = stream[used:][-(_HEADER_BYTES + _LONGEST_PAYLOAD + _CHECKSUM_BYTES) :]
        return packets


def _checksum(body: bytes) -> bytes:
    return bytes((sum(body) % 256, sum(accumulate(body)) % 256))
