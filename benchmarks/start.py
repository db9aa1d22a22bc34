"""Seconds from starting `gcs` to its first painted window, beside a program that shows one bare pyqtgraph plot."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

ROUNDS = 7

# The event loop is the first thing that runs once a window has been shown.
LEAVE_WHEN_PAINTED = """
import os
from PySide6.QtWidgets import QApplication
def leave(*_):
    QApplication.processEvents()
    os._exit(0 if any(window.isVisible() for window in QApplication.topLevelWidgets()) else 1)
QApplication.exec = leave
"""
# In the order of the real start: once PySide6 is loaded, it reads the source of every module that is imported.
PROGRAMS = {
    "Perch": f"from gcs.cli.main import main; import gc; gc.disable(); import gcs.station{LEAVE_WHEN_PAINTED}main()",
    "a bare plot": f"import pyqtgraph{LEAVE_WHEN_PAINTED}app = pyqtgraph.mkQApp(); pyqtgraph.plot([1, 2]); app.exec()",
}


def seconds(program: str, home: str) -> float:
    environment = {"QT_QPA_PLATFORM": "offscreen", **os.environ, "GCS_HOME": home, "GCS_OFFLINE": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start = time.perf_counter()
    subprocess.run([sys.executable, "-Pc", program], env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


with tempfile.TemporaryDirectory() as folder:
    _, *rounds = ([seconds(program, folder) for program in PROGRAMS.values()] for _ in range(ROUNDS + 1))
ours, theirs = map(statistics.median, zip(*rounds, strict=True))
print(f"Perch: {ours:.2f} s, {ours / theirs:.1f} times a bare plot's {theirs:.2f} s; the target is 2 s")
