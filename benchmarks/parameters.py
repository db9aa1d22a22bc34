"""A full parameter download beside MAVProxy's, from the simulators in GCS_ARDUCOPTER and GCS_PX4, in real time.

Each station connects through the same lossy relay and downloads once to settle. Its next download is timed.
"""

import math
import os
import select
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gcs.mission import GeoPoint
from gcs.station import Station
from tests.support import autopilots
from tests.support.processes import running
from tests.support.relay import lossy_relay

ROUNDS = 3
ROUND_TRIP = 0.02  # s
PATIENCE = 150.0  # s
REST = 4.0  # s; ArduPilot holds an abandoned FTP session for 3


def perch(link: str, folder: Path) -> float:
    with Station(log_folder=folder) as station:
        station.connect(link)
        parameters = station.wait_for_vehicle().parameters
        parameters.download().result()
        time.sleep(REST)
        start = time.perf_counter()
        assert len(parameters.download().result()) > 500
        return time.perf_counter() - start


def mavproxy(link: str, folder: Path) -> float:
    program = Path(sys.executable).with_name("mavproxy.py")
    command = [sys.executable, "-u", program, f"--master={link}", "--default-modules=ftp,param", "--no-state"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with running(command, cwd=folder, env=os.environ | {"HOME": str(folder)}, **pipes) as process:

        def seconds_until_received() -> float:
            start, output = time.perf_counter(), b""
            while b" parameters" not in output.partition(b"Received ")[2]:
                if time.perf_counter() - start > PATIENCE:
                    return math.inf
                output += (
                    os.read(process.stdout.fileno(), 4096) if select.select([process.stdout], [], [], 1)[0] else b""
                )
            return time.perf_counter() - start

        if math.isinf(seconds_until_received()):
            return math.inf
        time.sleep(REST)
        process.stdin.write(b"param fetch\n")
        return seconds_until_received()


def main(folder: Path) -> None:
    for variable, start in (("GCS_ARDUCOPTER", autopilots.arducopter), ("GCS_PX4", autopilots.px4)):
        if not os.environ.get(variable):
            print(f"{variable} does not name a simulator binary")
            continue
        with start(
            Path(os.environ[variable]).resolve(), folder, GeoPoint(47.397742, 8.545594, 488), speed=1
        ) as vehicle:
            time.sleep(10)
            for loss in (0.0, 0.2):
                times: dict[object, list[float]] = {perch: [], mavproxy: []}
                for seed in range(ROUNDS):
                    for station, seconds in times.items():
                        with lossy_relay(vehicle, loss, ROUND_TRIP, duplicates=0, jitter=0, seed=seed) as link:
                            seconds.append(station(link, folder))
                        time.sleep(REST)
                ours, theirs = map(statistics.median, times.values())
                every = "; ".join(", ".join(f"{each:.2f}" for each in seconds) for seconds in times.values())
                print(
                    f"{start.__name__} at {loss:.0%} loss: Perch {ours:.2f} s, MAVProxy {theirs:.2f} s,"
                    f" a ratio of {ours / theirs:.2f} ({every})",
                    flush=True,
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["GCS_HOME"] = scratch
        main(Path(scratch))
