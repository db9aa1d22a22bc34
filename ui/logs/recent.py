"""The logs that were opened lately."""

from collections.abc import Callable
from pathlib import Path

from gcs.text import printable

from ..desk import Desk
from ..widgets.text_table import Cell, TextTable


def _cells(path: Path) -> list[Cell]:
    return [printable(path.name), printable(str(path.parent))]


class RecentLogs(TextTable):
    def __init__(self, desk: Desk, open_log: Callable[[Path], None]) -> None:
        super().__init__("Recent logs", {"Name": 0, "Folder": 0}, _cells)
        self._desk, self.advice = desk, "Logs that you open are listed here."
        self.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.activated.connect(lambda index: open_log(self.keys[index.row()]))

    def refresh(self) -> None:
        if (paths := [Path(path) for kind, path in self._desk.recent if kind == "log"]) != list(self.keys):
            self.display(paths)
            self.selectRow(0)
