"""The cost of a frame of the Fly page, beside that of pyqtgraph redrawing one bare plot of the same size.

It is measured early and late in a two-hour replay with a mission loaded, and under a flood of status text.
"""

import os
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ |= {"QT_QPA_PLATFORM": "offscreen", "GCS_OFFLINE": "1", "QT_LOGGING_RULES": "default.warning=false"}

import numpy as np
import psutil
import pyqtgraph as pg
from PySide6.QtWidgets import QApplication

from gcs.mavlink.text import Notice, Severity
from gcs.station import Station
from gcs.ui.preferences import Preferences
from gcs.ui.window import MainWindow
from tests.support.radio import FakeClock
from tests.support.recordings import write_circling_flight

FRAMES = 150


def frame_time(draw: Callable[[], None]) -> float:
    times = []
    for _ in range(FRAMES):
        start = time.perf_counter()
        draw()
        QApplication.processEvents()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main(folder: Path) -> None:
    application, clock = QApplication([]), FakeClock()
    station = Station(clock=clock, log_folder=folder)
    replay = station.connect(str(write_circling_flight(folder / "a.tlog", seconds=7230, rate=20))).replay
    window = MainWindow(station, Preferences())
    window.show()
    peer = pg.PlotWidget()
    peer.resize(window.size())
    peer.show()
    curve, wave = peer.plot(antialias=True), np.sin(np.arange(3000) / 50)

    def play(seconds: float) -> None:
        clock.now += seconds
        station.poll()

    def report(label: str, before_frame: Callable[[], None] = lambda: None) -> None:
        ours = frame_time(lambda: (play(0.033), before_frame(), window.refresh()))
        theirs = frame_time(lambda: curve.setData(np.roll(wave, time.perf_counter_ns() % 100)))
        memory = psutil.Process().memory_info().rss / 1e6
        print(f"{label}: {ours * 1e3:.1f} ms, {ours / theirs:.1f} times the bare plot; {memory:.0f} MB")

    for minutes in (10, 60, 120):
        while replay.elapsed < 60 * minutes:
            play(2)
            window.refresh()
        report(f"After {minutes} minutes")

    def flood() -> None:
        for _ in range(10):  # a refresh comes every 0.1 s
            station.vehicles[0].journal.add(Notice(Severity.INFO, f"Text {time.perf_counter_ns()}"), clock.now)

    report("With status text at 100 Hz", flood)
    station.close()
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["GCS_HOME"] = scratch
        main(Path(scratch))
