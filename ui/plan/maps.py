"""Where the map's tiles and the terrain come from."""

from pathlib import Path

from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from gcs.mission.terrain import Terrain
from gcs.station.tiles import TileSource, open_source

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..preferences import Preferences
from ..widgets.buttons import Button
from ..widgets.file_picker import pick_file, pick_folder
from ..widgets.labels import Label


class MapSources(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer, preferences: Preferences) -> None:
        super().__init__()
        self.terrain: Terrain | None = None
        self._desk, self._tiles = desk, tiles
        self.source = QLineEdit(preferences.tiles, placeholderText="OpenStreetMap, or https://…/{z}/{x}/{y}.png")
        self.credit = QLineEdit(preferences.tile_credit, placeholderText="Shown on the map, for your own address")
        self.folder = QLineEdit(preferences.terrain, placeholderText="A folder of SRTM .hgt files")
        mbtiles = Button("MBTiles…", lambda: pick_file(self, "Offline map", "MBTiles (*.mbtiles)", self._use_file))
        browse = Button("Folder…", lambda: pick_folder(self, "Terrain", self._use_folder))
        grid = QGridLayout(self)
        grid.setContentsMargins(10, 8, 10, 4)
        for row, (name, box, button) in enumerate(
            (("Tiles", self.source, mbtiles), ("Credit", self.credit, None), ("Terrain", self.folder, browse))
        ):
            box.setAccessibleName(name)
            grid.addWidget(Label(name), row, 0)
            grid.addWidget(box, row, 1)
            if button:
                grid.addWidget(button, row, 2)
        grid.addWidget(Label("Tiles that you have looked at stay available offline.", "muted"), 3, 1, 1, 2)
        grid.setRowStretch(4, 1)
        self.source.editingFinished.connect(self._open_tiles)
        self.credit.editingFinished.connect(self._open_tiles)
        self.folder.editingFinished.connect(self._open_terrain)
        self._open_tiles()
        self._open_terrain()

    @property
    def in_use(self) -> tuple[str, str, str]:
        return self.source.text(), self.credit.text(), self.folder.text()

    def _use_file(self, path: str) -> None:
        self.source.setText(path)
        self._open_tiles()

    def _use_folder(self, path: str) -> None:
        self.folder.setText(path)
        self._open_terrain()

    def _open_tiles(self) -> None:
        source, credit, _ = self.in_use

        def use(opened: TileSource) -> None:
            if self.in_use[:2] == (source, credit):
                self._tiles.use(opened)

        self._desk.in_background("Opening the map", lambda: open_source(source, credit), use)

    def _open_terrain(self) -> None:
        folder, self.terrain = self.folder.text().strip(), None

        def use(terrain: Terrain) -> None:
            if self.folder.text().strip() == folder:
                self.terrain = terrain

        if folder:
            self._desk.in_background("Opening the terrain", lambda: Terrain(Path(folder).expanduser()), use)
