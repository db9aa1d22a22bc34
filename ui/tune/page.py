"""The Tune page: its three views, and keeping the chosen vehicle's parameters read while it is open."""

from typing import Any

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from gcs.station import Job, Vehicle

from ..desk import Desk
from ..preferences import Preferences
from ..widgets.layout import fill
from ..widgets.views import Views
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
        self._reads: dict[tuple[Vehicle, int], Job[Any] | None] = {}
        self._views = Views(
            self.sender_bar,
            (self.gains, "tune-variant", "Gains", "Tune one loop at a time"),
            (self.parameters, "format-list-bulleted", "Parameters", "Every parameter, files, and the history"),
            (self.logs, "file-chart-outline", "From logs", "Fit a filter to a log"),
        )
        self.view_buttons = self._views.buttons
        fill(self, self._views)

    def animate(self) -> None:
        self._views.animate()

    def refresh(self) -> None:
        self.sender_bar.refresh()
        if (vehicle := self._desk.vehicle) and not self.sender_bar.obstacle:
            self.definitions.lend(vehicle)
            shown = self.parameters.component if self._views.current is self.parameters else None
            self._keep_read(vehicle, shown or vehicle.parameters.autopilot)
        else:
            self._reads.clear()
        self._views.refresh()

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
