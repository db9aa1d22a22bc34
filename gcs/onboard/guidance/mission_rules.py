"""Which mission items the agent can fly. Anything else is refused at upload, never skipped in the air."""

from collections.abc import Collection

from gcs.mavlink.dialect import mav
from gcs.mavlink.mission_server import Objection
from gcs.mission import agent_limits
from gcs.mission.model import Command, MissionItem

MAX_ITEMS = agent_limits.MAX_ITEMS
CAMERA_COMMANDS = frozenset(command for command in agent_limits.COMMANDS if command >= Command.CAMERA_CONTROL)


def objection_to(item: MissionItem, count: int) -> Objection | None:
    """Why the agent cannot fly `item`, one of `count`. A jump's target counts from 0, as on the wire."""
    if fault := agent_limits.fault_in(item):
        return _objection(fault)
    if item.command == Command.JUMP and not 0 <= item.params[0] < count:
        return Objection(mav.MAV_MISSION_INVALID_PARAM1, "it jumps to no item")
    return None


def objection_to_marker(item: MissionItem, commands: Collection[int]) -> Objection | None:
    """As `objection_to`, for a point of the fence or a rally point."""
    fault = agent_limits.fault_in_marker(item, commands)
    return _objection(fault) if fault else None


def _objection(fault: agent_limits.Fault) -> Objection:
    if isinstance(fault.field, int):
        return Objection(mav.MAV_MISSION_INVALID_PARAM1 + fault.field - 1, fault.reason)
    result = mav.MAV_MISSION_UNSUPPORTED_FRAME if fault.field == "frame" else mav.MAV_MISSION_UNSUPPORTED
    return Objection(result, fault.reason)
