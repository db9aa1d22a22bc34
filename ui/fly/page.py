"""Lays out the Fly page."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..map.view import MapView
from ..plots.live import LivePlot
from ..route import RouteCache
from ..scene.view import SceneView
from ..widgets.card import Card
from .controls import Controls
from .go_to import GoToPrompt
from .horizon import Horizon
from .messages import Messages
from .mission_panel import MissionPanel

_GAP = 6
_SIDE_WIDTH = 300


def _split(orientation: Qt.Orientation, first: QWidget, second: QWidget, share: float) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setHandleWidth(_GAP)
    splitter.setChildrenCollapsible(False)
    splitter.addWidget(first)
    splitter.addWidget(second)
    splitter.setSizes([round(10_000 * share), round(10_000 * (1 - share))])
    return splitter


class FlyPage(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer) -> None:
        super().__init__()
        routes = RouteCache()
        self.map = MapView(desk, tiles, routes)
        self.go_to = GoToPrompt(desk, self.map)
        self.scene = SceneView(desk, routes)
        self.plot = LivePlot(desk)
        self.messages = Messages(desk)
        self.horizon = Horizon(desk)
        self.controls = Controls(desk)
        self.mission = MissionPanel(desk)

        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        views = _split(across, Card("Map", self.map, *self.map.tools), Card("3D", self.scene, *self.scene.tools), 0.6)
        logs = _split(
            across,
            Card("Plot", self.plot, self.plot.search, self.plot.span),
            Card("Messages", self.messages, padding=6),
            0.6,
        )
        rows = _split(down, views, logs, 0.65)
        self.splitters = {"views": views, "logs": logs, "rows": rows}

        side = QWidget()
        side.setFixedWidth(_SIDE_WIDTH)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(_GAP)
        column.addWidget(self.horizon)
        column.addWidget(Card("Orders", self.controls, padding=8))
        column.addWidget(Card("Mission", self.mission, *self.mission.tools, padding=8), 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(_GAP, _GAP, _GAP, _GAP)
        layout.setSpacing(_GAP)
        layout.addWidget(rows, 1)
        layout.addWidget(side)

    def animate(self) -> None:
        """What moves, on every frame."""
        self.map.refresh()
        self.scene.refresh()
        self.horizon.update()

    def refresh(self) -> None:
        """The rest, a few times a second."""
        for part in (self.controls, self.go_to, self.mission, self.messages, self.plot):
            part.refresh()
