"""The landmark map that the agent was given."""

from collections.abc import Callable

from gcs.errors import InputError
from gcs.mavlink.landmarks import flaw_of
from gcs.mission.landmarks import LandmarkMap


class LandmarkStore:
    def __init__(self) -> None:
        self.given: LandmarkMap = ()
        self.listeners: list[Callable[[], None]] = []

    def replace(self, landmarks: LandmarkMap) -> None:
        if flaw := flaw_of(landmarks):
            raise InputError(flaw)
        self.given = landmarks
        for listener in self.listeners:
            listener()
