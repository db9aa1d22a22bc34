"""What the runtime asks of a machine, beyond what the agent does."""

import time
from abc import ABC, abstractmethod
from collections import deque
from concurrent.futures import Future

from gcs.clock import Clock
from gcs.geometry.vector import Vec3
from gcs.kernels import Array
from gcs.onboard.agent import Agent
from gcs.onboard.hardware import PERIOD, Imu, Measurement, Samples
from gcs.onboard.link.service import MavlinkService
from gcs.onboard.machines.webcam import Webcam

_MOST_BEHIND = 0.2  # s; ticks older than that are let go


class Machine(ABC):
    def __init__(self) -> None:
        self.webcam: Webcam | None = None
        self._samples, self._ticks = Samples(0.0, Imu.new(), ()), 0
        self._arrivals: deque[Measurement] = deque(maxlen=500)  # any thread may append

    @abstractmethod
    def wait(self) -> bool:
        """Blocks for a few milliseconds at most, and says whether a tick is due."""

    @abstractmethod
    def read(self) -> Samples: ...

    @abstractmethod
    def write(self, throttles: Array) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def prepare(self, agent: Agent) -> None:  # noqa: B027
        """Before the agent's parameters are set and its links open."""

    def attach(self, agent: Agent, service: MavlinkService) -> None:  # noqa: B027
        """After that."""

    def trouble(self) -> str | None:
        """Why it is not in touch with its hardware."""
        return None

    def deliver(self, measurement: Measurement) -> None:
        """From any thread."""
        self._arrivals.append(measurement)

    def trigger_camera(self) -> None:
        if self.webcam:
            self.webcam.save()

    def photograph(self) -> Future[bytes] | None:
        return self.webcam.photograph() if self.webcam else None

    def _tick(self, late: float = 0.0) -> Samples:
        samples, self._ticks = self._samples, self._ticks + 1
        samples.time, samples.late = self._ticks * PERIOD, late
        samples.arrivals = [self._arrivals.popleft() for _ in range(len(self._arrivals))] if self._arrivals else ()
        return samples


class Pacer:
    """Ticks on this computer's clock."""

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock, self._due = clock, clock()

    def wait(self) -> float:
        """Gives the seconds by which the tick is late."""
        self._due = max(self._due + PERIOD, self._clock() - _MOST_BEHIND)
        if (early := self._due - self._clock()) > 0:
            time.sleep(early)
        return self._clock() - self._due


class Resampler:
    """Ticks on another computer's clock, from an IMU that comes at any rate."""

    def __init__(self) -> None:
        self.ticks: deque[tuple[Vec3, Vec3]] = deque(maxlen=round(_MOST_BEHIND / PERIOD) * 5)
        self._stamp: float | None = None
        self._covered = 0.0
        self._gyro = self._accel = Vec3(0.0, 0.0, 0.0)

    def add(self, stamp: float, gyro: Vec3, accel: Vec3) -> None:
        """A sample stands for the time since the one before, so no turn and no push is lost."""
        last, span = self._stamp, stamp - (self._stamp or 0.0)
        if last is not None and -1 < span <= 0:  # a link may repeat and reorder
            return
        self._stamp, span = stamp, min(span, _MOST_BEHIND) if last is not None and span > 0 else PERIOD
        while span > 1e-7:
            part = min(span, PERIOD - self._covered)
            self._gyro, self._accel = self._gyro + gyro * part, self._accel + accel * part
            self._covered, span = self._covered + part, span - part
            if self._covered > PERIOD - 1e-6:
                self.ticks.append((self._gyro / self._covered, self._accel / self._covered))
                self._covered, self._gyro, self._accel = 0.0, Vec3(0.0, 0.0, 0.0), Vec3(0.0, 0.0, 0.0)
