"""The wall map being edited. It is kept on the disk as it changes, so that closing or a crash loses nothing."""

from concurrent.futures import ThreadPoolExecutor

from gcs.errors import InputError
from gcs.mission.walls import MAX_WALLS, Wall, Walls, dump_walls, read_walls
from gcs.storage import data_folder, write_atomically

from ..desk import Desk
from ..widgets.labels import Tone, sentence


class WallDraft:
    def __init__(self, desk: Desk) -> None:
        self.walls: Walls = ()
        self.earlier: list[Walls] = []
        self._desk, self._path, self._writer = desk, data_folder() / "walls.yaml", ThreadPoolExecutor(1, "wall draft")
        try:
            self.walls = read_walls(self._path) if self._path.exists() else ()
        except InputError as error:
            self._path = self._path.with_name("walls-new.yaml")
            desk.tell(f"{error}. It is left as it is.", Tone.WARNING)

    def replace(self, walls: Walls) -> None:
        if walls != self.walls:
            self.earlier.append(self.walls)
            self._keep(walls)

    def add(self, wall: Wall) -> None:
        if flaw := wall.flaw or f"a map holds at most {MAX_WALLS:,} walls" * (len(self.walls) >= MAX_WALLS):
            self._desk.tell(sentence(flaw), Tone.WARNING)
        else:
            self.replace((*self.walls, wall))

    def undo(self) -> None:
        if self.earlier:
            self._keep(self.earlier.pop())

    def close(self) -> None:
        self._writer.shutdown()

    def _keep(self, walls: Walls) -> None:
        self.walls, written = walls, self._writer.submit(write_atomically, self._path, dump_walls(walls))
        self._desk.in_background("Keeping the walls", written.result, lambda _: None)
