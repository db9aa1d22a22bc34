"""A transport that is kept open, for bytes that are not MAVLink."""

import contextlib
import threading
from concurrent.futures import Future

from gcs.errors import os_reason
from gcs.mavlink.transports.base import Chunk, Endpoint, Transport

_REOPEN_AFTER = 0.5  # s


class Port:
    """Never blocks and never raises. Unlike a `Link` it does not redial a silent peer: a GPS may never be spoken to."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.problem: str | None = None
        self._endpoint = endpoint
        self._transport: Transport | None = None
        self._opening: Future[Transport] | None = None
        self._tried_at = float("-inf")

    @property
    def is_open(self) -> bool:
        return self._transport is not None

    def read(self, now: float) -> list[Chunk]:
        try:
            transport = self._transport or self._try_to_open(now)
            return transport.read() if transport else []
        except OSError as error:
            self._break(os_reason(error))
            return []

    def write(self, data: bytes) -> None:
        try:
            if self._transport:
                self._transport.write(data)
        except OSError as error:
            self._break(os_reason(error))

    def close(self) -> None:
        if self._opening:
            self._opening.add_done_callback(_close_unwanted)
        self._opening, self._tried_at = None, float("inf")
        self._break("closed")

    def _try_to_open(self, now: float) -> Transport | None:
        if self._opening is None and now - self._tried_at >= _REOPEN_AFTER:
            self._opening, self._tried_at = Future(), now
            if self._endpoint.opens_slowly:
                threading.Thread(target=self._open, args=(self._opening,), name="open port", daemon=True).start()
            else:
                self._open(self._opening)
        if self._opening and self._opening.done():
            opening, self._opening = self._opening, None
            self._transport, self.problem = opening.result(), None
        return self._transport

    def _open(self, outcome: Future[Transport]) -> None:
        try:
            outcome.set_result(self._endpoint.open())
        except Exception as error:  # noqa: BLE001 - drivers raise more than OSError, and all mean "not open"
            outcome.set_exception(error if isinstance(error, OSError) else OSError(str(error)))

    def _break(self, reason: str) -> None:
        transport, self._transport = self._transport, None
        self.problem = f"{self._endpoint.name}: {reason}"
        if transport:
            with contextlib.suppress(OSError):
                transport.close()


def _close_unwanted(opening: Future[Transport]) -> None:
    with contextlib.suppress(OSError):
        opening.result().close()
