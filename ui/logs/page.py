"""The Logs page. It is an empty shell until it is first needed, so that the window opens sooner."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QWidget

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..widgets.layout import fill

if TYPE_CHECKING:
    from .workspace import Workspace


class LogsPage(QWidget):
    opened = Signal(Path)
    """A log has been read, and is shown."""

    def __init__(self, desk: Desk, tiles: TileLayer, sizes: Mapping[str, list[int]]) -> None:
        """`sizes` are the splitters' of last time."""
        super().__init__()
        self._desk, self._tiles, self._sizes = desk, tiles, dict(sizes)
        self._workspace: Workspace | None = None
        self.setAcceptDrops(True)

    @property
    def workspace(self) -> "Workspace":
        if self._workspace is None:
            from .workspace import Workspace

            self._workspace = Workspace(self._desk, self._tiles, self._sizes, self.opened.emit)
            fill(self, self._workspace)
        return self._workspace

    @property
    def sizes(self) -> dict[str, list[int]]:
        """A splitter with a part that is hidden, or has not been laid out, keeps those that it had."""
        splitters = self._workspace.splitters if self._workspace and self._workspace.study.first else {}
        return self._sizes | {name: each.sizes() for name, each in splitters.items() if all(each.sizes())}

    def open(self, path: str | Path) -> None:
        """Returns at once. The log appears when the page is shown."""
        self.workspace.open(path)

    def animate(self) -> None:
        self.workspace.animate()

    def refresh(self) -> None:
        self.workspace.refresh()

    def shut_down(self) -> None:
        if self._workspace:
            self._workspace.study.chores.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_file(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if name := _dropped_file(event):
            self.open(name)


def _dropped_file(event: QDropEvent) -> str | None:
    return next((url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()), None)
