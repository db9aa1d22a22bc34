"""What arrives on the links, message by message, for the inspector."""

from collections import deque
from typing import NamedTuple

from gcs.mavlink.dialect import Node
from gcs.mavlink.framing import Frame

MAX_STREAMS = 4000

_MARK_PERIOD = 0.25  # s
_MARKS = 12
_STOPPED_AFTER = 3.0  # s of silence, or as many usual intervals if that is longer


class StreamKey(NamedTuple):
    link: str
    sender: Node
    message_id: int


class _Mark(NamedTuple):
    time: float
    frames: int
    size: int


class Stream:
    """One kind of message from one component on one link. Any thread may read it."""

    def __init__(self, frame: Frame, now: float) -> None:
        self.latest = frame
        self._oldest = self._total = _Mark(now, 1, len(frame.data))
        self._marks = deque([self._total], _MARKS)

    @property
    def count(self) -> int:
        return self._total.frames

    def add(self, frame: Frame, now: float) -> None:
        self.latest, self._total = frame, _Mark(now, self._total.frames + 1, self._total.size + len(frame.data))
        if now - self._marks[-1].time >= _MARK_PERIOD:
            self._marks.append(self._total)
            self._oldest = self._marks[0]

    def age(self, now: float) -> float:
        return now - self._total.time

    def rates(self, now: float) -> tuple[float, float]:
        """Frames and bytes a second, over the last few seconds. Both are 0 once it has stopped."""
        oldest, total = self._oldest, self._total
        span, frames = total.time - oldest.time, total.frames - oldest.frames
        if span < _MARK_PERIOD or now - total.time > _STOPPED_AFTER * max(1.0, span / frames):
            return 0.0, 0.0
        return frames / span, (total.size - oldest.size) / span


class Traffic:
    """Counts while it is a station's `traffic`."""

    def __init__(self) -> None:
        self.streams: dict[StreamKey, Stream] = {}
        """Replaced, never changed, when a new one appears."""

    def add(self, link: str, frames: list[Frame], now: float) -> None:
        for frame in frames:
            key = StreamKey(link, frame.header.sender, frame.header.message_id)
            if stream := self.streams.get(key):
                stream.add(frame, now)
            elif len(self.streams) < MAX_STREAMS:
                self.streams = {**self.streams, key: Stream(frame, now)}
