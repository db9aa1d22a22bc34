"""Large plans: loading beside pymavlink's loader, dragging beside a bare pyqtgraph plot, and a rehearsal."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ |= {"QT_QPA_PLATFORM": "offscreen", "GCS_OFFLINE": "1", "QT_LOGGING_RULES": "default.warning=false"}

import numpy as np
import pyqtgraph as pg
from pymavlink.mavwp import MAVWPLoader
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Command, Frame, MissionItem, Plan, read_plan, write_plan
from gcs.station import Station
from gcs.ui.plan.document import Kind
from gcs.ui.preferences import Preferences
from gcs.ui.window import MainWindow

FIELD = LocalFrame(GeoPoint(47.397742, 8.545594, 488))
LEFT = Qt.MouseButton.LeftButton


def lanes(count: int, per_lane: int, step: float) -> Plan:
    cells = ((lane, at if lane % 2 else per_lane - 1 - at) for lane, at in (divmod(i, per_lane) for i in range(count)))
    places = (FIELD.to_geo(step * lane, step * at) for lane, at in cells)
    waypoints = [MissionItem(Command.WAYPOINT, lat=round(p.lat, 7), lon=round(p.lon, 7), alt=20) for p in places]
    return Plan(
        (MissionItem(Command.TAKEOFF, alt=20), *waypoints, MissionItem(Command.RETURN, Frame.NONE)), FIELD.origin
    )


def seconds(work: Callable[[], object], rounds: int = 5) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        QApplication.processEvents()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def show(window: MainWindow, path: Path) -> None:
    window.plan.document.open(read_plan(path), path, saved=True)
    window.repaint()


def drag(window: MainWindow) -> tuple[float, float]:
    """Seconds for a frame of the drag, with the whole window repainted, and for the drop."""
    canvas, document = window.plan.map, window.plan.document
    before = document.plan
    grabbed = before.items[len(before.items) // 2]
    start = QPoint(*canvas.view.to_screen((grabbed.lat, grabbed.lon))[0].round().astype(int))
    QTest.mousePress(canvas, LEFT, pos=start)
    steps = iter(range(10, 200))
    frame = seconds(lambda: (QTest.mouseMove(canvas, start + QPoint(next(steps), 20)), window.repaint()), 100)
    drop = seconds(lambda: (QTest.mouseRelease(canvas, LEFT, pos=start + QPoint(30, 20)), window.repaint()), 1)
    assert document.plan is not before
    assert document.chosen(Kind.BLOCK)
    return frame, drop


def bare_plot(count: int) -> float:
    plot, points = pg.PlotWidget(), np.random.default_rng(0).random((count, 2))
    plot.resize(720, 400)
    plot.show()
    markers = plot.plot(pen=None, symbol="o")
    return seconds(lambda: markers.setData(np.roll(points, 1, axis=0)), 15)


def main(folder: Path) -> None:
    application, station = QApplication([]), Station()
    window = MainWindow(station, Preferences())
    window.show()
    window.page_buttons[1].click()
    for count in (500, 5000, 50_000):
        plan, table, document = lanes(count, round(count**0.5), 10), folder / "a.waypoints", folder / "a.plan"
        write_plan(plan, table)
        write_plan(plan, document)
        ours, theirs = seconds(partial(read_plan, table)), seconds(partial(MAVWPLoader().load, str(table)))
        shown = seconds(partial(show, window, document), 3)
        while window.plan.review is None or window.plan.review.plan is not window.plan.document.plan:
            time.sleep(0.05)
            window.refresh()
        frame, drop = drag(window)
        print(
            f"{count} waypoints: a waypoint file reads in {ours * 1e3:.0f} ms, {ours / theirs:.1f} times pymavlink's"
            f" time; a .plan is on screen in {shown * 1e3:.0f} ms; a drag runs at {1 / frame:.0f} frames a second,"
            f" {bare_plot(count) / frame:.1f} times a bare plot's rate; the drop takes {drop * 1e3:.0f} ms"
        )
    window.close()

    write_plan(lanes(18, 2, 110), folder / "long.plan")
    rehearse = [sys.executable, "-m", "gcs", "mission", "rehearse", folder / "long.plan", "--airframe=hexa", "--wind=3"]
    report = subprocess.run(rehearse, capture_output=True, text=True).stdout.splitlines()  # compiles, if need be
    took = seconds(partial(subprocess.run, rehearse, capture_output=True), 3)
    print(f"A rehearsal takes {took:.1f} s, the start of the program included. {'. '.join(report[:2])}")
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["GCS_HOME"] = scratch
        main(Path(scratch))
