"""Reads a file over MAVLink FTP: in bursts, and then block by block for what was lost."""

import itertools

from gcs.errors import Refused
from gcs.mavlink.dialect import Message, mav, sender
from gcs.mavlink.exchange import Peer, Request
from gcs.mavlink.ftp import BLOCK, Fault, Op, Packet

MAX_FILE_BYTES = 1_000_000

_GAPS_AT_ONCE = 5  # ArduPilot queues no more requests than this
_BUSY = (Fault.FAILED, Fault.BAD_SESSION, Fault.NO_SESSION_FREE)
# A late goodbye from the last download, or another station, has closed the file.
_CLOSED, _MOST_OPENINGS = (Fault.BAD_SESSION, Fault.NO_SUCH_FILE), 6
# Each download numbers its packets within a span of its own, so that stragglers of the last are told apart.
_SPAN = 16_000
_span_starts = itertools.count(0, _SPAN + 411)


class FileDownload(Request[bytes]):
    """The size given at opening is only ArduPilot's guess, so the end is found by reading up to it."""

    def __init__(self, peer: Peer, path: str, block: int = BLOCK, patience: float = Request.patience) -> None:
        super().__init__(peer)
        self.resource, self.patience = ("ftp", peer.node), patience
        self._path, self._block = path, block
        self._openings = 0
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._first, self._sent = next(_span_starts), 0
        self._session: int | None = None
        self._opening: Packet | None = None
        self._expected_size = 0
        self._blocks: dict[int, bytes] = {}
        self._frontier = 0  # no block from here on has come
        self._count: int | None = None
        self._asked_for: dict[tuple[int, int], int] = {}  # the block, by operation and sequence number
        self._awaited: set[int] = set()
        self._bursting = self._has_reset = False

    def cancel(self) -> None:
        if self._session is not None:
            self._send(Op.TERMINATE)

    def receive(self, message: Message, now: float) -> None:
        if not isinstance(message, mav.MAVLink_file_transfer_protocol_message) or sender(message) != self._peer.node:
            return
        reply = Packet.from_message(message)
        if reply.op not in (Op.ACK, Op.NAK) or (reply.sequence - self._first) % 2**16 >= _SPAN:
            return
        if self._session is None:
            self._on_opening(reply, now)
        elif reply.answers in (Op.READ, Op.BURST):
            self._on_block(reply, now) if reply.op == Op.ACK else self._on_refusal(reply)
            self._go_on(now)
        if self.done:
            self.cancel()

    def _on_opening(self, reply: Packet, now: float) -> None:
        if reply.answers != Op.OPEN or not self._opening or reply.sequence != (self._opening.sequence + 1) % 2**16:
            return
        if reply.op == Op.ACK:
            self._session, self._expected_size = reply.session, int.from_bytes(reply.data[:4], "little")
            self._openings += 1
            self._advance(now)
        elif _fault(reply) in _BUSY:  # a download that was cut off leaves its file open
            self._opening = None
            self._send(Op.RESET)
            if not self._has_reset:
                self._has_reset = True
                self._ask()
        else:
            self._refuse(reply)

    def _on_block(self, reply: Packet, now: float) -> None:
        index, misfit = divmod(reply.offset, self._block)
        if reply.offset + reply.size > MAX_FILE_BYTES:
            self._fail(Refused(f"{self._path}: larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB"))
        elif not misfit and index not in self._blocks:
            self._blocks[index], self._frontier = reply.data, max(self._frontier, index + 1)
            self._asked_at = self._progressed_at = now
            self._awaited.discard(index)
            self.progress = min(len(self._blocks) * self._block / max(self._expected_size, 1), 1.0)
            if len(reply.data) < self._block:
                self._count = index + 1
            self._bursting &= not reply.ends_burst and self._count is None

    def _on_refusal(self, reply: Packet) -> None:
        index = self._asked_for.get((reply.answers, (reply.sequence - 1) % 2**16))
        if _fault(reply) in _CLOSED and self._openings < _MOST_OPENINGS:
            self._start_afresh()
            self._ask()
        elif _fault(reply) != Fault.END_OF_FILE:
            self._refuse(reply)
        elif index is not None and self._frontier <= index and reply.offset <= index * self._block:
            self._count, self._bursting = index, False
        elif reply.answers == Op.BURST:
            self._bursting = False

    def _go_on(self, now: float) -> None:
        if self.done or self._bursting or self._session is None:
            return
        if self._count is not None and len(self._blocks) >= self._count and not self._gaps():
            self._succeed(b"".join(self._blocks[index] for index in range(self._count)))
        else:
            self._read_on()

    def _ask(self) -> None:
        if self._session is not None:
            self._awaited.clear()
            self._read_on()
        elif self._opening:  # under the same number, which the vehicle answers from memory
            self._peer.send(self._opening.to_message(self._peer.node))
        else:
            self._opening = self._send(Op.OPEN, len(self._path), data=self._path.encode("ascii", errors="replace"))

    def _read_on(self) -> None:
        if self._count is None:
            self._bursting = True
            self._sent += 500  # past the numbers that the last burst has used
            self._request(Op.BURST, self._frontier)
            return
        for index in [gap for gap in self._gaps() if gap not in self._awaited][: _GAPS_AT_ONCE - len(self._awaited)]:
            self._awaited.add(index)
            self._request(Op.READ, index)

    def _gaps(self) -> list[int]:
        return [index for index in range(self._count or 0) if index not in self._blocks]

    def _request(self, op: Op, index: int) -> None:
        self._asked_for[op, self._send(op, self._block, index * self._block).sequence] = index

    def _send(self, op: Op, size: int = 0, offset: int = 0, data: bytes = b"") -> Packet:
        self._sent += 2
        packet = Packet((self._first + self._sent % (_SPAN // 2)) % 2**16, self._session or 0, op, size, offset, data)
        self._peer.send(packet.to_message(self._peer.node))
        return packet

    def _refuse(self, reply: Packet) -> None:
        fault = _fault(reply)
        words = Fault(fault).name.replace("_", " ").lower() if fault in set(Fault) else f"fault {fault}"
        self._fail(Refused(f"{self._path}: the vehicle answered '{words}'"))

    def _silence(self) -> str:
        return f"{self._path}: " + (
            "the vehicle would not open it" if self._session is None else "the transfer stalled"
        )


def _fault(reply: Packet) -> int:
    return reply.data[0] if reply.data else Fault.FAILED
