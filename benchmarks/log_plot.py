"""Frames a second while a curve of ten million points is panned, beside pyqtgraph on the same data.

pyqtgraph is timed as it comes, and with its own clipping and peak downsampling. Frames are counted in CPU time.
"""

import os
import time
from collections.abc import Callable

os.environ |= {"QT_QPA_PLATFORM": "offscreen", "QT_LOGGING_RULES": "default.warning=false"}

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QApplication, QWidget

from gcs.ui import theme
from gcs.ui.plots.linked import LinkedPlots
from gcs.ui.plots.panes import Marks, Pane, Samples, Trace
from gcs.ui.plots.timeline import Timeline

POINTS, RATE = 10_000_000, 1000.0
SIZE = (1200, 600)
SHARES = (0.9, 0.1, 0.001)  # of the curve, in view
SECONDS = 1.5  # for each figure


def frame_rate(widget: QWidget, show: Callable[[float, float], None], share: float) -> float:
    span, frames, began = share * POINTS / RATE, 0, 0.0
    while frames < 3 or time.process_time() - began < SECONDS:
        start = span * (frames % 100) / 1000
        show(start, start + span)
        widget.grab()
        frames += 1
        if frames == 1:  # which fills the caches
            began = time.process_time()
    return (frames - 1) / (time.process_time() - began)


def perch(times: np.ndarray, values: np.ndarray) -> list[float]:
    timeline, began = Timeline(), time.process_time()
    timeline.cover(0, times[-1])
    plots = LinkedPlots(timeline)
    plots.resize(*SIZE)
    plots.display([Pane("", (Trace("", "Acceleration", "m/s²", Samples(times, values)),))], Marks())
    print(f"Perch prepares the curve in {time.process_time() - began:.2f} s, on a worker")
    return [frame_rate(plots, timeline.show, share) for share in SHARES]


def peer(times: np.ndarray, values: np.ndarray, **options: object) -> list[float]:
    plot = pg.PlotWidget()
    plot.resize(*SIZE)
    plot.disableAutoRange()
    plot.setYRange(values.min(), values.max())
    plot.plot().setData(times, values, **options)
    return [frame_rate(plot, lambda *ends: plot.setXRange(*ends, padding=0), share) for share in SHARES]


def main() -> None:
    application = QApplication([])
    theme.apply("dark")
    times = np.arange(POINTS) / RATE
    values = 5 * np.sin(times / 200) + np.random.default_rng(0).normal(size=POINTS)
    Samples(times[:100], values[:100])  # which compiles
    ours = perch(times, values)
    tuned = peer(times, values, clipToView=True, autoDownsample=True, downsampleMethod="peak", skipFiniteCheck=True)
    for share, mine, theirs, plain in zip(SHARES, ours, tuned, peer(times, values), strict=True):
        print(
            f"{share * POINTS:>9,.0f} points in view: {mine:.0f} frames a second; {mine / plain:.0f} times plain"
            f" pyqtgraph ({plain:.2f}), {mine / theirs:.1f} times pyqtgraph downsampling ({theirs:.1f})"
        )
    application.quit()


if __name__ == "__main__":
    main()
