"""`gcs`: opens the window."""

import gc
import os
import sys
from collections.abc import Sequence

from gcs.cli import qt_libraries
from gcs.errors import PerchError

_USUAL_LINK = "udpin:127.0.0.1:14550"  # where simulators send by default


def has_display() -> bool:
    if os.environ.get("QT_QPA_PLATFORM", "").startswith(("offscreen", "minimal")):
        return False
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def require_qt() -> None:
    """Qt would answer a missing system library with a traceback or an abort."""
    if missing := qt_libraries.missing_packages(x11=has_display() and "WAYLAND_DISPLAY" not in os.environ):
        raise PerchError(qt_libraries.advice(missing))


def show(links: Sequence[str], forwards: Sequence[str], with_commands: bool) -> None:
    gc.disable()  # until the window settles: looking for garbage among the imports only slows the start
    from gcs.station import Station

    with Station() as station:
        for link in links or [_USUAL_LINK]:
            station.connect(link)
        for address in forwards:
            station.forward(address, commands=with_commands)
        if not has_display() and "QT_QPA_PLATFORM" not in os.environ:
            raise PerchError("there is no display for the window; try gcs demo --headless")
        require_qt()
        from gcs.ui.application import run_window

        run_window(station, welcome=not links)
