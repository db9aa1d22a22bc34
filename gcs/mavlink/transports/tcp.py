"""TCP, as a client or as a server for several."""

import socket

from gcs.mavlink.transports.base import Chunk, Outbox
from gcs.mavlink.transports.udp import resolve

_CONNECT_TIME = 3.0  # s
_MAX_CLIENTS = 16


class TcpStream:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket = connection
        self._outbox = Outbox(self._write_some)

    @classmethod
    def connect(cls, host: str, port: int) -> "TcpStream":
        connection = socket.create_connection((host, port), _CONNECT_TIME)
        if connection.getsockname() == connection.getpeername():
            # Redialling a closed local port can pick that very port as its own.
            connection.close()
            raise ConnectionRefusedError("Connection refused")
        return cls(connection)

    def read(self) -> list[Chunk]:
        self._outbox.flush()
        try:
            data = self._socket.recv(65536)
        except BlockingIOError:
            return []
        if not data:
            raise ConnectionError("closed by the other end")
        return [Chunk(self, data)]

    def write(self, frame: bytes) -> None:
        self._outbox.put(frame)

    def close(self) -> None:
        self._socket.close()

    def _write_some(self, data: bytes) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0


class TcpServer:
    def __init__(self, host: str, port: int) -> None:
        family, _, _, _, address = resolve(host, port, socket.SOCK_STREAM)
        self._listener = socket.create_server(address, family=family)
        self._listener.setblocking(False)
        self._clients: list[TcpStream] = []

    def read(self) -> list[Chunk]:
        self._accept()
        chunks = []
        for client in list(self._clients):
            try:
                chunks += client.read()
            except OSError:
                self._drop(client)
        return chunks

    def write(self, frame: bytes) -> None:
        for client in list(self._clients):
            try:
                client.write(frame)
            except OSError:
                self._drop(client)

    def close(self) -> None:
        for client in list(self._clients):
            self._drop(client)
        self._listener.close()

    def _accept(self) -> None:
        try:
            connection, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        if len(self._clients) == _MAX_CLIENTS:  # the oldest is the likeliest to be a dead one
            self._drop(self._clients[0])
        self._clients.append(TcpStream(connection))

    def _drop(self, client: TcpStream) -> None:
        self._clients.remove(client)
        client.close()
