"""What all patterns share. A setting is declared once; the editor and the files both read the declaration."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, LocalFrame, Rows, middle, rows_of
from gcs.mission.model import GLOBAL_FRAMES, Command, Frame, MissionItem

MAX_WAYPOINTS = 10_000
MAX_CORNERS = 2_000
MAX_REACH = 30_000.0  # m from the middle


@dataclass(frozen=True)
class Setting:
    label: str
    unit: str
    low: float
    high: float


def setting(default: float, label: str, unit: str = "", low: float = 0, high: float = 1) -> Any:
    """The default's type, bool, int or float, is the setting's."""
    return field(default=default, metadata={"setting": Setting(label, unit, low, high)})


@dataclass(frozen=True)
class Pattern(ABC):
    kind: ClassVar[str]
    """Its name in files."""
    title: ClassVar[str]
    least_points: ClassVar[int] = 1
    """1 for a centre, 2 for a line, 3 for an area."""

    points: tuple[GeoPoint, ...]
    holes: tuple[tuple[GeoPoint, ...], ...] = ()
    frame: int = Frame.ABOVE_HOME
    height: float = setting(30.0, "Height", "m", -500, 9000)

    @classmethod
    def settings(cls) -> dict[str, Setting]:
        return {each.name: each.metadata["setting"] for each in fields(cls) if each.metadata}

    def settings_in_use(self) -> dict[str, Setting]:
        return self.settings()

    def moved(self, move: Callable[[GeoPoint], GeoPoint]) -> Self:
        holes = tuple(tuple(map(move, hole)) for hole in self.holes)
        return replace(self, points=tuple(map(move, self.points)), holes=holes)

    def items(self) -> tuple[MissionItem, ...]:
        """Raises an InputError, promptly, for settings or a shape that cannot be flown."""
        try:
            frame = self._checked_frame()
            path = self._path(frame)
            refuse_beyond_limit(len(path))
        except InputError as error:
            raise InputError(f"{self.title.lower()}: {error}") from None
        places = frame.from_plane(path).round(10).tolist()
        waypoints = [
            MissionItem(Command.WAYPOINT, self.frame, (0.0, 0.0, 0.0, heading), lat, lon, self.height)
            for (lat, lon), heading in zip(places, self._headings(path), strict=True)
        ]
        return tuple(self._with_actions(waypoints))

    @abstractmethod
    def _path(self, frame: LocalFrame) -> Rows:
        """Rows of north and east. For a pattern with a centre, the frame's origin is that centre."""

    def _headings(self, path: Rows) -> list[float]:
        return [math.nan] * len(path)

    def _with_actions(self, waypoints: list[MissionItem]) -> list[MissionItem]:
        return waypoints

    def _checked_frame(self) -> LocalFrame:
        for name, declared in self.settings_in_use().items():
            if not declared.low <= (value := getattr(self, name)) <= declared.high:
                limits = f"{declared.low:g} to {declared.high:g} {declared.unit}".strip()
                raise InputError(f"{declared.label.lower()} {value:g} is outside {limits}")
        if self.frame not in GLOBAL_FRAMES:
            raise InputError(f"frame {self.frame} is not a height frame")
        corners = [*self.points, *(point for hole in self.holes for point in hole)]
        if len(self.points) < self.least_points or any(len(hole) < 3 for hole in self.holes):
            raise InputError(f"it needs at least {self.least_points} points, and each hole 3")
        if len(corners) > MAX_CORNERS or not all(point.valid for point in corners):
            raise InputError(f"it takes at most {MAX_CORNERS:,} corners, all on Earth")
        frame = LocalFrame(middle(rows_of(corners)))
        if np.linalg.norm(frame.to_plane(rows_of(corners)), axis=1).max() > MAX_REACH:
            raise InputError(f"it reaches more than {MAX_REACH / 1000:g} km from its middle")
        return frame


def refuse_beyond_limit(waypoints: float) -> None:
    if waypoints > MAX_WAYPOINTS:
        raise InputError(
            f"it needs about {waypoints:,.0f} waypoints, and the limit is {MAX_WAYPOINTS:,}; widen the spacing"
        )
