"""Lays out the Gains view."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from ..desk import Desk
from ..fly.pose import PoseView
from ..route import RouteCache
from ..widgets.card import Card, split
from ..widgets.layout import TabCard, column, fill, row
from .gain_panel import GainPanel
from .gain_sets import GainSets
from .preview import PreviewPanel
from .response import ResponseView
from .sender import Sender
from .tries import Tries

_SIDE_WIDTH = 330


class GainsView(QWidget):
    def __init__(self, desk: Desk, sender: Sender) -> None:
        super().__init__()
        self._desk = desk
        self.panel = panel = GainPanel(desk, sender)
        self.sets = GainSets(desk, sender, lambda: panel.all_gains)
        self.response, self.scene = ResponseView(desk, sender), PoseView(desk, RouteCache())
        self.tries, self.preview = Tries(desk, panel, self.response), PreviewPanel(desk, panel)
        below = TabCard({"Tries": self.tries, "Preview": self.preview})
        self.tabs = below.tabs
        plot = Card("Response", self.response, self.response.rate, self.response.span)
        above = split(Qt.Orientation.Horizontal, plot, Card("3D", self.scene, *self.scene.tools), 0.69)
        rows = split(Qt.Orientation.Vertical, above, below, 0.52)
        self.splitters = {"tune above": above, "tune rows": rows, "tune tries": self.tries.splitter}
        side = column((Card("Gains", panel, panel.undo, padding=8), 1), Card("Sets", self.sets, padding=8))
        side.setFixedWidth(_SIDE_WIDTH)
        fill(self, row(side, (rows, 1)))

    def animate(self) -> None:
        self.scene.refresh()

    def refresh(self) -> None:
        self.panel.refresh()
        self.sets.refresh()
        self.response.refresh(self.panel.loop, self.panel.channel)
        (self.preview if self.tabs.currentWidget() is self.preview else self.tries).refresh()
        if vehicle := self._desk.vehicle:
            vehicle.parameters.watched = (None, list(self.panel.rows))

    def hideEvent(self, event: QHideEvent) -> None:
        self.response.release()
