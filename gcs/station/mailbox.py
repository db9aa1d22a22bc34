"""Lets another thread stream measurements to a vehicle."""

from collections import deque

from gcs.mavlink.dialect import Message
from gcs.station.context import Context

_MOST_WAITING = 16
_KEEPS_FOR = 0.1  # s


class Mailbox:
    """Nothing is resent, and what has waited is dropped: a late measurement is worse than none."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._waiting: deque[tuple[float, Message]] = deque(maxlen=_MOST_WAITING)

    def put(self, message: Message) -> None:
        """Safe from any thread."""
        self._waiting.append((self._context.clock(), message))

    def tick(self) -> None:
        while self._waiting:
            put_at, message = self._waiting.popleft()
            if self._context.clock() - put_at <= _KEEPS_FOR:
                self._context.autopilot.send(message)
