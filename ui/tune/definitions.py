"""The file of parameter definitions that the user has picked, for a vehicle that sends none."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QWidget

from gcs.parameters.definitions import read_definitions
from gcs.parameters.description import Description
from gcs.station import Vehicle

from ..desk import Desk
from ..widgets.buttons import ToolButton
from ..widgets.file_picker import pick_file

_FILES = "Definitions (*.xml *.json *.xz)"


class Definitions:
    def __init__(self, desk: Desk, parent: QWidget, path: str) -> None:
        self.path = path
        self.loaded: Mapping[str, Description] | None = None
        tip = "Ranges and descriptions from ArduPilot's apm.pdef.xml, or PX4's parameters.json"
        self.button = ToolButton(
            "book-open-outline", tip, lambda: pick_file(parent, "Definitions", _FILES, self.open), "Definitions"
        )
        self._desk = desk
        self._earlier: list[Mapping[str, Description]] = []
        if path:
            self.open(path)

    def open(self, path: str) -> None:
        def use(descriptions: Mapping[str, Description]) -> None:
            self._earlier = [*self._earlier[-3:], *filter(None, [self.loaded])]
            self.path, self.loaded = path, descriptions

        self._desk.in_background("Reading the definitions", lambda: read_definitions(Path(path)), use)

    def lend(self, vehicle: Vehicle) -> None:
        """Only where they describe most of its parameters: another firmware may use a name for something else."""
        table = vehicle.parameters.table()
        wanting = table.undescribed or any(table.descriptions is each for each in self._earlier)
        if self.loaded and wanting and 2 * len(self.loaded.keys() & table.values()) > len(table.parameters):
            vehicle.parameters.use_definitions(self.loaded)
