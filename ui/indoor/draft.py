"""A map being edited. It is kept on the disk as it changes, so that closing or a crash loses nothing."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Generic, TypeVar

from gcs.errors import InputError
from gcs.mission.walls import MAX_WALLS, Wall, dump_walls, read_walls
from gcs.storage import data_folder, write_atomically

from ..desk import Desk
from ..widgets.labels import Tone, sentence

T = TypeVar("T")


class Draft(Generic[T]):
    def __init__(
        self, desk: Desk, name: str, read: Callable[[Path], tuple[T, ...]], dump: Callable[[tuple[T, ...]], bytes]
    ) -> None:
        self.parts: tuple[T, ...] = ()
        self.earlier: list[tuple[T, ...]] = []
        self._desk, self._name, self._dump = desk, name, dump
        self._path, self._writer = data_folder() / f"{name}.yaml", ThreadPoolExecutor(1, f"{name} draft")
        try:
            self.parts = read(self._path) if self._path.exists() else ()
        except InputError as error:
            self._path = self._path.with_name(f"{name}-new.yaml")
            desk.tell(f"{error}. It is left as it is.", Tone.WARNING)

    def replace(self, parts: tuple[T, ...]) -> None:
        if parts != self.parts:
            self.earlier.append(self.parts)
            self._keep(parts)

    def undo(self) -> None:
        if self.earlier:
            self._keep(self.earlier.pop())

    def close(self) -> None:
        self._writer.shutdown()

    def _keep(self, parts: tuple[T, ...]) -> None:
        self.parts, written = parts, self._writer.submit(write_atomically, self._path, self._dump(parts))
        self._desk.in_background(f"Keeping the {self._name}", written.result, lambda _: None)


class WallDraft(Draft[Wall]):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk, "walls", read_walls, dump_walls)

    @property
    def walls(self) -> tuple[Wall, ...]:
        return self.parts

    def add(self, wall: Wall) -> None:
        if flaw := wall.flaw or f"a map holds at most {MAX_WALLS:,} walls" * (len(self.walls) >= MAX_WALLS):
            self._desk.tell(sentence(flaw), Tone.WARNING)
        else:
            self.replace((*self.walls, wall))
