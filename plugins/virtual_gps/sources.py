"""Where samples come from. A bad packet is counted and costs only itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

from gcs.clock import Interval
from gcs.errors import InputError
from gcs.mavlink.transports.base import Chunk, Endpoint
from gcs.mavlink.transports.udp import UdpTransport

from . import natnet, plain
from .multicast import MulticastTransport
from .port import Port
from .pose import Sample
from .settings import SourceSettings

_CALL_PERIOD = 1.0  # s
_REORDERING = 100  # frames; a number further back than this means that the server has restarted


class Source(ABC):
    def __init__(self, endpoint: Endpoint) -> None:
        self.name, self.port = endpoint.name, Port(endpoint)
        self.bad_packets = 0
        self.complaint = ""
        """About the last bad packet."""

    def read(self, now: float) -> list[Sample]:
        """Of every body, oldest first."""
        samples: list[Sample] = []
        for chunk in self.port.read(now):
            try:
                samples += self._decode(chunk, now)
            except InputError as error:
                self.bad_packets, self.complaint = self.bad_packets + 1, str(error)
        return samples

    @abstractmethod
    def _decode(self, chunk: Chunk, now: float) -> Sequence[Sample]: ...


class PlainSource(Source):
    def __init__(self, settings: SourceSettings) -> None:
        listen = partial(UdpTransport, str(settings.listen), settings.port, listen=True)
        super().__init__(Endpoint(f"UDP on {settings.listen}:{settings.port}", listen))

    def _decode(self, chunk: Chunk, now: float) -> Sequence[Sample]:
        return plain.parse(chunk.data)


class NatNetSource(Source):
    def __init__(self, settings: SourceSettings) -> None:
        self._server, self._unicast = str(settings.server), settings.kind == "natnet_unicast"
        call = partial(UdpTransport, self._server, settings.command_port, listen=False)
        name = f"NatNet at {self._server}:{settings.command_port}"
        super().__init__(Endpoint(name, call if self._unicast else partial(MulticastTransport, settings)))
        self._version: natnet.Version | None = None
        self._number: int | None = None
        self._frame_at = -math.inf
        self._calls = Interval(_CALL_PERIOD)

    def read(self, now: float) -> list[Sample]:
        samples = super().read(now)
        if self._calls.due(now):
            if now - self._frame_at > _CALL_PERIOD:  # a server that has restarted does not know us
                self.port.write(natnet.CONNECT)
            elif self._unicast:
                self.port.write(natnet.KEEP_ALIVE)
        return samples

    def _decode(self, chunk: Chunk, now: float) -> Sequence[Sample]:
        # Every Motive on a network uses the same group, and numbers its bodies from 1.
        if isinstance(chunk.source, tuple) and chunk.source[0] != self._server:
            raise InputError(f"NatNet: a packet from {chunk.source[0]}, which is not the server")
        match natnet.parse(chunk.data, self._version):
            case natnet.ServerInfo(version):
                self._version = version
            case natnet.Frame(number, bodies) if self._number is None or not 0 <= self._number - number < _REORDERING:
                self._number, self._frame_at = number, now
                return bodies
        return ()


def make_source(settings: SourceSettings) -> Source:
    return PlainSource(settings) if settings.kind == "udp" else NatNetSource(settings)
