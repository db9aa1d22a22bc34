"""Serves files from memory over MAVLink FTP, for reading only. Nothing on the disk can be reached through it."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, replace

from gcs.clock import Allowance
from gcs.mavlink.dialect import Message, Node, Send, mav, sender
from gcs.mavlink.ftp import BLOCK, Fault, Op, Packet, checksum

_FRAME = 266  # bytes
_LINK_SHARE = 0.35  # telemetry needs the rest
_FASTEST = 500.0  # blocks a second
_MOST_AT_ONCE = 4
_BURST = 200  # blocks
_MAX_SESSIONS = 8


class _Refusal(Exception):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault


@dataclass
class _Session:
    content: bytes
    burst: Packet | None = None
    """The request that the next block answers."""
    left: int = 0


class FtpServer:
    """One for each link. Each station has one session, which holds the file as it was when opened."""

    def __init__(self, send: Send, files: Mapping[str, bytes], bytes_per_second: float) -> None:
        self._send, self._files = send, files
        self._sessions: dict[Node, _Session] = {}
        self._pace = Allowance(min(_LINK_SHARE * bytes_per_second / _FRAME, _FASTEST), _MOST_AT_ONCE)

    def receive(self, message: Message, now: float) -> None:
        if not isinstance(message, mav.MAVLink_file_transfer_protocol_message):
            return
        client, request = sender(message), Packet.from_message(message)
        if request.op == Op.BURST and (session := self._sessions.get(client)):
            session.burst, session.left = request, _BURST
        elif request.op not in (Op.ACK, Op.NAK):
            self._answer(client, request)

    def tick(self, now: float) -> None:
        for client, session in self._sessions.items():
            for _ in range(self._pace.take(now) if session.burst else 0):
                if request := session.burst:
                    session.left -= 1
                    following = request.offset + _block_size(request)
                    is_last = session.left == 0 or following >= len(session.content)
                    self._answer(client, replace(request, ends_burst=is_last))
                    session.burst = (
                        None if is_last else replace(request, sequence=request.sequence + 1, offset=following)
                    )

    def _answer(self, client: Node, request: Packet) -> None:
        try:
            op, data = Op.ACK, self._serve(client, request)
        except _Refusal as refusal:
            op, data = Op.NAK, bytes([refusal.fault])
        session = 0 if request.op == Op.OPEN else request.session
        reply = Packet(
            request.sequence + 1, session, op, len(data), request.offset, data, request.op, request.ends_burst
        )
        self._send(reply.to_message(client))

    def _serve(self, client: Node, request: Packet) -> bytes:
        match request.op:
            case Op.NONE:
                return b""
            case Op.TERMINATE | Op.RESET:
                self._sessions.pop(client, None)
                return b""
            case Op.OPEN:
                return self._open(client, self._file(request))
            case Op.READ | Op.BURST:
                return self._read(client, request)
            case Op.CHECKSUM:
                return struct.pack("<I", checksum(self._file(request)))
            case Op.LIST:
                return self._list(request)
        raise _Refusal(Fault.FILE_PROTECTED if request.op <= Op.BURST else Fault.UNKNOWN_OPERATION)

    def _open(self, client: Node, content: bytes) -> bytes:
        if client not in self._sessions or self._sessions[client].content is not content:
            self._sessions[client] = _Session(content)
        if len(self._sessions) > _MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        return struct.pack("<I", len(content))

    def _read(self, client: Node, request: Packet) -> bytes:
        if client not in self._sessions:
            raise _Refusal(Fault.BAD_SESSION)
        if block := self._sessions[client].content[request.offset : request.offset + _block_size(request)]:
            return block
        raise _Refusal(Fault.END_OF_FILE)

    def _file(self, request: Packet) -> bytes:
        if (content := self._files.get(_path(request))) is None:
            raise _Refusal(Fault.NO_SUCH_FILE)
        return content

    def _list(self, request: Packet) -> bytes:
        """There are no folders, and each answer holds one entry."""
        if _path(request):
            raise _Refusal(Fault.NO_SUCH_FILE)
        for name in sorted(self._files)[request.offset :]:
            return f"F{name}\t{len(self._files[name])}\0".encode()
        raise _Refusal(Fault.END_OF_FILE)


def _path(request: Packet) -> str:
    return request.data.partition(b"\0")[0].decode("ascii", errors="replace").lstrip("./")


def _block_size(request: Packet) -> int:
    return min(request.size or BLOCK, BLOCK)
