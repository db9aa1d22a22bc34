"""Lays out an open log: its fields and events, the plots, and the views that follow the cursor."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from gcs.clock import Clock

from .. import units
from ..fly.horizon import Instruments
from ..map.tile_layer import TileLayer
from ..plots.linked import ZOOM_STEP, LinkedPlots
from ..widgets.buttons import ToolButton
from ..widgets.card import Card, split
from ..widgets.layout import TabCard, column, fill
from .events import EventList
from .fields import FieldTree
from .map import LogMap
from .pose import LogPose
from .spectrum import SpectrumView
from .study import Study
from .transport import SecondFlight, Transport

_SPECTRUM_TIP = "The chosen pane's spectrum. To find what shakes, plot Acceleration: Vibration is only its level"


class FlightView(QWidget):
    def __init__(self, study: Study, tiles: TileLayer, clock: Clock) -> None:
        super().__init__()
        self._study, self._clock, timeline = study, clock, study.timeline
        self.fields, self.events = FieldTree(study), EventList(study)
        self.lists = TabCard({"Fields": self.fields, "Events": self.events})
        self.plots, self.spectrum = LinkedPlots(timeline), SpectrumView(study)
        self.plots.removed.connect(study.remove)
        self.plots.picked.connect(study.choose)
        self.transport, self.second = Transport(timeline, clock), SecondFlight(study)
        self.map, self.scene, self.instruments = LogMap(study, tiles), LogPose(study), Instruments()
        self.instruments.setFixedHeight(170)
        self.show_spectrum = ToolButton("sine-wave", _SPECTRUM_TIP, self.refresh, "Spectrum", True)
        tools = (
            self.show_spectrum,
            ToolButton("fit-to-screen-outline", "Show the whole log (Home)", timeline.show_all, "Fit"),
            ToolButton("minus", "Zoom out", lambda: timeline.zoom(1 / ZOOM_STEP)),
            ToolButton("plus", "Zoom in; or scroll, or drag with Shift", lambda: timeline.zoom(ZOOM_STEP)),
        )
        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        plots = Card("Plots", column(self.second, (self.plots, 1), self.transport, spacing=4), *tools)
        middle = split(down, plots, self.spectrum, 0.7)
        views = split(
            down, Card("Map", self.map, *self.map.zoom_tools), Card("3D", self.scene, *self.scene.tools), 0.53
        )
        right = split(across, middle, column(self.instruments, (views, 1)), 0.705)
        whole = split(across, self.lists, right, 0.2)
        self.splitters = {"log lists": whole, "log plots": right, "log spectrum": middle, "log views": views}
        self.spectrum.hide()
        self._units = units.current()
        fill(self, whole)
        QShortcut(QKeySequence.StandardKey.Find, self, self._find)

    def animate(self) -> None:
        study, timeline = self._study, self._study.timeline
        if (recording := study.first) is None:
            return
        timeline.advance(self._clock())
        self.plots.display(study.panes, recording.marks, study.chosen, study.offset)
        for part in (self.map, self.scene, self.transport, self.fields):
            part.refresh()
        dials, time = self.instruments, timeline.cursor
        before = (dials.attitude, dials.motion, dials.stale_for)
        dials.show_attitude(recording.attitude_at(time), time)
        dials.motion = recording.motion_at(time)
        if (dials.attitude, dials.motion, dials.stale_for) != before:
            dials.update()

    def refresh(self) -> None:
        if self._units != units.current():
            self._units = units.current()
            self.update()
        self.events.refresh()
        self.second.refresh()
        self.spectrum.setVisible(self.show_spectrum.isChecked())
        if self.show_spectrum.isChecked():
            self.spectrum.refresh()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Gets the keys that no part of the view wanted."""
        if event.key() == Qt.Key.Key_Space:
            self.transport.toggle()
        else:
            super().keyPressEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        self._study.timeline.pause()

    def _find(self) -> None:
        search = (self.fields, self.events)[self.lists.tabs.currentIndex()].search
        search.setFocus()
        search.selectAll()
