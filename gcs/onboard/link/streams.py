"""Sends each telemetry message at the rate that stations have asked for."""

from collections.abc import Callable
from dataclasses import dataclass

from gcs.clock import Interval
from gcs.mavlink.dialect import Message, Send

_SHORTEST_PERIOD = 0.004  # s
_STAGGER = 0.011  # s; so that the streams do not all fall due in one tick

Producer = Callable[[], Message | None]
"""Gives None while there is nothing true to say."""


@dataclass
class _Stream:
    produce: Producer
    default_rate: float
    interval: Interval | None


class Streams:
    def __init__(self, send: Send) -> None:
        self._send = send
        self._streams: dict[int, _Stream] = {}

    def add(self, message_id: int, produce: Producer, rate: float) -> None:
        """`rate` is in Hz; at 0 the message goes only on request."""
        interval = Interval(1 / rate, stagger=_STAGGER * len(self._streams)) if rate else None
        self._streams[message_id] = _Stream(produce, rate, interval)

    def set_period(self, message_id: int, seconds: float) -> bool:
        """0 restores the default; a negative period stops the stream."""
        stream = self._streams.get(message_id)
        if stream is None:
            return False
        if seconds == 0:
            if not (stream.interval and stream.default_rate and stream.interval.period == 1 / stream.default_rate):
                self.add(message_id, stream.produce, stream.default_rate)  # starting afresh leaves a gap
        else:
            stream.interval = Interval(max(seconds, _SHORTEST_PERIOD)) if seconds > 0 else None
        return True

    def send_now(self, message_id: int) -> bool:
        stream = self._streams.get(message_id)
        message = stream.produce() if stream else None
        if message is not None:
            self._send(message)
        return message is not None

    def tick(self, now: float) -> None:
        for stream in self._streams.values():
            if stream.interval and stream.interval.due(now) and (message := stream.produce()):
                self._send(message)
