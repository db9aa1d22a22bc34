"""Lays out the Room view, and moves wall maps between the editor, files and the vehicle."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from gcs.mavlink.indoor import FLOOR_PICTURE
from gcs.mission.walls import Walls, dump_walls, read_walls
from gcs.station.indoors import same_walls
from gcs.storage import write_atomically

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..room import sigmas
from ..widgets.buttons import Button, ToolButton, set_available
from ..widgets.card import Card
from ..widgets.file_picker import pick_destination, pick_file
from ..widgets.labels import ElidedLabel, Label, Tone
from ..widgets.layout import column, fill, row
from .camera import CameraView
from .draft import WallDraft
from .editor import WallEditor
from .health import HealthPanel

_LEGEND = "Dots: the scan. Lines: green if matched, else yellow. Blue ellipse: {} σ. Ring: the shadow."


class WallsView(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer) -> None:
        super().__init__()
        self._desk, self.draft = desk, WallDraft(desk)
        self.editor, self.health = WallEditor(desk, tiles, self.draft), HealthPanel(desk)
        self.floor = CameraView(desk, FLOOR_PICTURE, "Floor camera")
        self.undo = ToolButton("undo", "Undo", self.draft.undo, "Undo")
        self.undo.setShortcut("Ctrl+Z")
        opener = Button(
            "Open…", lambda: pick_file(self, "Open a wall map", "Maps and worlds (*.yaml *.yml)", self.open)
        )
        self.save = Button("Save…", lambda: pick_destination(self, "Save the walls", {".yaml": "Wall map"}, self.write))
        self.fetch = Button("Read", lambda: desk.order(lambda v: v.indoors.download_walls(), self._adopt), "download")
        self.send = Button("Send", lambda: desk.order(lambda v: v.indoors.upload_walls(self.draft.walls)), "upload")
        self.state = ElidedLabel()
        buttons = row(opener, self.save, (self.state, 1), self.fetch, self.send)
        self._legend = Label(role="muted", wrap=True)
        room = column((self.editor, 1), column(self._legend, buttons, margin=6), spacing=0)
        tools = (self.editor.draw, self.editor.erase, self.undo, *self.editor.zoom_tools)
        side = column(Card("Estimator", self.health, padding=8), (Card("Floor camera", self.floor), 1))
        side.setFixedWidth(420)
        plots = row((Card("Innovations", self.health.innovations), 1), (Card("Shadow", self.health.against), 1))
        fill(self, column((row((Card("Room", room, *tools), 1), side), 7), (plots, 3)))

    def open(self, path: str) -> None:
        self._desk.in_background("Opening the walls", partial(read_walls, Path(path)), self._adopt)

    def write(self, path: str) -> None:
        work = partial(write_atomically, Path(path), dump_walls(self.draft.walls))
        self._desk.in_background("Saving the walls", work, lambda _: self._desk.tell(f"Saved {path}", Tone.GOOD))

    def animate(self) -> None:
        self.editor.refresh()

    def refresh(self) -> None:
        vehicle, walls = self._desk.vehicle, self.draft.walls
        held, obstacle = (
            (vehicle.indoors.walls, vehicle.indoors.obstacle) if vehicle else (None, "no vehicle is connected")
        )
        if held and not (walls or self.draft.earlier):
            self._adopt(held)
        if held is None:
            self.state.display(f"{len(walls)} walls")
        elif same_walls(held, walls):
            self.state.display(f"{len(walls)} walls, as on the vehicle", Tone.GOOD)
        else:
            self.state.display(f"{len(walls)} walls; the vehicle's differ", Tone.WARNING)
        readable = vehicle and vehicle.firmware.keeps_walls and vehicle.connected and not vehicle.is_replay
        set_available(self.send, obstacle, "Send these walls to the vehicle, and read them back")
        set_available(self.fetch, None if readable else obstacle, "Replace these walls by the vehicle's")
        set_available(self.save, None if walls else "there is nothing to save", "As YAML")
        set_available(self.undo, None if self.draft.earlier else "there is nothing to undo", "Undo (Ctrl+Z)")
        self._legend.display(_LEGEND.format(sigmas(vehicle.indoors.health if vehicle else None)))
        self.health.refresh()
        self.floor.refresh()

    def _adopt(self, walls: Walls) -> None:
        self.draft.replace(walls)
        self.editor.fit()
