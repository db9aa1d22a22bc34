"""The wall map that the agent holds."""

from collections.abc import Callable, Sequence

import numpy as np

from gcs.kernels import Array
from gcs.mission.walls import MAX_WALLS, Wall


class WallMap:
    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []
        self._rows, self._count = np.zeros((MAX_WALLS, 4)), np.zeros(1)
        self.memory = (self._rows, self._count)

    @property
    def table(self) -> Array:
        return self._rows[: int(self._count[0])]

    @property
    def walls(self) -> tuple[Wall, ...]:
        return tuple(Wall(*row) for row in self.table.tolist())

    def replace(self, walls: Sequence[Wall]) -> None:
        self._rows[: len(walls)], self._count[0] = np.reshape(walls, (-1, 4)), len(walls)
        for listener in self.listeners:
            listener()
