"""pymavlink's MAVLink 2 ardupilotmega dialect, imported directly: `mavutil` switches versions by a global."""

from collections.abc import Callable
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["Message", "Node", "Send", "enum_words", "is_for", "mav", "sender"]

Message = mav.MAVLink_message
Send = Callable[[Message], None]


class Node(NamedTuple):
    system: int
    component: int


def sender(message: Message) -> Node:
    return Node(message.get_srcSystem(), message.get_srcComponent())


def is_for(message: Message, node: Node) -> bool:
    """True also for broadcasts, and for messages that name no target."""
    system, component = getattr(message, "target_system", 0), getattr(message, "target_component", 0)
    return system in (0, node.system) and component in (0, node.component)


def enum_words(enum: str, value: int, prefix: str) -> str:
    """For example "temporarily rejected" for MAV_RESULT 1."""
    entry = mav.enums[enum].get(value)
    return entry.name.removeprefix(prefix).replace("_", " ").lower() if entry else f"code {value}"
