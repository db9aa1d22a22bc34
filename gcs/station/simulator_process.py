"""Runs `gcs sim` beside the station, as a real vehicle would be: in its own process, across a UDP link."""

import socket
import subprocess
import sys
import tempfile
import time
from typing import Self

from gcs.errors import PerchError
from gcs.station.station import Station
from gcs.station.vehicle import Vehicle

_START_TIME = 600.0  # s; a small computer compiles slowly


class SimulatorProcess:
    def __init__(self, station: Station, speed: float, world: str) -> None:
        self._station, self._speed, self._world = station, speed, world

    def __enter__(self) -> Self:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self._link = self._station.connect(f"udpin:127.0.0.1:{port}")
        self._errors = tempfile.TemporaryFile()
        options = ["--link", f"udpout:127.0.0.1:{port}", "--speed", str(self._speed), "--airframe", "quad-x"]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gcs", "sim", *options, f"--world={self._world}", "--for-demo"],
            stdin=subprocess.PIPE,
            stdout=self._errors,
            stderr=self._errors,
            start_new_session=True,  # Ctrl+C is for the station, which then stops the simulator
        )
        return self

    def __exit__(self, *_: object) -> None:
        with self._errors, self._process:
            self._process.kill()
        self._station.disconnect(self._link)

    @property
    def vehicle(self) -> Vehicle | None:
        """Only ever the simulated one: a real vehicle may be connected too."""
        return next((each for each in self._station.vehicles if each.routes.active.connection is self._link), None)

    def check(self) -> None:
        if self._process.poll() is not None:
            self._errors.seek(0)
            last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise PerchError(f"the simulator stopped with status {self._process.returncode}: {last_words}")

    def wait_for_vehicle(self) -> Vehicle:
        deadline = time.monotonic() + _START_TIME
        while not self._station.vehicles and time.monotonic() < deadline:
            self.check()
            time.sleep(0.05)
        return self._station.wait_for_vehicle(0)
