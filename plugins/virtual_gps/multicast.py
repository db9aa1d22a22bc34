"""A transport that hears a multicast group as well as the server that it calls."""

import contextlib
import os
import socket

from gcs.mavlink.transports.base import Chunk
from gcs.mavlink.transports.udp import UdpTransport

from .settings import SourceSettings

_MAX_DATAGRAMS_PER_READ = 500


class MulticastTransport:
    def __init__(self, settings: SourceSettings) -> None:
        with contextlib.ExitStack() as undo:
            self._group = group = undo.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            group.setblocking(False)
            group.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # other clients share the port
            # Windows binds the interface; elsewhere that would filter the group out.
            group.bind((str(settings.listen if os.name == "nt" else settings.group), settings.port))
            group.setsockopt(
                socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, settings.group.packed + settings.listen.packed
            )
            self._commands = UdpTransport(str(settings.server), settings.command_port, listen=False)
            undo.pop_all()

    def read(self) -> list[Chunk]:
        chunks = self._commands.read()
        with contextlib.suppress(BlockingIOError):
            for _ in range(_MAX_DATAGRAMS_PER_READ):
                data, peer = self._group.recvfrom(65535)
                chunks.append(Chunk(peer, data))
        return chunks

    def write(self, frame: bytes) -> None:
        self._commands.write(frame)

    def close(self) -> None:
        self._group.close()
        self._commands.close()
