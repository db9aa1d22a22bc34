import numpy as np
import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QImage

from gcs.ui import theme
from gcs.ui.preferences import Preferences
from gcs.ui.widgets.buttons import HOLD_MS
from gcs.ui.window import MainWindow


class Operator:
    """Works the real window with mouse and keys, while the bench's clock stands in for the wall's."""

    def __init__(self, qtbot, bench, **options):
        self.qtbot, self.bench = qtbot, bench
        self.window = MainWindow(bench.station, options.pop("preferences", Preferences()), **options)
        qtbot.addWidget(self.window, before_close_func=lambda window: setattr(window, "guards_flight", False))
        self.window.show()
        self.fly, self.bar, self.controls = self.window.fly, self.window.top_bar, self.window.fly.controls

    def until(self, condition, limit=60):
        deadline = self.bench.clock.now + limit
        while not condition():
            assert self.bench.clock.now < deadline, f"still false after {limit} s; the bar says {self.news!r}"
            self.run(0.2)

    def run(self, seconds):
        self.bench.run(seconds)
        self.window.refresh()

    def wait_for_worker(self, condition):
        self.qtbot.waitUntil(lambda: self.run(0.1) or bool(condition()), timeout=20_000)

    def click(self, widget, **options):
        assert widget.isEnabled(), widget.toolTip()
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, **options)

    def hold(self, button):
        self.until(button.isEnabled)
        self.qtbot.mousePress(button, Qt.MouseButton.LeftButton)
        self.qtbot.waitUntil(lambda: self.window.desk.job is not None, timeout=10 * HOLD_MS)
        self.qtbot.mouseRelease(button, Qt.MouseButton.LeftButton)
        self.until(lambda: self.window.desk.job is None)

    def pick(self, choice, text):
        self.click(choice)
        view = choice.view()
        view.setCurrentIndex(choice.model().index(choice.findText(text), 0))
        self.qtbot.keyClick(view, Qt.Key.Key_Return)

    @property
    def news(self):
        return self.window.activity.text.full_text


@pytest.fixture(autouse=True)
def no_earlier_windows(qapp):
    """With no event loop running they would linger, and be restyled along with each new one."""
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def operator(qtbot, bench):
    return lambda **options: Operator(qtbot, bench, **options)


def pixels_of(widget, colour):
    """How many pixels have a colour of the theme, or nearly."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, :3].astype(int)
    wanted = (getattr(theme.current(), colour) if isinstance(colour, str) else colour).getRgb()[:3]
    return int((np.abs(pixels - wanted).sum(axis=1) < 24).sum())
