"""pymavlink's MAVLink 2 ardupilotmega dialect, imported directly: `mavutil` switches versions by a global."""

import struct
from collections.abc import Callable
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["ComponentMetadata", "Message", "Node", "Send", "enum_words", "is_for", "mav", "sender"]

Message = mav.MAVLink_message
Send = Callable[[Message], None]


class ComponentMetadata(Message):
    """Missing from pymavlink's dialects, which leave out what the standard marks as work in progress."""

    id, msgname, crc_extra = 397, "COMPONENT_METADATA", 182
    fieldnames = ordered_fieldnames = ["time_boot_ms", "file_crc", "uri"]  # noqa: RUF012
    orders, lengths, array_lengths = [0, 1, 2], [1, 1, 1], [0, 0, 100]
    unpacker = struct.Struct("<II100s")

    def __init__(self, time_boot_ms: int, file_crc: int, uri: bytes) -> None:
        super().__init__(self.id, self.msgname)
        self.time_boot_ms, self.file_crc = time_boot_ms, file_crc
        self.uri = uri.partition(b"\0")[0].decode("ascii", errors="replace")

    def pack(self, mav: mav.MAVLink, force_mavlink1: bool = False) -> bytes:
        payload = self.unpacker.pack(self.time_boot_ms, self.file_crc, self.uri.encode())
        return self._pack(mav, self.crc_extra, payload, force_mavlink1)


mav.mavlink_map[ComponentMetadata.id] = ComponentMetadata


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
