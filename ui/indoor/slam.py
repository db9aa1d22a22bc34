"""Lays out the SLAM view."""

from PySide6.QtWidgets import QWidget

from gcs.mavlink.scenery import DOWN_PICTURE, FRONT_PICTURE

from ..desk import Desk
from ..fly.pose import PoseView
from ..route import RouteCache
from ..widgets.card import Card
from ..widgets.layout import column, fill, row
from .camera import CameraView
from .landmarks import LandmarkPanel
from .modes import ModePanel


class SlamView(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.scene, self.landmarks, self.modes = PoseView(desk, RouteCache()), LandmarkPanel(desk), ModePanel(desk)
        self.scene.orbit.setChecked(True)
        self.front = CameraView(desk, FRONT_PICTURE, "Front camera")
        self.down = CameraView(desk, DOWN_PICTURE, "Down camera")
        main = column(
            (Card("3D", self.scene, *self.scene.tools), 3),
            (Card("Landmarks", self.landmarks, *self.landmarks.tools), 2),
        )
        side = column(
            Card("Modes", self.modes, padding=8),
            (Card("Front camera", self.front), 4),
            (Card("Down camera", self.down), 3),
        )
        side.setFixedWidth(360)
        fill(self, row((main, 1), side))

    def animate(self) -> None:
        self.scene.refresh()

    def refresh(self) -> None:
        for part in (self.landmarks, self.modes, self.front, self.down):
            part.refresh()
