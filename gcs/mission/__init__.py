"""Flight plans: their parts, files, patterns and checks."""

from gcs.geometry.geodesy import GeoPoint
from gcs.mission.fence import Circle, Fence, Polygon
from gcs.mission.files import read_plan, write_plan
from gcs.mission.model import Command, Frame, MissionItem
from gcs.mission.plan import Plan

__all__ = [
    "Circle",
    "Command",
    "Fence",
    "Frame",
    "GeoPoint",
    "MissionItem",
    "Plan",
    "Polygon",
    "read_plan",
    "write_plan",
]
