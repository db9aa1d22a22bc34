"""Patterns that sweep ground in parallel lanes, spaced by hand or by a camera's overlap."""

import math
from dataclasses import dataclass

import numpy as np

from gcs.errors import InputError
from gcs.geometry.geodesy import LocalFrame, Rows, rows_of
from gcs.mission.model import Command, Frame, MissionItem
from gcs.mission.patterns.base import Pattern, Setting, refuse_beyond_limit, setting

_LEAST_SPACING = 0.1  # m
_BY_HAND = {"spacing", "photo_distance"}
_BY_CAMERA = {"sensor_width", "sensor_height", "focal_length", "side_overlap", "front_overlap"}


@dataclass(frozen=True)
class _Lanes(Pattern):
    by_camera: bool = setting(False, "Space by camera")
    spacing: float = setting(20.0, "Spacing", "m", _LEAST_SPACING, 5000)
    photo_distance: float = setting(0.0, "Photo every", "m", 0, 5000)
    sensor_width: float = setting(13.2, "Sensor width", "mm", 1, 100)
    sensor_height: float = setting(8.8, "Sensor height", "mm", 1, 100)
    focal_length: float = setting(8.8, "Focal length", "mm", 1, 1000)
    side_overlap: float = setting(65.0, "Side overlap", "%", 0, 95)
    front_overlap: float = setting(75.0, "Front overlap", "%", 0, 95)

    def settings_in_use(self) -> dict[str, Setting]:
        unused = _BY_HAND if self.by_camera else _BY_CAMERA
        return {name: declared for name, declared in self.settings().items() if name not in unused}

    @property
    def lane_spacing(self) -> float:
        """The camera looks straight down, with its width across the lane."""
        return self._advance(self.sensor_width, self.side_overlap) if self.by_camera else self.spacing

    @property
    def trigger_distance(self) -> float:
        return self._advance(self.sensor_height, self.front_overlap) if self.by_camera else self.photo_distance

    def _advance(self, sensor: float, overlap: float) -> float:
        if self.frame == Frame.SEA_LEVEL:
            raise InputError("spacing by camera needs a height above home or terrain")
        metres = self.height * sensor / self.focal_length * (1 - overlap / 100)
        if metres < _LEAST_SPACING:
            raise InputError(f"this camera and height give a spacing under {_LEAST_SPACING} m")
        return metres

    def _with_actions(self, waypoints: list[MissionItem]) -> list[MissionItem]:
        if not self.trigger_distance:
            return waypoints
        start = MissionItem(Command.PHOTOS_BY_DISTANCE, Frame.NONE, (round(self.trigger_distance, 3), 0.0, 1.0, 0.0))
        return [waypoints[0], start, *waypoints[1:], MissionItem(Command.PHOTOS_BY_DISTANCE, Frame.NONE)]


@dataclass(frozen=True)
class Survey(_Lanes):
    kind = "survey"
    title = "Survey"
    least_points = 3

    angle: float = setting(0.0, "Lane heading", "°", -360, 360)

    def _path(self, frame: LocalFrame) -> Rows:
        from gcs.mission.patterns.coverage import cover

        # Turned so that the lanes run along the first axis.
        cos, sin = math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))
        turn = np.array(((cos, -sin), (sin, cos)))
        outline, *holes = (frame.to_plane(rows_of(ring)) @ turn for ring in (self.points, *self.holes))
        return np.asarray(cover(outline, holes, self.lane_spacing) @ turn.T)


@dataclass(frozen=True)
class Corridor(_Lanes):
    kind = "corridor"
    title = "Corridor"
    least_points = 2

    width: float = setting(40.0, "Width", "m", 0, 5000)

    def _path(self, frame: LocalFrame) -> Rows:
        import shapely

        line, spacing = shapely.linestrings(frame.to_plane(rows_of(self.points))), self.lane_spacing
        if line.length < _LEAST_SPACING:
            raise InputError("its line has no length")
        count = max(math.ceil(self.width / spacing - 1e-9), 1)
        refuse_beyond_limit(count * len(self.points))
        lanes = []
        for index in range(count):
            offset = (index - (count - 1) / 2) * spacing
            lane = (
                shapely.line_merge(line.offset_curve(offset, join_style="mitre", mitre_limit=2), directed=True)
                if offset
                else line
            )
            if lane.geom_type != "LineString" or lane.is_empty:
                raise InputError("its line bends too tightly, or crosses itself, for that width")
            lanes.append(shapely.get_coordinates(lane)[:: -1 if index % 2 else 1])
        return np.vstack(lanes)
