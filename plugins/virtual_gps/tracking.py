"""Decides whether the body's pose can be flown by, and finds its velocity."""

import math
from collections import deque
from dataclasses import replace
from enum import Enum
from statistics import linear_regression

from .pose import Pose, Sample, angle_between
from .room import Room
from .settings import TrackingSettings

_VELOCITY_WINDOW = 0.1  # s; the velocity lags by half of it
_FARTHEST = 1000.0  # m
_TURN_JUMP = math.radians(30)
_FASTEST_TURN = math.radians(720)  # a second


class Tracking(Enum):
    GOOD = "tracking"
    WAITING = "no pose yet"
    SETTLING = "settling"
    STALE = "poses have stopped"
    FROZEN = "the pose is frozen"
    UNSEEN = "the cameras have lost the body"
    INVALID = "the pose is not a valid one"
    JUMPED = "the pose jumped"


class Tracker:
    """Gives a pose only at the end of an unbroken run of them, `settle_s` long.

    A jump or a gap of `timeout_s` breaks the run. A shorter dropout only interrupts it, so that one hidden frame
    does not cost half a second of flight.
    """

    def __init__(self, settings: TrackingSettings, room: Room, resets: int = 0) -> None:
        self.resets = resets
        self._settings, self._room = settings, room
        self._run: deque[Pose] = deque()
        self._run_began = self._heard_at = -math.inf
        self._previous: Sample | None = None
        self._fault: Tracking | None = None
        self._jumped = False

    def take(self, sample: Sample, now: float) -> None:
        """`now` must be later than at the last call."""
        self._heard_at = now
        if not sample.tracked:
            self._fault = Tracking.UNSEEN
        elif not _is_valid(sample):
            self._fault = Tracking.INVALID
        elif sample != self._previous:  # a measurement has noise; an exact repeat is only a copy
            self._previous, self._fault = sample, None
            self._extend_run(self._room.pose(sample, now))

    def state(self, now: float) -> Tracking:
        if now - self._heard_at > self._settings.timeout_s:
            return Tracking.STALE if math.isfinite(self._heard_at) else Tracking.WAITING
        if self._fault:
            return self._fault
        newest = self._run[-1]
        if now - newest.time > self._settings.timeout_s:
            return Tracking.FROZEN if self._heard_at > newest.time else Tracking.STALE
        if newest.time - self._run_began < self._settings.settle_s:
            return Tracking.JUMPED if self._jumped else Tracking.SETTLING
        return Tracking.GOOD

    def pose(self, now: float) -> Pose | None:
        if self.state(now) is not Tracking.GOOD:
            return None
        newest = self._run[-1]
        times = [pose.time - newest.time for pose in self._run]
        axes = zip(*(pose.position for pose in self._run), strict=True)
        north, east, down = (linear_regression(times, axis).slope for axis in axes)
        return replace(newest, velocity=(north, east, down), resets=self.resets)

    def _extend_run(self, pose: Pose) -> None:
        run = self._run
        follows = bool(run) and pose.time - run[-1].time <= self._settings.timeout_s
        if not follows or self._is_jump(run[-1], pose):
            self.resets += 1
            self._run_began, self._jumped = pose.time, follows
            run.clear()
        run.append(pose)
        # The run never spans less than the window, or two poses that arrive together would make a wild velocity.
        while len(run) > 2 and pose.time - run[1].time >= _VELOCITY_WINDOW:
            run.popleft()

    def _is_jump(self, before: Pose, after: Pose) -> bool:
        elapsed, limits = after.time - before.time, self._settings
        return (
            math.dist(before.position, after.position) > limits.jump_m + limits.max_speed_m_s * elapsed
            or angle_between(before.attitude, after.attitude) > _TURN_JUMP + _FASTEST_TURN * elapsed
        )


def _is_valid(sample: Sample) -> bool:
    """NaN fails both comparisons."""
    return math.hypot(*sample.position) < _FARTHEST and abs(math.hypot(*sample.attitude) - 1) < 0.05
