"""UDP, listening for any number of peers or calling one."""

import contextlib
import ipaddress
import socket
from typing import Any

from gcs.mavlink.transports.base import Chunk

_MAX_PEERS = 64
_MAX_DATAGRAMS_PER_READ = 500
_RECEIVE_BUFFER = 4_000_000  # bytes asked for; the system may grant fewer


class UdpTransport:
    def __init__(self, host: str, port: int, *, listen: bool) -> None:
        family, _, _, _, address = resolve(host, port, socket.SOCK_DGRAM)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._listening = listen
        self._peers: dict[Any, None] = {} if listen else {address: None}  # ordered by when last heard
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
            if listen:
                self._socket.bind(address)
            else:
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                self._socket.bind((address[0] if ipaddress.ip_address(address[0]).is_loopback else "", 0))
        except OSError:
            self._socket.close()
            raise

    def read(self) -> list[Chunk]:
        chunks = []
        for _ in range(_MAX_DATAGRAMS_PER_READ):
            try:
                data, peer = self._socket.recvfrom(65535)
            except BlockingIOError:
                break
            except ConnectionError:  # Windows reports here that an earlier datagram found nobody
                continue
            chunks.append(Chunk(peer, data))
            if self._listening:
                self._remember(peer)
        return chunks

    def write(self, frame: bytes) -> None:
        for peer in self._peers:
            with contextlib.suppress(OSError):  # an unreachable peer is only loss
                self._socket.sendto(frame, peer)

    def close(self) -> None:
        self._socket.close()

    def _remember(self, peer: Any) -> None:
        self._peers.pop(peer, None)
        self._peers[peer] = None
        if len(self._peers) > _MAX_PEERS:
            del self._peers[next(iter(self._peers))]


def resolve(host: str, port: int, kind: socket.SocketKind) -> tuple[socket.AddressFamily, Any, Any, Any, Any]:
    """Prefers IPv4, which is all that most autopilots speak."""
    return min(socket.getaddrinfo(host, port, type=kind), key=lambda found: found[0] != socket.AF_INET)
