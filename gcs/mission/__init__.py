"""Flight plans and their files."""

from gcs.mission.files import read_plan
from gcs.mission.model import Command, Frame, MissionItem, Plan

__all__ = ["Command", "Frame", "MissionItem", "Plan", "read_plan"]
