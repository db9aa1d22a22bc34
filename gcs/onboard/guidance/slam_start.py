"""The moves that start a monocular map (Olofsson 5.1.2).

Two views from different places give the map its depth. Its scale shows only in changes of speed, which the
accelerometer and the camera both feel, so the moves are short and brisk.
"""

import math
from collections.abc import Callable

from gcs.errors import Refused
from gcs.geometry.vector import Vec3
from gcs.onboard.guidance.pilot import Manoeuvre, Pilot

_REACH, _RISE = 0.4, 0.3  # m to each side, and up
_SPEED = 1.0  # m/s
_TRIES = 2


def slam_start(pilot: Pilot, is_mapped: Callable[[], bool]) -> Manoeuvre:
    """Sways, with the nose held still, until a whole sway has been flown on a map. It ends where it began."""
    yield from pilot.stop()
    start = pilot.target
    for _ in range(_TRIES):
        if not is_mapped():
            yield from _sway(pilot, start)
    if is_mapped():
        yield from _sway(pilot, start)
    if not is_mapped():
        raise Refused("the camera has made no map: it needs light, and things to see within a few metres")


def _sway(pilot: Pilot, start: Vec3) -> Manoeuvre:
    yaw = float(pilot.path.target_yaw)
    right = Vec3(-math.sin(yaw), math.cos(yaw), 0.0) * _REACH
    up = Vec3(0.0, 0.0, min(max(-_RISE, pilot.geofence.top_with_margin - start.z), 0.0))
    speed, pilot.speed = pilot.speed, min(_SPEED, pilot.settings.speed)
    for corner in (start + right, start - right + up, start):
        yield from pilot.fly_to(corner, yaw)
    pilot.speed = speed
