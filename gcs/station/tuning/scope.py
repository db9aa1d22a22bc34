"""Records the reference and the response of the loop that is being tuned, on the vehicle's own clock."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gcs.mavlink.dialect import Message
from gcs.station.history import Array, Ring
from gcs.station.parameters.logbook import Change
from gcs.station.state import VehicleState
from gcs.station.tuning.loops import Channel, Loop, Source, Surroundings

ROWS = 6000

_MOST_MARKS = 200


class Trace(NamedTuple):
    times: Array
    values: Array


@dataclass(frozen=True)
class _Watch:
    loop: Loop
    rate: float
    rings: dict[Source, Ring]


class Scope:
    """`watch` and `traces` may be called from any thread."""

    def __init__(self, state: VehicleState) -> None:
        self.marks: deque[tuple[float, Change]] = deque(maxlen=_MOST_MARKS)
        self.time = 0.0
        """Seconds since the vehicle booted, at its last message."""
        self._state, self._clocked_at, self._stamp = state, 0.0, 0.0
        self._watch: _Watch | None = None

    @property
    def streams(self) -> dict[int, float]:
        """The messages that it needs, with their rates."""
        watch = self._watch
        return {source.message_id: watch.rate for source in watch.rings} if watch else {}

    def watch(self, loop: Loop | None, rate: float = 50.0) -> None:
        old = self._watch
        if loop is None:
            self._watch = None
        elif old is None or old.loop is not loop or old.rate != rate:
            sources = (source for channel in loop.channels for source in (channel.reference, channel.response))
            kept = old.rings if old else {}
            self._watch = _Watch(loop, rate, {source: kept.get(source) or Ring(ROWS, 2) for source in sources})

    def traces(self, channel: Channel) -> tuple[Trace, Trace]:
        """The reference and the response."""
        reference, response = (self._trace(source, channel.wraps) for source in (channel.reference, channel.response))
        if len(reference.times) and len(response.times) and (channel.wraps or channel.has_offset):
            gaps = np.interp(reference.times, *response) - reference.values
            shift = gaps.mean() if channel.has_offset else math.tau * round(gaps[-1] / math.tau)
            reference = Trace(reference.times, reference.values + shift)
        return reference, response

    def receive(self, message: Message, now: float) -> None:
        if boot_ms := getattr(message, "time_boot_ms", 0):
            self._stamp, self._clocked_at = boot_ms / 1e3, now
        self.time = self._stamp + now - self._clocked_at if self._stamp else 0.0
        if (watch := self._watch) and self.time:
            position, number = self._state.position, message.get_msgId()
            around = Surroundings(self._state.home, position.height if position else math.nan)
            for source, ring in watch.rings.items():
                if source.message_id == number and math.isfinite(value := source.read(message, around)):
                    ring.append((self.time, value))

    def mark(self, change: Change) -> None:
        self.marks.append((self.time, change))

    def clear(self) -> None:
        """After a restart, when the vehicle's clock has begun again."""
        self.marks.clear()
        for ring in self._watch.rings.values() if self._watch else ():
            ring.clear()

    def _trace(self, source: Source, wraps: bool) -> Trace:
        ring = watch.rings.get(source) if (watch := self._watch) else None
        rows = ring.copy() if ring else np.empty((0, 2))
        times, values = rows[np.argsort(rows[:, 0], kind="stable")].T  # a link may reorder
        if wraps and len(values):
            values = np.unwrap(values[::-1])[::-1]  # so that the newest keeps its own value
        return Trace(times, values)
