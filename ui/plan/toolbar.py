"""Files, undo, and the exchange with the vehicle."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QMenu

from gcs.geometry.geodesy import GeoPoint
from gcs.mission import Plan, read_plan, write_plan
from gcs.mission.merging import merged
from gcs.station import Vehicle
from gcs.station.mission_state import Knowledge
from gcs.station.rules import Order

from ..desk import Desk
from ..widgets.buttons import Button, ToolButton, set_available
from ..widgets.file_picker import MISSION_FILES, pick_destination, pick_file
from ..widgets.labels import ElidedLabel, Label, Tone, sentence
from .actions import new_plan
from .document import Document
from .review import Review
from .shelf import Shelf
from .upload import Uploader

_FORMATS = {
    ".plan": "QGroundControl plan, which holds everything",
    ".waypoints": "Mission Planner mission",
    ".fence": "Mission Planner fence",
    ".rally": "Mission Planner rally points",
    ".kml": "KML",
    ".gpx": "GPX",
    ".geojson": "GeoJSON",
    ".csv": "Table",
}


class PlanToolbar(QFrame):
    def __init__(self, desk: Desk, document: Document, shelf: Shelf, map_centre: Callable[[], GeoPoint]) -> None:
        super().__init__()
        self.setObjectName("Card")
        self._desk, self._document, self._map_centre = desk, document, map_centre
        self._review: Review | None = None
        self._shelf = shelf
        self._uploader = Uploader(
            desk, document, self.isVisible, lambda found: self._tell_of(found, "Plan uploaded and read back")
        )
        self.new = self._tool("file-outline", "New", "Start a plan here", lambda: self._start(False), "Ctrl+N")
        self.new_indoor = self._tool(
            "floor-plan", "Indoor", "Start a plan in metres", lambda: self._start(True), "Ctrl+Shift+N"
        )
        self.open_file = self._tool("folder-open-outline", "Open", "Open a file", self._choose_file, "Ctrl+O")
        self.save = self._tool("content-save-outline", "Save", "Save", self._save, "Ctrl+S")
        self.save_as = self._tool("export", "Save as", "Save in any format", self._choose_destination, "Ctrl+Shift+S")
        self.undo = self._tool("undo", "", "Undo", document.undo, "Ctrl+Z")
        self.redo = self._tool("redo", "", "Redo", document.redo, "Ctrl+Shift+Z")
        self.recover = ToolButton(
            "history", "Reopen an unsaved plan that another replaced", self._offer_shelf, "Recover"
        )
        self.shelf_menu = QMenu(self)
        self.name, self.sync = ElidedLabel("muted"), Label()
        self.download = Button("Download", partial(document.once_settled, self._download), "download")
        self.upload = Button("Upload", self._uploader.press, kind="primary")
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 3, 4, 3)
        row.setSpacing(4)
        for tool in (self.new, self.new_indoor, self.open_file, self.save, self.save_as, self.undo, self.redo):
            row.addWidget(tool)
        row.addWidget(self.recover)
        row.addSpacing(8)
        row.addWidget(self.name, 1)
        row.addWidget(self.sync)
        row.addSpacing(8)
        row.addWidget(self.download)
        row.addWidget(self.upload)

    def refresh(self, review: Review | None) -> None:
        desk, document = self._desk, self._document
        self._review = review if review and review.plan is document.plan else None
        path = document.version.path
        self.name.display((path.name if path else "New plan") + ("" if document.is_saved else " · not saved"))
        set_available(self.undo, None if document.can_undo else "there is nothing to undo", "Undo (Ctrl+Z)")
        set_available(self.redo, None if document.can_redo else "there is nothing to redo", "Redo (Ctrl+Shift+Z)")
        set_available(
            self.download, desk.obstacle(Order.DOWNLOAD), "Open the vehicle's mission, fence and rally points"
        )
        set_available(self.upload, desk.obstacle(Order.UPLOAD), "Replace the vehicle's mission, fence and rally points")
        self.recover.setVisible(bool(self._shelf.plans))
        self.sync.display(*self._agreement())
        self._uploader.refresh(review)

    def hideEvent(self, event: QHideEvent) -> None:
        self._uploader.refresh(None)

    def open(self, path: str) -> None:
        self._desk.in_background("Open", lambda: read_plan(path), partial(self._open_or_merge, Path(path)))

    def save_to(self, name: str) -> None:
        self._document.once_settled(partial(self._write, Path(name)))

    def _open_or_merge(self, path: Path, opened: Plan) -> None:
        document = self._document
        self._desk.remember("plan", path)
        if (joined := merged(document.plan, opened)) is None:
            document.open(opened, path, saved=True)
            self._tell_of(list(opened.warnings), "")
            return
        document.edit(lambda _: joined, ())
        document.opened.emit()
        held = {"mission": opened.items, "fence": opened.fence, "rally points": opened.rally}
        parts = " and ".join(name for name, part in held.items() if part)
        self._tell_of(list(opened.warnings), f"Added the {parts} of {path.name} to this plan; Undo takes that back")

    def _write(self, path: Path) -> None:
        version = self._document.version

        def done(warnings: list[str]) -> None:
            if not warnings:  # a copy that lacks something does not make the work safe
                self._document.mark_saved(version, path)
            self._desk.remember("plan", path)
            self._tell_of(warnings, f"Saved {path.name}")

        self._desk.in_background("Save", lambda: write_plan(version.plan, path), done)

    def _tool(self, icon: str, text: str, tip: str, action: Callable[[], object], keys: str) -> ToolButton:
        button = ToolButton(icon, f"{tip} ({keys})", partial(self._document.once_settled, action), text)
        button.setShortcut(keys)
        return button

    def _agreement(self) -> tuple[str, Tone]:
        vehicle, review = self._desk.vehicle, self._review
        if vehicle is None:
            return "No vehicle", Tone.STALE
        if vehicle.mission.knowledge is Knowledge.UNKNOWN:
            return "Vehicle's plan unknown: the upload failed", Tone.DANGER
        if review is None or review.vehicle is not vehicle or review.differences is None:
            return "Comparing with the vehicle…", Tone.STALE
        if review.differences:
            return f"Differs from the vehicle: {', '.join(review.differences)}", Tone.WARNING
        return "Same as on the vehicle", Tone.GOOD

    def _start(self, indoor: bool) -> None:
        vehicle = self._desk.vehicle
        self._document.open(new_plan((vehicle and vehicle.state.home) or self._map_centre(), indoor), None, saved=True)

    def _choose_file(self) -> None:
        pick_file(self, "Open a plan", MISSION_FILES, self.open)

    def _choose_destination(self) -> None:
        pick_destination(self, "Save the plan", _FORMATS, self.save_to)

    def _save(self) -> None:
        """Another program's KML or table holds more than we read, so only our own format is overwritten unasked."""
        path = self._document.version.path
        if path and path.suffix.lower() == ".plan":
            self.save_to(str(path))
        else:
            self._choose_destination()

    def _offer_shelf(self) -> None:
        self.shelf_menu.clear()
        for path, title in self._shelf.plans:
            self.shelf_menu.addAction(title, partial(self._take_back, path))
        self.shelf_menu.popup(self.recover.mapToGlobal(self.recover.rect().bottomLeft()))

    def _take_back(self, path: Path) -> None:
        self._desk.in_background("Open", lambda: read_plan(path), self._adopt)

    def _download(self) -> None:
        self._desk.order(Vehicle.download_plan, self._adopt)

    def _adopt(self, plan: Plan) -> None:
        self._document.open(plan, None, saved=False)
        self._tell_of(list(plan.warnings), "")

    def _tell_of(self, warnings: list[str], done: str) -> None:
        if warnings:
            more = f" (and {len(warnings) - 1} more)" if len(warnings) > 1 else ""
            self._desk.tell(f"{done}. {sentence(warnings[0])}{more}".lstrip(". "), Tone.WARNING)
        elif done:
            self._desk.tell(done, Tone.GOOD)
