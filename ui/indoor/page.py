"""The Indoor page: flight in a known room, and mapping an unknown one."""

from PySide6.QtWidgets import QWidget

from gcs.mavlink.indoor import SOURCE_NAMES, Source

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..widgets.labels import ElidedLabel
from ..widgets.layout import fill
from ..widgets.views import Views
from .slam import SlamView
from .walls import WallsView


class IndoorPage(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer) -> None:
        super().__init__()
        self._desk, self._source = desk, -1
        self.walls, self.slam, self._caption = WallsView(desk, tiles), SlamView(desk), ElidedLabel("muted")
        self._views = Views(
            self._caption,
            (self.walls, "floor-plan", "Room", "Walls, and how the estimator is doing"),
            (self.slam, "cube-scan", "SLAM", "Landmarks, voxels, keyframes and the cameras"),
        )
        self.view_buttons = self._views.buttons
        fill(self, self._views)

    def animate(self) -> None:
        self._views.animate()

    def refresh(self) -> None:
        health = self._desk.vehicle.indoors.health if self._desk.vehicle else None
        self._caption.display(f"Flying on: {SOURCE_NAMES[health.source]}" if health else "")
        if health and self._source < 0:  # once, so that the operator's own choice stays
            self._source = health.source
            if health.source in (Source.LANDMARKS, Source.MONOCULAR):
                self.view_buttons[1].click()
        self._views.refresh()

    def shut_down(self) -> None:
        self.walls.draft.close()
        self.slam.landmarks.draft.close()
