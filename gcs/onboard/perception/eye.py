"""Turns pictures into fixes, beside the loop."""

import logging
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace

from gcs.onboard.hardware import FloorFix, Measurement, Picture
from gcs.onboard.perception.floor_tracker import FloorTracker, TrackerTuning, Viewpoint

logger = logging.getLogger(__name__)


class Eye:
    def __init__(self, tuning: TrackerTuning, viewpoint: Callable[[float], Viewpoint | None]) -> None:
        self.worker: Executor | None = None
        """Without one it works at once: simulated time waits."""
        self.tracker, self._viewpoint = FloorTracker(tuning), viewpoint
        self.looked_at = -math.inf
        self.job: tuple[float, Future[FloorFix | None]] | None = None

    def digest(self, arrivals: Sequence[Measurement], now: float, dt: float) -> list[Measurement]:
        """Call before the estimator's step of `dt`. A picture that comes while the worker is busy is dropped."""
        kept: list[Measurement | None] = [each for each in arrivals if not isinstance(each, Picture)]
        if self.job and self.job[1].done():
            (since, job), self.job = self.job, None
            if error := job.exception():
                logger.error("the floor's picture could not be used: %r", error)
            elif fix := job.result():
                kept.append(replace(fix, age=fix.age + now - since))
        for picture in (each for each in arrivals if isinstance(each, Picture)):
            self.looked_at = now
            if self.worker is None:
                kept.append(self.tracker.track(picture, self._viewpoint(picture.age - dt)))
            elif self.job is None:
                self.job = (now, self.worker.submit(self.tracker.track, picture, self._viewpoint(picture.age - dt)))
        return list(filter(None, kept))
