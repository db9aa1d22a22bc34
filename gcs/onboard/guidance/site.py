"""Turns places on Earth into targets in the estimator's frame."""

import math
from dataclasses import dataclass

from gcs.errors import Refused
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.geometry.vector import Vec3
from gcs.mission.model import Command, Frame, MissionItem, plain_frame


@dataclass(frozen=True)
class Site:
    """The geography of one flight, fixed when the vehicle arms."""

    frame: LocalFrame
    home: Vec3

    @property
    def home_point(self) -> GeoPoint:
        return self.frame.to_geo(*self.home)

    def down_of(self, item: MissionItem) -> float | None:
        """None keeps the present height."""
        above_home = plain_frame(item.frame) == Frame.ABOVE_HOME
        if item.keeps_height:
            return None
        return (self.home.z if above_home else self.frame.origin.alt) - item.alt

    def target_of(self, item: MissionItem, present: Vec3, max_range: float, max_depth: float) -> Vec3:
        """What the item leaves out is taken from `present`."""
        if not item.is_geographic:
            return present
        north, east, down = present.x, present.y, self.down_of(item)
        if down is not None and item.command != Command.LAND and down > self.home.z + max_depth:
            raise Refused(f"{down - self.home.z:.1f} m below home, beyond NAV_DEPTH_MAX")
        if place := item.place:
            north, east, _ = self.frame.to_local(place)
            beyond_horizon = self.frame.range_to(place) - math.hypot(north, east)
            distance = math.hypot(north - self.home.x, east - self.home.y) + beyond_horizon
            if distance > max_range:
                raise Refused(f"{distance / 1000:.1f} km from home, beyond NAV_RANGE_MAX")
        return Vec3(north, east, present.z if down is None else down)
