"""Decoding 100 MB of each log format beside its peers, and cutting ten million points to a screen.

The files are public logs from GCS_TEST_DATA, repeated. Each measurement has a process of its own, and times are
CPU times: the best of three for Perch and fasttlogparser, and one run on 10 MB for pymavlink and pyulog.
"""

import importlib.util
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gcs.analysis.flight.log import open_log
from gcs.analysis.flight.pyramid import Pyramid

SAMPLES = {
    "tlog, MAVLink 1": "logs/ardupilot_copter_flight.tlog",
    "tlog, MAVLink 2": "mavlink/b_mission_auto.tlog",
    "DataFlash, 2015": "logs/ardupilot_copter_log171.bin",
    "DataFlash, 4.6": "mavlink/e_hop.BIN",
    "ULog": "logs/px4_bench_sample.ulg",
}
Reader = Callable[[Path], object]


class Cost(NamedTuple):
    seconds_a_mb: float
    before: int
    peak: int
    """Of the whole process, in bytes."""


def perch(path: Path) -> object:
    return open_log(path)


def pymavlink(path: Path) -> object:
    os.environ["MAVLINK20"] = "1"
    from pymavlink import mavutil

    return sum(1 for _ in iter(mavutil.mavlink_connection(str(path), dialect="ardupilotmega").recv_msg, None))


def pyulog(path: Path) -> object:
    from pyulog import ULog

    return ULog(str(path))


def fasttlogparser(path: Path) -> object:
    from fasttlogparser import parseTLog

    return parseTLog(str(path))


def repeat(sample: Path, path: Path, size: int) -> Path:
    """Whole messages only, and a ULog's definitions once."""
    log, content = open_log(sample), sample.read_bytes()
    start = min(int(table.offsets[0]) for table in log.tables) if log.format == "ULog" else 0
    body = content[start : log.damage.cut_at]
    with path.open("wb") as file:
        file.write(content[:start])
        file.writelines([body] * round(size / len(body)))
    return path


def peak_memory() -> int:
    if (status := Path("/proc/self/status")).exists():  # Linux's other count starts from the parent's peak
        return 1024 * int(status.read_text("ascii").partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(reader: Reader, sample: Path, path: Path, runs: int) -> Cost:
    if reader is perch:
        reader(sample)  # loads the kernels
    for stream in (1, 2):  # fasttlogparser prints a line for each bad checksum
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    before, seconds, peak = peak_memory(), [], 0
    for _ in range(runs):
        began = time.process_time()
        reader(path)
        seconds.append(time.process_time() - began)
        peak = peak or peak_memory()
    return Cost(min(seconds) / path.stat().st_size * 1e6, before, peak)


def cost(reader: Reader, sample: Path, path: Path, runs: int = 3) -> Cost:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, (reader, sample, path, runs))


def decoding(name: str, sample: Path, folder: Path) -> None:
    small, large = (repeat(sample, folder / f"{mb}{sample.suffix.lower()}", mb * 10**6) for mb in (10, 100))
    ours, tenth = cost(perch, sample, large), cost(perch, sample, small)
    print(
        f"{name}: {1 / ours.seconds_a_mb:.0f} MB/s, the process peaks at {ours.peak / 1e6:.0f} MB, "
        f"{(ours.peak - ours.before) / large.stat().st_size:.1f} × the file above {ours.before / 1e6:.0f} MB; "
        f"ten times the file takes {10 * ours.seconds_a_mb / tenth.seconds_a_mb:.1f} × the time"
    )
    peers: list[tuple[Reader, Path, int]] = [(pyulog if name == "ULog" else pymavlink, small, 1)]
    if name.startswith("tlog") and importlib.util.find_spec("fasttlogparser"):
        peers.append((fasttlogparser, large, 3))
    elif name.startswith("tlog"):
        print("  fasttlogparser is not installed")
    for peer, path, runs in peers:
        theirs = cost(peer, sample, path, runs).seconds_a_mb
        print(f"  {peer.__name__}: {1 / theirs:.1f} MB/s; Perch is {theirs / ours.seconds_a_mb:.1f} × as fast")


def plotting(points: int = 10**7, pixels: int = 1920) -> None:
    random = np.random.default_rng(0)
    times, values = np.cumsum(random.uniform(0.5, 1.5, points)), np.cumsum(random.normal(size=points))
    began = time.process_time()
    pyramid = Pyramid(times, values)
    built, ours, plain = time.process_time() - began, [], []
    for start, end in np.sort(random.uniform(0, points, (200, 2))):
        began = time.process_time()
        pyramid.view(start, end, pixels)
        ours.append(time.process_time() - began)
    for start, end in np.sort(random.integers(0, points, (20, 2))):
        began = time.process_time()
        cells = values[start : end - (end - start) % pixels].reshape(pixels, -1)
        cells.min(axis=1), cells.max(axis=1)
        plain.append(time.process_time() - began)
    print(
        f"{points:,} points to {pixels} pixels: {1e3 * np.median(ours):.2f} ms, at worst {1e3 * max(ours):.2f} ms, "
        f"after {1e3 * built:.0f} ms to build"
    )
    print(f"  numpy's minimum and maximum of each pixel: {1e3 * np.median(plain):.1f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for title, file_name in SAMPLES.items():
            decoding(title, Path(os.environ["GCS_TEST_DATA"], file_name), Path(scratch))
    plotting()
