"""Mission items on the wire."""

import math

from gcs.mavlink.commands import UNSET
from gcs.mavlink.dialect import Node, mav
from gcs.mission.model import GLOBAL_FRAMES, Frame, MissionItem, plain_frame, takes_location

ItemMessage = mav.MAVLink_mission_item_int_message | mav.MAVLink_mission_item_message
RequestMessage = mav.MAVLink_mission_request_int_message | mav.MAVLink_mission_request_message


def _scale(command: int, frame: int) -> float:
    if frame == Frame.NONE or not takes_location(command):
        return 1.0
    return 1e7 if plain_frame(frame) in GLOBAL_FRAMES else 1e4


def item_message(
    item: MissionItem, target: Node, index: int, mission_type: int, current: bool = False
) -> mav.MAVLink_mission_item_int_message:
    scale = _scale(item.command, item.frame)
    x, y = (UNSET if math.isnan(value) else round(value * scale) for value in (item.lat, item.lon))
    return mav.MAVLink_mission_item_int_message(
        *target,
        index,
        item.frame,
        item.command,
        current,
        item.autocontinue,
        *item.params,
        x,
        y,
        item.alt,
        mission_type,
    )


def item_from(message: ItemMessage) -> MissionItem:
    lat, lon = float(message.x), float(message.y)
    if isinstance(message, mav.MAVLink_mission_item_int_message):
        scale = _scale(message.command, message.frame)
        lat, lon = (math.nan if value == UNSET else value / scale for value in (lat, lon))
    params = (message.param1, message.param2, message.param3, message.param4)
    return MissionItem(message.command, message.frame, params, lat, lon, message.z, bool(message.autocontinue))
