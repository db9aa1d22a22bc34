"""Lays out the SLAM view."""

import math

from PySide6.QtWidgets import QWidget

from gcs.mavlink.indoor import Source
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
        self._desk, self.scene.camera.elevation = desk, math.radians(45)
        self.front = CameraView(desk, FRONT_PICTURE, "Front camera")
        self.down = CameraView(desk, DOWN_PICTURE, "Down camera")
        table, below = Card("Landmarks", self.landmarks, *self.landmarks.tools), Card("Down camera", self.down)
        self._for_landmarks = (table, below)
        main = column((Card("3D", self.scene, *self.scene.tools), 3), (table, 2))
        self.scene.orbit.setChecked(True)
        side = column(
            Card("Modes", self.modes, padding=8),
            (Card("Front camera", self.front), 4),
            (below, 3),
        )
        side.setFixedWidth(360)
        fill(self, row((main, 1), side))

    def animate(self) -> None:
        self.scene.refresh()

    def refresh(self) -> None:
        health = self._desk.vehicle.indoors.health if self._desk.vehicle else None
        is_monocular = health is not None and health.source == Source.MONOCULAR and health.shadow != Source.LANDMARKS
        for card in self._for_landmarks:
            card.setHidden(is_monocular)
        self.modes.refresh()
        self.front.refresh()
        if not is_monocular:
            self.landmarks.refresh()
            self.down.refresh()
