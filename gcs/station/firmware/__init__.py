"""Everything in which ArduPilot, PX4 and the agent differ. No other code asks which one it talks to."""

from gcs.mavlink.dialect import mav
from gcs.station.firmware.ardupilot import ArduCopter
from gcs.station.firmware.base import Firmware
from gcs.station.firmware.perch import PerchAgent, PerchCompanion
from gcs.station.firmware.px4 import Px4

__all__ = ["BY_NAME", "Firmware", "identify"]

BY_NAME: dict[str, type[Firmware]] = {"agent": PerchAgent, "ardupilot": ArduCopter, "px4": Px4}

_COPTERS = {
    mav.MAV_TYPE_QUADROTOR, mav.MAV_TYPE_COAXIAL, mav.MAV_TYPE_HELICOPTER, mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR, mav.MAV_TYPE_TRICOPTER, mav.MAV_TYPE_DODECAROTOR, mav.MAV_TYPE_DECAROTOR,
    mav.MAV_TYPE_GENERIC_MULTIROTOR,
}  # fmt: skip


def identify(heartbeat: mav.MAVLink_heartbeat_message) -> Firmware:
    """A plane or a rover numbers its modes differently, so it is watched but never commanded."""
    if heartbeat.autopilot == mav.MAV_AUTOPILOT_ARDUPILOTMEGA and heartbeat.type in _COPTERS:
        return ArduCopter()
    if heartbeat.autopilot == mav.MAV_AUTOPILOT_PX4:
        return Px4()
    if heartbeat.autopilot == mav.MAV_AUTOPILOT_GENERIC and heartbeat.custom_mode in PerchAgent.modes.values():
        return PerchAgent()
    if heartbeat.type == mav.MAV_TYPE_ONBOARD_CONTROLLER and heartbeat.custom_mode in PerchAgent.modes.values():
        return PerchCompanion()
    return Firmware()
