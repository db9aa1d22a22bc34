"""Moves landmark maps between the table, files and the vehicle. With no draft, the table follows the vehicle."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from gcs.mission.landmarks import Kind, Landmark, LandmarkMap, dump_landmarks, read_landmarks
from gcs.storage import write_atomically

from ..desk import Desk
from ..widgets.buttons import Button, ToolButton, set_available
from ..widgets.file_picker import pick_destination, pick_file
from ..widgets.labels import ElidedLabel, Tone
from ..widgets.layout import column, fill, row
from .draft import Draft
from .landmark_table import LandmarkTable


class LandmarkPanel(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, self.draft = desk, Draft(desk, "landmarks", read_landmarks, dump_landmarks)
        self.table = LandmarkTable(self._adopt, lambda text: desk.tell(text, Tone.WARNING))
        self.add = ToolButton("plus", "Add a surveyed marker at the origin", self._add, "Add")
        self.remove = ToolButton("minus", "Remove the chosen rows", self._remove, "Remove")
        self.undo = ToolButton("undo", "Undo", self.draft.undo, "Undo")
        self.undo.setShortcut("Ctrl+Z")
        self.live = ToolButton("access-point", "Follow the vehicle", lambda: self._adopt(()), "Live")
        self.tools = (self.add, self.remove, self.undo, self.live)
        opener = Button("Open…", lambda: pick_file(self, "Open a landmark map", "Maps (*.yaml *.yml)", self.open))
        self.save = Button("Save…", lambda: pick_destination(self, "Save the map", {".yaml": "Landmarks"}, self.write))
        self.fetch = Button("Read", lambda: desk.order(lambda v: v.mapping.download(), self._adopt), "download")
        self.send = Button("Send", lambda: desk.order(lambda v: v.mapping.upload(self.shown)), "upload")
        self.state = ElidedLabel()
        fill(self, column((self.table, 1), row(opener, self.save, (self.state, 1), self.fetch, self.send, margin=4)))

    @property
    def shown(self) -> LandmarkMap:
        scenery = self._desk.vehicle.mapping.scenery if self._desk.vehicle else None
        return self.draft.parts or tuple(
            sorted(scenery.landmarks if scenery else (), key=lambda e: (e.known, e.number))
        )

    def open(self, path: str) -> None:
        self._desk.in_background("Opening the landmarks", partial(read_landmarks, Path(path)), self._adopt)

    def write(self, path: str) -> None:
        work = partial(write_atomically, Path(path), dump_landmarks(self.shown))
        self._desk.in_background("Saving the landmarks", work, lambda _: self._desk.tell(f"Saved {path}", Tone.GOOD))

    def refresh(self) -> None:
        vehicle, shown, is_draft = self._desk.vehicle, self.shown, bool(self.draft.parts)
        obstacle = vehicle.indoors.obstacle if vehicle else "no vehicle is connected"
        readable = vehicle and vehicle.firmware.keeps_walls and vehicle.connected and not vehicle.is_replay
        self.table.display(shown)
        self.state.display(f"{len(shown)} landmarks" + (", in a draft" if is_draft else ", live" * bool(shown)))
        set_available(self.send, obstacle, "Replace the vehicle's map by these landmarks, and read them back")
        set_available(self.fetch, None if readable else obstacle, "Copy the vehicle's map into the draft")
        set_available(self.save, None if shown else "there is nothing to save", "As YAML")
        set_available(self.remove, None if self.table.chosen else "choose a row first", "Remove the chosen rows")
        set_available(self.undo, None if self.draft.earlier else "there is nothing to undo", "Undo (Ctrl+Z)")
        set_available(self.live, None if is_draft else "the table follows the vehicle", "Put the draft away")

    def _adopt(self, landmarks: LandmarkMap) -> None:
        self.draft.replace(landmarks)
        self.refresh()

    def _add(self) -> None:
        number = max((each.number for each in self.shown if each.kind == Kind.MARKER), default=0) + 1
        self._adopt((*self.shown, Landmark(Kind.MARKER, number, (0.0, 0.0, 0.0), known=True)))
        self.table.selectRow(len(self.shown) - 1)

    def _remove(self) -> None:
        chosen = self.table.chosen
        self._adopt(tuple(each for index, each in enumerate(self.table.rows.landmarks) if index not in chosen))
