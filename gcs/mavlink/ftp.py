"""The packets of MAVLink FTP, which both ends share."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

from gcs.mavlink.dialect import Node, mav

BLOCK = 239

_HEADER = struct.Struct("<HBBBBBxI")


class Op(IntEnum):
    NONE = 0
    TERMINATE = 1
    RESET = 2
    LIST = 3
    OPEN = 4
    READ = 5
    CHECKSUM = 14
    BURST = 15
    ACK = 128
    NAK = 129


class Fault(IntEnum):
    FAILED = 1
    SYSTEM_ERROR = 2
    BAD_SIZE = 3
    BAD_SESSION = 4
    NO_SESSION_FREE = 5
    END_OF_FILE = 6
    UNKNOWN_OPERATION = 7
    FILE_PROTECTED = 9
    NO_SUCH_FILE = 10


@dataclass(frozen=True, slots=True)
class Packet:
    sequence: int
    session: int
    op: int
    size: int = 0
    """Of `data`; in a request to read, the size wanted."""
    offset: int = 0
    data: bytes = b""
    answers: int = Op.NONE
    ends_burst: bool = False

    @classmethod
    def from_message(cls, message: mav.MAVLink_file_transfer_protocol_message) -> "Packet":
        payload = bytes(message.payload)
        sequence, session, op, size, answers, ends_burst, offset = _HEADER.unpack_from(payload)
        return cls(sequence, session, op, size, offset, payload[_HEADER.size :][:size], answers, bool(ends_burst))

    def to_message(self, target: Node) -> mav.MAVLink_file_transfer_protocol_message:
        header = _HEADER.pack(
            self.sequence % 2**16, self.session, self.op, self.size, self.answers, self.ends_burst, self.offset
        )
        return mav.MAVLink_file_transfer_protocol_message(0, *target, header + self.data.ljust(BLOCK, b"\0"))


def checksum(content: bytes) -> int:
    """MAVLink's CRC-32, which inverts neither its start nor its result."""
    return zlib.crc32(content, 0xFFFFFFFF) ^ 0xFFFFFFFF
