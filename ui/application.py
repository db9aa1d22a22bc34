"""Runs the window."""

import gc
import signal
from collections.abc import Callable

from PySide6.QtWidgets import QApplication

from gcs import desktop
from gcs.mission import Plan
from gcs.station import FlightReport, Station

from . import preferences
from .demo import DemoFlight
from .window import MainWindow

_INTERRUPTED = 130


def run_window(station: Station, welcome: bool) -> None:
    application = prepared()
    window = MainWindow(station, preferences.load())
    if welcome:
        window.show_page(window.start)
    _run(application, window)
    preferences.save(window.preferences())


def run_demo(
    station: Station, plan: Plan | None, check_simulator: Callable[[], None], take_picture: bool
) -> tuple[FlightReport | None, bytes | None]:
    """Returns the report, if the flight ended, and a PNG of the window in mid-flight, if asked for."""
    application = prepared()
    window = MainWindow(station, preferences.Preferences() if take_picture else preferences.load())
    demo = DemoFlight(window, plan, check_simulator, take_picture)
    _run(application, window)
    if not take_picture:
        preferences.save(window.preferences())
    return demo.outcome(), demo.picture


def prepared() -> QApplication:
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(["perch"])
    application.setApplicationName("Perch")
    application.setDesktopFileName(desktop.NAME)
    return application


def settle() -> None:
    """Once the window is built. A full collection over all that has been imported would stall it for 0.2 s."""
    gc.freeze()
    gc.enable()


def _run(application: QApplication, window: MainWindow) -> None:
    # A KeyboardInterrupt raised inside a Qt slot would only be printed.
    previous = signal.signal(signal.SIGINT, lambda *_: application.exit(_INTERRUPTED))
    window.show()
    window.remote.start()
    settle()
    status = application.exec()
    signal.signal(signal.SIGINT, previous)
    window.shut_down()
    window.hide()
    if status == _INTERRUPTED:
        raise KeyboardInterrupt
