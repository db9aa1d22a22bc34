"""The Tune page: its three views, and keeping the chosen vehicle's parameters read while it is open."""

from functools import partial
from typing import Any

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QFrame, QStackedWidget, QWidget

from gcs.station import Job, Vehicle

from ..desk import Desk
from ..preferences import Preferences
from ..widgets.buttons import ToolButton
from ..widgets.card import GAP
from ..widgets.layout import column, fill, row
from .definitions import Definitions
from .gains import GainsView
from .logs import LogsView
from .parameters import ParametersView
from .sender import Sender


class TunePage(QWidget):
    def __init__(self, desk: Desk, preferences: Preferences) -> None:
        super().__init__()
        self._desk = desk
        self.sender_bar, self.definitions = Sender(desk), Definitions(desk, self, preferences.definitions)
        self.gains, self.logs = GainsView(desk, self.sender_bar), LogsView(desk, self.sender_bar)
        self.parameters = ParametersView(desk, self.sender_bar, self.definitions, self._read)
        self.splitters = self.gains.splitters | self.parameters.splitters
        self._views: list[GainsView | ParametersView | LogsView] = [self.gains, self.parameters, self.logs]
        self._reads: dict[tuple[Vehicle, int], Job[Any] | None] = {}
        self._stack = QStackedWidget()
        self.view_buttons = [
            ToolButton(icon, tip, partial(self._turn_to, index), text, toggle=True)
            for index, (icon, text, tip) in enumerate(
                (
                    ("tune-variant", "Gains", "Tune one loop at a time"),
                    ("format-list-bulleted", "Parameters", "Every parameter, files, and the history"),
                    ("file-chart-outline", "From logs", "Fit a filter to a log"),
                )
            )
        ]
        for view, button in zip(self._views, self.view_buttons, strict=True):
            self._stack.addWidget(view)
            button.setAutoExclusive(True)
        self.view_buttons[0].setChecked(True)
        bar = QFrame()
        bar.setObjectName("Card")
        bar.setFixedHeight(34)
        fill(bar, row(*self.view_buttons, (self.sender_bar, 1)), 3)
        fill(self, column(bar, (self._stack, 1)), GAP)

    def animate(self) -> None:
        self._views[self._stack.currentIndex()].animate()

    def refresh(self) -> None:
        self.sender_bar.refresh()
        if (vehicle := self._desk.vehicle) and not self.sender_bar.obstacle:
            self.definitions.lend(vehicle)
            shown = self.parameters.component if self._stack.currentWidget() is self.parameters else None
            self._keep_read(vehicle, shown or vehicle.parameters.autopilot)
        else:
            self._reads.clear()
        self._views[self._stack.currentIndex()].refresh()

    def cancel(self) -> None:
        self.gains.preview.cancel()
        self.logs.cancel()

    def hideEvent(self, event: QHideEvent) -> None:
        self.sender_bar.withdraw()
        for vehicle in self._desk.station.vehicles:
            vehicle.parameters.watched = (None, ())

    def _keep_read(self, vehicle: Vehicle, component: int) -> None:
        """A read that failed or was cancelled is not begun again unasked."""
        job, table = self._reads.get((vehicle, component)), vehicle.parameters.table(component)
        if job is None or (job.done() and not job.cancelled() and job.exception() is None):
            if not table.complete:
                self._read(component)
            elif table.descriptions is None:
                self._reads[vehicle, component] = self._desk.order(
                    lambda v: v.parameters.describe(component), lambda _: None
                )

    def _read(self, component: int) -> None:
        if vehicle := self._desk.vehicle:
            self._reads[vehicle, component] = self._desk.order(
                lambda v: v.parameters.download(component), lambda _: None
            )

    def _turn_to(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        self.refresh()
