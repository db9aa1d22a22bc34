"""From the cameras' axes to north, east and down (Hayajneh's 5.2), and from there onto the Earth."""

import math

from gcs.geometry.geodesy import GeoPoint, LocalFrame, Triple

from .pose import Pose, Sample, about_down, compose, inverse, rotate
from .settings import RoomSettings

_HALF = math.sqrt(0.5)
# Each is a turn about x that brings the up axis to −z.
_TO_Z_DOWN = {"y": (_HALF, -_HALF, 0.0, 0.0), "z": (0.0, 1.0, 0.0, 0.0), "-z": (1.0, 0.0, 0.0, 0.0)}


class Room:
    def __init__(self, settings: RoomSettings) -> None:
        self.origin = GeoPoint(settings.lat, settings.lon, settings.alt_m)
        self._frame = LocalFrame(self.origin)
        level = _TO_Z_DOWN[settings.up]
        self._room_to_world = compose(about_down(math.radians(settings.x_bearing_deg)), level)
        # A rigid body has the room's up axis too, so the same turn is undone on its side.
        self._aircraft_to_body = compose(inverse(level), about_down(math.radians(settings.nose_deg)))

    def pose(self, sample: Sample, time: float) -> Pose:
        w, x, y, z = compose(self._room_to_world, compose(sample.attitude, self._aircraft_to_body))
        length = math.hypot(w, x, y, z)
        attitude = (w / length, x / length, y / length, z / length)
        return Pose(time, rotate(self._room_to_world, sample.position), attitude)

    def place(self, position: Triple) -> GeoPoint:
        return self._frame.to_geo(*position)
