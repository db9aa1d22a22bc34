"""The landmark map that the agent was given."""

from collections.abc import Callable

import numpy as np

from gcs.errors import InputError
from gcs.mavlink.landmarks import CAPACITY, flaw_of
from gcs.mission.landmarks import Kind, Landmark, LandmarkMap


class LandmarkStore:
    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []
        self._rows, self._count = np.zeros((CAPACITY, 4, 3)), np.zeros(1, int)
        self.memory = (self._rows, self._count)
        """For `Snapshots`: a log may begin before the estimator that takes the map has been chosen."""

    @property
    def given(self) -> LandmarkMap:
        return tuple(
            Landmark(Kind(int(kind)), int(number), tuple(position), tuple(attitude), tuple(error), bool(known))
            for (kind, number, known), position, attitude, error in self._rows[: self._count[0]].tolist()
        )

    def replace(self, landmarks: LandmarkMap) -> None:
        if flaw := flaw_of(landmarks):
            raise InputError(flaw)
        for row, each in zip(self._rows, landmarks, strict=False):
            row[:] = (each.kind, each.number, each.known), each.position, each.attitude, each.error
        self._count[0] = len(landmarks)
        for listener in self.listeners:
            listener()
