"""Hardware from another package. Its `read` waits for the tick."""

from concurrent.futures import Future
from typing import Any

from gcs.extensions import Door
from gcs.kernels import Array
from gcs.onboard.hardware import Samples
from gcs.onboard.machines.config import Plugin
from gcs.onboard.machines.machine import Machine


class PluginMachine(Machine):
    def __init__(self, config: Plugin) -> None:
        super().__init__()
        self._hardware: Any = Door.HARDWARE.make(config.name, dict(config.options))
        self._stopped: Array | None = None

    def wait(self) -> bool:
        return True

    def read(self) -> Samples:
        samples: Samples = self._hardware.read()
        if self._arrivals:
            samples.arrivals = [*samples.arrivals, *(self._arrivals.popleft() for _ in range(len(self._arrivals)))]
        return samples

    def write(self, throttles: Array) -> None:
        self._stopped = throttles
        self._hardware.write(throttles)

    def trigger_camera(self) -> None:
        super().trigger_camera()
        self._hardware.trigger_camera()

    def photograph(self) -> Future[bytes] | None:
        return super().photograph() or self._hardware.photograph()

    def close(self) -> None:
        try:
            if self._stopped is not None:
                self._hardware.write(0 * self._stopped)
        finally:
            getattr(self._hardware, "close", lambda: None)()
