"""Lays out the Fly page."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..pacing import Piece
from ..plots.live import LivePlot
from ..route import RouteCache
from ..widgets.card import GAP, Card, split
from .controls import Controls
from .faults import FaultMenu
from .go_to import GoToPrompt
from .horizon import Horizon
from .map import FlightMap
from .messages import Messages
from .mission_panel import MissionPanel
from .pose import PoseView

_SIDE_WIDTH = 300


class FlyPage(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer) -> None:
        super().__init__()
        routes = RouteCache()
        self.map = FlightMap(desk, tiles, routes)
        self.go_to = GoToPrompt(desk, self.map)
        self.scene = PoseView(desk, routes)
        self.plot = LivePlot(desk)
        self.messages = Messages(desk)
        self.horizon = Horizon(desk)
        self.controls, self.faults = Controls(desk), FaultMenu(desk)
        self.mission = MissionPanel(desk)
        self.moving_parts: list[Piece] = [self.map.refresh, self.scene.refresh, self.horizon.update]

        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        views = split(across, Card("Map", self.map, *self.map.tools), Card("3D", self.scene, *self.scene.tools), 0.6)
        logs = split(
            across,
            Card("Plot", self.plot, self.plot.search, self.plot.span),
            Card("Messages", self.messages, padding=6),
            0.6,
        )
        rows = split(down, views, logs, 0.65)
        self.splitters = {"views": views, "logs": logs, "rows": rows}

        side = QWidget()
        side.setFixedWidth(_SIDE_WIDTH)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(GAP)
        column.addWidget(self.horizon)
        column.addWidget(Card("Orders", self.controls, self.faults, padding=8))
        column.addWidget(Card("Mission", self.mission, *self.mission.tools, padding=8), 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        layout.addWidget(rows, 1)
        layout.addWidget(side)

    def animate(self) -> None:
        """What moves, on every frame."""
        for move in self.moving_parts:
            move()

    def refresh(self) -> None:
        """The rest, a few times a second."""
        for part in (self.controls, self.faults, self.go_to, self.mission, self.messages, self.plot):
            part.refresh()
