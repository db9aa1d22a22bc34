"""One source, one tracker and one output, polled together."""

import time
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gcs.clock import Clock

from .outputs import make_output
from .pose import Pose, Sample
from .room import Room
from .settings import Settings
from .sources import make_source
from .tracking import Tracker, Tracking

if TYPE_CHECKING:
    from gcs.station import Station

_RATE_WINDOW = 2.0  # s
_MAX_BODIES = 16  # that are named to the operator


@dataclass(frozen=True, slots=True)
class Status:
    tracking: Tracking
    pose: Pose | None
    pose_rate: float
    output_rate: float
    bad_packets: int
    answered: int
    """UBX polls and settings."""
    armed: bool
    """Known only to the MAVLink outputs."""
    source_problem: str | None
    output_problem: str | None


class Bridge:
    """Used from one thread. `epoch` is the Unix time at which `clock` read zero."""

    def __init__(
        self,
        settings: Settings,
        station: "Station | None" = None,
        clock: Clock = time.monotonic,
        epoch: float | None = None,
        resets: int = 0,
    ) -> None:
        # The wall clock is read once, so that GPS time does not step when the computer's is corrected.
        self._clock, self._epoch = clock, time.time() - clock() if epoch is None else epoch
        self._body, self._timeout = settings.source.body, settings.tracking.timeout_s
        room = Room(settings.room)
        self.tracker = Tracker(settings.tracking, room, resets)
        self._source, self._output = make_source(settings.source), make_output(settings.output, room, clock, station)
        self._poses, self._sendings = _Rate(), _Rate()
        self._polled_at = self._now()
        self._others: set[int] = set()
        self._others_at = self._polled_at

    def poll(self) -> Status:
        now, source, output = self._now(), self._source, self._output
        if now > self._polled_at:  # a coarse clock may not have moved
            samples = source.read(now)
            # What piled up while this thread was held is of unknown age.
            self._take(samples if now - self._polled_at <= self._timeout else [], now)
            self._polled_at = now
        pose = self.tracker.pose(now)
        output.listen(now, pose)
        if output.interval.due(now) and output.send(now, pose):
            self._sendings.count(1, now)
        tracking = self.tracker.state(now)
        return Status(
            tracking=tracking,
            pose=pose,
            pose_rate=self._poses.per_second(now),
            output_rate=self._sendings.per_second(now),
            bad_packets=source.bad_packets,
            answered=output.answered,
            armed=output.armed,
            source_problem=self._why_silent() if tracking in (Tracking.WAITING, Tracking.STALE) else None,
            output_problem=output.problem,
        )

    def close(self) -> None:
        """Says "no fix" first, or the autopilot would trust the last one until its own time-out."""
        try:
            self._output.send(self._now(), None)
        finally:
            self._output.close()
            self._source.port.close()

    def _now(self) -> float:
        return self._epoch + self._clock()

    def _take(self, samples: list[Sample], now: float) -> None:
        if mine := [sample for sample in samples if sample.body == self._body]:
            self.tracker.take(mine[-1], now)  # they share one time of arrival, which suits the newest
            self._poses.count(len(mine), now)
        if samples or now - self._others_at > _RATE_WINDOW:
            self._others, self._others_at = {sample.body for sample in samples} - {self._body}, now

    def _why_silent(self) -> str:
        source = self._source
        if source.port.problem:
            return source.port.problem
        if self._others:
            heard = ", ".join(map(str, sorted(self._others)[:_MAX_BODIES]))
            return f"{source.name}: no body {self._body}; it sends {heard}"
        return f"{source.name}: no poses arrive" + (
            f". The last bad packet: {source.complaint}" * bool(source.complaint)
        )


class _Rate:
    def __init__(self) -> None:
        self._times: deque[float] = deque()

    def count(self, events: int, now: float) -> None:
        self._times.extend([now] * events)

    def per_second(self, now: float) -> float:
        while self._times and now - self._times[0] >= _RATE_WINDOW:
            self._times.popleft()
        return len(self._times) / _RATE_WINDOW
